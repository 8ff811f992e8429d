// The gas side's figures.

import {
  brief,
  COLOURS,
  dotSize,
  heatMap,
  largest,
  level,
  lineTrace,
  middles,
  networkMap,
  plot,
  pointTrace,
  SERIES,
  SHARE_SCALE,
  SMALL_MAP,
} from "../charts.js";
import { badge, card, facts, fill, h, number, pick, row, soft, table, toneOf, words } from "../dom.js";

const MARGIN_SCALE = [
  [0, "#e8892b"],
  [0.12, "#f3d06b"],
  [0.4, "#8fc6d8"],
  [1, "#1f5fa8"],
];

function margins(drawing, nodes) {
  const kpa = new Map(nodes.map((node) => [node.id, node.pressure_kpa]));
  return drawing.points.map((point) => {
    const pressure = kpa.get(point.id) ?? null;
    return { ...point, pressure, margin: pressure === null ? null : pressure - point.min_pressure_kpa };
  });
}

function gasMap(drawing, nodes, { lost, tripped = [], top, height = 420, scale = true }) {
  const points = margins(drawing, nodes);
  const size = dotSize(drawing);
  const small = points.length <= SMALL_MAP;
  const describe = (point) =>
    [
      `${point.id}: ${point.pressure === null ? "no pressure" : `${number(point.pressure)} kPa, margin ${number(point.margin)}`}`,
      ...point.sources,
      ...point.plants,
    ].join(" · ");
  const within = points.filter((point) => point.margin !== null && point.margin > -1);
  const name = small && ((point) => (point.plants.length ? "" : point.id));
  const colorbar = { title: { text: "kPa above minimum", side: "right" }, thickness: 10, outlinewidth: 0, len: 0.9 };
  const colour = {
    color: within.map((point) => point.margin),
    cmin: 0,
    cmax:
      top ??
      largest(
        within.map((point) => point.margin),
        1,
      ),
    colorscale: MARGIN_SCALE,
  };
  const plants = points.filter((point) => point.plants.length);
  const isTripped = (point) => point.plants.some((plant) => tripped.includes(plant));
  const ring = (symbol, color, width) => ({ symbol, size: 1.6 * size + 2, color, line: { width } });
  const plantNames = (point) => point.plants.join(", ");
  const machines = drawing.lines.filter((line) => line.id.startsWith("compressor:"));
  const gone = drawing.lines.filter((line) => line.id === lost);
  return networkMap(
    [
      lineTrace(
        drawing,
        drawing.lines.filter((line) => line.id !== lost),
        "",
        { color: COLOURS.grey, width: small ? 2 : 1 },
      ),
      lineTrace(drawing, machines, "compressor", { color: COLOURS.ink, width: 4 }),
      lineTrace(drawing, gone, "lost", { color: COLOURS.red, width: 3, dash: "dot" }),
      pointTrace(
        middles(drawing, gone),
        "",
        { symbol: "circle-open", size: small ? 1 : 26, color: COLOURS.red, line: { width: 2 } },
        (line) => line.id,
      ),
      pointTrace(
        within,
        "",
        { size, ...colour, colorbar, showscale: scale, line: { width: 0.5, color: "#fff" } },
        describe,
        name,
      ),
      pointTrace(
        points.filter((point) => point.margin <= -1),
        "too low",
        { symbol: "triangle-down", size: size + 2, color: COLOURS.red },
        describe,
        name,
      ),
      pointTrace(
        points.filter((point) => point.margin === null),
        "no pressure",
        { symbol: "x", size: size - 1, color: COLOURS.ink },
        describe,
        name,
      ),
      pointTrace(
        points.filter((point) => point.sources.length),
        "supply",
        ring("circle-open", COLOURS.green, 1.5),
        describe,
      ),
      pointTrace(
        plants.filter((point) => !isTripped(point)),
        "plant",
        ring("square-open", COLOURS.ink, 1.5),
        describe,
        plants.length <= 12 && plantNames,
      ),
      pointTrace(
        plants.filter(isTripped),
        "tripped",
        ring("square-open", COLOURS.red, 3.5),
        describe,
        tripped.length <= 12 && plantNames,
      ),
    ],
    height + 30,
    { margin: { l: 22, r: 22, t: 20, b: 76, autoexpand: true } },
  );
}

