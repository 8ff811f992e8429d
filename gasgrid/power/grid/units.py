"""A net's units as arrays, in per unit and as generation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gasgrid.power.grid.costs import Costs, read_costs
from gasgrid.power.grid.identity import Directory, Element, Unresolved
from gasgrid.power.grid.net import UNIT_TABLES, column
from gasgrid_base.arrays import Bools, Floats, Ints
from gasgrid_base.faults import Faults
from gasgrid_base.gaps import Gap

UNLIMITED_MW = 1e6

ZERO_UNLESS_RUNNING = (
    "p", "q", "p_min", "p_max", "p_stable", "q_min", "q_max", "regulates", "is_slack", "holds_set_voltage",
)  # fmt: skip


@dataclass(frozen=True)
class Units:
    """One entry per row of the file. A unit that is not running has every limit at zero.

    The voltage source inside an extended ward is one too, which makes no active power and cannot fail.
    """

    ids: list[str]
    sources: list[Element]
    directory: Directory
    net_bus: Ints
    running: Bools
    generates: Bools  # not storage or a flexible load
    can_fail: Bools  # its outage is an event
    regulates: Bools
    is_slack: Bools
    holds_set_voltage: Bools  # the optimiser may not move its set point
    p: Floats
    q: Floats
    vm: Floats
    va: Floats  # the angle that it holds, if it is a slack
    p_min: Floats
    p_max: Floats
    p_stable: Floats  # the least that it can run at; `p_min` is its whole output if it cannot be dispatched
    q_min: Floats
    q_max: Floats
    q_per_p: Floats  # NaN unless it keeps a power factor
    costs: Costs

    @property
    def keeps_power_factor(self) -> Bools:
        return np.asarray(~np.isnan(self.q_per_p))

    def cost_per_hour(self, p: Floats) -> float:
        return float(self.costs.per_hour(p) @ self.running)

    def positions(self, references: list[str]) -> list[int | Unresolved]:
        """For each reference, the unit that it means, or why there is none."""
        by_source = {source: u for u, source in enumerate(self.sources)}
        unnamed = {self.ids[u]: u for source, u in by_source.items() if source not in self.directory.ids}
        found: list[int | Unresolved] = []
        for reference in references:
            try:
                found.append(unnamed[reference] if reference in unnamed else by_source[self.directory.find(reference)])
            except Unresolved as error:
                found.append(error)
        return found


def _table_fields(net: Any, name: str) -> dict[str, Any]:
    table, sign = net[name], -1 if name in ("storage", "load") else 1
    regulates, outside = name in ("ext_grid", "gen", "xward"), name == "ext_grid"
    free = column(table, "controllable", name == "gen")
    p, q = (column(table, field, 0.0) * column(table, "scaling", 1.0) for field in ("p_mw", "q_mvar"))
    p_range = [column(table, "min_p_mw", -UNLIMITED_MW if outside else np.minimum(p, 0))]
    p_range.append(column(table, "max_p_mw", UNLIMITED_MW if outside else np.maximum(p, 0)))
    q_per_p = column(table, "mvar_per_mw", np.nan)
    fields = {
        "p": sign * p,
        "q": sign * np.where(np.isnan(q_per_p), q, q_per_p * p),
        "p_stable": p_range[0] * (sign > 0),
    }
    draws = (p_range[0] < 0) & (p_range[1] <= 0)
    q_range = [
        column(table, f"{end}_q_mvar", way * UNLIMITED_MW if regulates else q) for end, way in (("min", -1), ("max", 1))
    ]
    p_range = [np.where(free | outside, limit, p) for limit in p_range]
    q_range = [np.where(free | regulates, limit, q) for limit in q_range]
    q_range = [
        np.where(np.isnan(q_per_p), limit, way * UNLIMITED_MW) for limit, way in zip(q_range, (-1, 1), strict=True)
    ]
    for kind, limits in (("p", p_range), ("q", q_range)):
        fields[f"{kind}_min"], fields[f"{kind}_max"] = (sign * limit for limit in limits[::sign])
    fields = {field: np.clip(mw, -UNLIMITED_MW, UNLIMITED_MW) / net.sn_mva for field, mw in fields.items()}
    fields |= {
        "index": table.index.to_numpy(np.int64),
        "table": np.full(len(table), name),
        "order": column(table, "source_row", np.inf),
        "net_bus": table["bus"].to_numpy(np.int64),
        "running": column(table, "in_service", True),
        "generates": ~draws & (sign > 0) & (name != "xward"),
        "can_fail": np.full(len(table), name not in ("load", "xward")),
        "regulates": np.full(len(table), regulates),
        "is_slack": column(table, "slack", outside),
        "holds_set_voltage": ~free & regulates,
        "vm": column(table, "vm_pu", 1.0),
        "va": np.radians(column(table, "va_degree", 0.0)),
        "q_per_p": q_per_p,
    }
    return {field: values[free] if name == "load" else values for field, values in fields.items()}


def read_units(net: Any, energised: Bools, notes: list[str], gaps: list[Gap]) -> Units:
    """`energised` is by the net's bus index."""
    parts = [_table_fields(net, table) for table in (*UNIT_TABLES, "xward")]
    order = np.argsort(np.concatenate([part.pop("order") for part in parts]), kind="stable")
    fields = {field: np.concatenate([part[field] for part in parts])[order] for field in parts[0]}
    sources = list(zip(fields.pop("table").tolist(), fields.pop("index").tolist(), strict=True))
    directory = Directory(net, UNIT_TABLES[:-1], "unit")
    ids = [directory.ids.get(source, f"{source[0]}-{source[1]}") for source in sources]
    fields["running"] &= energised[fields["net_bus"]]
    for field in ZERO_UNLESS_RUNNING:
        fields[field] = fields[field] * fields["running"]
    faults = Faults()
    for kind, unit in (("p", "mw"), ("q", "mvar")):
        for u in np.flatnonzero(fields[f"{kind}_min"] > fields[f"{kind}_max"]):
            faults.add(f"unit {ids[u]}", f"min_{kind}_{unit}", f"is above max_{kind}_{unit}")
    costs = faults.attempt(read_costs, net, sources, ids, fields["p_max"] > fields["p_min"], notes, gaps)
    faults.raise_any()
    assert costs is not None
    return Units(ids=ids, sources=sources, directory=directory, costs=costs, **fields)
