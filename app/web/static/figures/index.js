// Which figures a result gets, and what surrounds them.

import { badge, card, h, pick, present, soft, table } from "../dom.js";
import { inputLine } from "./action.js";
import { cascadeFigure } from "./cascades.js";
import { flowFigure, transientFigure, whatIfFigure } from "./gas.js";
import { gasDayFigure, powerDayFigure } from "./hours.js";
import { planFigure } from "./plans.js";
import { dispatchFigure, sensitivitiesFigure } from "./power.js";
import { counted } from "./rules.js";

/** By the kind of job: a function from {result, drawing, ...} and the console's actions to a list of elements. */
const figures = {
  "what-if": whatIfFigure,
  answer: whatIfFigure,
  flow: flowFigure,
  optimization: flowFigure,
  transient: transientFigure,
  dispatch: dispatchFigure,
  screening: dispatchFigure,
  "corrective-dispatch": dispatchFigure,
  sensitivities: sensitivitiesFigure,
  cascade: cascadeFigure,
  "gas-day-ahead": gasDayFigure,
  "power-day-ahead": powerDayFigure,
  plan: planFigure,
};

const TOLD_APART = ["buses", "excluded_events"];
const ONLY_IF_ANY = ["monitored_buses", "interfaces"];

const notes = (lines) =>
  lines.length > 0 &&
  card(
    "Notes",
    h(
      "ul.soft.scroll",
      null,
      lines.map((line) => h("li", null, line)),
    ),
  );
export const openGaps = (result) => (result.gaps ?? []).filter((gap) => !gap.accepted);

/** Every gap, also in print. `accept`, where there is one, takes a gap's code. */
export function gapCard({ gaps = [] }, accept) {
  const state = (gap) =>
    gap.accepted ? "accepted" : [badge("open"), " ", accept && pick("Accept", () => accept(gap.code))];
  const columns = {
    Gap: state,
    Code: (gap) => gap.code,
    Element: (gap) => gap.element,
    "What was not modelled or judged": (gap) => gap.message,
  };
  return (
    gaps.length > 0 &&
    h(
      "section.card",
      { id: "gaps" },
      h("h2", null, "Gaps"),
      soft(
        "Each could change the answer. Until it is mended or accepted, nothing is called secure and nothing is published.",
      ),
      table(columns, gaps, { whole: true }),
    )
  );
}

/** A result's figures, between what it does not cover and its notes. */
export function figure(kind, data, actions = {}) {
  const { result } = data;
  const [first, ...rest] = present([figures[kind](data, actions)]);
  const counts = Object.entries(result.judged ?? {})
    .filter(([name, count]) => !TOLD_APART.includes(name) && (count || !ONLY_IF_ANY.includes(name)))
    .map(([name, count]) => counted(count, name));
  const lines = [
    counts.length > 0 && `Judged: ${counts.join(", ")}.`,
    ...result.notes,
    result.time_limit_reached && "The time limit was reached.",
  ];
  const gaps = gapCard(result, actions.accept);
  return [
    inputLine(data.inputs),
    first.querySelector(".facts") ? [first, gaps] : [gaps, first],
    rest,
    notes(lines.filter(Boolean)),
  ];
}
