// Running the gas what-if, and publishing it.

import { carry, download, get, getOnce, post, remember, service, session } from "../api.js";
import { action, mainAction } from "../buttons.js";
import { choice, chosen } from "../controls.js";
import { badge, fill, h, moment, soft } from "../dom.js";
import { openGaps } from "../figures/index.js";
import { inputsOf, resultOf, run } from "../jobs.js";
import { GAS_INPUTS, gasInputs, showRun, studyView, toOverview } from "./study.js";

async function publishCard(job, result) {
  if (openGaps(result).length)
    return h(
      "section.card",
      { id: "publish" },
      h("h2", null, "Nothing can be published"),
      soft("Mend or accept the gaps above, and run the what-if again."),
    );
  if (!result.plants.length)
    return h(
      "section.card",
      { id: "publish" },
      h("h2", null, "Nothing can be published"),
      soft(
        "The network names no power plant. ",
        h("a", { href: "#plants" }, "Mark them"),
        ", and run the what-if again.",
      ),
    );
  const { id, issued_at: issued, ...shown } = await getOnce(`gas/what-ifs/${job.id}/impact`);
  const outcome = h("span", { role: "status" });
  const lines = Object.entries(shown).map(([field, value]) => `  ${JSON.stringify(field)}: ${JSON.stringify(value)}`);
  async function publish() {
    const item = await post("gas/impacts", { job_id: job.id });
    if (service.has("power")) remember({ impact: (await carry(`gas/impacts/${item.id}`, "power/impacts")).id });
    fill(
      outcome,
      badge("published"),
      ` Valid until ${moment(item.summary.valid_until)}. `,
      service.has("power") && [
        h("a", { href: "#coupling" }, "Match the plants to the grid"),
        " or ",
        h("a", { href: "#power" }, "go on to the dispatch"),
      ],
    );
  }
  return h(
    "section.card",
    { id: "publish" },
    h("h2", null, "What will leave the company"),
    soft(
      "Exactly this, with a random id, its dates and a signature. ",
      job.kind === "answer"
        ? "It answers the power utility's question about its supply to the compressors."
        : "It replaces the document that the power utility now uses.",
    ),
    h("pre", null, `{\n${lines.join(",\n")}\n}`),
    h("p", null, mainAction("Publish", publish), " ", outcome),
  );
}

export const gasView = {
  title: "Gas",
  side: "gas",
  async draw() {
    const kinds = [
      ["pipes,events", "Pipes and events"],
      ["pipes,compressors,supplies,events", "Also stations, supplies"],
    ];
    const sweep = { contingencies: "contingencies", failure: "failure" };
    const controls = [
      await gasInputs(),
      choice("Contingencies", "contingencies", kinds),
      choice("A pipe is lost by", "failure", [
        ["isolation", "Isolation"],
        ["rupture", "Rupture"],
      ]),
      mainAction("Run what-if", async () =>
        showRun("gas", await run("gas/what-ifs", chosen({ ...GAS_INPUTS, ...sweep }))),
      ),
      action("Watch and publish", async () => {
        const { network, overlay } = session.chosen;
        if (!confirm("Publish a what-if of this network now, and again whenever it changes?")) return;
        // A watch takes up only the overlays that are posted to its network. A standing one does not age.
        const path = `gas/overlays?network_id=${network}&standing=true`;
        if (overlay) await post(path, await get(`gas/overlays/${overlay}/document`));
        await post("gas/watches", chosen({ network_id: "network", ...sweep })).then(toOverview);
      }),
    ];
    const around = async (job, result) =>
      ["what-if", "answer"].includes(job.kind)
        ? {
            // A watch can stack several overlays, and a request names only one.
            actions:
              job.kind === "what-if" && job.inputs.length <= 2
                ? {
                    closeUp: async (id) =>
                      (
                        await resultOf(
                          await run("gas/what-ifs", {
                            ...result.provenance.options,
                            ...inputsOf(job),
                            contingencies: [id],
                            detail: true,
                          }),
                        )
                      ).worst,
                  }
                : {},
            buttons: [
              action("Download D and E", () => download(`jobs/${job.id}/matrices?format=xlsx`, "matrices.xlsx")),
              action("Preview and publish", () => document.getElementById("publish").scrollIntoView()),
            ],
            after: await publishCard(job, result),
          }
        : {};
    return {
      content: await studyView("gas", ["what-if", "answer", "flow", "optimization", "transient"], [controls], around),
    };
  },
};
