// The grid, drawn by its branches' loading.

import { COLOURS, dotSize, lineTrace, middles, networkMap, pointTrace, SMALL_MAP, tag } from "../charts.js";
import { number } from "../dom.js";

const isLink = (line) => line.id.startsWith("dc_link:");

/** `lost` are the ids of the lines that are out. */
export function gridMap(drawing, branches, { limit = 100, lost = [], buses = [], dark = [], height = 420 }) {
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
  const standing = drawing.lines.filter((line) => !lost.includes(line.id) && !isLink(line));
  const links = drawing.lines.filter((line) => !lost.includes(line.id) && isLink(line));
  const over = standing.filter((line) => classOf(line) === 3);
  const describe = (point) =>
    [
      `Bus ${point.id}: ${number(vm.get(point.id)?.vm_pu, 3)} pu`,
      ...point.sources.map((unit) => `unit ${unit}`),
      ...point.plants,
    ].join(" · ");
  function outside({ id }) {
    const { vm_pu: now, min_vm_pu: least, max_vm_pu: most, monitored } = vm.get(id) ?? {};
    return monitored !== false && (now < least - 4e-5 || now > most + 4e-5);
  }
  const name = drawing.points.length <= SMALL_MAP && ((point) => (point.plants.length ? "" : point.id));
  const percent = (line) => `${number(loading.get(line.id))}%`;
  const plants = drawing.points.filter((point) => point.plants.length);
  const ring = { size: Math.max(size + 9, 14), symbol: "circle-open", color: COLOURS.purple, line: { width: 2.5 } };
  const plantNames = plants.length <= 20 && ((point) => `${point.plants.join(", ")}${name ? ` at ${point.id}` : ""}`);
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
        drawing.lines.filter((line) => lost.includes(line.id)),
        "lost",
        { color: COLOURS.ink, width: 2, dash: "dot" },
      ),
      lineTrace(drawing, links, "DC link", { color: COLOURS.teal, width: 3, dash: "dashdot" }),
      pointTrace(middles(drawing, standing), "", hidden, describeLine),
      pointTrace(middles(drawing, links), "", hidden, (line) => line.id),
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
      {
        ...pointTrace(plants, "gas plant", ring, describe, plantNames),
        textposition: "middle right",
      },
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
