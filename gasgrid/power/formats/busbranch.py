"""A bus-branch case turned into a pandapower net that equals it.

pandapower's own converter moves taps to the high side and drops transformer charging, which changes the optimum.
"""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gasgrid.power.formats.case import Branch, Bus, BusBranch, Cost, DcLink, Load
from gasgrid.power.formats.frames import empty_net, fill_table
from gasgrid.power.grid.identity import Element
from gasgrid.power.grid.net import Grid
from gasgrid.power.grid.ratings import UNRATED_MVA
from gasgrid_base.arrays import Floats
from gasgrid_base.graphs import connected_parts

_NOMINAL_KV = 100.0  # where a case states none; per-unit results do not depend on it
_UNIT_COLUMNS = {
    "sn_mva": "mva",
    "regulated_bus": "held",
    "regulated_vm_pu": "held_vm",
    "reactive_share": "share",
    "q_exponent": "exponent",
    "capability": "curve",
}


def _check(case: BusBranch) -> None:
    names, faults = Counter(bus.name for bus in case.buses), case.faults
    for name, count in names.items():
        if count > 1:
            faults.add(f"bus {name}", "bus_i", "duplicate id")
    for kind, records, ends in (
        ("unit", case.units, ["bus"]),
        ("branch", [*case.branches, *case.switches], ["from_bus", "to_bus"]),
    ):
        for record in map(vars, records):
            for end in ends:
                if record[end] not in names:
                    faults.add(f"{kind} {record['name']}", end, f"there is no bus {record[end]}")
    for bus in case.buses:
        if bus.vm_min > bus.vm_max or bus.vm_max <= 0:
            faults.add(f"bus {bus.name}", "Vmin", f"{bus.vm_min} is above Vmax, {bus.vm_max}, or Vmax is not positive")
    for unit in (each for each in case.units if each.on):
        for letter, low, high in (("P", unit.p_min, unit.p_max), ("Q", unit.q_min, unit.q_max)):
            if low > high:
                faults.add(f"unit {unit.name}", f"{letter}min", f"{low} is above {letter}max, {high}")
    for branch in case.branches:
        element = f"branch {branch.name}"
        if branch.on and branch.z == 0:
            faults.add(element, "x", "r and x are both zero; join the buses or give it a reactance")
        if branch.on and branch.from_bus == branch.to_bus:
            faults.add(element, "to_bus", "is also its from bus")
        if branch.min_angle_degree > branch.max_angle_degree:
            faults.add(element, "angmin", f"{branch.min_angle_degree} is above angmax, {branch.max_angle_degree}")
        for name, value in zip(("rateA", "rateB", "rateC", "ratio"), (*branch.ratings, branch.tap), strict=True):
            if value < 0:
                faults.add(element, name, f"{value} is negative")
    if not case.buses:
        faults.add("grid", "bus", "there are no buses")
    faults.raise_any()


def to_grid(case: BusBranch) -> Grid:
    _check(case)
    net = empty_net(sn_mva=case.base_mva)
    place, live = {bus.name: k for k, bus in enumerate(case.buses)}, {bus.name for bus in case.buses if bus.on}
    kv = _add_buses(net, case.buses)
    loads = [load for k, bus in enumerate(case.buses) for load in _loads(k, bus)]
    for each in case.loads:
        loads += [load | {"name": each.name, "in_service": each.on} for load in _loads(place[each.bus], each)]
    if loads:
        fill_table(net, "load", **pd.DataFrame(loads).to_dict("series"), controllable=False)
    # pandapower would leave a line to an isolated bus charged from its other end.
    branches = [b if b.from_bus in live and b.to_bus in live else replace(b, on=False) for b in case.branches]
    shunts = [{"bus": k, "p_mw": b.shunt.real, "q_mvar": -b.shunt.imag} for k, b in enumerate(case.buses) if b.shunt]
    shunts += [
        {
            "bus": place[s.bus],
            "p_mw": s.admittance.real,
            "q_mvar": -s.admittance.imag,
            "name": s.name,
            "in_service": s.on,
        }
        for s in case.shunts
    ]
    _add_shunts(net, shunts + _add_branches(net, branches, place, kv), kv)
    if case.switches:
        switch = _frame(case.switches)
        ends = {"bus": switch["from_bus"].map(place), "element": switch["to_bus"].map(place)}
        fill_table(net, "switch", name=switch["name"], **ends, et="b", closed=switch["on"])
    joints = [(place[each.from_bus], place[each.to_bus]) for each in (*branches, *case.switches) if each.on]  # type: ignore[attr-defined]
    _add_units(net, case, place, connected_parts(len(place), *np.array(joints, np.int64).reshape(-1, 2).T))
    _add_dc_links(net, case.dc_links, place)
    return Grid(net, "apparent-power", tuple(case.notes), tuple(case.gaps), tuple(case.controls), case.rules)


def _frame(records: list[Any]) -> Any:
    return pd.DataFrame(map(vars, records))


