"""A case's DC links as the net's `dcline` rows."""

from typing import Any

import numpy as np
import pandas as pd

from gasgrid.power.formats.case import Converter, DcLink
from gasgrid.power.formats.frames import fill_table
from gasgrid.power.grid.units import UNLIMITED_MW


def add_dc_links(net: Any, links: list[DcLink], place: dict[str, int]) -> None:
    if not links:
        return
    rows = pd.DataFrame(
        _link(link) | _end("from", link.sending, place) | _end("to", link.receiving, place) for link in links
    )
    limits = [name for name in rows if name.startswith(("min_", "max_"))]
    rows[limits] = rows[limits].clip(-UNLIMITED_MW, UNLIMITED_MW)  # JSON has no infinity
    fill_table(net, "dcline", **rows.to_dict("series"))


def _link(link: DcLink) -> dict[str, Any]:
    return {
        "name": link.name,
        "in_service": link.on,
        "p_mw": float(link.p),
        "min_p_mw": float(link.p_min),
        "max_p_mw": float(link.p_max),
        "loss_mw": link.loss_mw,
        "loss_percent": 100 * link.loss_share,
    }


def _end(end: str, converter: Converter, place: dict[str, int]) -> dict[str, Any]:
    is_remote = converter.regulated_bus not in (None, converter.bus)
    numbers = {
        f"vm_{end}_pu": converter.vm,
        f"q_{end}_mvar": converter.q,
        f"min_q_{end}_mvar": converter.q_min,
        f"max_q_{end}_mvar": converter.q_max,
        f"mvar_per_mw_{end}": converter.mvar_per_mw,
        f"regulated_bus_{end}": place[converter.regulated_bus or ""] if is_remote else None,
        f"sn_{end}_mva": converter.mva,
    }
    stated = {name: np.nan if value is None else float(value) for name, value in numbers.items()}
    return {f"{end}_bus": place[converter.bus], **stated}
