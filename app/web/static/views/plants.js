// Marking which of a gas network's offtakes are power plants. What is saved is an overlay.

import { getOnce, post, remember, session } from "../api.js";
import { mainAction } from "../buttons.js";
import { card, fill, h, number, soft, table } from "../dom.js";
import { render } from "../navigation.js";
import { blaming, bound, guessMark, refuse, settle, unconfirmed } from "./forms.js";
import { gasInputs } from "./study.js";

const PLANT_WORD = /(?<![a-z])(power|plant|ccgt|ocgt|chp|gen|generator|generation|centrale?)(?![a-z])|kraftwerk/i;

/** A, B, … Z, AA. A name is published, so the one offered says nothing about the network. */
const letters = (n) => (n >= 26 ? letters(Math.floor(n / 26) - 1) : "") + String.fromCharCode(65 + (n % 26));

function offtakesOf(network, overlay) {
  const floors = new Map(network.nodes.map((node) => [node.id, node.min_pressure_kpa]));
  const marked = new Map((overlay.plants ?? []).map((plant) => [plant.replaces, plant]));
  const offtakes = (network.demands ?? []).map((demand) => {
    const plant = marked.get(demand.id);
    const word = !overlay.plants?.length && demand.id.match(PLANT_WORD)?.[0];
    return {
      demand,
      plant,
      floor: floors.get(demand.node),
      isPlant: Boolean(plant || word),
      name: plant?.id,
      trip: plant?.min_pressure_kpa,
      guess: word && `Its name holds "${word}".`,
    };
  });
  return offtakes.sort((a, b) => b.isPlant - a.isPlant);
}

function offtakeTable(offtakes) {
  const marked = h("p", { role: "status" });
  function listMarked() {
    const names = offtakes.filter((own) => own.isPlant).map((own) => own.demand.id);
    fill(marked, h("b", null, "Marked: "), names.join(", ") || "none");
  }
  function offerName(own) {
    const taken = new Set(offtakes.map((other) => other.name));
    for (let n = 0; !own.name; n++) if (!taken.has(`Plant ${letters(n)}`)) own.name = `Plant ${letters(n)}`;
  }
  const nameField = (own) => {
    const warning = h("span.warning");
    const telling = () => [own.demand.id, own.demand.node].find((id) => id.length > 2 && own.name?.includes(id));
    const changed = () => fill(warning, telling() && ` This tells the power side of ${telling()}.`);
    changed();
    return [bound(own, "name", `${own.demand.id} name`, { changed }), warning];
  };
  const tripField = (own) =>
    bound(own, "trip", `${own.demand.id} trip pressure`, {
      type: "number",
      step: "any",
      min: 0,
      placeholder: own.floor && number(own.floor),
    });
  /** The table makes a row anew whenever it is filtered, so the cells that change are kept with the offtake. */
  function cells(own) {
    if (own.cells) return own.cells;
    const [name, trip] = [h("span"), h("span")];
    function show() {
      if (own.isPlant) offerName(own);
      fill(name, own.isPlant && nameField(own));
      fill(trip, own.isPlant && tripField(own));
    }
    const changed = () => {
      settle(own);
      show();
      listMarked();
    };
    show();
    const box = bound(own, "isPlant", `${own.demand.id} is a plant`, { type: "checkbox", changed });
    own.cells = { box, name, trip, guess: h("span", null, guessMark(own, own.demand.id)) };
    return own.cells;
  }
  const columns = {
    Plant: (own) => cells(own).box,
    Offtake: (own) => own.demand.id,
    Node: (own) => own.demand.node,
    "#Flow, m³/day": (own) => number(own.demand.flow_m3_per_day),
    "Published name": (own) => cells(own).name,
    "Trips below, kPa": (own) => cells(own).trip,
    "": (own) => cells(own).guess,
  };
  for (const own of offtakes.filter((each) => each.isPlant)) offerName(own);
  listMarked();
  const listed = table(columns, offtakes, {
    text: ({ demand }) => `${demand.id} ${demand.node}`,
    empty: "It has no offtakes.",
  });
  return [listed, marked];
}

