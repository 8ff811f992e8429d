// Finding one's way on a large map: a search field, and names once few enough places are in sight.

import { fill, h } from "./dom.js";

const MOST_LABELS = 70;
const NEIGHBOURS = 25;
const MOST_OFFERED = 5000;

const between = (value, [a, b]) => Math.min(a, b) <= value && value <= Math.max(a, b);
const namesOf = (place) => [place.id, ...(place.plants ?? [])].map((name) => name.toLowerCase());

/** An exact name wins, then a line's name without its kind or a unit's, then a part of a name. */
function find(places, wanted) {
  const sources = (place) => (place.sources ?? []).flatMap((name) => [name, `unit ${name}`]);
  const others = (place) => [place.id.replace(/^\w+:/, ""), ...sources(place)].map((name) => name.toLowerCase());
  return (
    places.find((place) => namesOf(place).includes(wanted)) ??
    places.find((place) => others(place).includes(wanted)) ??
    places.find((place) => namesOf(place).some((name) => name.includes(wanted)))
  );
}

/** The axes' ranges that hold a place and its nearest neighbours. */
function around(place, points, [width, height]) {
  const distances = points.map(({ x, y }) => Math.max(Math.abs(x - place.x) / width, Math.abs(y - place.y) / height));
  const reach = distances.sort((a, b) => a - b)[Math.min(NEIGHBOURS, points.length >> 2)] || 0.01;
  return {
    "xaxis.range": [place.x - reach * width, place.x + reach * width],
    "yaxis.range": [place.y - reach * height, place.y + reach * height],
  };
}

let lists = 0;

/**
 * `draw` makes the plot, given two traces to put on top and what to call once it is drawn.
 * `label` makes a name safe for Plotly. A place with `ends` is a line's middle.
 */
export function searchableMap(places, label, draw) {
  const points = places.filter((place) => !place.ends);
  const quiet = { x: [], y: [], hoverinfo: "skip", showlegend: false };
  const font = { size: 11, shadow: "0 0 3px #fff, 0 0 3px #fff, 0 0 3px #fff" };
  const ring = { symbol: "circle-open", size: 17, color: "#0e8c9c", line: { width: 3 } };
  const overlays = [
    { ...quiet, mode: "markers+text", marker: { size: 18, opacity: 0 }, textposition: "bottom center", textfont: font },
    { ...quiet, mode: "markers", marker: ring },
  ];
  const mark = (shown, fromEnd) => {
    const values = (pick) => [shown.map(pick)];
    const update = { x: values((own) => own.x), y: values((own) => own.y), text: values((own) => label(own.id)) };
    return Plotly.restyle(map, update, [map.data.length - fromEnd]);
  };
  function labelThoseInSight() {
    const { xaxis, yaxis } = map.layout;
    const inSight = points.filter(({ x, y }) => between(x, xaxis.range) && between(y, yaxis.range));
    mark(inSight.length <= Math.min(MOST_LABELS, 0.6 * points.length) ? inSight : [], 2);
  }
  const map = draw(overlays, () => map.on("plotly_relayout", labelThoseInSight));

  const extent = ["x", "y"].map((axis) => {
    const sorted = points.map((point) => point[axis]).sort((a, b) => a - b);
    return sorted.at(-1) - sorted[0] || 1;
  });
  const offers = h("datalist", { id: `places-${++lists}` });
  const outcome = h("span.soft", { role: "status" });
  function offer() {
    const names = points.flatMap((point) => [...(point.plants ?? []), point.id]).slice(0, MOST_OFFERED);
    if (!offers.children.length) offers.append(...names.map((value) => h("option", { value })));
  }
  async function search({ target }) {
    const wanted = target.value.trim().toLowerCase();
    const found = wanted && find(places, wanted);
    fill(outcome, wanted && (found ? `Showing ${found.id}` : "Nothing on this map is called so."));
    await mark(found ? [found] : [], 1);
    const whole = { "xaxis.autorange": true, "yaxis.autorange": true };
    await Plotly.relayout(map, found ? around(found, points, extent) : whole);
  }
  const field = h("input", {
    type: "search",
    placeholder: "Find on the map",
    "aria-label": "Find on the map",
    list: offers.id,
    onfocus: offer,
    onchange: search,
    onsearch: (event) => event.target.value || search(event),
  });
  return h("div.map", null, h("div.finder", null, field, offers, outcome), map);
}
