"""Putting a net's tap changers and switched shunts where their controls came to rest."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gasgrid.power.formats.pandapower_files.schema import WINDINGS
from gasgrid.power.grid.identity import identify
from gasgrid.power.grid.net import BRANCH_TABLES, TapChanger, VoltageControl

_WHOLE_STEP = 1e-6


class Changer(NamedTuple):
    table: str
    row: int
    side: str
    prefix: str  # of its columns


def ratio_changers(net: Any) -> dict[tuple[str, str], Changer]:
    """By a branch's id and end: the changer that can alter the ratio there, and nothing else."""
    found, ids = {}, identify(net, BRANCH_TABLES)
    for index, trafo in _stated(net.trafo).items():
        for end, side in (("from", "hv"), ("to", "lv")):
            if _changes_ratio(trafo, "tap", side):
                found[ids["trafo", index], end] = Changer("trafo", index, side, "tap")
            elif "tap2_pos" not in trafo or _changes_ratio(trafo, "tap2", side):
                found[ids["trafo", index], end] = Changer("trafo", index, side, "tap2")
    for index, trafo in _stated(net.trafo3w).items():
        for end, side in zip(("from", "to", "to"), WINDINGS, strict=True):
            if _changes_ratio(trafo, "tap", side) and not trafo.get("tap_at_star_point"):
                found[f"{ids['trafo3w', index]}/{side}", end] = Changer("trafo3w", index, side, "tap")
    return found


def _stated(rows: Any) -> dict[int, dict[str, Any]]:
    records = rows.astype(object).where(rows.notna(), None).to_dict("index")
    return {index: {name: cell for name, cell in row.items() if cell is not None} for index, row in records.items()}


def _changes_ratio(trafo: Mapping[str, Any], prefix: str, side: str) -> bool:
    is_complete = all(f"{prefix}_{part}" in trafo for part in ("pos", "neutral", "step_percent"))
    is_tabular = prefix == "tap" and trafo.get("tap_dependency_table")
    is_plain = trafo.get(f"{prefix}_changer_type") in ("Ratio", "Symmetrical") and not is_tabular
    return is_complete and is_plain and trafo.get(f"{prefix}_side") == side and not trafo.get(f"{prefix}_step_degree")


def settle(net: Any, controls: Sequence[VoltageControl], settings: Mapping[str, float]) -> tuple[VoltageControl, ...]:
    """`settings` are Mvar or further ratios, by element. Returns the controls as they stand to the changed net."""
    if not settings:
        return tuple(controls)
    shunts = {name: index for (_, index), name in identify(net, ["shunt"]).items()}
    changers, settled = ratio_changers(net), []
    for control in controls:
        setting, tap = settings.get(control.element), control.tap
        if setting is not None and control.shunt:
            _move_shunt(net, shunts[control.shunt.shunt], setting)
        elif setting is not None and tap:
            _move_tap(net, changers[tap.branch, tap.end], setting)
            _rescale_end_shunt(net, tap, setting)
            tap = tap.model_copy(update={"ratios": [ratio / setting for ratio in tap.ratios]})
        settled.append(control.model_copy(update={"tap": tap}))
    return tuple(settled)


def _move_shunt(net: Any, index: int, mvar: float) -> None:
    """To one of its own steps if it has that, or else as a single step of this size."""
    shunt = net.shunt.loc[index]
    bus_kv = net.bus.at[shunt["bus"], "vn_kv"]
    rated_kv = bus_kv if math.isnan(shunt["vn_kv"]) else shunt["vn_kv"]
    q_mvar = -mvar * (rated_kv / bus_kv) ** 2
    step = q_mvar / shunt["q_mvar"] if shunt["q_mvar"] and not shunt["p_mw"] else -1.0
    if abs(step - round(step)) < _WHOLE_STEP and 0 <= round(step) <= shunt["max_step"]:
        net.shunt.at[index, "step"] = round(step)
    else:
        net.shunt.loc[index, ["p_mw", "q_mvar", "step"]] = shunt["p_mw"] * shunt["step"], q_mvar, 1


def _move_tap(net: Any, changer: Changer, ratio: float) -> None:
    """To one of its own positions if it has that, or else as a single step of this size."""
    rows, prefix = net[changer.table], changer.prefix
    stated = rows.loc[changer.row].dropna()
    position, neutral, percent = (stated.get(f"{prefix}_{part}", 0.0) for part in ("pos", "neutral", "step_percent"))
    wanted_percent = (100 + (position - neutral) * percent) * ratio - 100
    position = neutral + wanted_percent / percent if percent else math.inf
    least, most = stated.get(f"{prefix}_min", 0.0), stated.get(f"{prefix}_max", 0.0)
    if least - _WHOLE_STEP <= position <= most + _WHOLE_STEP and abs(position - round(position)) < _WHOLE_STEP:
        cells: dict[str, Any] = {"pos": float(round(position))}
    else:
        cells = {"side": changer.side, "changer_type": "Ratio", "neutral": 0.0, "min": -1.0, "max": 1.0}
        cells |= {"pos": math.copysign(1, wanted_percent), "step_percent": abs(wanted_percent), "step_degree": 0.0}
    for part, value in cells.items():
        name = f"{prefix}_{part}"
        if isinstance(value, str):
            rows[name] = rows[name].astype(object) if name in rows else None
        rows.loc[changer.row, name] = value


def _rescale_end_shunt(net: Any, tap: TapChanger, ratio: float) -> None:
    """The net has a branch's admittance as a shunt at the bus. What is behind the tap is seen through its ratio."""
    shunts = net.shunt
    if "branch_name" not in shunts:
        return
    own = (shunts["branch_name"] == tap.branch) & (shunts["branch_end"] == tap.end)
    conductance, susceptance = tap.outer_admittance_pu
    for name, outer in (("p_mw", conductance * net.sn_mva), ("q_mvar", -susceptance * net.sn_mva)):
        shunts.loc[own, name] = outer + (shunts.loc[own, name] - outer) / ratio**2
