// Matching the gas side's plants and stations to the grid's buses and units. What is saved is a coupling.

import { get, getOnce, post, remember, session } from "../api.js";
import { mainAction } from "../buttons.js";
import { stored } from "../controls.js";
import { card, fill, h, number, soft, table } from "../dom.js";
import { render } from "../navigation.js";
import { blaming, bound, guessMark, refuse, settle, unconfirmed } from "./forms.js";
import { impactInput } from "./study.js";

/** One for each that the impact document names: as the coupling has it, or else as it is guessed. */
function matches(kind, guesses, coupled = []) {
  return guesses.map(({ id, bus, units, reason }) => {
    const before = coupled.find((own) => own.id === id);
    const from = before ?? { bus, units };
    return {
      element: `${kind} ${id}`,
      id,
      before,
      bus: from.bus ?? "",
      units: from.units?.join("; ") ?? "",
      included: before?.included_in_load,
      guess: !before && reason,
    };
  });
}

const unitNames = (match) =>
  match.units
    .split(/[;,]/)
    .map((name) => name.trim())
    .filter(Boolean);
const capacity = (unit) => (unit.max_p_mw === null ? "" : ` of ${number(unit.max_p_mw)}`);
const describeUnit = (unit) => `unit ${unit.id} (${number(unit.p_mw)}${capacity(unit)} MW)`;

function plantTable(plants, unitsAt) {
  /** What the fields come to, so that a wrong bus is seen before it is saved. */
  function meaning(match) {
    const here = unitsAt.get(match.bus) ?? [];
    const named = unitNames(match);
    const unknown = named.find((name) => !here.some((unit) => unit.id === name));
    if (!match.bus) return h("span.warning", null, "Not matched");
    if (!here.length) return h("span.warning", null, `No unit is listed at bus ${match.bus}`);
    if (unknown)
      return h("span.warning", null, `Bus ${match.bus} has ${here.map(describeUnit).join(", ")}, and no ${unknown}`);
    return here
      .filter((unit) => !named.length || named.includes(unit.id))
      .map(describeUnit)
      .join(", ");
  }
  const changed = (match) => () => {
    settle(match);
    fill(match.meaning, meaning(match));
  };
  for (const match of plants) match.meaning = h("span", null, meaning(match));
  const columns = {
    Plant: (own) => own.id,
    Bus: (own) => bound(own, "bus", `${own.element} bus`, { list: "unit-buses", changed: changed(own) }),
    Units: (own) =>
      bound(own, "units", `${own.element} units`, { placeholder: "All at the bus", changed: changed(own) }),
    "That is": (own) => own.meaning,
    "": (own) => guessMark(own, own.element),
  };
  return table(columns, plants, { most: Infinity, empty: "The document names none." });
}

function stationTable(stations) {
  const columns = {
    Station: (own) => own.id,
    Bus: (own) => bound(own, "bus", `${own.element} bus`, { list: "buses", changed: () => settle(own) }),
    "Already in the bus's load": (own) => bound(own, "included", `${own.element} included`, { type: "checkbox" }),
    "": (own) => guessMark(own, own.element),
  };
  return table(columns, stations, { most: Infinity });
}

/** Fuel curves, ramps and the like stay as the coupling that it started from has them. */
function couplingOf(before, plants, stations) {
  const row = (match) => ({ ...match.before, id: match.id, bus: match.bus });
  const others = (rows = [], shown) => rows.filter((own) => !shown.some((match) => match.id === own.id));
  return {
    ...before,
    plants: [
      ...plants.map((own) => ({ ...row(own), units: unitNames(own).length ? unitNames(own) : undefined })),
      ...others(before.plants, plants),
    ],
    stations: [
      ...stations.map((own) => ({ ...row(own), included_in_load: Boolean(own.included) })),
      ...others(before.stations, stations),
    ],
  };
}

function choices(id, options) {
  return h(
    "datalist",
    { id },
    options.map(([value, label]) => h("option", { value, label })),
  );
}

export const couplingView = {
  title: "Coupling",
  side: "power",
  async draw() {
    const inputs = await Promise.all([
      stored("Grid", "grid", "power/grids", { onchange: render }),
      impactInput({ onchange: render }),
      stored("Start from", "coupling", "power/couplings", { optional: "last", onchange: render }),
    ]);
    const bar = card(null, h("div.bar", null, inputs));
    const { grid: gridId, impact: impactId, coupling: couplingId } = session.chosen;
    if (!gridId || !impactId) {
      const start = h("a", { href: "#start" }, "Start");
      const missing = gridId ? "The gas side's impact document names the plants to match" : "There is no grid yet";
      return { content: [bar, card(missing, soft("Choose one above, or drop one in at ", start, "."))] };
    }
    const [guess, before] = await Promise.all([
      get(`power/grids/${gridId}/coupling-guess?impact_id=${impactId}`),
      couplingId ? getOnce(`power/couplings/${couplingId}/document`) : {},
    ]);
    const plants = matches("plant", guess.plants, before.plants);
    const stations = matches("station", guess.stations, before.stations);
    const unitsAt = Map.groupBy(guess.units, (unit) => unit.bus);
    const saved = { name: `Coupling of ${bar.querySelector("select").selectedOptions[0].text}`.slice(0, 200) };
    async function save() {
      const all = [...plants, ...stations];
      refuse([
        ...all
          .filter((own) => !own.bus)
          .map(({ element }) => ({ element, field: "bus", message: "is not matched; give its bus" })),
        ...unconfirmed(all, (own) => own.element, "bus"),
      ]);
      const query = new URLSearchParams({ name: saved.name, check_grid_id: gridId, check_impact_id: impactId });
      remember({ coupling: (await post(`power/couplings?${query}`, couplingOf(before, plants, stations))).id });
      location.hash = "power";
    }
    const named = new Set([...plants, ...stations].map((own) => own.before));
    const kept = [...(before.plants ?? []), ...(before.stations ?? [])].filter((own) => !named.has(own));
    const form = h(
      "div.stack.form",
      null,
      bar,
      card(
        "Which units does each plant's gas feed?",
        soft("A wrong match can hide a risk. A guess comes from names alone, so check it against your own records."),
        plantTable(plants, unitsAt),
      ),
      stations.length > 0 && card("Where does each electric station draw its load?", stationTable(stations)),
      card(
        null,
        kept.length > 0 &&
          soft(`Kept, though the document does not name them: ${kept.map((own) => own.id).join(", ")}.`),
        h(
          "div.bar",
          null,
          h("label", null, "Save as", bound(saved, "name", "Save as", { size: 40, maxlength: 200 })),
          mainAction("Save the coupling", () => blaming(form, save)),
        ),
      ),
      choices(
        "unit-buses",
        [...unitsAt].map(([bus, units]) => [bus, units.map(describeUnit).join(", ")]),
      ),
      choices("buses", stations.length ? guess.buses.map((bus) => [bus]) : []),
    );
    return { content: form };
  },
};
