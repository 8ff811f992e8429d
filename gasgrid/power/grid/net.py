"""A grid: a pandapower network, with what its file says about how to judge it."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gasgrid_base.documents import Flag, Number, Record
from gasgrid_base.gaps import Gap

BranchLimit = Literal["current", "apparent-power"]
Rating = Literal["a", "b", "c"]

UNIT_TABLES = ("ext_grid", "gen", "sgen", "storage", "load")
BRANCH_TABLES = ("line", "trafo", "trafo3w", "impedance")


class VoltageControl(Record):
    """A switched shunt or tap changer, held where the file has it. It is a gap once its bus leaves its dead band."""

    element: str
    bus: str
    low_pu: Number
    high_pu: Number
    can_raise: Flag = True
    can_lower: Flag = True


@dataclass(frozen=True)
class Grid:
    """Beyond pandapower's own columns, `net` may have these.

    - `source_row` on units and branches: their order in the file.
    - `min_angle_degree`, `max_angle_degree` on branches.
    - `rating_b_mva`, `rating_c_mva` on branches: what they may carry after an event.
    - `rated_by_current` on branches: their ratings limit current, in a grid whose others limit apparent power.
    - `outage_group` on branches: those with the same one are lost together.
    - `branch_name`, `branch_end` on shunts: admittance that belongs to that end of a branch, and goes with it.
    - `mvar_per_mw` on static generators that keep a power factor.
    - `va_degree` on slack generators.
    - `inner` on buses: a star point, which the file does not list as a bus.
    - `stored_vm_pu`, `stored_va_degree` on buses: the file's own solution.
    """

    net: Any
    branch_limit: BranchLimit
    notes: tuple[str, ...] = ()
    gaps: tuple[Gap, ...] = ()
    controls: tuple[VoltageControl, ...] = ()


def column(table: Any, name: str, default: Any) -> Any:
    """A column as an array, with `default` for what is absent or empty."""
    if name not in table:
        return np.broadcast_to(default, len(table)).copy()
    kind = bool if isinstance(default, bool) else float
    return np.where(table[name].isna(), default, table[name].to_numpy(object)).astype(kind)
