"""A grid: a pandapower network, with what its file says about how to judge it."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field

from gasgrid.power.grid.rules import Rules
from gasgrid_base.documents import Flag, Number, Record
from gasgrid_base.gaps import Gap

BranchLimit = Literal["current", "apparent-power"]
Rating = Literal["a", "b", "c"]

UNIT_TABLES = ("ext_grid", "gen", "sgen", "storage", "load")
BRANCH_TABLES = ("line", "trafo", "trafo3w", "impedance")


class SwitchedShunt(Record):
    shunt: str = Field(description="The id of its row in the net's shunts, which holds its present Mvar")
    steps_mvar: list[Number] = Field(min_length=2, description="Every position, rising. Capacitive, at 1 pu")
    continuous: Flag = Field(False, description="It takes any value from the first step to the last")


class TapChanger(Record):
    """A further ideal transformer at one end of a branch, whose ratio is 1 where the file has the tap."""

    branch: str
    end: Literal["from", "to"]
    ratios: list[Number] = Field(min_length=2, description="Every position, in the order that raises the voltage")
    outer_admittance_pu: tuple[Number, Number] = Field(
        (0.0, 0.0), description="G and B of what stands on the bus's side of the tap, and so does not vary with it"
    )


class VoltageControl(Record):
    """It moves its `shunt` or its `tap` while its bus is outside the dead band.

    With neither it cannot be modelled. It is then held where the file has it, and is a gap once it would move.
    """

    element: str
    bus: str
    low_pu: Number
    high_pu: Number
    can_raise: Flag = True
    can_lower: Flag = True
    shunt: SwitchedShunt | None = None
    tap: TapChanger | None = None


@dataclass(frozen=True)
class Grid:
    """Beyond pandapower's own columns, `net` may have these.

    - `origin_id` on any element: its mRID in CGMES, by which a reference may also go.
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
    - `area`, `owner` on buses, beside `zone`: names, by which rules choose subsystems.
    - `emergency_min_vm_pu`, `emergency_max_vm_pu` on buses.
    - `regulated_bus` on generators: the index of another bus, which it holds at `regulated_vm_pu`. `reactive_share` is
      its weight among those that hold that bus.
    - `q_exponent` on generators: its reactive limits are those at 1 pu, times the voltage to this power. It is 1 for
      a STATCOM and 2 for an SVC.
    - `capability` on generators and static ones: JSON text of [MW, least Mvar, most Mvar] points, by rising MW. The
      end points hold beyond them, and the plain reactive limits apply as well.
    - On `dcline`, whose `p_mw` is taken at its from bus and may be negative, and whose loss is `loss_mw` and
      `loss_percent` of that signed value:
        - `min_p_mw`, beside `max_p_mw`. Without them it keeps its schedule.
        - For each end, `from` or `to`: with `vm_END_pu` it holds that voltage, at `regulated_bus_END` if that is given.
          Otherwise it feeds in `q_END_mvar`, or `mvar_per_mw_END` times the MW that it feeds in.
          `sn_END_mva` is its rating, from which telemetry works out its reactive limits at another flow.
    """

    net: Any
    branch_limit: BranchLimit
    notes: tuple[str, ...] = ()
    gaps: tuple[Gap, ...] = ()
    controls: tuple[VoltageControl, ...] = ()
    rules: Rules | None = None


def column(table: Any, name: str, default: Any) -> Any:
    """A column as an array, with `default` for what is absent or empty."""
    if name not in table:
        return np.broadcast_to(default, len(table)).copy()
    kind = bool if isinstance(default, bool) else float
    return np.where(table[name].isna(), default, table[name].to_numpy(object)).astype(kind)
