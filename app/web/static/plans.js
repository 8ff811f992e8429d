"use strict";
// Expansion plans.

const money = (value) => (Math.abs(value) >= 1e6 ? `${number(value / 1e6, 1)} M` : number(value, 2));
const gapOf = (own) => (own.gap === null ? "–" : `${number(100 * own.gap, 3)}%`);

function buildMap(drawing, builds, years, onGrid) {
  const named = new Map(builds.map((build) => [`${build.kind === "line" ? "branch" : build.kind}:${build.id}`, build]));
  const stage = (own) => years.indexOf(own.year), small = drawing.points.length <= 40, describe = (point) => point.id;
  const atBus = onGrid ? builds.filter((build) => build.place.length === 1 || build.kind === "retirement") : [];
  const sites = drawing.points.map((point) => ({ ...point, here: atBus.filter((build) => build.place[0] === point.id || point.sources.includes(build.id)) })).filter((point) => point.here.length);
  const what = (point) => point.here.map((build) => `${build.kind === "retirement" ? "retire" : build.kind} ${build.id}, ${build.year}`);
  const built = drawing.lines.filter((line) => named.has(line.id));
  const labels = sites.length <= 12 && { mode: "markers+text", text: sites.map((point) => what(point).map((text) => brief(text, 34)).join("<br>")), textposition: "bottom center", cliponaxis: false };
  return networkMap([
    lineTrace(drawing, drawing.lines.filter((line) => !line.candidate), "existing", { color: COLOURS.grey, width: 2 }),
    lineTrace(drawing, drawing.lines.filter((line) => line.candidate && !named.has(line.id)), "not built", { color: "#b8c1cb", width: 1, dash: "dot" }),
    ...years.map((year, k) => lineTrace(drawing, built.filter((line) => stage(named.get(line.id)) === k), years.length > 1 ? `built ${year}` : "built", { color: SERIES[k % SERIES.length], width: 5 })),
    pointTrace(middles(drawing, built), "", { size: 12, opacity: 0 }, (line) => `${named.get(line.id).id}, ${named.get(line.id).year}`),
    pointTrace(drawing.points, "", { size: 0.8 * dotSize(drawing), color: COLOURS.ink }, describe, small && describe),
    { ...pointTrace(sites, "units and batteries", { size: 20, symbol: "star", color: COLOURS.orange }, (point) => what(point).join(" · ")), ...labels },
  ], 400, { margin: { l: 70, r: 70, t: 20, b: 60 }, legend: { orientation: "h", x: 0, y: 1.04, yanchor: "bottom" } });
}

function investmentByYear({ builds, stages }) {
  const kinds = [...new Set(builds.map((build) => build.kind))];
  const spent = (kind, { year }) => builds.reduce((sum, build) => sum + (build.kind === kind && build.year === year ? build.cost : 0), 0);
  const traces = kinds.map((kind) => ({ type: "bar", name: kind, x: indices(stages), y: stages.map((stage) => spent(kind, stage)), width: 0.5, hoverinfo: "y+name" }));
  return plot(traces, { barmode: "stack", showlegend: true, xaxis: named(stages.map((stage) => stage.year), "Year"), yaxis: { title: { text: "Investment" } } });
}

figures.plan = ({ result, drawing }) => {
  const years = result.stages.map((stage) => stage.year), costs = Object.entries(result.costs), check = result.gas_check;
  const screening = new Map(result.ac_screening.map((own) => [own.year, own]));
  const compared = [{ ...result, id: "this plan" }, ...result.comparisons];
  const summary = facts({
    Plan: h("span", { id: "verdict" }, badge(result.status)), Gap: gapOf(result), "Present cost": money(result.total_cost), "Of which investment": money(result.investment_cost),
    Security: result.security, Fidelity: result.fidelity, "Nonlinear gas check": check && badge(check.passed ? "passed" : "failed"),
  });
  const builds = table({
    Year: (own) => own.year, Kind: (own) => own.kind, Id: (own) => own.id, Place: (own) => own.place.join(" – "), Size: (own) => own.size, "#Cost": (own) => money(own.cost),
  }, result.builds, { empty: "Nothing needs to be built." });
  const stages = table({
    Year: (own) => own.year, "#Load shed, MWh": (own) => number(own.power_curtailed_mwh), "#Gas curtailed, m³": (own) => number(own.gas_curtailed_m3),
    "#Spilt, MWh": (own) => number(own.spilled_mwh), "#CO₂, t": (own) => number(own.co2_t),
    "AC screening at the peak, with no re-dispatch": ({ year }) => (screening.has(year) ? [badge(screening.get(year).verdict), ` ${screening.get(year).failed_events} of ${screening.get(year).events} states fail`] : "–"),
  }, result.stages);
  return [
    card(null, summary),
    years.length > 0 && [
      row(drawing.grid && card("Grid", buildMap(drawing.grid, result.builds, years, true)), drawing.gas && card("Gas network", buildMap(drawing.gas, result.builds, years, false))),
      row(card("Builds", builds), result.builds.length > 0 && card("Investment by year", investmentByYear(result))),
      row(costs.length > 0 && card("Costs by kind", bars(costs.map(([kind]) => words(kind)), costs.map(([, cost]) => cost), "Present value", { labels: costs.map(([, cost]) => money(cost)) })),
        result.comparisons.length > 0 && card("Compared with", table({
          Case: (own) => own.id, Status: (own) => badge(own.status), "#Gap": gapOf, "#Present cost": (own) => money(own.total_cost), "#Investment": (own) => money(own.investment_cost),
        }, compared))),
      card("Each stage, by the year", stages),
    ],
    notes([...result.notes, ...(result.time_limit_reached ? ["The time limit was reached."] : [])]),
  ];
};
