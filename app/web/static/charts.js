// Plotly, held to one look. Plotly reads tags in labels, so every label is escaped here.

import { h, number, soft } from "./dom.js";
import { searchableMap } from "./map-search.js";

export const COLOURS = {
  blue: "#1f5fa8",
  orange: "#d9730d",
  red: "#b3261e",
  grey: "#9aa6b2",
  green: "#11683a",
  purple: "#8a4fa8",
  teal: "#0e8c9c",
  ink: "#16212e",
};
export const SERIES = ["#1f5fa8", "#d9730d", "#11683a", "#8a4fa8", "#0e8c9c", "#8c5a2b", "#c2407f", "#5b6673"];

/** Up to this many places are always named on a map. */
export const SMALL_MAP = 30;

const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
export const brief = (text, most = 22) =>
  plain(String(text).length > most ? `${String(text).slice(0, most - 1)}…` : text);
export const indices = (list) => list.map((_, index) => index);
export const largest = (values, least = 0) => values.reduce((most, value) => Math.max(most, value ?? least), least);

/** It is drawn once it has a width, and again whenever that changes. `ready` is called after the first time. */
export function plot(traces, layout = {}, height = 300, ready = () => {}) {
  const element = h("div.plot", { style: `height: ${height}px` });
  const axis = (own) => ({ automargin: true, gridcolor: "#e7ebef", zeroline: false, ...own });
  const whole = {
    font: { family: "system-ui, sans-serif", size: 13, color: COLOURS.ink },
    margin: { l: 10, r: 10, t: 10, b: 10 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "closest",
    colorway: SERIES,
    ...layout,
    xaxis: axis(layout.xaxis),
    yaxis: axis(layout.yaxis),
  };
  const config = { displaylogo: false, showTips: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]] };
  let drawn = 0;
  const observer = new ResizeObserver(() => {
    const width = element.clientWidth;
    if (!element.isConnected) observer.disconnect();
    if (!width || width === drawn) return;
    const then = drawn ? () => {} : ready;
    requestAnimationFrame(
      () => element.isConnected && Plotly.react(element, traces, { ...whole, width, height }, config).then(then),
    );
    drawn = width;
  });
  observer.observe(element);
  return element;
}

/** An axis of names, of which only as many are written as fit. */
export function named(names, title, most = 24, length = 14) {
  const tickvals = indices(names).filter((index) => index % Math.ceil(names.length / most) === 0);
  const ticktext = tickvals.map((index) => brief(names[index], length));
  return { tickvals, ticktext, title: { text: title }, range: [-0.6, names.length - 0.4], showgrid: false };
}

export const hover = (texts) => ({ hoverinfo: "text", hovertext: texts.map(plain) });
export const level = (y, colour = COLOURS.red) => ({
  type: "line",
  xref: "paper",
  x0: 0,
  x1: 1,
  y0: y,
  y1: y,
  line: { color: colour, dash: "dash", width: 1.5 },
});

/** Horizontal bars, the first on top. */
export function bars(
  names,
  values,
  title,
  { colours = COLOURS.blue, labels = values.map((value) => number(value)) } = {},
) {
  const reach = largest(values.map(Math.abs)) || 1;
  const negative = values.some((value) => value < 0);
  const low = negative ? Math.min(...values) - 0.3 * reach : 0;
  const high = largest(values) + 0.38 * reach;
  const trace = {
    type: "bar",
    orientation: "h",
    y: indices(names),
    x: values,
    marker: { color: colours },
    hoverinfo: "skip",
  };
  const yaxis = { ...named(names, "", 100, 30), range: [names.length - 0.4, -0.6], ticklabelstandoff: 6 };
  const text = { text: labels.map(plain), textposition: "outside", cliponaxis: false };
  return plot(
    [{ ...trace, ...text }],
    { xaxis: { title: { text: title }, range: [low, high] }, yaxis },
    75 + 32 * names.length,
  );
}

