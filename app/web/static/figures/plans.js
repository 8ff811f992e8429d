// Expansion plans.

import {
  bars,
  brief,
  COLOURS,
  dotSize,
  indices,
  lineTrace,
  named,
  networkMap,
  plot,
  pointTrace,
  SERIES,
  SMALL_MAP,
  tag,
} from "../charts.js";
import { badge, card, facts, h, number, row, table, words } from "../dom.js";
import { proposedBadge } from "./action.js";

const money = (value) =>
  Math.abs(value) >= 1e6 ? `${number(value / 1e6, 1)} M` : number(value, Math.abs(value) < 1000 ? 2 : 0);
const gapOf = (own) => (own.gap === null ? "–" : `${number(100 * own.gap, 3)}%`);

/** Candidates bow out, each a little further, so that they show beside the links that they double. */
function bowed(drawing) {
  const points = [...drawing.points];
  const seen = new Map();
  const lines = drawing.lines.map((line) => {
    if (!line.candidate) return line;
    const ends = line.ends.toSorted();
    const [a, b] = ends.map((end) => points[end]);
    const turn = (seen.get(String(ends)) ?? 0) + 1;
    const out = 0.07 * Math.ceil(turn / 2) * (turn % 2 ? 1 : -1);
    seen.set(String(ends), turn);
    points.push({ x: (a.x + b.x) / 2 - out * (b.y - a.y), y: (a.y + b.y) / 2 + out * (b.x - a.x), line });
    return { ...line, ends: [ends[0], points.length - 1, ends[1]] };
  });
  return { points, lines };
}

function buildMap(straight, builds, years, onGrid) {
  const drawing = bowed(straight);
  const small = straight.points.length <= SMALL_MAP;
  const describe = (point) => point.id;
  const linked = new Map(
    builds.map((build) => [`${build.kind === "line" ? "branch" : build.kind}:${build.id}`, build]),
  );
  const atBus = onGrid ? builds.filter((build) => build.place.length < 2) : [];
  const here = (point) =>
    atBus.filter((build) =>
      build.kind === "retirement" ? point.sources.includes(build.id) : build.place[0] === point.id,
    );
  const what = (point) =>
    here(point).map((build) => `${build.kind === "retirement" ? "retire unit " : ""}${build.id}, ${build.year}`);
  const sites = straight.points.filter((point) => here(point).length);
  const builtIn = (year) => drawing.lines.filter((line) => linked.get(line.id)?.year === year);
  const beside = { showarrow: true, arrowhead: 0, arrowwidth: 1, ax: 0, ay: 22, yanchor: "top" };
  return networkMap(
    [
      lineTrace(
        drawing,
        drawing.lines.filter((line) => !line.candidate),
        "existing",
        { color: COLOURS.grey, width: small ? 2.5 : 1 },
      ),
      lineTrace(
        drawing,
        drawing.lines.filter((line) => line.candidate && !linked.has(line.id)),
        "not built",
        { color: COLOURS.purple, width: 1.5, dash: "dot", shape: "spline" },
      ),
      ...years.map((year, k) =>
        lineTrace(drawing, builtIn(year), years.length > 1 ? `built ${year}` : "built", {
          color: SERIES[k % SERIES.length],
          width: 4,
          shape: "spline",
        }),
      ),
      pointTrace(
        drawing.points.filter((point) => linked.has(point.line?.id)),
        "",
        { size: 14, opacity: 0 },
        ({ line }) => `${linked.get(line.id).id}, ${linked.get(line.id).year}`,
      ),
      pointTrace(sites, "units and batteries", { size: 24, symbol: "star", color: COLOURS.orange }, (point) =>
        what(point).join(" · "),
      ),
      pointTrace(
        straight.points,
        "",
        { size: 0.6 * dotSize(straight), color: COLOURS.ink },
        (point) => [point.id, ...what(point)].join(" · "),
        small && describe,
      ),
    ],
    400,
    {
      annotations: sites.slice(0, 12).map((point) =>
        tag(
          point,
          what(point)
            .map((text) => brief(text, 34))
            .join("<br>"),
          beside,
        ),
      ),
    },
  );
}

