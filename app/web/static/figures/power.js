// The power side's figures.

import {
  bars,
  COLOURS,
  dotSize,
  heatMap,
  hover,
  indices,
  largest,
  level,
  lineTrace,
  middles,
  named,
  networkMap,
  plot,
  pointTrace,
  tag,
} from "../charts.js";
import { badge, card, facts, fill, h, marked, number, pick, row, soft, table, words } from "../dom.js";

export const COVERS = {
  opf: "normal operation alone",
  "opf+gas": "the gas scenarios",
  scopf: "grid outages, without gas",
  "scopf+gas": "grid outages and gas scenarios",
};
const DECIMALS = { min_vm_pu: 3, max_vm_pu: 3, voltage_collapse: 2 };

function gridMap(drawing, branches, { limit = 100, lost, buses = [], dark = [], height = 420 }) {
  const loading = new Map(branches.map((branch) => [`branch:${branch.id}`, branch.loading_percent]));
  const size = dotSize(drawing);
  const thin = drawing.points.length > 200 ? 0.6 : 1;
  const vm = new Map(buses.map((bus) => [bus.id, bus]));
  const classes = [
    [50, "under 50%", COLOURS.grey, 1.5],
    [80, "50–80%", COLOURS.blue, 2.5],
    [limit + 0.02, `80–${number(limit)}%`, COLOURS.orange, 4],
    [Infinity, "overloaded", COLOURS.red, 7],
  ];
  const classOf = (line) =>
    loading.get(line.id) > limit + 0.02 ? 3 : classes.findIndex(([below]) => (loading.get(line.id) ?? 0) <= below);
  const standing = drawing.lines.filter((line) => line.id !== lost);
  const over = standing.filter((line) => classOf(line) === 3);
  const describe = (point) =>
    [`Bus ${point.id}: ${number(vm.get(point.id)?.vm_pu, 3)} pu`, ...point.sources.map((unit) => `unit ${unit}`)].join(
      " · ",
    );
  const outside = ({ id }) =>
    vm.get(id)?.vm_pu < vm.get(id)?.min_vm_pu - 4e-5 || vm.get(id)?.vm_pu > vm.get(id)?.max_vm_pu + 4e-5;
  const name = drawing.points.length <= 40 && ((point) => point.id);
  const percent = (line) => `${number(loading.get(line.id))}%`;
  const hidden = { size: 10, opacity: 0 };
  const describeLine = (line) => `${line.id}: ${percent(line)}`;
  return networkMap(
    [
      ...classes.map(([, label, color, width], k) =>
        lineTrace(
          drawing,
          standing.filter((line) => classOf(line) === k),
          label,
          { color, width: width * thin },
        ),
      ),
      lineTrace(
        drawing,
        drawing.lines.filter((line) => line.id === lost),
        "lost",
        { color: COLOURS.ink, width: 2, dash: "dot" },
      ),
      pointTrace(middles(drawing, standing), "", hidden, describeLine),
      pointTrace(
        drawing.points.filter((point) => !point.sources.length),
        "",
        { size: 0.6 * size, color: "#5b6673" },
        describe,
        name,
      ),
      pointTrace(
        drawing.points.filter((point) => point.sources.length),
        "unit",
        { size: 0.85 * size, symbol: "square", color: COLOURS.ink },
        describe,
        name,
      ),
      pointTrace(
        drawing.points.filter(({ id }) => dark.includes(id)),
        "dark",
        { size: size + 5, symbol: "x", color: COLOURS.red },
        describe,
      ),
      pointTrace(
        drawing.points.filter(outside),
        "voltage out of band",
        { size: size + 7, symbol: "diamond-open", color: COLOURS.red, line: { width: 2.5 } },
        describe,
      ),
    ],
    height,
    { annotations: middles(drawing, over.length <= 6 ? over : []).map((line) => tag(line, `<b>${percent(line)}</b>`)) },
  );
}

/** A bus that is dark in this profile has none. */
function voltagesAt(buses, profile) {
  const vm = new Map(profile.buses.map((bus) => [bus.id, bus.vm_pu]));
  return buses.map((bus) => vm.get(bus.id) ?? null);
}

/** `series` are [name, profile, colour, symbol]. */
function voltageProfile(series) {
  const { buses } = series[0][1];
  const x = indices(buses);
  const few = buses.length <= 150;
  const band = (field, showlegend) => ({
    x,
    y: buses.map((bus) => bus[field]),
    mode: "lines",
    name: "limits",
    showlegend,
    hoverinfo: "skip",
    line: { color: COLOURS.red, dash: "dash", width: 1.5, shape: "hvh" },
  });
  const traces = series.map(([name, profile, color, symbol]) => ({
    x,
    y: voltagesAt(buses, profile),
    name,
    mode: few ? "lines+markers" : "markers",
    line: { color, width: 1.5 },
    marker: { symbol, size: buses.length <= 40 ? 8 : few ? 5 : 3 },
    ...hover(voltagesAt(buses, profile).map((vm, k) => `Bus ${buses[k].id}: ${number(vm, 4)} pu`)),
  }));
  return plot([...traces, band("min_vm_pu", true), band("max_vm_pu", false)], {
    xaxis: named(
      buses.map((bus) => bus.id),
      "Bus",
      16,
    ),
    yaxis: { title: { text: "Voltage, pu" } },
  });
}

