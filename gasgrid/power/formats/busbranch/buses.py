"""A case's buses, and the loads and shunts at them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gasgrid.power.formats.case import Bus, BusBranch, Load
from gasgrid.power.formats.frames import fill_table, frame_of, stated_columns
from gasgrid_base.arrays import Floats

_NOMINAL_KV = 100.0  # where a case states none; per-unit results do not depend on it


def add_buses(net: Any, buses: list[Bus]) -> Floats:
    """Returns their nominal voltages."""
    bus = frame_of(buses)
    kv = np.where(bus["kv"] > 0, bus["kv"], _NOMINAL_KV)
    solved = bus["on"] & ~bus["inner"] & (bus["vm"] > 0)
    # One angle throughout is a flat start, and no solution.
    stored = {"stored_vm_pu": bus["vm"].where(solved), "stored_va_degree": bus["va_degree"].where(solved)}
    optional = {name: name for name in ("area", "zone", "owner")}
    optional |= {f"emergency_{end}_vm_pu": f"emergency_vm_{end}" for end in ("min", "max")}
    fill_table(
        net, "bus", name=bus["name"], vn_kv=kv, in_service=bus["on"], inner=bus["inner"],
        min_vm_pu=bus["vm_min"].clip(lower=1e-3), max_vm_pu=bus["vm_max"].clip(upper=1.999),
        **(stored if bus["va_degree"][solved].nunique() > 1 else {}), **stated_columns(bus, optional),
    )  # fmt: skip
    return kv


def add_loads(net: Any, case: BusBranch, place: dict[str, int]) -> None:
    """A named load that draws nothing has a row too, since an event may give it MW."""
    rows = [row for k, bus in enumerate(case.buses) for row in _load_rows(k, bus)]
    for load in case.loads:
        own = list(_load_rows(place[load.bus], load)) or [{"bus": place[load.bus], "p_mw": 0.0, "q_mvar": 0.0}]
        rows += [row | {"name": load.name, "in_service": load.on} for row in own]
    if rows:
        fill_table(net, "load", **pd.DataFrame(rows).to_dict("series"), controllable=False)


def _load_rows(index: int, bus: Bus | Load) -> Iterator[dict[str, Any]]:
    """pandapower states the parts of a load as shares of it. Parts of opposite sign need a load each."""
    parts = np.array([bus.load, bus.current_load, bus.admittance_load])
    opposed = (
        any((side > 0).any() and (side < 0).any() for side in (parts.real, parts.imag)) if parts[1:].any() else False
    )
    for own in np.diag(parts) if opposed else [parts]:
        if total := own.sum():
            load = {"bus": index, "p_mw": total.real, "q_mvar": total.imag}
            for kind, part in zip("iz", own[1:], strict=True):
                load[f"const_{kind}_p_percent"] = 100 * part.real / (total.real or 1)
                load[f"const_{kind}_q_percent"] = 100 * part.imag / (total.imag or 1)
            yield load


def shunt_rows(case: BusBranch, place: dict[str, int]) -> list[dict[str, Any]]:
    def row(bus: int, admittance: complex) -> dict[str, Any]:
        return {"bus": bus, "p_mw": admittance.real, "q_mvar": -admittance.imag}

    own = [row(k, bus.shunt) for k, bus in enumerate(case.buses) if bus.shunt]
    return own + [row(place[s.bus], s.admittance) | {"name": s.name, "in_service": s.on} for s in case.shunts]


def add_shunts(net: Any, shunts: list[dict[str, Any]], kv: Floats) -> None:
    if shunts:
        frame = pd.DataFrame(shunts)
        fill_table(net, "shunt", **frame.to_dict("series"), vn_kv=kv[frame["bus"]])
