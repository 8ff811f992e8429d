"""A per-unit bus-branch case, as MATPOWER and PSS/E state one, turned into a pandapower net that equals it.

pandapower's own converter moves taps to the high side and drops transformer charging, which changes the optimum.
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from app.power.formats.frames import fill_table
from app.power.grid import Grid
from app.power.model import UNRATED_MVA
from gasgrid_base.faults import Faults

_NOMINAL_KV = 100.0  # where a case states none; per-unit results do not depend on it


@dataclass
class Cost:
    """$/h at P MW: a polynomial, lowest power first, or straight lines through (MW, $/h) points."""

    polynomial: list[float] = field(default_factory=list)
    points: list[tuple[float, float]] = field(default_factory=list)


@dataclass
class BusBranch:
    """Each table is a list of records. Powers are in MW and Mvar, and impedances in per unit."""

    base_mva: float
    buses: list[dict[str, Any]] = field(default_factory=list)
    units: list[dict[str, Any]] = field(default_factory=list)
    branches: list[dict[str, Any]] = field(default_factory=list)
    switches: list[dict[str, Any]] = field(default_factory=list)
    costs: dict[int, Cost] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    faults: Faults = field(default_factory=Faults)


def numbered(names: list[str]) -> list[str]:
    """The second and later of a repeated name become `name#2` and so on."""
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return result


def _check(case: BusBranch) -> None:
    names = Counter(bus["name"] for bus in case.buses)
    for name, count in names.items():
        if count > 1:
            case.faults.add(f"bus {name}", "bus_i", "duplicate id")
    for kind, records, ends in (
        ("unit", case.units, ["bus"]),
        ("branch", case.branches + case.switches, ["from_bus", "to_bus"]),
    ):
        for record in records:
            for end in ends:
                if record[end] not in names:
                    case.faults.add(f"{kind} {record['name']}", end, f"there is no bus {record[end]}")
    for bus in case.buses:
        if bus["vm_min"] > bus["vm_max"] or bus["vm_max"] <= 0:
            case.faults.add(
                f"bus {bus['name']}", "Vmin", f"{bus['vm_min']} is above Vmax, {bus['vm_max']}, or Vmax is not positive"
            )
    for unit in case.units:
        for kind in "pq" if unit["on"] else "":
            if unit[f"{kind}_min"] > unit[f"{kind}_max"]:
                letter = kind.upper()
                case.faults.add(
                    f"unit {unit['name']}",
                    f"{letter}min",
                    f"{unit[f'{kind}_min']} is above {letter}max, {unit[f'{kind}_max']}",
                )
    for branch in case.branches:
        element = f"branch {branch['name']}"
        if branch["on"] and branch["r"] == 0 and branch["x"] == 0:
            case.faults.add(element, "x", "r and x are both zero; join the buses or give it a reactance")
        for name, value in (("rateA", branch["rating"]), ("ratio", branch["tap"])):
            if value < 0:
                case.faults.add(element, name, f"{value} is negative")
    if not case.buses:
        case.faults.add("grid", "bus", "there are no buses")
    case.faults.raise_any()


def to_grid(case: BusBranch) -> Grid:
    _check(case)
    net = pp.create_empty_network(sn_mva=case.base_mva, add_stdtypes=False)
    bus = pd.DataFrame(case.buses)
    place = dict(zip(bus["name"], bus.index, strict=True))
    kv = np.where(bus["kv"] > 0, bus["kv"], _NOMINAL_KV)
    fill_table(
        net, "bus", name=bus["name"], vn_kv=kv, in_service=bus["on"],
        min_vm_pu=bus["vm_min"].clip(lower=1e-3), max_vm_pu=bus["vm_max"].clip(upper=1.999),
    )  # fmt: skip
    loaded, shunted = bus[(bus["pd"] != 0) | (bus["qd"] != 0)], bus[(bus["gs"] != 0) | (bus["bs"] != 0)]
    fill_table(net, "load", bus=loaded.index, p_mw=loaded["pd"], q_mvar=loaded["qd"], controllable=False)
    shunts = [{"bus": index, "p_mw": row["gs"], "q_mvar": -row["bs"]} for index, row in shunted.iterrows()]
    shunts += _add_branches(net, case, place, kv)
    if shunts:
        frame = pd.DataFrame(shunts)
        fill_table(net, "shunt", **frame.to_dict("series"), vn_kv=kv[frame["bus"]])
    if case.switches:
        switch = pd.DataFrame(case.switches)
        ends = {"bus": switch["from_bus"].map(place), "element": switch["to_bus"].map(place)}
        fill_table(net, "switch", name=switch["name"], **ends, et="b", closed=switch["on"])
    _add_units(net, case, place, set(bus["name"][bus["reference"]]))
    return Grid(net, "apparent-power", tuple(case.notes))


def _add_branches(net: Any, case: BusBranch, place: dict[str, int], kv: Any) -> list[dict[str, Any]]:
    """Returns the shunts that stand in for admittance which a line or transformer cannot hold."""
    if not case.branches:
        return []
    b, base = pd.DataFrame(case.branches), case.base_mva
    b["tail"], b["head"], b["tap"] = (
        b["from_bus"].map(place),
        b["to_bus"].map(place),
        b["tap"].where(b["tap"] != 0, 1.0),
    )
    b.loc[(b["r"] == 0) & (b["x"] == 0), "x"] = 1.0  # out of service, but pandapower still inverts it
    rated = (b["rating"] > 0) & (b["rating"] < UNRATED_MVA)
    b["mva"], b["loading"] = b["rating"].where(rated, base), np.where(rated, 100.0, 100 * UNRATED_MVA)
    b["kv"], b["ohm"] = kv[b["tail"]], kv[b["tail"]] ** 2 / base
    plain = (b["tap"] == 1) & (b["shift"] == 0) & (b["kv"] == kv[b["head"]]) & (b["y_from"] == b["y_to"])

    def common(part: Any) -> dict[str, Any]:
        limits = {f"{end}_angle_degree": part[f"angle_{end}"] for end in ("min", "max")}
        extras = {"outage_group": part["group"]} if "group" in part else {}
        return {
            "name": part["name"],
            "in_service": part["on"],
            "max_loading_percent": part["loading"],
            "source_row": part.index,
            **limits,
            **extras,
        }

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
        vn_hv_kv=trafo["kv"], vn_lv_kv=kv[trafo["head"]], pfe_kw=0.0, i0_percent=0.0, shift_degree=trafo["shift"],
        vk_percent=np.where(trafo["x"] < 0, -1, 1) * np.hypot(trafo["r"], trafo["x"]) * percent,
        vkr_percent=trafo["r"] * percent, tap_side="hv", tap_changer_type="Ratio", tap_neutral=0.0, tap_min=-1.0,
        tap_max=1.0, tap_pos=np.sign(trafo["tap"] - 1), tap_step_percent=100 * (trafo["tap"] - 1).abs(),
    )  # fmt: skip
    return [
        {"bus": bus, "p_mw": y.real * base, "q_mvar": -y.imag * base, "branch_name": row.name, "branch_end": end}
        for row in trafo[trafo["on"]].itertuples()
        for end, bus, y in (("from", row.tail, row.y_from / row.tap**2), ("to", row.head, row.y_to))
        if y
    ]


def append_branches(net: Any, branches: list[dict[str, Any]], place: dict[str, int]) -> None:
    """`place` gives each bus's index in the net."""
    new = pp.create_empty_network(sn_mva=net.sn_mva, f_hz=net.f_hz, add_stdtypes=False)
    kv = net.bus["vn_kv"].reindex(range(net.bus.index.max() + 1)).to_numpy()
    if shunts := _add_branches(new, BusBranch(net.sn_mva, branches=branches), place, kv):
        frame = pd.DataFrame(shunts)
        fill_table(new, "shunt", **frame.to_dict("series"), vn_kv=kv[frame["bus"]])
    for table in ("line", "trafo", "shunt"):
        if len(rows := new[table].drop(columns="source_row", errors="ignore")):
            rows.index += max(net[table].index, default=-1) + 1
            frames = [frame.dropna(axis=1, how="all") for frame in (net[table], rows) if len(frame)]
            net[table] = pd.concat(frames).reindex(columns=list(dict.fromkeys([*net[table], *rows])))


def _add_units(net: Any, case: BusBranch, place: dict[str, int], reference_buses: set[str]) -> None:
    if not case.units:
        return
    unit = pd.DataFrame(case.units)
    running = unit[unit["on"]]
    slack = running[running["bus"].isin(reference_buses)].drop_duplicates("bus").index
    slack = slack if len(slack) else running["p_max"].nlargest(1).index
    stated = running[running["vm"] > 0].groupby("bus")["vm"].last()
    limits = {
        f"{end}_{kind}_{name}": unit[f"{kind}_{end}"]
        for kind, name in (("p", "mw"), ("q", "mvar"))
        for end in ("min", "max")
    }
    fill_table(
        net, "gen", name=unit["name"], bus=unit["bus"].map(place), p_mw=unit["p"], in_service=unit["on"],
        vm_pu=unit["bus"].map(stated).fillna(1.0), slack=unit.index.isin(slack), controllable=True,
        source_row=unit.index, **limits,
    )  # fmt: skip
    add_costs(net, {("gen", index): cost for index, cost in case.costs.items()})


def add_costs(net: Any, costs: dict[tuple[str, int], Cost]) -> None:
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