function loadingProfile(series) {
  const { branches, max_loading_percent: limit } = series[0][1];
  const worst = (k) => largest(series.map(([, profile]) => profile.branches[k].loading_percent));
  const shown =
    branches.length <= 24
      ? indices(branches)
      : indices(branches)
          .sort((a, b) => worst(b) - worst(a))
          .slice(0, 24);
  const traces = series.map(([name, profile, color, symbol]) => ({
    type: "bar",
    x: indices(shown),
    y: shown.map((k) => profile.branches[k].loading_percent),
    name,
    marker: { color, pattern: { shape: symbol === "x" ? "/" : "", fillmode: "overlay", size: 5 } },
    ...hover(shown.map((k) => `${branches[k].id}: ${number(profile.branches[k].loading_percent, 1)}%`)),
  }));
  const yaxis = { title: { text: "Loading, %" }, range: [0, 1.08 * largest(shown.map(worst), limit)] };
  const xaxis = named(
    shown.map((k) => branches[k].id),
    shown.length < branches.length ? "The most loaded branches" : "Branch",
  );
  return plot(traces, { xaxis, yaxis, shapes: [level(limit)], showlegend: true });
}

function afterEvent(result, drawing, { profile, opf_profile: plainProfile }) {
  const own = result.engine
    ? result.verdict === "secure"
      ? "Secure dispatch"
      : "Least violating dispatch"
    : "Given dispatch";
  const series = [
    result.mode !== "opf" && plainProfile && ["Plain OPF", plainProfile, COLOURS.orange, "x"],
    [result.mode === "opf" && result.engine ? "Plain OPF" : own, profile, COLOURS.blue, "circle"],
  ].filter(Boolean);
  const when = profile.event === "normal" ? "in normal operation" : `after ${profile.event}`;
  const panel = ([name, each]) =>
    h(
      "div",
      null,
      h("h3", null, name, " ", !each.solved && [badge("collapsed"), " the last state that has a solution"]),
      gridMap(drawing, each.branches, {
        limit: each.max_loading_percent,
        lost: each.event,
        buses: each.buses,
        dark: each.dark_buses,
      }),
    );
  return [
    card(`Loading ${when}`, row(series.map(panel))),
    row(card(`Branch loading ${when}`, loadingProfile(series)), card(`Voltage ${when}`, voltageProfile(series))),
  ];
}

function modeCosts(result, modes = []) {
  const byMode = new Map(
    [{ mode: "opf", cost_per_hour: result.opf_cost_per_hour }, result, ...modes].map((own) => [own.mode, own]),
  );
  const shown = Object.keys(COVERS)
    .map((mode) => byMode.get(mode))
    .filter((own) => own?.cost_per_hour != null);
  const extra = shown.map((own) => Math.max(own.cost_per_hour - result.opf_cost_per_hour, 0));
  const names = shown.map(
    (own) =>
      own.mode +
      (own.against_all
        ? `, ${marked(own.against_all)}`
        : own.verdict && own.verdict !== "secure"
          ? `, ${marked(own.verdict)}`
          : ""),
  );
  return [
    bars(names, extra, "$/h above the plain OPF", {
      labels: shown.map((own) => `${number(own.cost_per_hour, 2)} $/h`),
    }),
    shown.some((own) => own.against_all) && soft("Each verdict is against all events."),
  ];
}

function violationTable(violations) {
  return table(
    {
      Event: (own) => own.event,
      Element: (own) => own.element,
      Quantity: (own) => words(own.quantity),
      "#Value": (own) => number(own.value, DECIMALS[own.quantity] ?? 1),
      "#Limit": (own) => number(own.limit, DECIMALS[own.quantity] ?? 1),
    },
    violations,
  );
}

const signed = (value) => `${value > 0 ? "+" : ""}${number(value, 1)}`;

export function eventTable(events, choose, chosen) {
  return table(
    {
      Event: (own) => pick(own.id, choose && own.status !== "unchecked" && (() => choose(own.id))),
      Status: (own) => badge(own.status),
      "#Worst loading, %": (own) => number(own.worst_loading_percent, 1),
      "#Lowest pu": (own) => number(own.min_vm_pu, 3),
      "#To shed, MW": (own) => number(own.load_shed_mw, 1),
      ...(events.some((own) => own.consequential_load_mw) && {
        "#Dark, MW": (own) => number(own.consequential_load_mw, 1),
      }),
    },
    events,
    { chosen: (own) => own.id === chosen },
  );
}

