"""DC links. Each is two converters, which the solvers take as units whose active powers are tied."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gasgrid.power.grid.identity import Directory, Element
from gasgrid.power.grid.net import column
from gasgrid_base.arrays import Bools, Floats, Ints
from gasgrid_base.gaps import Gap, gap

CONVERTER_TABLES = {"dcline_from": "from", "dcline_to": "to"}

_PLAY_MW = 0.01  # the receiving end follows the sending end, and must not bind before it


@dataclass(frozen=True)
class DcLinks:
    ids: list[str]
    directory: Directory
    sending: Ints  # its converter among the units, whose output is minus what the link takes
    receiving: Ints
    loss: Floats
    loss_share: Floats

    def delivered(self, taken: Floats) -> Floats:
        return taken * (1 - self.loss_share) - self.loss

    def partners(self) -> dict[int, int]:
        """For each converter, the one at the other end."""
        ends = np.r_[self.sending, self.receiving].tolist()
        return dict(zip(ends, np.r_[self.receiving, self.sending].tolist(), strict=True))


def _live_ends(net: Any, energised: Bools) -> Bools:
    return np.column_stack([energised[net.dcline[f"{end}_bus"].to_numpy(np.int64)] for end in ("from", "to")])


def converter_table(net: Any, end: str, energised: Bools) -> Any:
    """One end of every link, with the columns of a generator."""
    links = net.dcline
    taken = column(links, "p_mw", 0.0)
    taken = np.array([taken, column(links, "min_p_mw", taken), column(links, "max_p_mw", taken)])
    if end == "from":
        p, p_max, p_min = -taken
    else:
        p, p_min, p_max = taken * (1 - column(links, "loss_percent", 0.0) / 100) - column(links, "loss_mw", 0.0)
        p_min, p_max = p_min - _PLAY_MW, p_max + _PLAY_MW
    vm, q = column(links, f"vm_{end}_pu", np.nan), column(links, f"q_{end}_mvar", 0.0)
    q_min, q_max = (column(links, f"{limit}_q_{end}_mvar", np.nan) for limit in ("min", "max"))
    regulates = ~np.isnan(vm)
    columns = {
        "bus": links[f"{end}_bus"].to_numpy(np.int64),
        "in_service": column(links, "in_service", True) & _live_ends(net, energised).all(axis=1),
        "controllable": True,
        "regulates": regulates,
        "p_mw": p,
        "min_p_mw": p_min,
        "max_p_mw": p_max,
        "q_mvar": q,
        "min_q_mvar": np.where(regulates, q_min, np.fmin(q_min, q)),
        "max_q_mvar": np.where(regulates, q_max, np.fmax(q_max, q)),
        "mvar_per_mw": np.where(regulates, np.nan, column(links, f"mvar_per_mw_{end}", np.nan)),
        "vm_pu": vm,
        "regulated_vm_pu": vm,
        "regulated_bus": column(links, f"regulated_bus_{end}", np.nan),
    }
    return pd.DataFrame(columns, index=links.index)


def read_dc_links(net: Any, sources: list[Element], energised: Bools, gaps: list[Gap]) -> DcLinks:
    """`sources` are the units'."""
    links, directory = net.dcline, Directory(net, ["dcline"], "DC link")
    ids, place = list(directory.ids.values()), {source: u for u, source in enumerate(sources)}
    ends = [np.array([place[table, index] for index in links.index], np.int64) for table in CONVERTER_TABLES]
    switched_on = column(links, "in_service", True)
    for end in ("from", "to"):
        switched_on &= net.bus["in_service"][links[f"{end}_bus"]].to_numpy(bool)
    live = _live_ends(net, energised)
    for k in np.flatnonzero(switched_on & live.any(axis=1) & ~live.all(axis=1)):
        gaps.append(gap("dc-link", f"DC link {ids[k]}", "No unit holds the voltage at one end, so it is left out."))
    loss, share = column(links, "loss_mw", 0.0) / net.sn_mva, column(links, "loss_percent", 0.0) / 100
    return DcLinks(ids, directory, ends[0], ends[1], loss, share)