function pressureInTime({ minutes, plants, notes: remarks }) {
  const lastMargin = (plant) => (plant.pressure_kpa.at(-1) ?? 0) - plant.min_pressure_kpa;
  const soonest = plants
    .toSorted((a, b) => (a.minutes_to_trip ?? 1e9) - (b.minutes_to_trip ?? 1e9) || lastMargin(a) - lastMargin(b))
    .slice(0, SERIES.length);
  const trips = soonest.filter((plant) => plant.minutes_to_trip !== null);
  const traces = soonest.map((plant) => ({
    x: minutes,
    y: plant.pressure_kpa.map((kpa) => kpa ?? 0),
    mode: "lines",
    line: { width: 2.5 },
    hoverinfo: "x+y+name",
    name: brief(plant.id) + (plant.minutes_to_trip === null ? "" : ` (trips at ${number(plant.minutes_to_trip)} min)`),
  }));
  const marks = {
    x: trips.map((plant) => plant.minutes_to_trip),
    y: trips.map((plant) => plant.min_pressure_kpa),
    mode: "markers",
    cliponaxis: false,
  };
  const layout = {
    xaxis: { title: { text: "Minutes after the event" } },
    yaxis: { title: { text: "kPa at the plant" }, rangemode: "tozero", hoverformat: ",.0f" },
    shapes: [...new Set(soonest.map((plant) => plant.min_pressure_kpa))].map((kpa) => level(kpa)),
    showlegend: true,
  };
  return [
    plot(
      [
        ...traces,
        { ...marks, marker: { symbol: "x", size: 11, color: COLOURS.red }, showlegend: false, hoverinfo: "skip" },
      ],
      layout,
    ),
    soft(
      plants.length > soonest.length &&
        `The ${soonest.length} of ${plants.length} plants that come closest to a trip. `,
      "A plant trips below the dashed line. ",
      remarks.filter((note) => / trips at once|ends early|pressure is gone/.test(note)).join(" "),
    ),
  ];
}

export const lostPlants = (stage) =>
  Object.entries(stage?.lost_share ?? {})
    .map(([plant, share]) => (share === 1 ? plant : `${plant} ${number(100 * share)}%`))
    .join(", ") || "–";
export const fuelLost = (contingency) =>
  Math.max(contingency.pre?.fuel_lost_m3_per_day ?? 0, contingency.post?.fuel_lost_m3_per_day ?? 0);

/** That a solver succeeded is no good news where gas is lost. */
function stageBadge(stage) {
  if (!stage || toneOf(stage.status) !== "good") return badge(stage?.status);
  return badge(stage.tripped.length ? "plants trip" : stage.curtailed_m3_per_day >= 1 ? "curtailed" : "solved");
}

export function soonestTrip({ pre }) {
  const times = Object.entries(pre?.minutes_to_trip ?? {});
  if (!times.length) return number(null);
  const soonest = number(Math.floor(Math.min(...times.map(([, minutes]) => minutes))));
  return times.every(([plant]) => pre.outlast_horizon?.includes(plant)) ? `more than ${soonest}` : soonest;
}

/** The kinds of loss, and the node furthest above its maximum. */
function causes(stage) {
  const kinds = new Set(Object.values(stage?.causes ?? {}).map((cause) => words(cause.kind)));
  const [highest] = Object.entries(stage?.above_maximum_kpa ?? {}).toSorted((a, b) => b[1] - a[1]);
  const above = highest ? [`node ${highest[0]} is ${number(highest[1])} kPa above its maximum`] : [];
  return [...kinds, ...above].join(", ") || "–";
}

