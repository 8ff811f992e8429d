// The state at a glance. Whatever cannot be confirmed just now is never shown as secure.

import { Problem, service } from "../api.js";
import { age, card, fill, h, marked, toneOf } from "../dom.js";
import { alertList } from "./alerts.js";
import { gasParts } from "./gas-tiles.js";
import { powerParts } from "./power-tiles.js";

function tile({ title, state, reason, details, times = {}, buttons }) {
  const ages = Object.entries(times)
    .filter(([, time]) => time)
    .map(([what, time]) => `${what} ${age(time)} old`);
  return h(
    "section.tile",
    { "data-tone": toneOf(state), "data-state": state },
    h("h2", null, title),
    h("div.word", null, marked(state)),
    details,
    h("p", null, reason),
    h("p", null, h("b", null, ages.join(" · "))),
    buttons,
  );
}

export const overviewView = {
  title: "Overview",
  async draw() {
    const tiles = h("div.row");
    const advice = h("div.stack", { id: "advice" });
    const worst = h("div.row");
    const alerts = alertList();
    let drawn;
    let asked = 0;
    let answered = 0;
    /** A part has a tile. What stands below the tiles is drawn again only when a `key` changes, so it can be scrolled. */
    function show(parts) {
      fill(
        tiles,
        parts.map((part) => tile(part.tile)),
      );
      const keys = JSON.stringify(parts.map((part) => part.key));
      if (keys === drawn) return;
      drawn = keys;
      fill(
        advice,
        parts.map((part) => part.advice?.()),
      );
      fill(
        worst,
        parts.map((part) => part.worst?.()),
      );
    }
    const lose = (reason) => show([{ tile: { title: "No contact", state: "unknown", reason } }]);
    async function refresh() {
      const turn = ++asked;
      const silence = setTimeout(() => lose("The service is not answering."), 10_000);
      try {
        const sides = [service.has("power") ? powerParts() : [], service.has("gas") ? gasParts() : []];
        const [power, gas] = await Promise.all([...sides, alerts.refresh()]);
        if (turn > answered) show([...power, ...gas]); // a slow answer must not bring an older state back
        answered = Math.max(answered, turn);
      } catch (error) {
        lose(error instanceof Problem ? error.message : "The service cannot be reached.");
      } finally {
        clearTimeout(silence);
      }
    }
    await refresh();
    return { content: [tiles, advice, card("Alerts", alerts.element), worst], refresh };
  },
};
