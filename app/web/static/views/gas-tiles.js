// The overview's gas side. Where there is a watch, its tile shows its own what-if and no other.

import { get, list } from "../api.js";
import { action } from "../buttons.js";
import { itemName } from "../controls.js";
import { card, number, table } from "../dom.js";
import { fuelLost, lostPlants, soonestTrip } from "../figures/gas.js";
import { openGaps } from "../figures/index.js";
import { resultOf, runsOf } from "../jobs.js";
import { openRun } from "./study.js";
import { watchButtons } from "./watches.js";

const DAY = 86_400_000;

function findings(result) {
  const striking = result.contingencies.filter((own) => fuelLost(own) > 0).length;
  const gaps = openGaps(result).length ? ` Open gaps: ${openGaps(result).length}.` : "";
  if (!result.plants.length) return `The network names no plants.${gaps}`;
  return `${striking} of ${result.contingencies.length} contingencies cost a plant fuel.${gaps}`;
}

function worstContingencies(result) {
  const columns = {
    Contingency: (own) => own.id,
    "Plants lost": (own) => lostPlants(own.pre ?? own.post),
    "#Minutes to trip": (own) => soonestTrip(own),
    "#Fuel lost, m³/day": (own) => number(fuelLost(own)),
  };
  return result && card("Worst gas contingencies", table(columns, result.contingencies.slice(0, 6)));
}

async function watchPart(watch) {
  const { config, result_job_id: jobId } = watch;
  const network = itemName(await get(`gas/networks/${config.network_id}`));
  if (config.study === "answer") {
    const title = `Answers to the power side: ${network}`;
    const state = watch.state === "published" ? "answering" : watch.state;
    return { tile: { title, state, reason: watch.reason, buttons: watchButtons("gas", watch) } };
  }
  const [job, result] = jobId ? await Promise.all([get(`jobs/${jobId}`), resultOf({ id: jobId })]).catch(() => []) : [];
  const stands = watch.state === "published" && result;
  const tile = {
    title: `Fuel for the plants: ${network}`,
    state: stands ? result.verdict : watch.state === "published" ? "unknown" : watch.state,
    reason: [stands && findings(result), watch.reason, watch.job_id && "A new one is under way."]
      .filter(Boolean)
      .join(" "),
    times: { Telemetry: watch.gas_as_of, "What-if": job?.finished_at },
    buttons: watchButtons("gas", watch, job && action("Open the result", () => openRun("gas", jobId))),
  };
  return { tile, key: job?.id, worst: () => worstContingencies(result) };
}

async function studyPart() {
  const [[job], published] = await Promise.all([runsOf("what-if"), list("gas/impacts")]);
  if (!job) return { tile: { title: "Fuel for the plants", state: "unknown", reason: "No what-if has been run yet." } };
  const result = await resultOf(job);
  const current = published.find(({ summary }) => !summary.answers && !summary.forecast);
  const old = Date.now() - new Date(job.finished_at) > DAY && "It is over a day old.";
  const tile = {
    title: "Fuel for the plants: the last what-if",
    state: old ? "stale" : (result.verdict ?? "unknown"),
    reason: `${old || findings(result)} No watch is following the network.`,
    times: { "What-if": job.finished_at, "Published document": current?.summary.issued_at },
    buttons: action("Open the result", () => openRun("gas", job.id)),
  };
  return { tile, key: job.id, worst: () => worstContingencies(result) };
}

export async function gasParts() {
  const watches = await list("gas/watches");
  const watched = watches.some(({ config }) => config.study !== "answer");
  return Promise.all([...(watched ? [] : [studyPart()]), ...watches.map(watchPart)]);
}
