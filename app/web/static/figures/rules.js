// What the operator's rules add to a result: accepted violations, interfaces, DC links, and shunts and taps.

import { card, h, number, pick, row, soft, table, words } from "../dom.js";

const DECIMALS = { min_vm_pu: 4, max_vm_pu: 4, vm_drop_pu: 4, vm_rise_pu: 4, voltage_collapse: 2 };

/** Not that of a gas event, which is what the study is for; nor a collapse or a shortfall, which is of no limit. */
const canAccept = ({ event, quantity }) =>
  !/^gas:|\+gas-/.test(event) && !/collapse|room|imbalance|shed/.test(quantity);

/** `accept`, where there is one, takes a list of violations. */
export function violationTable(violations, { nameOf = (id) => id, accept } = {}) {
  const amount = (own, value) => number(value, DECIMALS[own.quantity] ?? 1);
  return table(
    {
      Event: (own) => nameOf(own.event),
      Element: (own) => own.element,
      Quantity: (own) => words(own.quantity),
      "#Value": (own) => amount(own, own.value),
      "#Limit": (own) => amount(own, own.limit),
      ...(accept && { "": (own) => canAccept(own) && pick("Accept…", () => accept([own])) }),
    },
    violations,
    { text: (own) => `${nameOf(own.event)} ${own.element} ${words(own.quantity)}` },
  );
}

/** Those that decide the verdict, and apart from them those that the rules accept. */
export function violationCards({ violations, accepted_violations: accepted = [] }, title, { nameOf, accept }) {
  return [
    violations.length > 0 &&
      h(
        "section.card",
        { id: "violations" },
        h("h2", null, title),
        violationTable(violations, { nameOf, accept }),
        accept &&
          violations.filter(canAccept).length > 1 &&
          h(
            "p",
            null,
            pick("Accept all that can be…", () => accept()),
          ),
      ),
    accepted.length > 0 &&
      h(
        "section.card",
        { id: "accepted-violations" },
        h("h2", null, "Accepted violations"),
        soft("The rules accept these, so they do not decide the verdict. One that gets worse does."),
        violationTable(accepted, { nameOf }),
      ),
  ];
}

export function equipmentCards({ interfaces = [], dc_links: links = [], controls = [] }) {
  const moved = controls.filter((own) => own.moved);
  const interfaceColumns = {
    Interface: (own) => own.id,
    "#MW": (own) => number(own.p_mw, 1),
    "#Least": (own) => number(own.min_mw, 1),
    "#Most": (own) => number(own.max_mw, 1),
  };
  const linkColumns = {
    Link: (own) => own.id,
    Buses: (own) => `${own.from_bus} → ${own.to_bus}`,
    "#MW taken": (own) => number(own.p_from_mw, 1),
    "#MW delivered": (own) => number(own.p_to_mw, 1),
    "#Mvar, from": (own) => number(own.q_from_mvar, 1),
    "#Mvar, to": (own) => number(own.q_to_mvar, 1),
  };
  const controlColumns = {
    Element: (own) => own.element,
    "Holds bus": (own) => own.bus,
    "#At pu": (own) => number(own.vm_pu, 3),
    "#Mvar": (own) => number(own.mvar, 1),
    "#Ratio over the file's": (own) => number(own.ratio, 4),
  };
  return row(
    interfaces.length > 0 && card("Interfaces in normal operation", table(interfaceColumns, interfaces)),
    links.length > 0 && card("DC links", table(linkColumns, links)),
    moved.length > 0 &&
      card(
        "Shunts and taps that moved",
        soft("The verdict counts on their being here, and not where the file has them."),
        table(controlColumns, moved),
      ),
  );
}

/** Such as "1 rated branch", from `rated_branches`. */
export function counted(count, plural) {
  const name = count === 1 ? plural.replace(/ies$/, "y").replace(/(?<=ch|bus)es\b|s\b/, "") : plural;
  return `${number(count)} ${words(name)}`;
}

/** What the rules leave out, beside the verdict. */
export function notCovered({ judged, events = [] }) {
  const left = {
    "excluded events": judged?.excluded_events,
    "unrated or unmonitored branches": judged?.branches - judged?.rated_branches,
    "unmonitored buses": judged?.buses - judged?.monitored_buses,
  };
  const parts = Object.entries(left)
    .filter(([, count]) => count > 0)
    .map(([name, count]) => counted(count, name));
  if (events.some(({ id }) => id.startsWith("list:"))) parts.push("outages that the list does not name");
  return (
    parts.length > 0 && h("p.uncovered", null, h("b", null, "The verdict does not cover "), `${parts.join(", ")}.`)
  );
}
