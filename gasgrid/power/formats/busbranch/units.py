"""A case's units as generators, static generators and external grids, and their costs."""

import json
from typing import Any

import numpy as np
import pandas as pd

from gasgrid.power.formats.case import BusBranch, Cost
from gasgrid.power.formats.frames import fill_table, frame_of, stated_columns
from gasgrid.power.grid.identity import Element
from gasgrid.power.grid.units import UNLIMITED_MW
from gasgrid_base.arrays import Ints

_LIMITS = ["p_min", "p_max", "q_min", "q_max"]
_OPTIONAL = {"sn_mva": "mva"} | {
    name: name for name in ("regulated_bus", "regulated_vm_pu", "reactive_share", "q_exponent", "capability")
}


def add_units(net: Any, case: BusBranch, place: dict[str, int], island: Ints) -> None:
    """`island` is by bus."""
    if not case.units:
        return
    unit, bus = frame_of(case.units), frame_of(case.buses)
    unit["at"] = at = unit["bus"].map(place).to_numpy()
    unit["va"] = bus["va_degree"].to_numpy()[at]
    unit["regulates"] &= unit["mvar_per_mw"].isna()
    unit["holds"] = unit["on"] & unit["regulates"] & bus["on"].to_numpy()[at]
    unit[_LIMITS] = unit[_LIMITS].clip(-UNLIMITED_MW, UNLIMITED_MW)  # JSON has no infinity
    unit["q_exponent"] = unit["q_exponent"].where(unit["q_exponent"] > 0)
    unit["capability"] = [json.dumps(points) if points else None for points in unit["capability"]]
    _choose_tables(unit, bus, island)
    _choose_set_points(unit, bus, place)
    if unit["regulated_bus"].isna().all() and not _has_remote_converter(case):
        unit["reactive_share"] = np.nan
    for table, own in unit.groupby("table"):
        columns = {
            "ext_grid": {"vm_pu": own["vm"], "va_degree": own["va"]},
            "gen": {"p_mw": own["p"], "vm_pu": own["vm"], "slack": own["slack"], "va_degree": own["va"] * own["slack"]},
            "sgen": {"p_mw": own["p"], "q_mvar": own["q"], "mvar_per_mw": own["mvar_per_mw"].astype(float)},
        }[table]
        fill_table(
            net, table, own.index, name=own["name"], bus=own["at"], in_service=own["on"], controllable=True,
            source_row=own.index, min_p_mw=own["p_min"], max_p_mw=own["p_max"], min_q_mvar=own["q_min"],
            max_q_mvar=own["q_max"], **columns, **stated_columns(own, _OPTIONAL),
        )  # fmt: skip
    add_costs(net, {(unit["table"][index], index): cost for index, cost in case.costs.items()})


def _has_remote_converter(case: BusBranch) -> bool:
    return any(link.sending.regulated_bus or link.receiving.regulated_bus for link in case.dc_links)


def _choose_tables(unit: Any, bus: Any, island: Ints) -> None:
    """Adds `table` and `slack`. A compensator has no MW to give, and so is no slack."""
    able = unit[unit["holds"] & unit["q_exponent"].isna()]
    slack = able[bus["swing"].to_numpy()[able["at"]]]
    slack = slack if len(slack) else able.nlargest(1, "p_max")
    # In pandapower only external grids keep an angle of their own.
    first = slack.drop_duplicates("bus")
    outside = first.index[pd.Series(island[first["at"]]).duplicated(keep=False).to_numpy()]
    unit["table"] = np.select([unit.index.isin(outside), unit["regulates"]], ["ext_grid", "gen"], "sgen")
    unit["slack"] = unit.index.isin(slack.index) & ~unit["at"].isin(unit["at"][outside])


def _choose_set_points(unit: Any, bus: Any, place: dict[str, int]) -> None:
    """`vm` becomes the voltage at the unit's own bus: the last set point for that bus, or else a first guess."""
    is_remote = unit["regulates"] & unit["regulated_bus"].notna() & (unit["regulated_bus"] != unit["bus"])
    unit["regulated_bus"] = unit["regulated_bus"].where(is_remote).map(place).astype(float)
    unit["regulated_vm_pu"] = unit["vm"].where(is_remote)
    local = unit[unit["holds"] & (unit["vm"] > 0) & ~is_remote]
    stored = pd.Series(bus["vm"].to_numpy()[unit["at"]])
    guess = stored.where(is_remote & (stored > 0)).fillna(1.0)
    unit["vm"] = unit["bus"].map(local.groupby("bus")["vm"].last()).fillna(guess)


def add_costs(net: Any, costs: dict[Element, Cost]) -> None:
    """pandapower's piecewise cost starts through the origin, so the rest of its level goes in a constant beside it."""
    polynomials, pieces = [], []
    for (table, index), cost in costs.items():
        terms, unit = [*cost.polynomial, 0.0, 0.0, 0.0][:3], {"et": table, "element": index}
        if cost.points:
            spans = [[a, b, (d - c) / (b - a)] for (a, c), (b, d) in zip(cost.points, cost.points[1:], strict=False)]
            pieces.append(unit | {"power_type": "p", "points": spans})
            terms[0] = cost.points[0][1] - spans[0][2] * cost.points[0][0]
        if terms[0] or not cost.points:
            polynomials.append(unit | dict(zip(("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"), terms, strict=True)))
    for table, records in (("poly_cost", polynomials), ("pwl_cost", pieces)):
        kept = [row for row in net[table].to_dict("records") if (row["et"], row["element"]) not in costs]
        fill_table(net, table, **pd.DataFrame(kept + records).to_dict("series"))
