// Starting jobs, following them, and finding those that have run.

import { get, getOnce, list, Problem, post, request } from "./api.js";
import { action } from "./buttons.js";
import { fill, h, moment } from "./dom.js";

export const isActive = (job) => job.status === "queued" || job.status === "running";

export function progressOf({ progress, status }) {
  const bar = h("progress", progress?.total ? { value: progress.done, max: progress.total } : null);
  return [bar, " ", status === "running" && progress ? progress.step : status];
}

/** Starts a job and shows it in the tray until it ends. */
export async function run(path, body) {
  let job = await post(path, body);
  const state = h("span");
  const cancel = action("Cancel", () => request("DELETE", `jobs/${job.id}`));
  const line = h("div", null, h("b", null, job.kind), state, cancel);
  document.getElementById("tray").append(line);
  try {
    while (isActive(job)) {
      fill(state, progressOf(job));
      job = await get(`jobs/${job.id}?wait=0.5`);
    }
  } finally {
    line.remove();
  }
  if (job.status !== "succeeded")
    throw new Problem(job.error ?? { detail: "The job was cancelled.", code: "cancelled" });
  return job;
}

export const resultOf = (job) => getOnce(`jobs/${job.id}/result`);

/** As a request's fields. */
export function inputsOf({ inputs }) {
  const rules = inputs.filter(({ role }) => role === "rules").map(({ id }) => id);
  const others = inputs.filter(({ role }) => role !== "rules").map(({ role, id }) => [`${role}_id`, id]);
  return { ...Object.fromEntries(others), ...(rules.length > 0 && { rules_ids: rules }) };
}

/** The jobs that a person asked for, the newest first; not those that only fetch a closer look. */
export async function runsOf(...kinds) {
  const found = await Promise.all(kinds.map((kind) => list("jobs", `&status=succeeded&kind=${kind}`)));
  return found
    .flat()
    .filter((job) => !job.summary?.detail)
    .sort((a, b) => new Date(b.created_at) - new Date(a.created_at));
}

export const outcomeOf = ({ summary }) =>
  [summary?.verdict ?? summary?.status, summary?.open_gaps && "with gaps"].filter(Boolean).join(" ");
export const jobName = (job) =>
  [moment(job.created_at), job.kind, job.summary?.mode, outcomeOf(job)].filter(Boolean).join(", ");
