// The frame and the inputs that every study's view shares.

import { download, get, getOnce, remember, session } from "../api.js";
import { action, showTrouble } from "../buttons.js";
import { amount, choice, stored } from "../controls.js";
import { card, h, soft } from "../dom.js";
import { figure } from "../figures/index.js";
import { jobName, resultOf, runsOf } from "../jobs.js";
import { currentView, render } from "../navigation.js";
import { rulesInput } from "./rules.js";

export const GAS_INPUTS = { network_id: "network", overlay_id: "overlay" };
export const CRITERIA = Object.fromEntries(
  [
    "branch_limit",
    "emergency_rating",
    "emergency_factor",
    "emergency_voltage_margin",
    "max_consequential_load_mw",
    "controls",
  ].map((name) => [name, name]),
);
export const GRID_INPUTS = { grid_id: "grid", coupling_id: "coupling", rules_ids: "rules", ...CRITERIA };
export const RATINGS = [
  ["a", "A"],
  ["b", "B"],
  ["c", "C"],
];
export const CONTROLS = [
  ["", "Before events"],
  ["always", "And after"],
  ["locked", "Never"],
];

export const gasInputs = ({ onchange } = {}) =>
  Promise.all([
    stored("Gas network", "network", "gas/networks", { onchange }),
    stored("Overlay", "overlay", "gas/overlays", { optional: true, onchange }),
  ]);
export const gridInputs = () =>
  Promise.all([
    stored("Grid", "grid", "power/grids"),
    stored("Coupling", "coupling", "power/couplings", { optional: "last" }),
  ]);
export const impactInput = ({ onchange } = {}) =>
  stored("Impact document", "impact", "power/impacts", {
    optional: "last",
    keep: ({ summary }) => !summary.answers && !summary.forecast,
    onchange,
  });
export const criteria = async () => [
  choice("Ratings limit", "branch_limit", [
    ["", "As the file"],
    ["current", "Current"],
    ["apparent-power", "MVA"],
  ]),
  choice("Rating after", "emergency_rating", RATINGS),
  amount("Emergency ×", "emergency_factor", 1, 0.05),
  amount("Margin, pu", "emergency_voltage_margin", 0, 0.01),
  amount("Dark load, MW", "max_consequential_load_mw", "", 10),
  choice("Shunts, taps move", "controls", CONTROLS),
  await rulesInput(),
];
export const toOverview = () => {
  location.hash = "overview";
};

export function openRun(view, jobId) {
  remember({ [`run ${view}`]: jobId });
  location.hash = view;
}

function accept(code) {
  remember({ accept: [...new Set([...(session.chosen.accept ?? []), code])] });
  return render();
}

/** What the next runs and watches take on. It stays in sight for as long as it applies. */
function acceptedBar() {
  const codes = session.chosen.accept ?? [];
  const withdraw = action("Withdraw", () => {
    remember({ accept: undefined });
    return render();
  });
  return (
    codes.length > 0 &&
    h(
      "div.bar",
      { id: "accepted" },
      h("span", null, "The next runs accept these gaps: ", h("b", null, codes.join(", "))),
      withdraw,
    )
  );
}

/** Controls on top; below them the figures of one run, with what `around` adds for it. */
export async function studyView(name, kinds, controls, around = async () => ({})) {
  const runs = await runsOf(...kinds);
  const wanted = session.chosen[`run ${name}`];
  if (wanted && !runs.some((job) => job.id === wanted)) {
    const older = await get(`jobs/${wanted}`).catch(() => null); // than the page of runs, or deleted
    if (older?.status === "succeeded") runs.push(older);
  }
  const bars = [controls.map((own) => h("div.bar", null, own)), acceptedBar()];
  if (!runs.length)
    return [
      card(null, bars),
      card(
        "Nothing has been run yet",
        soft("Choose the inputs above, or ", h("a", { href: "#start" }, "load an example or your files"), "."),
      ),
    ];
  const selector = choice(
    "Run",
    `run ${name}`,
    runs.map((job) => [job.id, jobName(job)]),
    { onchange: render, tag: "select.wide" },
  );
  const job = runs.find((own) => own.id === session.chosen[`run ${name}`]);
  const shown = async () => {
    const [result, drawing, inputs] = await Promise.all([
      resultOf(job),
      getOnce(`jobs/${job.id}/drawing`),
      get(`jobs/${job.id}/inputs`),
    ]);
    const { actions = {}, data, buttons, after } = await around(job, result, runs);
    const guarded = Object.entries(actions).map(([key, work]) => [
      key,
      (id) =>
        work(id).catch((error) => {
          showTrouble(error);
          return new Promise(() => {});
        }),
    ]);
    return {
      buttons,
      body: [figure(job.kind, { result, drawing, inputs, ...data }, { ...Object.fromEntries(guarded), accept }), after],
    };
  };
  const { buttons, body } = await shown().catch((error) => ({
    body: card("This run cannot be shown", soft(error.message)),
  }));
  const report = action("Download report", () => download(`jobs/${job.id}/report`, `${job.kind}.html`));
  return [card(null, bars, h("div.bar", null, selector, report, buttons)), body];
}

/** Shows this run in its view, unless the person has gone to another. */
export async function showRun(name, job) {
  remember({ [`run ${name}`]: job.id });
  if (currentView() === name || currentView() === "overview") await render();
}