export function heatMap(rows, columns, values, { unit, columnTitle, scale, cell = (value) => number(value, 2) }) {
  if (!rows.length || !columns.length) return soft("There are none.");
  const texts = values.map((line, r) =>
    line.map((value, c) => plain(`${rows[r]}, ${columns[c]}: ${cell(value, r, c)}`)),
  );
  const colorbar = { title: { text: unit, side: "right" }, thickness: 12, outlinewidth: 0 };
  const gaps = { xgap: columns.length < 80 ? 1 : 0, ygap: rows.length < 40 ? 1 : 0 };
  const trace = { type: "heatmap", z: values, hoverinfo: "text", text: texts, colorbar, ...gaps, ...scale };
  const yaxis = { ...named(rows, "", 16, 18), range: [rows.length - 0.5, -0.5] };
  return plot(
    [trace],
    { xaxis: { ...named(columns, columnTitle, 24, 16), tickangle: -90 }, yaxis },
    190 + 20 * Math.min(rows.length, 16),
  );
}

export const SHARE_SCALE = {
  zmin: 0,
  zmax: 1,
  colorscale: [
    [0, "#eef1f4"],
    [0.001, "#fbd9b5"],
    [1, COLOURS.red],
  ],
};

export function lineTrace(drawing, lines, name, style) {
  const along = (axis) => lines.flatMap(({ ends }) => [...ends.map((end) => drawing.points[end][axis]), null]);
  return {
    x: along("x"),
    y: along("y"),
    mode: "lines",
    line: style,
    name,
    showlegend: Boolean(name),
    hoverinfo: "skip",
  };
}

export function pointTrace(points, name, marker, describe, label) {
  const place = { x: points.map((point) => point.x), y: points.map((point) => point.y) };
  const text = label && {
    mode: "markers+text",
    text: points.map((point) => brief(label(point), 18)),
    textposition: "top center",
    cliponaxis: false,
  };
  return {
    ...place,
    places: points,
    mode: "markers",
    marker,
    name,
    showlegend: Boolean(name),
    ...hover(points.map(describe)),
    textfont: { size: 11, shadow: "0 0 3px #fff, 0 0 3px #fff, 0 0 3px #fff" },
    ...text,
  };
}

/** Each line's middle, as a point. */
export function middles(drawing, lines) {
  const mean = ({ ends }, axis) => (drawing.points[ends[0]][axis] + drawing.points[ends[1]][axis]) / 2;
  return lines.map((line) => ({ ...line, x: mean(line, "x"), y: mean(line, "y") }));
}

/** A label on white, beside a point. */
export const tag = ({ x, y }, text, more) => ({
  x,
  y,
  text,
  showarrow: false,
  bgcolor: "#fff",
  bordercolor: "#d8dee5",
  borderpad: 2,
  font: { size: 12 },
  ...more,
});

export function networkMap(traces, height, layout = {}) {
  const hidden = { visible: false, automargin: false };
  const frame = { xaxis: hidden, yaxis: hidden, margin: { l: 22, r: 22, t: 20, b: 56 }, showlegend: true };
  const legend = { orientation: "h", x: 0, y: 0, yanchor: "top", font: { size: 12 } };
  const shown = traces.filter((trace) => trace?.x.length);
  const draw = (onTop = [], ready) => plot([...shown, ...onTop], { ...frame, legend, ...layout }, height, ready);
  const all = shown.flatMap((trace) => trace.places ?? []).filter((place) => place.id);
  const places = [...new Map(all.map((place) => [place.id, place])).values()];
  return places.filter((place) => !place.ends).length > SMALL_MAP ? searchableMap(places, brief, draw) : draw();
}

export const dotSize = (drawing) =>
  drawing.points.length <= SMALL_MAP ? 13 : drawing.points.length <= 200 ? 8 : drawing.points.length <= 1000 ? 5 : 3.5;
