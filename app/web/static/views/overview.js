// The state at a glance. Whatever cannot be confirmed just now is never shown as secure.

import { get, getOnce, list, Problem, request, service } from "../api.js";
import { action } from "../buttons.js";
import { age, badge, card, fill, h, marked, moment, number, table, toneOf } from "../dom.js";
import { fuelLost, lostPlants, soonestTrip } from "../figures/gas.js";
import { openGaps } from "../figures/index.js";
import { COVERS, eventTable } from "../figures/power.js";
import { inputsOf, resultOf, runsOf } from "../jobs.js";
import { render } from "../navigation.js";

const DAY = 86_400_000;

function tile({ title, state, reason, times = {}, proviso, extra }) {
  const ages = Object.entries(times)
    .filter(([, time]) => time)
    .map(([what, time]) => `${what} ${age(time)} old`);
  return h(
    "section.tile",
    { "data-tone": toneOf(state), "data-state": state },
    h("h2", null, title),
    h("div.word", null, marked(state)),
    proviso && h("p.proviso", null, proviso),
    h("p", null, reason),
    h("p", null, h("b", null, ages.join(" · "))),
    extra,
  );
}

const stop = (side, watch) =>
  action(
    "Stop watching",
    () => confirm("Stop this watch?") && request("DELETE", `${side}/watches/${watch.id}`).then(render),
  );
const itemOrNone = (path) => getOnce(path).catch(() => null);

async function powerWatchTile(watch) {
  const [grid, impact] = await Promise.all([
    itemOrNone(`power/grids/${watch.grid_id}`),
    watch.impact_id && itemOrNone(`power/impacts/${watch.impact_id}`),
  ]);
  const proposal =
    watch.proposal &&
    ` A ${watch.proposal.verdict} dispatch is proposed${watch.proposal.outdated ? ", from older data" : ""}.`;
  const title = `${watch.config.study === "cascade" ? "Cascades" : "Dispatch in force"}: ${grid?.name ?? "grid"}`;
  return {
    title,
    state: watch.state,
    reason: watch.reason + (proposal || ""),
    times: { "Gas data": impact?.summary.issued_at, "Grid data": grid?.created_at },
    extra: stop("power", watch),
  };
}

/** The newest study that covers gas. It speaks of one dispatch, and only while its impact document is the newest. */
async function powerStudyTile(job) {
  if (!job)
    return { title: "Power", state: "unknown", reason: "No dispatch has been judged against gas scenarios yet." };
  const impacts = await list("power/impacts");
  const used = impacts.find((item) => item.id === inputsOf(job).impact_id);
  const issued = used?.summary.issued_at ?? used?.created_at;
  const until = used?.summary.valid_until ?? +new Date(issued) + DAY;
  const newer = impacts.some(
    ({ summary }) => !summary.answers && !summary.forecast && new Date(summary.issued_at) > new Date(issued),
  );
  const stale =
    (!used && "Its impact document is no longer held.") ||
    (newer && "A newer impact document has arrived.") ||
    (new Date(until) <= Date.now() && "Its impact document has expired.");
  return {
    title: job.kind === "screening" ? "Power: the dispatch last screened" : "Power: the dispatch last proposed",
    state: stale ? "stale" : job.summary.verdict,
    proviso: job.kind !== "screening" && !stale && job.summary.verdict === "secure" && "only once it is applied",
    reason:
      stale ||
      `Judged in AC against ${COVERS[job.summary.mode]}. ${job.summary.open_gaps ? `Open gaps: ${job.summary.open_gaps.join(", ")}. ` : ""}No watch is following the grid.`,
    times: { "Gas data": issued, Result: job.finished_at },
  };
}

function gasTile(job, result, published, watches) {
  const title = "Gas: fuel for the plants";
  const troubled = watches.find((watch) => ["failed", "stale"].includes(watch.state));
  const extra = watches.map((watch) => stop("gas", watch));
  if (!job) return { title, state: "unknown", reason: troubled?.reason ?? "No what-if has been run yet.", extra };
  const striking = result.contingencies.filter((own) => fuelLost(own) > 0).length;
  const count = result.contingencies.length;
  const gaps = openGaps(result).length ? ` Open gaps: ${openGaps(result).length}.` : "";
  const old =
    troubled?.reason ?? (Date.now() - new Date(job.finished_at) > DAY && "The last what-if is over a day old.");
  return {
    title,
    extra,
    state: old ? "stale" : (result.verdict ?? "unknown"),
    reason:
      old ||
      (result.plants.length
        ? `${striking} of ${count} contingencies cost a plant fuel.`
        : "The network names no plants.") + gaps,
    times: { "What-if": job.finished_at, "Published document": published?.summary.issued_at },
  };
}

async function gasPart() {
  const [[job], published, watches] = await Promise.all([runsOf("what-if"), list("gas/impacts"), list("gas/watches")]);
  const result = job && (await resultOf(job));
  const current = published.find(({ summary }) => !summary.answers && !summary.forecast);
  const worst =
    result &&
    card(
      "Worst gas contingencies",
      table(
        {
          Contingency: (own) => own.id,
          "Plants lost": (own) => lostPlants(own.pre ?? own.post),
          "#Minutes to trip": (own) => number(soonestTrip(own)),
          "#Fuel lost, m³/day": (own) => number(fuelLost(own)),
        },
        result.contingencies.slice(0, 6),
      ),
    );
  return { tiles: [gasTile(job, result, current, watches)], worst };
}

async function powerPart() {
  const [runs, watches] = await Promise.all([
    runsOf("dispatch", "corrective-dispatch", "screening"),
    list("power/watches"),
  ]);
  const watched = runs.find((own) => watches.some((watch) => watch.result_job_id === own.id));
  const job = watched ?? runs.find((own) => own.summary.mode.endsWith("+gas"));
  const worst =
    job && card("Worst events on the grid", eventTable((await getOnce(`jobs/${job.id}/result?limit=6`)).events));
  return { tiles: await Promise.all(watches.length ? watches.map(powerWatchTile) : [powerStudyTile(job)]), worst };
}

export const overviewView = {
  title: "Overview",
  async draw() {
    const tiles = h("div.row");
    const worst = h("div.row");
    const alerts = h("div");
    const lose = (reason) => {
      fill(tiles, tile({ title: "No contact", state: "unknown", reason }));
      fill(worst);
    };
    async function refresh() {
      const silence = setTimeout(() => lose("The service is not answering."), 10_000);
      try {
        const parts = await Promise.all(
          [service.has("power") && powerPart(), service.has("gas") && gasPart()].filter(Boolean),
        );
        const raised = (await get("alerts?limit=30")).items;
        fill(tiles, parts.flatMap((part) => part.tiles).map(tile));
        fill(
          worst,
          parts.map((part) => part.worst),
        );
        const columns = {
          Time: (own) => moment(own.created_at),
          Side: (own) => own.side,
          State: (own) => badge(own.state),
          Message: (own) => own.message,
        };
        if (alerts.dataset.newest !== String(raised[0]?.id))
          fill(alerts, table(columns, raised, { empty: "None. A watch raises one whenever its state changes." }));
        alerts.dataset.newest = raised[0]?.id;
      } catch (error) {
        lose(error instanceof Problem ? error.message : "The service cannot be reached.");
      } finally {
        clearTimeout(silence);
      }
    }
    await refresh();
    return { content: [tiles, worst, card("Alerts", alerts)], refresh };
  },
};
