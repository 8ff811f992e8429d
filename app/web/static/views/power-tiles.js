// The overview's power side. Only the dispatch in force is ever called secure here.

import { get, getOnce, list } from "../api.js";
import { action } from "../buttons.js";
import { itemName } from "../controls.js";
import { card, h } from "../dom.js";
import { actionCard, lackingFuel, proposedBadge, verdictParts } from "../figures/action.js";
import { COVERS, eventTable } from "../figures/power.js";
import { counted, notCovered } from "../figures/rules.js";
import { inputsOf, runsOf } from "../jobs.js";
import { openRun } from "./study.js";
import { watchButtons } from "./watches.js";

const DAY = 86_400_000;

const briefResult = (id) => getOnce(`jobs/${id}/result?limit=200`).catch(() => null);

function worstEvents(result, of, mark) {
  const distinct = new Map();
  for (const event of result?.events ?? []) {
    // Many gas events take the same plants, and only the worst of them is worth a line here.
    const kind = event.id.startsWith("gas:") ? JSON.stringify(event.plants) : event.id;
    if (!distinct.has(kind)) distinct.set(kind, event);
  }
  return distinct.size > 0 && card(`Worst events for ${of}`, eventTable([...distinct.values()].slice(0, 6), { mark }));
}

/** What the big word rests on, or leaves out. */
function qualifications(result) {
  const accepted = result.page.totals.accepted_violations;
  return [
    lackingFuel(result.lacking_fuel),
    accepted > 0 && h("p.accepted", null, `${counted(accepted, "accepted violations")}.`),
    notCovered(result),
  ];
}

function caveatOf({ state, proposal, action: { verdict_after: after } }) {
  if (state !== "insecure") return `The watch is ${state}. This is from its last verdict, which may no longer hold.`;
  return after && proposal?.outdated && "Newer data has arrived since these moves were sought.";
}

async function watchPart(watch) {
  const { config, state, proposal, result_job_id: jobId } = watch;
  const isCascade = config.study === "cascade";
  const [grid, result] = await Promise.all([
    get(`power/grids/${config.grid_id}`),
    jobId && !isCascade && briefResult(jobId),
  ]);
  const name = itemName(grid);
  const links = [
    jobId && action("Open the result", () => openRun(isCascade ? "cascades" : "power", jobId)),
    proposal && action("Open the proposal", () => openRun("power", proposal.job_id)),
  ];
  const tile = {
    title: `${isCascade ? "Cascades" : "Dispatch in force"}: ${name}`,
    state,
    reason: watch.reason,
    details: watch.verdicts && [verdictParts(watch.verdicts), result && qualifications(result)],
    times: {
      "Gas data": watch.gas_as_of,
      "Grid data": watch.grid_as_of,
      Verdict: watch.verdict_as_of !== watch.grid_as_of && watch.verdict_as_of,
    },
    buttons: watchButtons("power", watch, links),
  };
  const caveat = watch.action && caveatOf(watch);
  return {
    tile,
    key: [jobId, name, watch.action, caveat],
    advice: () => actionCard(watch.action, { title: `What to do: ${name}`, caveat }),
    worst: () => worstEvents(result, name),
  };
}

function whyStale(used, impacts) {
  if (!used) return "Its impact document is no longer held.";
  const issued = new Date(used.summary.issued_at ?? used.created_at);
  if (impacts.some(({ summary }) => !summary.answers && !summary.forecast && new Date(summary.issued_at) > issued))
    return "A newer impact document has arrived.";
  return new Date(used.summary.valid_until ?? +issued + DAY) <= Date.now() && "Its impact document has expired.";
}

/** The newest study that covers gas. It speaks of one dispatch, and only while its impact document is the newest. */
async function studyPart() {
  const runs = await runsOf("dispatch", "corrective-dispatch", "screening");
  const job = runs.find((own) => own.summary.mode.endsWith("+gas"));
  const result = job && (await briefResult(job.id));
  if (!result)
    return {
      tile: { title: "Power", state: "unknown", reason: "No dispatch has been judged against gas events yet." },
    };
  const impacts = await list("power/impacts");
  const used = impacts.find((item) => item.id === inputsOf(job).impact_id);
  const stale = whyStale(used, impacts);
  const inForce = job.kind === "screening" && !result.provenance.options.units;
  const gaps = job.summary.open_gaps ? ` Open gaps: ${job.summary.open_gaps.join(", ")}.` : "";
  const judged = inForce ? "Judged in AC" : `Once applied, the proposal would be ${result.verdict}`;
  const threatened = !inForce && result.engine && result.action;
  const findings = [
    threatened && "It does not survive every event.",
    `${judged} against ${COVERS[result.mode]}.${gaps}`,
  ];
  const tile = {
    title: inForce || threatened ? "Power: the grid's own dispatch" : "Power: the dispatch last proposed",
    state: stale ? "stale" : inForce ? result.verdict : threatened ? "insecure" : "proposal",
    reason: [...(stale ? [stale] : findings), "No watch is following the grid."].filter(Boolean).join(" "),
    details: !stale && [inForce && verdictParts(result.verdicts), qualifications(result)],
    times: { "Gas data": used?.summary.data_as_of ?? used?.summary.issued_at, Result: job.finished_at },
    buttons: action("Open the result", () => openRun("power", job.id)),
  };
  return {
    tile,
    key: [job.id, stale],
    advice: () => actionCard(result.action, { caveat: stale }),
    worst: () =>
      inForce
        ? worstEvents(result, "the grid's own dispatch")
        : worstEvents(result, "the proposed dispatch", proposedBadge),
  };
}

export async function powerParts() {
  const watches = await list("power/watches");
  return Promise.all(watches.length ? watches.map(watchPart) : [studyPart()]);
}
