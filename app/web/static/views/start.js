// Getting started: examples and files.

import { get, post, remember, service } from "../api.js";
import { mainAction } from "../buttons.js";
import { asForm, dropZone } from "../controls.js";
import { badge, card, fill, h, number, soft, words } from "../dom.js";
import { gapCard } from "../figures/index.js";

const UPLOADS = [
  ["gas", "Gas network", "network", "gas/networks", "gasgrid JSON, GasLib, matgas, pandapipes, XLSX or CSV"],
  ["gas", "Overlay", "overlay", "gas/overlays", "Plants, nominations and set points, as JSON", "raw"],
  ["gas", "Gas profile", "gas-profile", "gas/profiles", "Hourly demand: CSV, XLSX or JSON"],
  ["power", "Grid", "grid", "power/grids", "MATPOWER, pandapower or PSS/E RAW, with a cost table if needed"],
  ["power", "Coupling", "coupling", "power/couplings", "Where plants and stations connect, as JSON", "raw"],
  ["power", "Impact document", "impact", "power/impacts", "From the gas utility, plain or signed", "raw"],
  ["power", "Power profile", "power-profile", "power/profiles", "Hourly demand: CSV, XLSX or JSON"],
];

async function loadExample({ id }) {
  const { items, options } = await post(`examples/${id}`);
  const cleared = {
    overlay: "",
    impact: "",
    plan: "",
    mode: "",
    branch_limit: "",
    accept: undefined,
    emergency_rating: "a",
    max_consequential_load_mw: undefined,
    emergency_factor: undefined,
    emergency_voltage_margin: undefined,
  };
  remember({ ...cleared, ...items, ...options });
  location.hash = items.plan
    ? "plans"
    : id === "cascade" && service.has("power")
      ? "cascades"
      : service.has("gas")
        ? "gas"
        : "power";
}

export const startView = {
  title: "Start",
  async draw() {
    const outcome = h("div");
    const upload = ([, title, kind, path, hint, raw]) =>
      dropZone(title, hint, async (files) => {
        fill(outcome);
        const item = await post(path, raw ? files[0] : asForm(files));
        const { notes: remarks = [], gaps, ...counts } = item.summary;
        remember({ [kind]: item.id });
        const sizes = Object.entries(counts)
          .filter(([, count]) => Number.isInteger(count) && count)
          .map(([name, count]) => `${number(count)} ${words(name)}`);
        fill(
          outcome,
          h("p", { role: "status" }, badge("succeeded"), ` ${title} stored and chosen: ${sizes.join(", ")}`),
          gapCard({ gaps }),
          h(
            "ul.soft",
            null,
            remarks.map((note) => h("li", null, note)),
          ),
        );
      });
    const example = (own) =>
      h(
        "section.card.example",
        null,
        h("h3", null, own.title),
        soft(own.description),
        h(
          "div",
          null,
          mainAction("Load", () => loadExample(own)),
        ),
      );
    return {
      content: [
        h("h2", null, "Load an example"),
        h("div.row.quarters", null, (await get("examples")).map(example)),
        card(
          "Or drop in your files",
          h("div.row.quarters", null, UPLOADS.filter(([side]) => service.has(side)).map(upload)),
          outcome,
        ),
      ],
    };
  },
};