function leastMargin(stage) {
  const spare = Object.values(stage?.margin_kpa ?? {});
  return number(spare.length ? Math.min(...spare) : null);
}

function plantTable(plants, { pre, post }) {
  const own = (byPlant, plant) => (byPlant && Object.hasOwn(byPlant, plant) ? byPlant[plant] : null);
  const isStruck = (plant) => [pre, post].some((stage) => own(stage?.causes, plant));
  const outcome = (stage, plant) => {
    const spare = own(stage?.margin_kpa, plant);
    return own(stage?.causes, plant)?.message ?? (spare === null ? "–" : `${number(spare)} kPa to spare`);
  };
  return table(
    {
      Plant: (plant) => plant,
      "Before re-dispatch": (plant) => outcome(pre, plant),
      "After re-dispatch": (plant) => outcome(post, plant),
    },
    plants.toSorted((a, b) => isStruck(b) - isStruck(a)),
  );
}

function contingencyTable(contingencies, choose, chosen) {
  const wasStudied = (stage) => contingencies.some((own) => own[stage]);
  const before = {
    "Before re-dispatch": (own) => stageBadge(own.pre),
    "Plants lost": (own) => lostPlants(own.pre),
    "#Minutes to trip": (own) => soonestTrip(own),
  };
  const after = {
    "After re-dispatch": (own) => stageBadge(own.post),
    "Plants curtailed": (own) => lostPlants(own.post),
    "#Curtailed m³/day": (own) => number(own.post?.curtailed_m3_per_day),
    "#Proven unavoidable": (own) => number(own.post?.least_curtailed_m3_per_day),
  };
  return table(
    {
      Contingency: (own) => pick(own.id, choose && (() => choose(own.id))),
      ...(wasStudied("pre") && before),
      Why: (own) => causes(own.pre ?? own.post),
      "#Least margin at a running plant, kPa": (own) => leastMargin(own.pre ?? own.post),
      ...(wasStudied("post") && after),
    },
    contingencies,
    { chosen: (own) => own.id === chosen },
  );
}

function closeUp(result, drawing, worst) {
  const own = result.contingencies.find((each) => each.id === worst.id);
  const top = largest(
    margins(drawing, result.normal.nodes).map((point) => point.margin),
    1,
  );
  const stages = [
    ["Normal", result.normal.nodes],
    ["Before re-dispatch", worst.pre, own.pre],
    ["After re-dispatch", worst.post, own.post],
  ].filter(([, nodes]) => nodes);
  const start = result.normal.status === "given" ? "At the given set points" : "At the optimal flow";
  const panel = ([title, nodes, stage], index) =>
    h(
      "div",
      null,
      h("h3", null, title, " ", stage && stageBadge(stage)),
      soft(stage ? `Plants lost: ${lostPlants(stage).replace("–", "none")}` : start),
      gasMap(drawing, nodes, { lost: stage && worst.id, tripped: stage?.tripped, top, scale: index === 0 }),
    );
  return [
    card(`Pressure margin after ${worst.id}`, h("div.row.thirds", null, stages.map(panel))),
    result.plants.length > 0 && card(`Each plant after ${worst.id}`, plantTable(result.plants, own)),
    worst.transient && card(`Pressure against time after ${worst.id}`, pressureInTime(worst.transient)),
  ];
}

