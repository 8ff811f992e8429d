"""A net's units as arrays, in per unit and as generation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gasgrid.power.grid.capability import limits_at, read_curve
from gasgrid.power.grid.costs import Costs, read_costs
from gasgrid.power.grid.dc_links import CONVERTER_TABLES, converter_table
from gasgrid.power.grid.identity import Directory, Element, Unresolved
from gasgrid.power.grid.net import UNIT_TABLES, column
from gasgrid_base.arrays import Bools, Floats, Ints
from gasgrid_base.faults import Faults
from gasgrid_base.gaps import Gap

UNLIMITED_MW = 1e6

ZERO_UNLESS_RUNNING = (
    "p", "q", "p_min", "p_max", "p_stable", "q_min", "q_max", "regulates", "is_slack", "holds_set_voltage",
    "participation",
)  # fmt: skip


@dataclass(frozen=True)
class Units:
    """One entry per row of the file. A unit that is not running has every limit at zero.

    The voltage source inside an extended ward is one too, which makes no active power and cannot fail. So is each
    converter of a DC link; those come last.
    """

    ids: list[str]
    sources: list[Element]
    directory: Directory
    net_bus: Ints
    running: Bools
    generates: Bools  # not storage or a flexible load
    can_fail: Bools  # its outage is an event
    is_converter: Bools
    regulates: Bools
    is_slack: Bools
    holds_set_voltage: Bools  # the optimiser may not move its set point
    p: Floats
    q: Floats
    vm: Floats  # at the bus that it holds
    regulated_net_bus: Ints
    regulated_vm: Floats  # NaN unless the file has it hold another bus
    reactive_share: Floats
    va: Floats  # the angle that it holds, if it is a slack
    p_min: Floats
    p_max: Floats
    p_stable: Floats  # the least that it can run at; `p_min` is its whole output if it cannot be dispatched
    q_min: Floats
    q_max: Floats
    q_per_p: Floats  # NaN unless it keeps a power factor
    q_exponent: Floats  # its reactive limits go with the voltage to this power
    curves: dict[int, Floats]  # by unit: its capability, as rows of output, least and most reactive power
    mva: Floats  # the machine's own base; NaN if it is not known
    participation: Floats  # its weight in the pick-up
    reserve_up: Floats  # the most that the pick-up moves it
    reserve_down: Floats
    costs: Costs

    @property
    def keeps_power_factor(self) -> Bools:
        return np.asarray(~np.isnan(self.q_per_p))

    def cost_per_hour(self, p: Floats) -> float:
        return float(self.costs.per_hour(p) @ self.running)

    def reactive_limits(self, p: Floats) -> tuple[Floats, Floats]:
        """At these outputs, and 1 pu."""
        if not self.curves:
            return self.q_min, self.q_max
        low, high = self.q_min.copy(), self.q_max.copy()
        for u, curve in self.curves.items():
            low[u], high[u] = np.clip(limits_at(curve, p[u]), low[u], high[u])
        return low, high

    def positions(self, references: list[str]) -> list[int | Unresolved]:
        """For each reference, the unit that it means, or why there is none."""
        by_source = {source: u for u, source in enumerate(self.sources)}
        unnamed = {
            self.ids[u]: u
            for source, u in by_source.items()
            if source not in self.directory.ids and not self.is_converter[u]
        }
        found: list[int | Unresolved] = []
        for reference in references:
            try:
                found.append(unnamed[reference] if reference in unnamed else by_source[self.directory.find(reference)])
            except Unresolved as error:
                found.append(error)
        return found


def _table_fields(table: Any, name: str, base_mva: float) -> dict[str, Any]:
    sign, outside, is_converter = -1 if name in ("storage", "load") else 1, name == "ext_grid", name in CONVERTER_TABLES
    regulates = table["regulates"].to_numpy(bool) if is_converter else name in ("ext_grid", "gen", "xward")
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
        column(table, f"{end}_q_mvar", np.where(regulates, way * UNLIMITED_MW, q))
        for end, way in (("min", -1), ("max", 1))
    ]
    p_range = [np.where(free | outside, limit, p) for limit in p_range]
    q_range = [np.where(free | regulates, limit, q) for limit in q_range]
    q_range = [
        np.where(np.isnan(q_per_p), limit, way * UNLIMITED_MW) for limit, way in zip(q_range, (-1, 1), strict=True)
    ]
    for kind, limits in (("p", p_range), ("q", q_range)):
        fields[f"{kind}_min"], fields[f"{kind}_max"] = (sign * limit for limit in limits[::sign])
    fields = {field: np.clip(mw, -UNLIMITED_MW, UNLIMITED_MW) / base_mva for field, mw in fields.items()}
    fields |= {
        "index": table.index.to_numpy(np.int64),
        "table": np.full(len(table), name),
        "order": column(table, "source_row", np.inf),
        "net_bus": table["bus"].to_numpy(np.int64),
        "running": column(table, "in_service", True),
        "generates": ~draws & (sign > 0) & (name != "xward") & (not is_converter),
        "can_fail": np.full(len(table), name not in ("load", "xward") and not is_converter),
        "is_converter": np.full(len(table), is_converter),
        "regulates": np.full(len(table), regulates),
        "is_slack": column(table, "slack", outside),
        "holds_set_voltage": ~free & regulates,
        "vm": column(table, "vm_pu", 1.0),
        "va": np.radians(column(table, "va_degree", 0.0)),
        "regulated_net_bus": column(table, "regulated_bus", table["bus"].to_numpy(float)).astype(np.int64),
        "regulated_vm": column(table, "regulated_vm_pu", np.nan),
        "reactive_share": column(table, "reactive_share", 1.0),
        "q_per_p": q_per_p,
        "q_exponent": column(table, "q_exponent", 0.0) * regulates,
        "mva": column(table, "sn_mva", np.nan) / base_mva,
        "participation": np.maximum(fields["p_max"], 0) * np.isnan(q_per_p) * (not is_converter),
        "reserve_up": np.full(len(table), np.inf),
        "reserve_down": np.full(len(table), np.inf),
    }
    return {field: values[free] if name == "load" else values for field, values in fields.items()}


def read_units(net: Any, energised: Bools, notes: list[str], gaps: list[Gap]) -> Units:
    """`energised` is by the net's bus index."""
    tables = {name: net[name] for name in (*UNIT_TABLES, "xward")}
    if len(net.dcline):
        tables |= {name: converter_table(net, end, energised) for name, end in CONVERTER_TABLES.items()}
    parts = [_table_fields(table, name, net.sn_mva) for name, table in tables.items()]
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
    for u in np.flatnonzero(~np.isin(fields["regulated_net_bus"], net.bus.index)):
        faults.add(f"unit {ids[u]}", "regulated_bus", "there is no such bus")
    for u in np.flatnonzero(~np.isin(fields["q_exponent"], (0, 1, 2))):
        faults.add(f"unit {ids[u]}", "q_exponent", "must be 0, 1 or 2")
    stated = {
        (t, i): text
        for t in ("gen", "sgen")
        if "capability" in net[t]
        for i, text in net[t].capability.dropna().items()
    }
    curves = {
        u: curve
        for u, source in enumerate(sources)
        if source in stated
        and (curve := faults.attempt(read_curve, stated[source], f"unit {ids[u]}", net.sn_mva)) is not None
    }
    movable = (fields["p_max"] > fields["p_min"]) & ~fields["is_converter"]
    costs = faults.attempt(read_costs, net, sources, ids, movable, notes, gaps)
    faults.raise_any()
    assert costs is not None
    return Units(ids=ids, sources=sources, directory=directory, costs=costs, curves=curves, **fields)
