// The list of jobs.

import { get, request } from "../api.js";
import { action } from "../buttons.js";
import { itemName } from "../controls.js";
import { badge, card, fill, h, moment, number, pick, table } from "../dom.js";
import { proposedBadge } from "../figures/action.js";
import { isActive, progressOf } from "../jobs.js";
import { openRun } from "./study.js";

const VIEW_OF = {
  "what-if": "gas",
  flow: "gas",
  optimization: "gas",
  transient: "gas",
  answer: "gas",
  dispatch: "power",
  "corrective-dispatch": "power",
  screening: "power",
  sensitivities: "power",
  cascade: "cascades",
  "gas-day-ahead": "day",
  "power-day-ahead": "day",
  plan: "plans",
};

/** The job's success is not its verdict, and no verdict is green here, since few are of the dispatch in force. */
function outcome(job) {
  if (isActive(job)) return progressOf(job);
  if (job.status !== "succeeded") return [badge(job.status), " ", job.error?.detail];
  const { verdict, status, mode, open_gaps: gaps, detail } = job.summary;
  const remarks = [mode, gaps && "with gaps", detail && "a closer look"].filter(Boolean);
  return [verdict ? proposedBadge(verdict) : (status ?? "done"), " ", remarks.join(", ")];
}

/** The names of its grid and its gas network. */
async function subjectOf(job) {
  const inputs = await get(`jobs/${job.id}/inputs`).catch(() => []);
  const names = inputs.filter(({ role, name }) => name && ["grid", "network"].includes(role)).map(itemName);
  return names.join(", ");
}

export const jobsView = {
  title: "Jobs",
  async draw() {
    const place = h("div.tall");
    const open = (job) => () => openRun(VIEW_OF[job.kind], job.id);
    const subjects = new Map();
    const button = (job) =>
      isActive(job)
        ? action("Cancel", () => request("DELETE", `jobs/${job.id}`).then(refresh))
        : job.status === "succeeded" && !job.summary.detail && pick("Open", open(job));
    async function refresh() {
      const jobs = (await get("jobs?limit=50")).items;
      const unnamed = jobs.filter((job) => !subjects.has(job.id));
      await Promise.all(unnamed.map(async (job) => subjects.set(job.id, await subjectOf(job))));
      const seconds = (job) =>
        number(job.started_at && (new Date(job.finished_at ?? Date.now()) - new Date(job.started_at)) / 1000, 1);
      fill(
        place,
        table(
          {
            Asked: (job) => moment(job.created_at),
            Kind: (job) => job.kind,
            Of: (job) => subjects.get(job.id),
            Outcome: outcome,
            "#Seconds": seconds,
            "": button,
          },
          jobs,
        ),
      );
    }
    await refresh();
    return { content: card("The latest jobs", place), refresh };
  },
};