def _stated(records: Any, columns: dict[str, str]) -> dict[str, Any]:
    """Of these columns of the net, each with the records' field for it, those that any record fills."""
    return {name: records[field] for name, field in columns.items() if records[field].notna().any()}


def _add_buses(net: Any, buses: list[Bus]) -> Floats:
    """Returns their nominal voltages."""
    bus = _frame(buses)
    kv = np.where(bus["kv"] > 0, bus["kv"], _NOMINAL_KV)
    solved = bus["on"] & ~bus["inner"] & (bus["vm"] > 0)
    # One angle throughout is a flat start, and no solution.
    stored = {"stored_vm_pu": bus["vm"].where(solved), "stored_va_degree": bus["va_degree"].where(solved)}
    optional = {name: name for name in ("area", "zone", "owner")}
    optional |= {f"emergency_{end}_vm_pu": f"emergency_vm_{end}" for end in ("min", "max")}
    fill_table(
        net, "bus", name=bus["name"], vn_kv=kv, in_service=bus["on"], inner=bus["inner"],
        min_vm_pu=bus["vm_min"].clip(lower=1e-3), max_vm_pu=bus["vm_max"].clip(upper=1.999),
        **(stored if bus["va_degree"][solved].nunique() > 1 else {}), **_stated(bus, optional),
    )  # fmt: skip
    return kv


def _loads(index: int, bus: Bus | Load) -> Iterator[dict[str, Any]]:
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


def _add_shunts(net: Any, shunts: list[dict[str, Any]], kv: Floats) -> None:
    if shunts:
        frame = pd.DataFrame(shunts)
        fill_table(net, "shunt", **frame.to_dict("series"), vn_kv=kv[frame["bus"]])


def _add_branches(net: Any, branches: list[Branch], place: dict[str, int], kv: Floats) -> list[dict[str, Any]]:
    """Returns the shunts that stand in for admittance which a line or transformer cannot hold."""
    if not branches:
        return []
    b, base = _frame(branches), net.sn_mva
    b["tail"], b["head"] = b["from_bus"].map(place), b["to_bus"].map(place)
    b["tap"] = b["tap"].where(b["tap"] != 0, 1.0)
    z = b["z"].to_numpy(complex)
    b["r"], b["x"] = z.real, np.where(z == 0, 1.0, z.imag)  # pandapower inverts one that is out of service too
    ratings = np.array(b["ratings"].tolist(), float)
    rating, b["rating_b_mva"], b["rating_c_mva"] = np.where((ratings > 0) & (ratings < UNRATED_MVA), ratings, np.nan).T
    b["mva"], b["loading"] = np.nan_to_num(rating, nan=base), np.where(rating > 0, 100.0, 100 * UNRATED_MVA)
    b["kv"], b["ohm"] = kv[b["tail"]], kv[b["tail"]] ** 2 / base
    plain = (b["tap"] == 1) & (b["shift_degree"] == 0) & (b["kv"] == kv[b["head"]]) & (b["y_from"] == b["y_to"])

    def common(part: Any) -> dict[str, Any]:
        own = {
            name: part[name]
            for name in ("name", "min_angle_degree", "max_angle_degree", "rating_b_mva", "rating_c_mva")
        }
        own |= {"outage_group": part["group"]} if part["group"].notna().any() else {}
        own |= {"rated_by_current": part["rated_by_current"]} if part["rated_by_current"].any() else {}
        return own | {"in_service": part["on"], "max_loading_percent": part["loading"], "source_row": part.index}

    line, trafo = b[plain], b[~plain]
    charging = 2 * line["y_from"].to_numpy(complex) / line["ohm"].to_numpy()
    fill_table(
        net, "line", **common(line), from_bus=line["tail"], to_bus=line["head"], length_km=1.0,
        r_ohm_per_km=line["r"] * line["ohm"], x_ohm_per_km=line["x"] * line["ohm"],
        c_nf_per_km=charging.imag / (2 * np.pi * net.f_hz) * 1e9, g_us_per_km=charging.real * 1e6,
        max_i_ka=line["mva"] / (np.sqrt(3) * line["kv"]),
    )  # fmt: skip
    percent = 100 * trafo["mva"] / base
    # The from bus is called the high side whatever its voltage, so that the tap stays where the case has it.
    fill_table(
        net, "trafo", **common(trafo), hv_bus=trafo["tail"], lv_bus=trafo["head"], sn_mva=trafo["mva"],
        vn_hv_kv=trafo["kv"], vn_lv_kv=kv[trafo["head"]], pfe_kw=0.0, i0_percent=0.0,
        shift_degree=trafo["shift_degree"],
        vk_percent=np.where(trafo["x"] < 0, -1, 1) * np.hypot(trafo["r"], trafo["x"]) * percent,
        vkr_percent=trafo["r"] * percent, tap_side="hv", tap_changer_type="Ratio", tap_neutral=0.0, tap_min=-1.0,
        tap_max=1.0, tap_pos=np.sign(trafo["tap"] - 1), tap_step_percent=100 * (trafo["tap"] - 1).abs(),
    )  # fmt: skip
    return [
        {
            "bus": bus,
            "p_mw": y.real * base,
            "q_mvar": -y.imag * base,
            "branch_name": row.name,
            "branch_end": end,
            "in_service": row.on,
        }
        for row in trafo.itertuples()
        for end, bus, y in (("from", row.tail, row.y_from / row.tap**2), ("to", row.head, row.y_to))
        if y
    ]


