// The list of jobs.

import { get, request } from "../api.js";
import { action } from "../buttons.js";
import { badge, card, fill, h, moment, number, pick, table } from "../dom.js";
import { isActive, outcomeOf, progressOf } from "../jobs.js";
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

export const jobsView = {
  title: "Jobs",
  async draw() {
    const place = h("div.tall");
    const open = (job) => () => openRun(VIEW_OF[job.kind], job.id);
    const outcome = (job) =>
      isActive(job)
        ? progressOf(job)
        : (job.error?.detail ??
          [job.summary?.mode, outcomeOf(job), job.summary?.detail && "a closer look"].filter(Boolean).join(", "));
    const button = (job) =>
      isActive(job)
        ? action("Cancel", () => request("DELETE", `jobs/${job.id}`).then(refresh))
        : job.status === "succeeded" && !job.summary.detail && pick("Open", open(job));
    async function refresh() {
      const jobs = (await get("jobs?limit=50")).items;
      const seconds = (job) =>
        number(job.started_at && (new Date(job.finished_at ?? Date.now()) - new Date(job.started_at)) / 1000, 1);
      fill(
        place,
        table(
          {
            Asked: (job) => moment(job.created_at),
            Kind: (job) => job.kind,
            Status: (job) => badge(job.status),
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
