// Finding and screening a dispatch.

import { download, getOnce, post } from "../api.js";
import { action, mainAction } from "../buttons.js";
import { choice, chosen } from "../controls.js";
import { COVERS } from "../figures/power.js";
import { inputsOf, resultOf, run } from "../jobs.js";
import { acceptViolations } from "./rules.js";
import { CRITERIA, criteria, GRID_INPUTS, gridInputs, impactInput, showRun, studyView, toOverview } from "./study.js";

const POWER_INPUTS = { ...GRID_INPUTS, impact_id: "impact", mode: "mode" };

/** The other modes' dispatches from the same inputs and criteria. */
async function otherModes(job, result, runs) {
  const study = (own, { provenance }) =>
    JSON.stringify([own.inputs, Object.keys(CRITERIA).map((name) => provenance.options[name])]);
  const alike = runs
    .filter((own) => own.kind === "dispatch" && JSON.stringify(own.inputs) === JSON.stringify(job.inputs))
    .slice(0, 8);
  const results = await Promise.all(alike.map((own) => getOnce(`jobs/${own.id}/result?limit=1`)));
  return results.filter((own, k) => own.mode !== result.mode && study(alike[k], own) === study(job, result)).reverse();
}

export const powerView = {
  title: "Power",
  side: "power",
  async draw() {
    const dispatch = (more) => run("power/dispatches", { ...chosen(POWER_INPUTS), ...more });
    const impact = await impactInput();
    const modes = choice("Mode", "mode", [["", "All events"], ...Object.keys(COVERS).map((mode) => [mode, mode])]);
    const buttons = [
      mainAction("Find secure dispatch", async () => showRun("power", await dispatch())),
      action("Compare the four modes", async () => {
        await Promise.all(
          Object.keys(COVERS)
            .slice(0, -1)
            .map((mode) => dispatch({ mode })),
        );
        await showRun("power", await dispatch({ mode: "scopf+gas" }));
      }),
      action("Screen the grid's own dispatch", async () =>
        showRun("power", await run("power/screenings", chosen(POWER_INPUTS))),
      ),
      action("Watch this grid", () => post("power/watches", chosen({ ...GRID_INPUTS, mode: "mode" })).then(toOverview)),
    ];
    async function around(job, result, runs) {
      if (job.kind === "sensitivities") return {};
      const { engine, moves_from: _, ...options } = result.provenance.options;
      const after = async (detail, given) =>
        (await resultOf(await run("power/screenings", { ...options, ...inputsOf(job), ...given, detail }))).profile;
      async function profiles(event) {
        const [profile, plainProfile] = await Promise.all([
          after(event, engine && { dispatch_job_id: job.id }),
          engine && after(event, { units: result.opf_units, dc_links: result.opf_dc_links }),
        ]);
        return { profile, opf_profile: plainProfile };
      }
      const grid =
        result.units.length > 0 &&
        action("Download dispatched grid", () => download(`power/dispatches/${job.id}/grid`, "grid.json"));
      const actions = { profiles, acceptViolations: (violations) => acceptViolations(job, violations) };
      return { actions, data: { modes: await otherModes(job, result, runs) }, buttons: grid };
    }
    const kinds = ["dispatch", "corrective-dispatch", "screening", "sensitivities"];
    return {
      content: await studyView(
        "power",
        kinds,
        [[await gridInputs(), impact, modes, await criteria()], buttons],
        around,
      ),
    };
  },
};