function compressorsOf(network, overlay) {
  const changes = new Map((overlay.compressors ?? []).map((own) => [own.id, own]));
  return (network.compressors ?? []).map((own) => {
    const { drive = "electric", station = "" } = { ...own, ...changes.get(own.id) };
    return {
      id: own.id,
      change: changes.get(own.id),
      isElectric: drive === "electric",
      station,
      was: [drive === "electric", station],
    };
  });
}

function compressorTable(compressors) {
  const columns = {
    Electric: (own) => bound(own, "isElectric", `${own.id} is electric`, { type: "checkbox" }),
    Compressor: (own) => own.id,
    "Published name of its station": (own) => bound(own, "station", `${own.id} station`, { placeholder: own.id }),
  };
  return table(columns, compressors, { text: (own) => own.id });
}

/** All else that the overlay it started from says is kept. */
function overlayOf(before, offtakes, compressors) {
  const plants = offtakes
    .filter((own) => own.isPlant)
    .map(({ demand, plant, name, trip }) => ({
      ...plant,
      id: name,
      replaces: demand.id,
      min_pressure_kpa: trip === "" || trip == null ? undefined : Number(trip),
    }));
  const shown = new Set(offtakes.map((own) => own.plant));
  const driven = compressors.map(({ id, change, isElectric, station, was }) =>
    isElectric === was[0] && station === was[1]
      ? change
      : { ...change, id, drive: isElectric ? "electric" : "gas", station: station || null },
  );
  const known = new Set(compressors.map((own) => own.id));
  return {
    ...before,
    name: before.name || "plants",
    plants: [...(before.plants ?? []).filter((plant) => !shown.has(plant)), ...plants],
    compressors: [...(before.compressors ?? []).filter(({ id }) => !known.has(id)), ...driven.filter(Boolean)],
  };
}

export const plantsView = {
  title: "Offtakes",
  side: "gas",
  async draw() {
    const inputs = h("div.bar", null, await gasInputs({ onchange: render }));
    const { network: networkId, overlay: overlayId } = session.chosen;
    if (!networkId)
      return { content: card("No gas network yet", soft(h("a", { href: "#start" }, "Drop in its files"), " first.")) };
    const [network, before] = await Promise.all([
      getOnce(`gas/networks/${networkId}/document`),
      overlayId ? getOnce(`gas/overlays/${overlayId}/document`) : {},
    ]);
    const offtakes = offtakesOf(network, before);
    const compressors = compressorsOf(network, before);
    const own = (network.plants ?? []).map((plant) => plant.id);
    const saved = { name: `Plants of ${inputs.querySelector("select").selectedOptions[0].text}`.slice(0, 200) };
    async function save() {
      const marked = offtakes.filter((each) => each.isPlant);
      const element = ({ demand }) => demand.id;
      const overlay = overlayOf(before, offtakes, compressors);
      const none = { element: "network", field: "plants", message: "mark at least one offtake as a plant" };
      refuse([
        ...unconfirmed(marked, element, "is a plant"),
        ...marked
          .filter((each) => !each.name)
          .map((each) => ({ element: element(each), field: "name", message: "is required" })),
        ...(overlay.plants.length + own.length ? [] : [none]),
      ]);
      const query = new URLSearchParams({ name: saved.name, check_network_id: networkId, standing: true });
      remember({ overlay: (await post(`gas/overlays?${query}`, overlay)).id });
      location.hash = "gas";
    }
    const form = h(
      "div.stack.form",
      null,
      card(null, inputs),
      card(
        "Which offtakes are power plants?",
        soft(
          "The power side learns a plant's name, so it should say nothing about the network. ",
          "A plant trips at its node's minimum pressure unless you give another. ",
          own.length > 0 && `The network's own plants stay: ${own.join(", ")}.`,
        ),
        offtakeTable(offtakes),
      ),
      compressors.length > 0 &&
        card(
          "Which compressors draw from the grid?",
          soft("The power side learns the name and the load of each electric station."),
          compressorTable(compressors),
        ),
      card(
        null,
        h(
          "div.bar",
          null,
          h("label", null, "Save as", bound(saved, "name", "Save as", { size: 40, maxlength: 200 })),
          mainAction("Save the plants", () => blaming(form, save)),
        ),
      ),
    );
    return { content: form };
  },
};
