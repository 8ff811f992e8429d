"""Generators: which of them regulate, and within which limits."""

import math

from gasgrid.power.formats.case import BusBranch, Unit
from gasgrid.power.formats.matpower.fields import ISOLATED, PQ, PV, SWING
from gasgrid.power.formats.matpower.rows import rows_of
from gasgrid_base.gaps import gap
from gasgrid_base.matlab import Case, as_id

_SAME_MVAR = 0.01

Curve = list[tuple[float, float, float]]


def read_units(source: Case, case: BusBranch, bus_type: dict[str, float]) -> None:
    """Read the DC links first. As in `toggle_dcline`, a terminal makes its bus one of type 2, at its own set point."""
    ends = [link.sending for link in case.dc_links if link.on] + [link.receiving for link in case.dc_links if link.on]
    set_points = {end.bus: end.vm for end in ends if end.vm}
    for end in ends:
        end.vm = set_points[end.bus]
    bus_type = bus_type | dict.fromkeys(set_points, PV)
    rows = list(rows_of(source, "gen", case))
    case.units = [_unit(number, row, bus_type.get(as_id(row["bus"]), PQ), case.base_mva) for number, row, _ in rows]
    for unit in case.units:
        if unit.regulates and unit.bus in set_points and unit.vm != set_points[unit.bus]:
            unit.vm = set_points[unit.bus]
            case.notes.append(f"As in MATPOWER, a DC line's set point overrules the units' at bus {unit.bus}.")
    held = {unit.bus for unit in case.units if unit.on and unit.regulates}
    held_by_any = held | set_points.keys()
    for unit, (_, row, _) in zip(case.units, rows, strict=True):
        if unit.on and bus_type.get(unit.bus) != ISOLATED:
            doubts = _doubts(unit, row, held_by_any, bus_type)
            case.gaps += [gap(code, f"unit {unit.name}", message) for code, message in doubts.items()]
    if not any(bus.swing and bus.name in held for bus in case.buses):  # then MATPOWER takes the first PV bus
        for bus in [each for each in case.buses if each.name in held and each.on][:1]:
            bus.swing = True


def _unit(number: int, row: dict[str, float], bus_type: float, base_mva: float) -> Unit:
    unit = Unit(
        name=str(number), bus=as_id(row["bus"]), on=row["status"] > 0, p=row["Pg"], q=row["Qg"], vm=row["Vg"],
        p_min=row["Pmin"], p_max=row["Pmax"], q_min=row["Qmin"], q_max=row["Qmax"], regulates=bus_type != PQ,
    )  # fmt: skip
    # A dispatchable load keeps the power factor that its one reactive limit has at full load.
    if unit.p_min < 0 and unit.p_max == 0 and 0 in (unit.q_min, unit.q_max) and math.isfinite(unit.q_min + unit.q_max):
        unit.mvar_per_mw, unit.regulates = (unit.q_min or unit.q_max) / unit.p_min, False
    unit.mva = row["mBase"] if 0 < row["mBase"] < math.inf else base_mva
    curve = _curve(row)
    if unit.mvar_per_mw is None and _leaves_room(curve, unit):
        unit.capability = curve
    return unit


def _curve(row: dict[str, float]) -> Curve:
    """Its sloping sides, which MATPOWER extends beyond Pc1 and Pc2. Empty unless they cut into the unit's limits."""
    if row["Pc1"] == row["Pc2"]:
        return []

    def side(end: str, mw: float) -> float:
        slope = (row[f"Qc2{end}"] - row[f"Qc1{end}"]) / (row["Pc2"] - row["Pc1"])
        return row[f"Qc1{end}"] + (slope * (mw - row["Pc1"]) if slope else 0.0)

    reach = sorted({min(row["Pmin"], row["Pg"]), max(row["Pmax"], row["Pg"])})
    curve = [(mw, side("min", mw), side("max", mw)) for mw in reach]
    cuts = any(low > row["Qmin"] + _SAME_MVAR or high < row["Qmax"] - _SAME_MVAR for _, low, high in curve)
    return curve if cuts else []


def _leaves_room(curve: Curve, unit: Unit) -> bool:
    """Where it leaves no Mvar that the unit may make, it limits the unit's MW as well."""
    return all(math.isfinite(mw) and max(low, unit.q_min) <= min(high, unit.q_max) for mw, low, high in curve)


def _doubts(unit: Unit, row: dict[str, float], held: set[str], bus_type: dict[str, float]) -> dict[str, str]:
    """A running unit's gaps, by code."""
    found = {}
    if _curve(row) and not unit.capability:
        found["capability-curve"] = "Its capability curve rules out some of its MW. The curve is not used."
    if unit.regulates and unit.vm <= 0:
        found["voltage-set-point"] = f"Vg is {unit.vm:g}; it holds its neighbour's set point, or else 1 pu."
    if unit.mvar_per_mw is not None and abs(unit.mvar_per_mw * unit.p - unit.q) > _SAME_MVAR:
        found["dispatchable-load"] = "Its Qg does not fit the power factor of its limits. That power factor is used."
    elif unit.mvar_per_mw is not None and unit.bus not in held and bus_type.get(unit.bus) in (PV, SWING):
        found["dispatchable-load"] = "It is alone on a bus that holds voltage. It keeps its power factor instead."
    return found
