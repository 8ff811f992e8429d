// Outages followed through the gas network and back.

import { badge, card, facts, h, number, row, soft, table, words } from "../dom.js";
import { violationTable } from "./power.js";

const STEPS = {
  outage: ["Outage", "old"],
  "stations-lost": ["Compressors stop", "doubt"],
  "plants-lost": ["Plants lose fuel", "doubt"],
  violations: ["Limits broken", "bad"],
};

export function cascadeFigure({ result }) {
  const step = ({ kind, elements }, index) =>
    h(
      "li",
      { "data-tone": STEPS[kind][1] },
      h("b", null, `${index ? "→ " : ""}${STEPS[kind][0]}`),
      Object.entries(elements)
        .slice(0, 8)
        .map(([name, effect]) => h("div", null, `${name}: ${words(effect)}`)),
    );
  const chain = (own) =>
    card(
      [own.id, " ", badge(own.status)],
      h("ol.chain", null, own.steps.map(step)),
      soft(`${number(own.output_lost_mw, 1)} MW of output lost to gas.`),
    );
  return [
    card(
      null,
      facts({
        "Verdict on outages with their gas consequences": h("span", { id: "verdict" }, badge(result.verdict)),
        Cascades: number(result.cascades.length),
        Exchange: result.finished ? "finished" : "waiting for the gas side",
      }),
    ),
    result.cascades.slice(0, 20).map(chain),
    result.cascades.length > 20 && soft(`These are the worst 20 of ${number(result.cascades.length)}.`),
    row(
      card(
        "Stations whose supply matters most",
        table(
          {
            Station: (own) => own.id,
            "#Outages that stop it": (own) => own.outages,
            "#Of which violate": (own) => own.violating_outages,
            "#MW lost": (own) => number(own.worst_output_lost_mw, 1),
          },
          result.stations,
        ),
      ),
      card("Violations", violationTable(result.violations)),
    ),
  ];
}
