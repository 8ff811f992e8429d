// The power side's figures.

import { bars, COLOURS, heatMap, hover, indices, largest, level, named, plot } from "../charts.js";
import { badge, card, facts, fill, h, marked, number, pick, row, soft, table } from "../dom.js";
import { actionCard, eventName, eventNames, lackingFuel, proposedBadge, signed, verdictParts } from "./action.js";
import { gridMap } from "./grid-map.js";
import { equipmentCards, notCovered, violationCards } from "./rules.js";

export const COVERS = {
  opf: "normal operation alone",
  "opf+gas": "the gas scenarios",
  scopf: "grid outages, without gas",
  "scopf+gas": "grid outages and gas scenarios",
};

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
    y: buses.map((bus) => (bus.monitored === false ? null : bus[field])),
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
  const lead = profile.event.startsWith("gas:") ? "when" : "after";
  const when =
    profile.event === "normal" ? "in normal operation" : `${lead} ${eventNames(result.events)(profile.event)}`;
  const panel = ([name, each]) =>
    h(
      "div",
      null,
      h("h3", null, name, " ", !each.solved && [badge("collapsed"), " the last state that has a solution"]),
      gridMap(drawing, each.branches, {
        limit: each.max_loading_percent,
        lost: each.lost ?? [each.event],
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

export function eventTable(events, { choose, chosen, mark = badge } = {}) {
  return table(
    {
      Event: (own) => pick(eventName(own), choose && own.status !== "unchecked" && (() => choose(own.id))),
      Status: (own) => mark(own.status),
      "#Worst loading, %": (own) => number(own.worst_loading_percent, 1),
      "#Lowest pu": (own) => number(own.min_vm_pu, 3),
      ...(events.some((own) => own.accepted_violations) && {
        "#Accepted violations": (own) => number(own.accepted_violations),
      }),
      ...(events.some((own) => own.load_shed_mw) && { "#To shed, MW": (own) => number(own.load_shed_mw, 1) }),
      ...(events.some((own) => own.consequential_load_mw) && {
        "#Dark, MW": (own) => number(own.consequential_load_mw, 1),
      }),
    },
    events,
    { chosen: (own) => own.id === chosen, text: (own) => `${eventName(own)} ${own.status}` },
  );
}

function reasonCard(events, nameOf, choose) {
  const remaining = events.filter((own) => own.reason);
  const named = (id) => pick(nameOf(id), choose && (() => choose(id)));
  const columns = {
    Event: (own) => named(own.id),
    Reason: (own) => own.reason,
    Why: (own) => own.explanation,
  };
  return remaining.length > 0 && card("Why these events remain", table(columns, remaining));
}

export function dispatchFigure({ result, drawing, modes }, actions = {}) {
  const nameOf = eventNames(result.events);
  const isProposal = Boolean(result.engine || result.provenance?.options.units);
  const mark = isProposal ? proposedBadge : badge;
  const ranking = h("div");
  const closer = h("div.stack");
  const choose =
    actions.profiles &&
    (async (id) => {
      show(await actions.profiles(id));
      closer.scrollIntoView({ block: "start" });
    });
  function show(profiles) {
    fill(ranking, eventTable(result.events, { choose, chosen: profiles.profile?.event, mark }));
    fill(closer, profiles.profile && afterEvent(result, drawing.grid, profiles));
  }
  show(result);
  const summary = facts({
    [`${isProposal ? "Only once applied, against" : "The grid's own dispatch, against"} ${COVERS[result.mode]}`]: h(
      "span",
      { id: "verdict" },
      mark(result.verdict),
    ),
    "Cost, $/h": number(result.cost_per_hour, 2),
    "Of which security": result.engine && number(result.security_cost_per_hour, 2),
    "Saved by acting afterwards": result.saving_per_hour && number(result.saving_per_hour, 2),
    "Events failed": `${number(result.events.filter((own) => own.status !== "secure").length)} of ${number(result.events.length)}`,
    "Violations accepted": result.accepted_violations?.length > 0 && number(result.accepted_violations.length),
    "Load to shed, MW": result.load_shed_mw && number(result.load_shed_mw, 1),
    "Most load left dark, MW": result.consequential_load_mw && number(result.consequential_load_mw, 1),
    "From the file's solution, pu": result.stored_solution && number(result.stored_solution.largest_difference_pu, 4),
    "Reserve needed / held, MW":
      result.reserve && `${number(result.reserve.needed_mw)} / ${number(result.reserve.available_mw)}`,
  });
  const fromPresent = result.provenance?.options.moves_from === "present";
  const from = (move) => move.from_mw ?? move.opf_mw;
  const moves = table(
    {
      Unit: (own) => own.unit,
      [fromPresent ? "#Now, MW" : "#Plain OPF, MW"]: (own) => number(from(own), 1),
      "#Move, MW": (own) => signed(own.change_mw),
      "#To, MW": (own) => number(from(own) + own.change_mw, 1),
      "Forced by": (own) =>
        own.forced_by ? pick(nameOf(own.forced_by), choose && (() => choose(own.forced_by))) : "balance",
    },
    result.moves,
    { empty: "None." },
  );
  const actionTable = table(
    {
      After: (own) => nameOf(own.event),
      Move: (own) => own.moves.map((move) => `unit ${move.unit} ${signed(move.change_mw)} MW`).join(", ") || "–",
      "Change fuel": (own) => own.switch_fuel.join(", ") || "–",
      "#Minutes": (own) => number(own.minutes_available),
    },
    result.corrective_actions,
  );
  const optimised = result.engine && result.units.length > 0;
  return [
    card(null, summary, verdictParts(result.verdicts, mark), lackingFuel(result.lacking_fuel), notCovered(result)),
    actionCard(result.action),
    result.corrective_actions.length > 0 && card("The verdict counts on these actions", actionTable),
    closer,
    violationCards(result, "Violations that remain", { nameOf, accept: actions.acceptViolations }),
    reasonCard(result.events, nameOf, choose),
    equipmentCards(result),
    optimised &&
      (result.mode !== "opf" || modes?.length > 0) &&
      row(
        card(fromPresent ? "Why each unit moves" : "What security changes in the plain OPF", moves),
        card("Cost of each mode", modeCosts(result, modes)),
      ),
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