function investmentByYear({ builds, stages }) {
  const kinds = [...new Set(builds.map((build) => build.kind))];
  const spent = (kind, { year }) =>
    builds.reduce((sum, build) => sum + (build.kind === kind && build.year === year ? build.cost : 0), 0);
  const traces = kinds.map((kind) => ({
    type: "bar",
    name: kind,
    x: indices(stages),
    y: stages.map((stage) => spent(kind, stage)),
    width: 0.5,
    hoverinfo: "y+name",
  }));
  return plot(traces, {
    barmode: "stack",
    showlegend: true,
    xaxis: named(
      stages.map((stage) => stage.year),
      "Year",
    ),
    yaxis: { title: { text: "Investment" } },
  });
}

export function planFigure({ result, drawing }) {
  const years = result.stages.map((stage) => stage.year);
  const costs = Object.entries(result.costs);
  const check = result.gas_check;
  const screening = new Map(result.ac_screening.map((own) => [own.year, own]));
  const worstScreening = ["insecure", "unknown", "secure"].find((verdict) =>
    result.ac_screening.some((own) => own.verdict === verdict),
  );
  const compared = [{ ...result, id: "this plan" }, ...result.comparisons];
  const summary = facts({
    Plan: h("span", { id: "verdict" }, badge(result.status)),
    "Optimality gap": gapOf(result),
    "Present cost": money(result.total_cost),
    "Of which investment": money(result.investment_cost),
    Security: result.security,
    Fidelity: result.fidelity,
    "Nonlinear gas check": check && badge(check.passed ? "passed" : "failed"),
    "AC screening, the worst stage": worstScreening && proposedBadge(worstScreening),
  });
  const builds = table(
    {
      Year: (own) => own.year,
      Kind: (own) => own.kind,
      Id: (own) => own.id,
      Place: (own) => own.place.join(" – "),
      Size: (own) => own.size,
      "#Cost": (own) => money(own.cost),
    },
    result.builds,
    { empty: "Nothing needs to be built." },
  );
  const stages = table(
    {
      Year: (own) => own.year,
      "#Load shed, MWh": (own) => number(own.power_curtailed_mwh),
      "#Gas curtailed, m³": (own) => number(own.gas_curtailed_m3),
      "#Spilt, MWh": (own) => number(own.spilled_mwh),
      "#CO₂, t": (own) => number(own.co2_t),
      "AC screening at the peak, with no re-dispatch": ({ year }) =>
        screening.has(year)
          ? [
              proposedBadge(screening.get(year).verdict),
              ` ${screening.get(year).failed_events} of ${screening.get(year).events} states fail`,
            ]
          : "–",
    },
    result.stages,
  );
  return [
    card(null, summary),
    years.length > 0 && [
      row(
        drawing.grid && card("Grid", buildMap(drawing.grid, result.builds, years, true)),
        drawing.gas && card("Gas network", buildMap(drawing.gas, result.builds, years, false)),
      ),
      row(card("Builds", builds), result.builds.length > 0 && card("Investment by year", investmentByYear(result))),
      row(
        costs.length > 0 &&
          card(
            "Costs by kind",
            bars(
              costs.map(([kind]) => words(kind)),
              costs.map(([, cost]) => cost),
              "Present value",
              { labels: costs.map(([, cost]) => money(cost)) },
            ),
          ),
        result.comparisons.length > 0 &&
          card(
            "Compared with",
            table(
              {
                Case: (own) => own.id,
                Status: (own) => badge(own.status),
                "#Optimality gap": gapOf,
                "#Present cost": (own) => money(own.total_cost),
                "#Investment": (own) => money(own.investment_cost),
              },
              compared,
            ),
          ),
      ),
      card("Each stage, by the year", stages),
    ],
  ];
}
