// Running the day ahead, on either side.

import { carry, post, service } from "../api.js";
import { action, mainAction } from "../buttons.js";
import { chosen, stored } from "../controls.js";
import { badge, fill, h } from "../dom.js";
import { run } from "../jobs.js";
import { criteria, GAS_INPUTS, GRID_INPUTS, gasInputs, gridInputs, showRun, studyView } from "./study.js";

export const dayView = {
  title: "Day ahead",
  async draw() {
    const runner = (text, path, fields) =>
      mainAction(text, async () => showRun("day", await run(path, chosen(fields))));
    const controls = [
      service.has("gas") && [
        await gasInputs(),
        await stored("Gas profile", "gas-profile", "gas/profiles"),
        runner("Run the gas day", "gas/day-aheads", { ...GAS_INPUTS, profile_id: "gas-profile" }),
      ],
      service.has("power") && [
        await gridInputs(),
        await stored("Power profile", "power-profile", "power/profiles"),
        await criteria(),
        runner("Run the power day", "power/day-aheads", { ...GRID_INPUTS, profile_id: "power-profile" }),
      ],
    ].filter(Boolean);
    async function around(job) {
      const outcome = h("span", { role: "status" });
      async function publish() {
        const items = await post(`gas/day-aheads/${job.id}/impacts`);
        for (const item of service.has("power") ? items : []) await carry(`gas/impacts/${item.id}`, "power/impacts");
        fill(outcome, badge("published"), ` ${items.length} hours`);
      }
      return { buttons: job.kind === "gas-day-ahead" && [action("Publish every hour", publish), outcome] };
    }
    return { content: await studyView("day", ["gas-day-ahead", "power-day-ahead"], controls, around) };
  },
};
