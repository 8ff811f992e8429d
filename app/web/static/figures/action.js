// The action card and what stands beside a verdict. The overview, the alerts, a result and the report all show these.

import { age, badge, h, moment, number, soft, table } from "../dom.js";

const PARTS = { normal: "Normal operation", grid_outages: "Grid outages", gas_events: "Gas events" };
const STAGES = { pre: "before gas re-dispatch", post: "after gas re-dispatch" };
const ROLES = { network: "Gas network", impact: "Impact document", "supply-loss": "Supply-loss document" };

export const signed = (value, decimals = 1) => `${value > 0 ? "+" : ""}${number(value, decimals)}`;

/** A gas event's id says nothing, so it goes by its plants and MW. A cascade's starts with its outage. */
export function eventName({ id, title }) {
  const [, outage, round, stage] = id.match(/^(.*)\+gas-(\d+):(pre|post)$/) ?? [];
  if (outage) return `${outage} and its gas loss${round > 1 ? ` of round ${round}` : ""}, ${STAGES[stage]}`;
  if (!id.startsWith("gas:")) return id;
  return [title || "a gas event", STAGES[id.split(/[:+]/)[2]]].filter(Boolean).join(", ");
}

/** A function from the id of one of these events to its name. */
export function eventNames(events) {
  const titles = new Map(events.map((own) => [own.id, own.title]));
  return (id) => eventName({ id, title: titles.get(id) });
}

/** The verdict on a dispatch that is not in force. It is never green. */
export function proposedBadge(verdict) {
  const shown = badge(verdict);
  if (verdict === "secure") shown.dataset.tone = "plain";
  return shown;
}

export function verdictParts(verdicts, mark = badge) {
  const judged = Object.entries(PARTS).filter(([part]) => verdicts?.[part]);
  const parts = judged.map(([part, name]) => h("span", { "data-part": part }, `${name} `, mark(verdicts[part])));
  return parts.length > 0 && h("p.parts", null, parts);
}

export function lackingFuel(plants = []) {
  const describe = ({ plant, share, stopped_units: stopped }) =>
    plant +
    (share < 1 ? ` (${number(100 * share)}%)` : "") +
    (stopped.length ? `, which stops unit ${stopped.join(", ")}` : "");
  return plants.length > 0 && h("p.lacking", null, h("b", null, "Without fuel now: "), plants.map(describe).join("; "));
}

/** Inputs of one role go together. A printed page gives times alone, since an age would be wrong when it is read. */
export function inputLine(inputs = []) {
  const printed = document.body.classList.contains("report");
  function describe(role) {
    const own = inputs.filter((input) => input.role === role);
    const times = own.map((input) => input.as_of).filter(Boolean);
    const [oldest] = times.toSorted((a, b) => new Date(a) - new Date(b));
    const dated = oldest && `data of ${moment(oldest)}${printed ? "" : `, ${age(oldest)} old`}`;
    const label = ROLES[role] ?? role[0].toUpperCase() + role.slice(1).replace("-", " ");
    if (role === "impact" && own.length > 1)
      return `${own.length} impact documents${dated ? `, the oldest with ${dated}` : ""}`;
    const parts = [...new Set(own.map(({ name }) => name.replace(/^Example: /, ""))), dated].filter(Boolean);
    return parts.length > 0 && `${label}: ${parts.join(role === "rules" ? "; " : ", ")}`;
  }
  const parts = [...new Set(inputs.map(({ role }) => role))].map(describe).filter(Boolean);
  return parts.length > 0 && h("p.soft.inputs", null, parts.join(" · "));
}

function moveTable(moves) {
  const setPoint = ({ to_vm_pu: vm, to_q_mvar: q }) =>
    vm != null ? `${number(vm, 3)} pu` : q != null ? `${number(q, 1)} Mvar` : "–";
  const columns = {
    Unit: (own) => own.unit,
    "#Now, MW": (own) => number(own.from_mw, 1),
    "#Move, MW": (own) => signed(own.change_mw),
    "#To, MW": (own) => number(own.to_mw, 1),
    "#New set point": setPoint,
  };
  return table(columns, moves, { whole: true });
}

/** `caveat` says why it may no longer hold. */
export function actionCard(action, { title = "What to do", caveat } = {}) {
  if (!action) return null;
  const {
    text,
    threats,
    moves = [],
    dc_link_moves: linkMoves = [],
    cost_change_per_hour: cost,
    verdict_after: after,
  } = action;
  const steps = [...moves, ...linkMoves.map((own) => ({ ...own, unit: `DC link ${own.unit}` }))];
  // The text is the threats' own sentences, between what is lost already and the advice.
  const stated = threats.map((threat) => threat.text).join(" ");
  const [lost, advice] = text.includes(stated) ? text.split(stated).map((part) => part.trim()) : ["", text];
  const outcome = after && [
    h(
      "span",
      null,
      after === "secure" ? "Only once every move is made: " : "Even after every move: ",
      proposedBadge(after),
    ),
    cost != null && h("span", null, "Cost: ", h("b", null, `${signed(cost, 0)} $/h`)),
  ];
  const sentences = h(
    "div.stack",
    null,
    lost && h("p", null, lost),
    threats.map((threat) => h("p.threat", null, threat.text)),
    advice ? h("p.advice", null, advice) : soft("What to move comes with a proposed dispatch."),
    outcome && h("p.parts", null, outcome),
  );
  return h(
    "section.card.action",
    null,
    h("h2", null, title),
    caveat && h("p.caveat", null, caveat),
    h("div.row", null, sentences, steps.length > 0 && moveTable(steps)),
  );
}
