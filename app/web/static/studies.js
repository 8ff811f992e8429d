"use strict";
// The views that run studies.

const GAS_INPUTS = { network_id: "network", overlay_id: "overlay" };
const CRITERIA = Object.fromEntries(["branch_limit", "emergency_rating", "emergency_factor", "emergency_voltage_margin", "max_consequential_load_mw"].map((name) => [name, name]));
const GRID_INPUTS = { grid_id: "grid", coupling_id: "coupling", ...CRITERIA };
const POWER_INPUTS = { ...GRID_INPUTS, impact_id: "impact", mode: "mode" };

const gasInputs = () => Promise.all([stored("Gas network", "network", "gas/networks"), stored("Overlay", "overlay", "gas/overlays", { optional: true })]);
const gridInputs = () => Promise.all([stored("Grid", "grid", "power/grids"), stored("Coupling", "coupling", "power/couplings", { optional: "last" })]);
const criteria = () => [
  choice("Ratings limit", "branch_limit", [["", "As the file"], ["current", "Current"], ["apparent-power", "MVA"]]),
  choice("Rating after", "emergency_rating", [["a", "A"], ["b", "B"], ["c", "C"]]),
  amount("Emergency ×", "emergency_factor", 1, 0.05),
  amount("Margin, pu", "emergency_voltage_margin", 0, 0.01),
  amount("Dark load, MW", "max_consequential_load_mw", "", 10),
];
const toOverview = () => { location.hash = "overview"; };

async function publishCard(job, result) {
  if (openGaps(result).length) return h("section.card", { id: "publish" }, h("h2", null, "Nothing can be published"), soft("Mend or accept the gaps above, and run the what-if again."));
  const { id, issued_at: issued, ...shown } = await getOnce(`gas/what-ifs/${job.id}/impact`), outcome = h("span", { role: "status" });
  const lines = Object.entries(shown).map(([field, value]) => `  ${JSON.stringify(field)}: ${JSON.stringify(value)}`);
  async function publish() {
    const item = await post("gas/impacts", { job_id: job.id });
    if (service.has("power")) remember({ impact: (await carry(`gas/impacts/${item.id}`, "power/impacts")).id });
    fill(outcome, badge("published"), ` Valid until ${moment(item.summary.valid_until)}. `, service.has("power") && h("a", { href: "#power" }, "Go on to the dispatch"));
  }
  return h("section.card", { id: "publish" },
    h("h2", null, "What will leave the company"),
    soft("Exactly this, with a random id, its dates and a signature. It replaces the document that the power utility now uses."),
    h("pre", null, `{\n${lines.join(",\n")}\n}`), h("p", null, mainAction("Publish", publish), " ", outcome));
}

views.gas = {
  title: "Gas",
  side: "gas",
  async draw() {
    const kinds = [["pipes,events", "Pipes and events"], ["pipes,compressors,supplies,events", "Also stations, supplies"]];
    const sweep = { contingencies: "contingencies", failure: "failure" };
    const controls = [
      await gasInputs(), choice("Contingencies", "contingencies", kinds), choice("A pipe is lost by", "failure", [["isolation", "Isolation"], ["rupture", "Rupture"]]),
      mainAction("Run what-if", async () => showRun("gas", await run("gas/what-ifs", chosen({ ...GAS_INPUTS, ...sweep })))),
      action("Watch and publish", async () => {
        const { network, overlay } = session.chosen;
        if (!confirm("Publish a what-if of this network now, and again whenever it changes?")) return;
        // A watch takes up only the overlays that are posted to its network.
        if (overlay) await post(`gas/overlays?network_id=${network}`, await get(`gas/overlays/${overlay}/document`));
        await post("gas/watches", chosen({ network_id: "network", ...sweep })).then(toOverview);
      }),
    ];
    const around = async (job, result) => ["what-if", "answer"].includes(job.kind) ? {
      // A watch can stack several overlays, and a request names only one.
      actions: job.kind === "what-if" && job.inputs.length <= 2 ? {
        closeUp: async (id) => (await resultOf(await run("gas/what-ifs", { ...result.provenance.options, ...inputsOf(job), contingencies: [id], detail: true }))).worst,
      } : {},
      buttons: [
        action("Download D and E", () => download(`jobs/${job.id}/matrices?format=xlsx`, "matrices.xlsx")),
        action("Preview and publish", () => document.getElementById("publish").scrollIntoView()),
      ],
      after: await publishCard(job, result),
    } : {};
    return { content: await studyView("gas", ["what-if", "answer", "flow", "optimization", "transient"], [controls], around) };
  },
};

/** The other modes' dispatches from the same inputs and criteria. */
async function otherModes(job, result, runs) {
  const study = (own, { provenance }) => JSON.stringify([own.inputs, Object.keys(CRITERIA).map((name) => provenance.options[name])]);
  const alike = runs.filter((own) => own.kind === "dispatch" && JSON.stringify(own.inputs) === JSON.stringify(job.inputs)).slice(0, 8);
  const results = await Promise.all(alike.map((own) => getOnce(`jobs/${own.id}/result?limit=1`)));
  return results.filter((own, k) => own.mode !== result.mode && study(alike[k], own) === study(job, result)).reverse();
}

