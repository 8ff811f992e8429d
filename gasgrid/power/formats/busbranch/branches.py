"""A case's branches as lines and transformers, and its switches."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from gasgrid.power.formats.busbranch.buses import add_shunts
from gasgrid.power.formats.case import Branch, Switch
from gasgrid.power.formats.frames import empty_net, fill_table, frame_of
from gasgrid.power.grid.ratings import UNRATED_MVA
from gasgrid_base.arrays import Floats


def add_branches(
    net: Any, branches: list[Branch], place: dict[str, int], kv: Floats, tapped: Collection[str] = ()
) -> list[dict[str, Any]]:
    """Returns the shunts that stand in for admittance which a line or transformer cannot hold.

    `tapped` names those whose ratio can move, which are transformers even at a ratio of 1.
    """
    if not branches:
        return []
    b, base = frame_of(branches), net.sn_mva
    b["tail"], b["head"] = b["from_bus"].map(place), b["to_bus"].map(place)
    b["tap"] = b["tap"].where(b["tap"] != 0, 1.0)
    z = b["z"].to_numpy(complex)
    b["r"], b["x"] = z.real, np.where(z == 0, 1.0, z.imag)  # pandapower inverts one that is out of service too
    ratings = np.array(b["ratings"].tolist(), float)
    rating, b["rating_b_mva"], b["rating_c_mva"] = np.where((ratings > 0) & (ratings < UNRATED_MVA), ratings, np.nan).T
    b["mva"], b["loading"] = np.nan_to_num(rating, nan=base), np.where(rating > 0, 100.0, 100 * UNRATED_MVA)
    b["kv"], b["ohm"] = kv[b["tail"]], kv[b["tail"]] ** 2 / base
    plain = (b["tap"] == 1) & (b["shift_degree"] == 0) & (b["kv"] == kv[b["head"]]) & (b["y_from"] == b["y_to"])
    plain &= ~b["name"].isin(tapped)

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
    add_shunts(new, add_branches(new, branches, place, kv), kv)
    for table in ("line", "trafo", "shunt"):
        if len(rows := new[table].drop(columns="source_row", errors="ignore")):
            rows.index += max(net[table].index, default=-1) + 1
            frames = [frame.dropna(axis=1, how="all") for frame in (net[table], rows) if len(frame)]
            net[table] = pd.concat(frames).reindex(columns=list(dict.fromkeys([*net[table], *rows])))


def add_switches(net: Any, switches: list[Switch], place: dict[str, int]) -> None:
    if switches:
        switch = frame_of(switches)
        ends = {"bus": switch["from_bus"].map(place), "element": switch["to_bus"].map(place)}
        fill_table(net, "switch", name=switch["name"], **ends, et="b", closed=switch["on"])
