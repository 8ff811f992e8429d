"""A net's generating units as arrays, in per unit and as generation, with their costs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.power.grid import UNIT_TABLES, identify
from gasgrid_base.arrays import Bools, Floats, Ints
from gasgrid_base.faults import Faults, few

UNLIMITED_MW = 1e6


@dataclass(frozen=True)
class Units:
    """One entry per row of the file. A unit that is not running has every limit at zero."""

    ids: list[str]
    sources: list[tuple[str, int]]
    net_bus: Ints
    running: Bools
    generates: Bools  # not storage or a flexible load
    regulates: Bools
    is_slack: Bools
    holds_set_voltage: Bools  # the optimiser may not move its set point
    p: Floats
    q: Floats
    vm: Floats
    p_min: Floats
    p_max: Floats
    q_min: Floats
    q_max: Floats
    polynomial: Floats  # columns: constant, linear, quadratic
    segment_unit: Ints  # a piecewise-linear cost is the largest of its unit's lines
    segment: Floats  # columns: intercept, slope

    def cost_per_hour(self, p: Floats) -> float:
        lines = np.full(len(p), -np.inf)
        np.maximum.at(lines, self.segment_unit, self.segment[:, 0] + self.segment[:, 1] * p[self.segment_unit])
        constant, linear, quadratic = self.polynomial.T
        return float((constant + linear * p + quadratic * p * p + np.nan_to_num(lines, neginf=0)) @ self.running)


def column(table: Any, name: str, default: Any) -> Any:
    """A column as an array, with `default` for what is absent or empty."""
    if name not in table:
        return np.broadcast_to(default, len(table)).copy()
    kind = bool if isinstance(default, bool) else float
    return np.where(table[name].isna(), default, table[name].to_numpy(object)).astype(kind)


def _table_fields(net: Any, name: str) -> dict[str, Any]:
    table, sign = net[name], -1 if name in ("storage", "load") else 1
    regulates, outside = name in ("ext_grid", "gen"), name == "ext_grid"
    free = column(table, "controllable", name == "gen")
    p, q = (column(table, field, 0.0) * column(table, "scaling", 1.0) for field in ("p_mw", "q_mvar"))
    p_range = [column(table, "min_p_mw", -UNLIMITED_MW if outside else np.minimum(p, 0))]
    p_range.append(column(table, "max_p_mw", UNLIMITED_MW if outside else np.maximum(p, 0)))
    q_range = [
        column(table, f"{end}_q_mvar", way * UNLIMITED_MW if regulates else q) for end, way in (("min", -1), ("max", 1))
    ]
    p_range = [np.where(free | outside, limit, p) for limit in p_range]
    q_range = [np.where(free | regulates, limit, q) for limit in q_range]
    fields = {"p": sign * p, "q": sign * q}
    for kind, limits in (("p", p_range), ("q", q_range)):
        fields[f"{kind}_min"], fields[f"{kind}_max"] = (sign * limit for limit in limits[::sign])
    fields = {field: np.clip(mw, -UNLIMITED_MW, UNLIMITED_MW) / net.sn_mva for field, mw in fields.items()}
    fields |= {
        "index": table.index.to_numpy(np.int64),
        "table": np.full(len(table), name),
        "order": column(table, "source_row", np.inf),
        "net_bus": table["bus"].to_numpy(np.int64),
        "running": column(table, "in_service", True),
        "generates": np.full(len(table), sign > 0),
        "regulates": np.full(len(table), regulates),
        "is_slack": column(table, "slack", outside),
        "holds_set_voltage": ~free & regulates,
        "vm": column(table, "vm_pu", 1.0),
    }
    return {field: values[free] if name == "load" else values for field, values in fields.items()}


def read_units(net: Any, energised: Bools, notes: list[str]) -> Units:
    """`energised` is by the net's bus index."""
    parts = [_table_fields(net, table) for table in UNIT_TABLES]
    order = np.argsort(np.concatenate([part.pop("order") for part in parts]), kind="stable")
    fields = {field: np.concatenate([part[field] for part in parts])[order] for field in parts[0]}
    sources = list(zip(fields.pop("table").tolist(), fields.pop("index").tolist(), strict=True))
    named = identify(net, UNIT_TABLES[:-1])
    ids = [named.get(source, f"load-{source[1]}") for source in sources]
    fields["running"] &= energised[fields["net_bus"]]
    for field in ("p", "q", "p_min", "p_max", "q_min", "q_max", "regulates", "is_slack", "holds_set_voltage"):
        fields[field] = fields[field] * fields["running"]
    faults = Faults()
    for kind, unit in (("p", "mw"), ("q", "mvar")):
        for u in np.flatnonzero(fields[f"{kind}_min"] > fields[f"{kind}_max"]):
            faults.add(f"unit {ids[u]}", f"min_{kind}_{unit}", f"is above max_{kind}_{unit}")
    costs = _costs(net, sources, ids, fields["p_max"] > fields["p_min"], notes, faults)
    faults.raise_any()
    return Units(ids=ids, sources=sources, **fields, **costs)


def _costs(
    net: Any, sources: list[tuple[str, int]], ids: list[str], movable: Bools, notes: list[str], faults: Faults
) -> dict[str, Any]:
    place, base = {source: u for u, source in enumerate(sources)}, net.sn_mva
    polynomial, priced = np.zeros((len(ids), 3)), np.zeros(len(ids), bool)
    segments: list[tuple[int, float, float]] = []
    reactive = 0
    for table in ("poly_cost", "pwl_cost"):
        for row in net[table].to_dict("records"):
            if (u := place.get((row["et"], row["element"]))) is None:
                continue
            sign = -1 if row["et"] in ("storage", "load") else 1
            if row.get("power_type") == "q":
                reactive += 1
                continue
            priced[u] = True
            if table == "pwl_cost":
                lines = _lines(row["points"])
                if lines is None:
                    faults.add(f"unit {ids[u]}", "points", "a piecewise-linear cost must be contiguous and convex")
                segments += [(u, intercept, slope * sign * base) for intercept, slope in lines or ()]
            else:
                terms = np.nan_to_num([row["cp0_eur"], row["cp1_eur_per_mw"], row["cp2_eur_per_mw2"]])
                polynomial[u] += terms * [1, sign * base, base**2]
                reactive += bool(
                    np.nan_to_num([row["cq0_eur"], row["cq1_eur_per_mvar"], row["cq2_eur_per_mvar2"]]).any()
                )
    if reactive:
        notes.append(f"Not modelled: costs of reactive power ({reactive}).")
    if not priced.any():
        polynomial[:, 1] = base
        notes.append("The grid states no costs, so every MWh costs 1 and a dispatch minimises losses.")
    elif free := [ids[u] for u in np.flatnonzero(movable & ~priced)]:
        notes.append(f"These units state no cost and run for free: {few(free)}.")
    pieces = np.array(segments).reshape(-1, 3)
    return {"polynomial": polynomial, "segment_unit": pieces[:, 0].astype(np.int64), "segment": pieces[:, 1:]}


def _lines(points: list[list[float]]) -> list[tuple[float, float]] | None:
    """pandapower's [from, to, slope] pieces. Its first piece passes through the origin."""
    lines: list[tuple[float, float]] = []
    reached = points[0][0]
    for start, end, slope in points:
        intercept, before = lines[-1] if lines else (0.0, slope)
        if slope < before - 1e-6 * max(abs(before), 1) or abs(start - reached) > 1e-6 or end < start:
            return None
        lines.append((intercept + (before - slope) * start, slope))
        reached = end
    return lines