views.power = {
  title: "Power",
  side: "power",
  async draw() {
    const dispatch = (more) => run("power/dispatches", { ...chosen(POWER_INPUTS), ...more });
    const impact = await stored("Impact document", "impact", "power/impacts", { optional: "last", keep: ({ summary }) => !summary.answers && !summary.forecast });
    const modes = choice("Mode", "mode", [["", "All events"], ...Object.keys(COVERS).map((mode) => [mode, mode])]);
    const buttons = [
      mainAction("Find secure dispatch", async () => showRun("power", await dispatch())),
      action("Compare the four modes", async () => {
        await Promise.all(Object.keys(COVERS).slice(0, -1).map((mode) => dispatch({ mode })));
        await showRun("power", await dispatch({ mode: "scopf+gas" }));
      }),
      action("Screen the grid's own dispatch", async () => showRun("power", await run("power/screenings", chosen(POWER_INPUTS)))),
      action("Watch this grid", () => post("power/watches", chosen({ ...GRID_INPUTS, mode: "mode" })).then(toOverview)),
    ];
    async function around(job, result, runs) {
      if (job.kind === "sensitivities") return {};
      const { engine, ...options } = result.provenance.options;
      const after = async (detail, units) => (await resultOf(await run("power/screenings", { ...options, ...inputsOf(job), units, detail }))).profile;
      async function profiles(event) {
        const [profile, plainProfile] = await Promise.all([after(event, engine ? result.units : options.units), engine && after(event, result.opf_units)]);
        return { profile, opf_profile: plainProfile };
      }
      const grid = result.units.length > 0 && action("Download dispatched grid", () => download(`power/dispatches/${job.id}/grid`, "grid.json"));
      return { actions: { profiles }, data: { modes: await otherModes(job, result, runs) }, buttons: grid };
    }
    const kinds = ["dispatch", "corrective-dispatch", "screening", "sensitivities"];
    return { content: await studyView("power", kinds, [[await gridInputs(), impact, modes, criteria()], buttons], around) };
  },
};

views.cascades = {
  title: "Cascades",
  side: "power",
  async draw() {
    async function follow() {
      const latest = !service.has("gas") && (await list("power/impacts")).find(({ summary }) => summary.answers);
      let job = await run("power/cascades", { ...chosen(GRID_INPUTS), impact_id: latest?.id || undefined });
      while (service.has("gas") && !job.summary.finished) {
        const question = await carry(`power/supply-losses/${(await post("power/supply-losses", { job_id: job.id })).id}`, "gas/supply-losses");
        const answer = await run("gas/answers", { ...chosen(GAS_INPUTS), supply_loss_id: question.id });
        const impact = await carry(`gas/impacts/${(await post("gas/impacts", { job_id: answer.id })).id}`, "power/impacts");
        job = await run("power/cascades", { ...chosen(GRID_INPUTS), impact_id: impact.id });
      }
      await showRun("cascades", job);
    }
    const watch = action("Watch for cascades", () => post("power/watches", { ...chosen(GRID_INPUTS), study: "cascade" }).then(toOverview));
    const controls = [await gridInputs(), service.has("gas") && await gasInputs(), criteria()];
    const ask = async (job, result) => ({ buttons: !result.finished && mainAction("Ask the gas side", () => post("power/supply-losses", { job_id: job.id })) });
    return { content: await studyView("cascades", ["cascade"], [controls, [mainAction("Follow cascades", follow), watch]], ask) };
  },
};

views.day = {
  title: "Day ahead",
  async draw() {
    const runner = (text, path, fields) => mainAction(text, async () => showRun("day", await run(path, chosen(fields))));
    const controls = [
      service.has("gas") && [await gasInputs(), await stored("Gas profile", "gas-profile", "gas/profiles"), runner("Run the gas day", "gas/day-aheads", { ...GAS_INPUTS, profile_id: "gas-profile" })],
      service.has("power") && [await gridInputs(), await stored("Power profile", "power-profile", "power/profiles"), criteria(), runner("Run the power day", "power/day-aheads", { ...GRID_INPUTS, profile_id: "power-profile" })],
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

views.plans = {
  title: "Plans",
  side: "both",
  async draw() {
    const options = { security: "security", compare: "compare" };
    const comparisons = [["", "Nothing"], ["independent", "Independent plans"], ["load", "Load ±10%, ±20%"], ["fidelity", "Other fidelities"]];
    const controls = [
      await stored("Plan", "plan", "plans/documents", { optional: "last" }), await gridInputs(), await stored("Gas network", "network", "gas/networks", { optional: "last" }),
      choice("Security", "security", [["", "As the plan"], ["none", "None"], ["n-1", "N-1"]]), choice("Compare with", "compare", comparisons),
      mainAction("Plan", async () => showRun("plans", await run("plans", chosen({ plan_id: "plan", grid_id: "grid", coupling_id: "coupling", network_id: "network", ...options })))),
    ];
    const files = dropZone("Or drop in files to plan", "A plan with the files that it names; or MATPOWER with ne_branch, matgas with ne_pipe, or both and a link file",
      async (given) => showRun("plans", await run(`plans?${new URLSearchParams(chosen(options))}`, asForm(given))));
    const around = async (job, result) => ({ buttons: result.stages.length > 0 && action("Download expanded networks", () => download(`plans/${job.id}/networks`, "networks.zip")) });
    return { content: [await studyView("plans", ["plan"], [controls], around), files] };
  },
};