def append_branches(net: Any, branches: list[Branch], place: dict[str, int]) -> None:
    """`place` gives each bus's index in the net."""
    new = empty_net(sn_mva=net.sn_mva, f_hz=net.f_hz)
    kv = net.bus["vn_kv"].reindex(range(net.bus.index.max() + 1)).to_numpy()
    _add_shunts(new, _add_branches(new, branches, place, kv), kv)
    for table in ("line", "trafo", "shunt"):
        if len(rows := new[table].drop(columns="source_row", errors="ignore")):
            rows.index += max(net[table].index, default=-1) + 1
            frames = [frame.dropna(axis=1, how="all") for frame in (net[table], rows) if len(frame)]
            net[table] = pd.concat(frames).reindex(columns=list(dict.fromkeys([*net[table], *rows])))


def _add_units(net: Any, case: BusBranch, place: dict[str, int], island: Any) -> None:
    if not case.units:
        return
    unit, bus = _frame(case.units), _frame(case.buses)
    unit["at"] = at = unit["bus"].map(place).to_numpy()
    unit["regulates"] &= unit["mvar_per_mw"].isna()
    holding = unit[unit["on"] & unit["regulates"] & bus["on"].to_numpy()[at]]
    slack = holding[bus["swing"].to_numpy()[holding["at"]]]
    slack = slack if len(slack) else holding.nlargest(1, "p_max")
    is_remote = unit["regulates"] & unit["regulated_bus"].notna() & (unit["regulated_bus"] != unit["bus"])
    unit["held"] = unit["regulated_bus"].where(is_remote).map(place).astype(float)
    unit["held_vm"], unit["share"] = unit["vm"].where(is_remote), unit["reactive_share"].where(is_remote)
    unit["exponent"] = unit["q_exponent"].where(unit["q_exponent"] > 0)
    unit["curve"] = [json.dumps(points) if points else None for points in unit["capability"]]
    local = holding[(holding["vm"] > 0) & ~is_remote[holding.index]]
    stored = pd.Series(bus["vm"].to_numpy()[at]).where(is_remote)
    unit["vm"] = unit["bus"].map(local.groupby("bus")["vm"].last()).fillna(stored).fillna(1.0)
    unit["va"] = bus["va_degree"].to_numpy()[at]
    # In pandapower only external grids keep an angle of their own.
    first = slack.drop_duplicates("bus")
    outside = first.index[pd.Series(island[first["at"]]).duplicated(keep=False).to_numpy()]
    unit["table"] = np.select([unit.index.isin(outside), unit["regulates"]], ["ext_grid", "gen"], "sgen")
    unit["slack"] = unit.index.isin(slack.index) & ~unit["at"].isin(unit["at"][outside])
    for table, own in unit.groupby("table"):
        columns = {
            "ext_grid": {"vm_pu": own["vm"], "va_degree": own["va"]},
            "gen": {"p_mw": own["p"], "vm_pu": own["vm"], "slack": own["slack"], "va_degree": own["va"] * own["slack"]},
            "sgen": {"p_mw": own["p"], "q_mvar": own["q"], "mvar_per_mw": own["mvar_per_mw"].astype(float)},
        }[table]
        fill_table(
            net, table, own.index, name=own["name"], bus=own["at"], in_service=own["on"], controllable=True,
            source_row=own.index, min_p_mw=own["p_min"], max_p_mw=own["p_max"], min_q_mvar=own["q_min"],
            max_q_mvar=own["q_max"], **columns, **_stated(own, _UNIT_COLUMNS),
        )  # fmt: skip
    add_costs(net, {(unit["table"][index], index): cost for index, cost in case.costs.items()})


def _add_dc_links(net: Any, links: list[DcLink], place: dict[str, int]) -> None:
    rows = []
    for link in links:
        row = {"name": link.name, "in_service": link.on, "p_mw": link.p, "min_p_mw": link.p_min, "max_p_mw": link.p_max}
        row |= {"loss_mw": link.loss_mw, "loss_percent": 100 * link.loss_share}
        for end, converter in (("from", link.sending), ("to", link.receiving)):
            numbers = {
                f"vm_{end}_pu": converter.vm,
                f"q_{end}_mvar": converter.q,
                f"min_q_{end}_mvar": converter.q_min,
                f"max_q_{end}_mvar": converter.q_max,
                f"mvar_per_mw_{end}": converter.mvar_per_mw,
                f"regulated_bus_{end}": place.get(converter.regulated_bus or ""),
            }
            row |= {name: np.nan if value is None else value for name, value in numbers.items()}
            row[f"{end}_bus"] = place[converter.bus]
        rows.append(row)
    if rows:
        fill_table(net, "dcline", **pd.DataFrame(rows).to_dict("series"))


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
