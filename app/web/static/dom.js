// Elements, tables and numbers. Users' text only ever enters the page as text nodes.

export const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

export function h(tag, attributes, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  element.classList.add(...classes);
  for (const [key, value] of Object.entries(attributes ?? {})) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(key, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

export function fill(container, ...children) {
  const old = [...container.querySelectorAll(".js-plotly-plot")];
  container.replaceChildren(...present(children));
  for (const plot of old) if (!plot.isConnected) Plotly.purge(plot);
  return container;
}

export const card = (title, ...children) => h("section.card", null, title && h("h2", null, title), children);
export const row = (...children) => h("div.row", null, children);
export const soft = (...text) => h("p.soft", null, text);
export const words = (name) => name.replaceAll("_", " ");

export function number(value, decimals = 0) {
  if (value == null) return "–";
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return (Number(value.toFixed(decimals)) + 0).toLocaleString("en-US", digits);
}

export const moment = (time) => new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "medium" });

export function age(time) {
  const seconds = Math.max(0, (Date.now() - new Date(time)) / 1000);
  const [size, unit] = [
    [86400, "d"],
    [3600, "h"],
    [60, "min"],
  ].find(([own]) => seconds >= 2 * own) ?? [1, "s"];
  return `${Math.floor(seconds / size)} ${unit}`;
}

const TONES = {
  good: ["✔", ["secure", "optimal", "solved", "succeeded", "published", "passed"]],
  bad: ["✖", ["insecure", "violated", "plants trip", "collapsed", "failed", "infeasible"]],
  old: ["◷", ["stale", "paused", "cancelled", "queued", "running"]],
  plain: ["→", ["proposal", "answering"]],
  doubt: ["?", []],
};
export const toneOf = (state) => Object.keys(TONES).find((tone) => TONES[tone][1].includes(state)) ?? "doubt";
export const marked = (state) => `${{ feasible: "~", curtailed: "!" }[state] ?? TONES[toneOf(state)][0]} ${state}`;
export const badge = (state) => (state ? h("span.badge", { "data-tone": toneOf(state) }, marked(state)) : "–");

export function facts(pairs) {
  const shown = Object.entries(pairs).filter(([, value]) => value);
  return h(
    "dl.facts",
    null,
    shown.map(([name, value]) => h("div", null, h("dt", null, name), h("dd", null, value))),
  );
}

/**
 * `columns` maps a header to a function of the row. A header that starts with # holds numbers.
 * The filter looks in what `text` gives for a row, or else in its cells.
 */
export function table(columns, rows, { most = 60, chosen = () => false, empty = "None.", whole = false, text } = {}) {
  if (!rows.length) return soft(empty);
  const headers = Object.keys(columns);
  const printed = document.body.classList.contains("report");
  const cell = (tag, header, content) => h(header.startsWith("#") ? `${tag}.number` : tag, null, content);
  const line = (own) =>
    h(
      chosen(own) ? "tr.chosen" : "tr",
      null,
      headers.map((name) => cell("td", name, columns[name](own))),
    );
  const body = h("tbody");
  const rest = h("p.soft");
  const search = h("input", { type: "search", placeholder: "Filter", "aria-label": "Filter" });
  let limit = printed ? (whole ? Infinity : Math.min(most, 20)) : most;
  function show() {
    const wanted = search.value.toLowerCase();
    const matches = (own) => (text?.(own) ?? line(own).textContent).toLowerCase().includes(wanted);
    const found = wanted ? rows.filter(matches) : rows;
    const more = () => {
      limit += 200;
      show();
    };
    fill(body, found.slice(0, limit).map(line));
    fill(
      rest,
      found.length > limit && [
        `The first ${limit} of ${number(found.length)}. `,
        h("button", { onclick: more }, "Show more"),
      ],
    );
  }
  search.addEventListener("input", show);
  show();
  const head = h(
    "thead",
    null,
    h(
      "tr",
      null,
      headers.map((name) => cell("th", name, name.replace(/^#/, ""))),
    ),
  );
  return h(
    "div.stack",
    null,
    rows.length > most && !printed && search,
    h("div.scroll", null, h("table", null, head, body), rest),
  );
}

export const pick = (text, action) => (action ? h("button.link", { onclick: action }, text) : text);