function impactMaps(result) {
  const shown = result.contingencies.slice(0, 60);
  const names = shown.map((own) => own.id);
  const stations = Object.keys(result.station_power_mw);
  const columnTitle = shown.length < result.contingencies.length ? `The worst ${shown.length} contingencies` : "";
  const stages = [
    ["pre", "before"],
    ["post", "after"],
  ].filter(([stage]) => shown[0]?.[stage]);
  const changes = (stage) =>
    stations.map((station) => shown.map((own) => own[stage].power_mw[station] - result.station_power_mw[station]));
  const reach = largest(
    stages.flatMap(([stage]) => changes(stage).flat().map(Math.abs)),
    0.01,
  );
  const scale = {
    zmin: -reach,
    zmax: reach,
    colorscale: [
      [0, COLOURS.blue],
      [0.5, "#eef1f4"],
      [1, COLOURS.orange],
    ],
  };
  const shares = (stage) =>
    result.plants.map((plant) =>
      shown.map((own) => (Object.hasOwn(own[stage].lost_share, plant) ? own[stage].lost_share[plant] : 0)),
    );
  return [
    result.plants.length > 0 &&
      row(
        stages.map(([stage, when]) =>
          card(
            `D: share of fuel lost, ${when} re-dispatch`,
            heatMap(result.plants, names, shares(stage), { unit: "share", columnTitle, scale: SHARE_SCALE }),
          ),
        ),
      ),
    stages.some(([stage]) => changes(stage).flat().some(Boolean)) &&
      row(
        stages.map(([stage, when]) =>
          card(
            `E: change of compressor load, ${when} re-dispatch`,
            heatMap(stations, names, changes(stage), { unit: "MW", columnTitle, scale }),
          ),
        ),
      ),
  ];
}

export function whatIfFigure({ result, drawing }, actions = {}) {
  const ranking = h("div");
  const closer = h("div.stack");
  const choose =
    actions.closeUp &&
    (async (id) => {
      show(id === result.worst.id ? result.worst : await actions.closeUp(id));
      closer.scrollIntoView({ block: "start" });
    });
  function show(worst) {
    const offset = ranking.querySelector(".scroll")?.scrollTop ?? 0;
    fill(ranking, contingencyTable(result.contingencies, choose, worst?.id));
    ranking.querySelector(".scroll")?.scrollTo(0, offset);
    fill(closer, worst && closeUp(result, drawing.gas, worst));
  }
  show(result.worst);
  const summary = facts({
    "Fuel for the plants": result.verdict && h("span", { id: "verdict" }, badge(result.verdict)),
    "Normal operation": badge(result.normal.status === "given" ? "solved" : result.normal.status),
    "Cost, $/h": number(result.normal.cost_per_hour),
    "Curtailed, m³/day": number(result.normal.curtailed_m3_per_day),
    "Of that, proven unavoidable":
      result.normal.curtailed_m3_per_day >= 1 && number(result.normal.least_curtailed_m3_per_day),
    Contingencies: number(result.contingencies.length),
    "That cost a plant fuel": number(result.contingencies.filter((own) => fuelLost(own) > 0).length),
  });
  const unmarked =
    !result.plants.length && soft("The network names no power plant, so nothing is known of their fuel.");
  return [card(null, summary, unmarked), card("Contingencies, the worst first", ranking), closer, impactMaps(result)];
}

export function flowFigure({ result, drawing }) {
  return [
    card(
      null,
      facts({ Status: badge(result.status), "Cost, $/h": result.cost_per_hour && number(result.cost_per_hour) }),
    ),
    card("Pressure margin", gasMap(drawing.gas, result.nodes, { height: 520 })),
    card(
      "Violations",
      table(
        {
          Element: (own) => own.element,
          Quantity: (own) => words(own.quantity),
          "#Value": (own) => number(own.value, 1),
          "#Limit": (own) => number(own.limit, 1),
        },
        result.violations,
      ),
    ),
  ];
}

export function transientFigure({ result, drawing }) {
  const last = result.nodes.map((node) => ({ id: node.id, pressure_kpa: node.pressure_kpa.at(-1) }));
  const tripped = result.plants.filter((plant) => plant.minutes_to_trip !== null).map((plant) => plant.id);
  return [
    card(`Pressure against time after ${result.contingency}`, pressureInTime(result)),
    card(
      `Pressure margin after ${number(result.minutes.at(-1))} minutes`,
      gasMap(drawing.gas, last, { lost: result.contingency, tripped }),
    ),
  ];
}