export function dispatchFigure({ result, drawing, modes }, actions = {}) {
  const ranking = h("div");
  const closer = h("div.stack");
  const choose =
    actions.profiles &&
    (async (id) => {
      show(await actions.profiles(id));
      closer.scrollIntoView({ block: "start" });
    });
  function show(profiles) {
    fill(ranking, eventTable(result.events, choose, profiles.profile?.event));
    fill(closer, profiles.profile && afterEvent(result, drawing.grid, profiles));
  }
  show(result);
  const summary = facts({
    [`Verdict on ${COVERS[result.mode]}`]: h("span", { id: "verdict" }, badge(result.verdict)),
    "Cost, $/h": number(result.cost_per_hour, 2),
    "Of which security": result.engine && number(result.security_cost_per_hour, 2),
    "Saved by acting afterwards": result.saving_per_hour && number(result.saving_per_hour, 2),
    "Events failed": `${number(result.events.filter((own) => own.status !== "secure").length)} of ${number(result.events.length)}`,
    "Load to shed, MW": result.load_shed_mw && number(result.load_shed_mw, 1),
    "Most load left dark, MW": result.consequential_load_mw && number(result.consequential_load_mw, 1),
    "From the file's solution, pu": result.stored_solution && number(result.stored_solution.largest_difference_pu, 4),
    "Reserve needed / held, MW":
      result.reserve && `${number(result.reserve.needed_mw)} / ${number(result.reserve.available_mw)}`,
  });
  const moves = table(
    {
      Unit: (own) => own.unit,
      "#Plain OPF, MW": (own) => number(own.opf_mw, 1),
      "#Move, MW": (own) => signed(own.change_mw),
      "#To, MW": (own) => number(own.opf_mw + own.change_mw, 1),
      "Forced by": (own) => (own.forced_by ? pick(own.forced_by, choose && (() => choose(own.forced_by))) : "balance"),
    },
    result.moves,
    { empty: "Nothing: the plain OPF's outputs stand." },
  );
  const actionTable = table(
    {
      After: (own) => own.event,
      Move: (own) => own.moves.map((move) => `unit ${move.unit} ${signed(move.change_mw)} MW`).join(", ") || "–",
      "Change fuel": (own) => own.switch_fuel.join(", ") || "–",
      "#Minutes": (own) => number(own.minutes_available),
    },
    result.corrective_actions,
  );
  const optimised = result.engine && result.units.length > 0;
  return [
    card(null, summary),
    result.violations.length > 0 && card("Violations that remain", violationTable(result.violations)),
    result.corrective_actions.length > 0 && card("The verdict counts on these actions", actionTable),
    closer,
    optimised &&
      (result.mode !== "opf" || modes?.length > 0) &&
      row(card("What to move", moves), card("Cost of each mode", modeCosts(result, modes))),
    row(
      card("Events, the worst first", ranking),
      result.branches.length > 0 &&
        result.profile?.event !== "normal" &&
        card(
          "Loading in normal operation",
          gridMap(drawing.grid, result.branches, { buses: result.buses, height: 380 }),
        ),
    ),
  ];
}

export function sensitivitiesFigure({ result }) {
  return Object.entries({
    ptdf: "PTDF",
    lodf: "LODF",
    voltage_per_mw: "Voltage per MW",
    voltage_per_mvar: "Voltage per Mvar",
  }).map(([field, title]) => {
    const { rows, columns, values } = result[field];
    const scale = { zmid: 0, colorscale: "RdBu" };
    const part = values.slice(0, 200).map((line) => line.slice(0, 200));
    return card(
      title,
      heatMap(rows.slice(0, 200), columns.slice(0, 200), part, {
        unit: "",
        columnTitle: columns.length > 200 ? "The first 200" : "",
        scale,
        cell: (value) => number(value, 5),
      }),
    );
  });
}

const STEPS = {
  outage: ["Outage", "old"],
  "stations-lost": ["Compressors stop", "doubt"],
  "plants-lost": ["Plants lose fuel", "doubt"],
  violations: ["Limits broken", "bad"],
};

export function cascadeFigure({ result }) {
  const step = ({ kind, elements }, index) =>
    h(
      "li",
      { "data-tone": STEPS[kind][1] },
      h("b", null, `${index ? "→ " : ""}${STEPS[kind][0]}`),
      Object.entries(elements)
        .slice(0, 8)
        .map(([name, effect]) => h("div", null, `${name}: ${words(effect)}`)),
    );
  const chain = (own) =>
    card(
      [own.id, " ", badge(own.status)],
      h("ol.chain", null, own.steps.map(step)),
      soft(`${number(own.output_lost_mw, 1)} MW of output lost to gas.`),
    );
  return [
    card(
      null,
      facts({
        "Verdict on outages with their gas consequences": h("span", { id: "verdict" }, badge(result.verdict)),
        Cascades: number(result.cascades.length),
        Exchange: result.finished ? "finished" : "waiting for the gas side",
      }),
    ),
    result.cascades.slice(0, 20).map(chain),
    result.cascades.length > 20 && soft(`These are the worst 20 of ${number(result.cascades.length)}.`),
    row(
      card(
        "Stations whose supply matters most",
        table(
          {
            Station: (own) => own.id,
            "#Outages that stop it": (own) => own.outages,
            "#Of which violate": (own) => own.violating_outages,
            "#MW lost": (own) => number(own.worst_output_lost_mw, 1),
          },
          result.stations,
        ),
      ),
      card("Violations", violationTable(result.violations)),
    ),
  ];
}
