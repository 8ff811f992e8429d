// Outages followed through the gas network and back.

import { badge, card, facts, fill, h, number, pick, row, soft, table, words } from "../dom.js";
import { eventName } from "./action.js";
import { notCovered, violationCards } from "./rules.js";

const STEPS = {
  outage: ["Outage", "old"],
  "stations-lost": ["Compressors stop", "doubt"],
  "plants-lost": ["Plants lose fuel", "doubt"],
  violations: ["Limits broken", "bad"],
};
const MOST_CHAINS = 3;
const MOST_IN_A_STEP = 8;

function step({ kind, elements }, index) {
  const lines = Object.entries(elements).map(([name, effect]) => `${name}: ${words(effect)}`);
  return h(
    "li",
    { "data-tone": STEPS[kind][1] },
    h("b", null, `${index ? "→ " : ""}${STEPS[kind][0]}`),
    lines.slice(0, MOST_IN_A_STEP).map((line) => h("div", null, line)),
    lines.length > MOST_IN_A_STEP && soft(`and ${number(lines.length - MOST_IN_A_STEP)} more`),
  );
}

const chain = (own) =>
  card(
    [own.id, " ", badge(own.status)],
    h("ol.chain", null, own.steps.map(step)),
    own.status !== "waiting" &&
      soft(
        own.output_lost_mw ? `${number(own.output_lost_mw, 1)} MW of output lost to gas.` : "No plant loses output.",
      ),
  );

export function cascadeFigure({ result }, actions = {}) {
  const { cascades, violations } = result;
  const chains = h("div.stack", null, cascades.slice(0, MOST_CHAINS).map(chain));
  const show = (own) => fill(chains, chain(own)).scrollIntoView({ block: "start" });
  const cascadeColumns = {
    Outage: (own) => pick(own.id, () => show(own)),
    Status: (own) => badge(own.status),
    Stations: (own) => own.stations.join(", "),
    "#MW lost": (own) => number(own.output_lost_mw, 1),
  };
  const stationColumns = {
    Station: (own) => own.id,
    "#Outages that stop it": (own) => number(own.outages),
    "#Of which violate": (own) => number(own.violating_outages),
    "#MW lost": (own) => number(own.worst_output_lost_mw, 1),
  };
  const summary = facts({
    "Verdict on outages with their gas consequences": h("span", { id: "verdict" }, badge(result.verdict)),
    "Outages that stop a compressor": number(cascades.length),
    "Of which cost a plant output": result.finished && number(cascades.filter((own) => own.output_lost_mw).length),
    "Normal operation": violations.some((own) => own.event === "normal") && badge("violated"),
    Exchange: result.finished ? "finished" : "waiting for the gas side",
  });
  const nameOf = (id) => eventName({ id });
  return [
    card(null, summary, notCovered(result)),
    chains,
    row(
      cascades.length > MOST_CHAINS && card("Every cascade, the worst first", table(cascadeColumns, cascades)),
      cascades.length > 0 && card("Stations whose supply matters most", table(stationColumns, result.stations)),
    ),
    violationCards(result, "Violations, with a cascade or without", { nameOf, accept: actions.acceptViolations }),
  ];
}
