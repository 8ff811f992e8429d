"use strict";
// Getting started: examples and files. And the list of jobs.

const UPLOADS = [
  ["gas", "Gas network", "network", "gas/networks", "gasgrid JSON, GasLib, matgas, pandapipes, XLSX or CSV"],
  ["gas", "Overlay", "overlay", "gas/overlays", "Plants, nominations and set points, as JSON", "raw"],
  ["gas", "Gas profile", "gas-profile", "gas/profiles", "Hourly demand: CSV, XLSX or JSON"],
  ["power", "Grid", "grid", "power/grids", "MATPOWER, pandapower or PSS/E RAW, with a cost table if needed"],
  ["power", "Coupling", "coupling", "power/couplings", "Where plants and stations connect, as JSON", "raw"],
  ["power", "Impact document", "impact", "power/impacts", "From the gas utility, plain or signed", "raw"],
  ["power", "Power profile", "power-profile", "power/profiles", "Hourly demand: CSV, XLSX or JSON"],
];

function asForm(files) {
  const form = new FormData();
  files.forEach((file) => form.append("file", file));
  return form;
}

function dropZone(title, hint, take) {
  const receive = (files) => {
    fill(document.getElementById("trouble"));
    if (files.length) take([...files]).catch(showTrouble).finally(() => { input.value = ""; });
  };
  const input = h("input", { type: "file", multiple: true, "aria-label": title, onchange: () => receive(input.files) });
  const over = (on) => (event) => { event.preventDefault(); zone.classList.toggle("over", on); };
  const dropped = (event) => { over(false)(event); receive(event.dataTransfer.files); };
  const zone = h("label.drop", { ondragover: over(true), ondragleave: over(false), ondrop: dropped }, h("b", null, title), h("span.soft", null, hint), input);
  return zone;
}

async function loadExample({ id }) {
  const { items, options } = await post(`examples/${id}`);
  const cleared = { overlay: "", impact: "", plan: "", mode: "", branch_limit: "", accept: undefined, emergency_rating: "a", max_consequential_load_mw: undefined, emergency_factor: undefined, emergency_voltage_margin: undefined };
  remember({ ...cleared, ...items, ...options });
  location.hash = items.plan ? "plans" : id === "cascade" && service.has("power") ? "cascades" : service.has("gas") ? "gas" : "power";
}

views.start = {
  title: "Start",
  async draw() {
    const outcome = h("div");
    const upload = ([, title, kind, path, hint, raw]) => dropZone(title, hint, async (files) => {
      fill(outcome);
      const item = await post(path, raw ? files[0] : asForm(files)), { notes: remarks = [], gaps, ...counts } = item.summary;
      remember({ [kind]: item.id });
      const sizes = Object.entries(counts).filter(([, count]) => Number.isInteger(count) && count).map(([name, count]) => `${number(count)} ${words(name)}`);
      fill(outcome, h("p", { role: "status" }, badge("succeeded"), ` ${title} stored and chosen: ${sizes.join(", ")}`), gapCard({ gaps }), h("ul.soft", null, remarks.map((note) => h("li", null, note))));
    });
    const example = (own) => h("section.card.example", null, h("h3", null, own.title), soft(own.description), h("div", null, mainAction("Load", () => loadExample(own))));
    return {
      content: [
        h("h2", null, "Load an example"),
        h("div.row.quarters", null, (await get("examples")).map(example)),
        card("Or drop in your files", h("div.row.quarters", null, UPLOADS.filter(([side]) => service.has(side)).map(upload)), outcome),
      ],
    };
  },
};

const VIEW_OF = {
  "what-if": "gas", flow: "gas", optimization: "gas", transient: "gas", answer: "gas", dispatch: "power", "corrective-dispatch": "power", screening: "power",
  sensitivities: "power", cascade: "cascades", "gas-day-ahead": "day", "power-day-ahead": "day", plan: "plans",
};

views.jobs = {
  title: "Jobs",
  async draw() {
    const place = h("div.tall");
    const open = (job) => () => { remember({ [`run ${VIEW_OF[job.kind]}`]: job.id }); location.hash = VIEW_OF[job.kind]; };
    const outcome = (job) => (isActive(job) ? progressOf(job) : job.error?.detail ?? [job.summary?.mode, outcomeOf(job), job.summary?.detail && "a closer look"].filter(Boolean).join(", "));
    const button = (job) => (isActive(job) ? action("Cancel", () => request("DELETE", `jobs/${job.id}`).then(refresh)) : job.status === "succeeded" && !job.summary.detail && pick("Open", open(job)));
    async function refresh() {
      const jobs = (await get("jobs?limit=50")).items;
      const seconds = (job) => number(job.started_at && (new Date(job.finished_at ?? Date.now()) - new Date(job.started_at)) / 1000, 1);
      fill(place, table({ Asked: (job) => moment(job.created_at), Kind: (job) => job.kind, Status: (job) => badge(job.status), Outcome: outcome, "#Seconds": seconds, "": button }, jobs));
    }
    await refresh();
    return { content: card("The latest jobs", place), refresh };
  },
};
