// Getting started: examples and files.

import { get, list, patch, post, remember, service } from "../api.js";
import { mainAction } from "../buttons.js";
import { asForm, dropZone, itemName } from "../controls.js";
import { field, openForm } from "../dialog.js";
import { badge, card, fill, h, moment, pick, soft, table } from "../dom.js";
import { gapCard } from "../figures/index.js";
import { counted } from "../figures/rules.js";
import { chooseRules } from "./rules.js";

const UPLOADS = [
  ["gas", "Gas network", "network", "gas/networks", "gasgrid JSON, GasLib, matgas, pandapipes, XLSX or CSV"],
  [
    "gas",
    "Overlay",
    "overlay",
    "gas/overlays",
    "Which offtakes are plants, as CSV or XLSX; any change, as JSON",
    "raw",
  ],
  ["gas", "Gas profile", "gas-profile", "gas/profiles", "Hourly demand: CSV, XLSX or JSON"],
  ["power", "Grid", "grid", "power/grids", "MATPOWER, PSS/E RAW, CGMES or pandapower, with its rules and costs"],
  ["power", "Rules", "rules", "power/rules", "Contingencies, limits and response: .con, .sub, .mon, .inl or tables"],
  ["power", "Coupling", "coupling", "power/couplings", "Where plants and stations connect: CSV, XLSX or JSON", "raw"],
  ["power", "Impact document", "impact", "power/impacts", "From the gas utility, plain or signed", "raw"],
  ["power", "Power profile", "power-profile", "power/profiles", "Hourly demand: CSV, XLSX or JSON"],
];

const RULE_NAMES = {
  excluded: "exclusions",
  with_gas: "pairings with gas",
  monitored: "monitored sets",
  ignored: "ignored sets",
  accepted: "accepted violations",
  response: "response rules",
};

const NEXT = {
  network: ["plants", "Mark its plants"],
  grid: ["coupling", "Match the gas plants to it"],
};

/** An overlay and a coupling come as bare bodies, which have no name of their own. */
function uploadPath(kind, path, file) {
  const named = ["overlay", "coupling"].includes(kind);
  return named ? `${path}?${new URLSearchParams({ name: file.name.slice(0, 200) })}` : path;
}

/** Not snapshots, nor the overlays that a watch has taken up: their names are not a person's to choose. */
async function storedTable(place) {
  const kinds = UPLOADS.filter(([side, , kind]) => service.has(side) && kind !== "impact");
  const lists = await Promise.all(
    kinds.map(async ([, title, , path]) => (await list(path)).map((item) => ({ title, path, item }))),
  );
  const rename = ({ title, path, item }) =>
    openForm(
      `Rename the ${title.toLowerCase()}`,
      field("Name", "name", item.name, { required: true, maxlength: 200 }),
      async (values) => {
        await patch(`${path}/${item.id}`, values);
        await storedTable(place);
      },
    );
  const columns = {
    Kind: (own) => own.title,
    Name: (own) => itemName(own.item),
    Stored: (own) => moment(own.item.created_at),
    "": (own) => pick("Rename", () => rename(own)),
  };
  return fill(
    place,
    table(
      columns,
      lists.flat().filter(({ item }) => !item.parent_id),
      { empty: "Nothing yet." },
    ),
  );
}

async function loadExample({ id }) {
  const { items, options } = await post(`examples/${id}`);
  const cleared = {
    overlay: "",
    impact: "",
    plan: "",
    mode: "",
    branch_limit: "",
    accept: undefined,
    rules: undefined,
    controls: "",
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
    const held = await storedTable(h("div", { id: "stored" }));
    const upload = ([, title, kind, path, hint, raw]) =>
      dropZone(title, hint, async (files) => {
        fill(outcome);
        const item = await post(uploadPath(kind, path, files[0]), raw ? files[0] : asForm(files));
        const { notes: remarks = [], gaps, rules, ...counts } = item.summary;
        if (kind === "rules") chooseRules(item.id);
        else remember({ [kind]: item.id });
        await storedTable(held);
        const next = NEXT[kind] && h("a", { href: `#${NEXT[kind][0]}` }, NEXT[kind][1]);
        const sizes = Object.entries({ ...counts, ...rules })
          .filter(([, count]) => Number.isInteger(count) && count)
          .map(([name, count]) => counted(count, RULE_NAMES[name] ?? name));
        fill(
          outcome,
          h("p", { role: "status" }, badge("succeeded"), ` ${title} stored and chosen: ${sizes.join(", ")}. `, next),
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
        card("Stored", held),
      ],
    };
  },
};
