// Planning an expansion.

import { download } from "../api.js";
import { action, mainAction } from "../buttons.js";
import { asForm, choice, chosen, dropZone, stored } from "../controls.js";
import { run } from "../jobs.js";
import { gridInputs, showRun, studyView } from "./study.js";

export const plansView = {
  title: "Plans",
  side: "both",
  async draw() {
    const options = { security: "security", compare: "compare" };
    const comparisons = [
      ["", "Nothing"],
      ["independent", "Independent plans"],
      ["load", "Load ±10%, ±20%"],
      ["fidelity", "Other fidelities"],
    ];
    const controls = [
      await stored("Plan", "plan", "plans/documents", { optional: "last" }),
      await gridInputs(),
      await stored("Gas network", "network", "gas/networks", { optional: "last" }),
      choice("Security", "security", [
        ["", "As the plan"],
        ["none", "None"],
        ["n-1", "N-1"],
      ]),
      choice("Compare with", "compare", comparisons),
      mainAction("Plan", async () =>
        showRun(
          "plans",
          await run(
            "plans",
            chosen({ plan_id: "plan", grid_id: "grid", coupling_id: "coupling", network_id: "network", ...options }),
          ),
        ),
      ),
    ];
    const files = dropZone(
      "Or drop in files to plan",
      "A plan with the files that it names; or MATPOWER with ne_branch, matgas with ne_pipe, or both and a link file",
      async (given) => showRun("plans", await run(`plans?${new URLSearchParams(chosen(options))}`, asForm(given))),
    );
    const around = async (job, result) => ({
      buttons:
        result.stages.length > 0 &&
        action("Download expanded networks", () => download(`plans/${job.id}/networks`, "networks.zip")),
    });
    return { content: [await studyView("plans", ["plan"], [controls], around), files] };
  },
};
