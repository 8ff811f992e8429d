// Following outages through the gas network and back.

import { carry, list, post, service } from "../api.js";
import { action, mainAction } from "../buttons.js";
import { chosen } from "../controls.js";
import { run } from "../jobs.js";
import { acceptViolations } from "./rules.js";
import { criteria, GAS_INPUTS, GRID_INPUTS, gasInputs, gridInputs, showRun, studyView, toOverview } from "./study.js";

export const cascadesView = {
  title: "Cascades",
  side: "power",
  async draw() {
    async function follow() {
      const latest = !service.has("gas") && (await list("power/impacts")).find(({ summary }) => summary.answers);
      let job = await run("power/cascades", { ...chosen(GRID_INPUTS), impact_id: latest?.id || undefined });
      while (service.has("gas") && !job.summary.finished) {
        const question = await carry(
          `power/supply-losses/${(await post("power/supply-losses", { job_id: job.id })).id}`,
          "gas/supply-losses",
        );
        const answer = await run("gas/answers", { ...chosen(GAS_INPUTS), supply_loss_id: question.id });
        const impact = await carry(
          `gas/impacts/${(await post("gas/impacts", { job_id: answer.id })).id}`,
          "power/impacts",
        );
        job = await run("power/cascades", { ...chosen(GRID_INPUTS), impact_id: impact.id });
      }
      await showRun("cascades", job);
    }
    const watch = action("Watch for cascades", () =>
      post("power/watches", { ...chosen(GRID_INPUTS), study: "cascade" }).then(toOverview),
    );
    const controls = [await gridInputs(), service.has("gas") && (await gasInputs())];
    const ask = async (job, result) => ({
      actions: { acceptViolations: (violations) => acceptViolations(job, violations) },
      buttons:
        !result.finished && mainAction("Ask the gas side", () => post("power/supply-losses", { job_id: job.id })),
    });
    return {
      content: await studyView(
        "cascades",
        ["cascade"],
        [controls, await criteria(), [mainAction("Follow cascades", follow), watch]],
        ask,
      ),
    };
  },
};
