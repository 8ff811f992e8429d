"""A bus-branch case, as MATPOWER and PSS/E state one. Powers are in MW and Mvar, and impedances in per unit."""

import math
from collections import Counter
from dataclasses import dataclass, field

from gasgrid.power.grid.net import VoltageControl
from gasgrid.power.grid.rules import Rules
from gasgrid_base.faults import Faults
from gasgrid_base.gaps import Gap, gap


@dataclass
class Bus:
    name: str
    kv: float
    vm_min: float
    vm_max: float
    on: bool = True
    swing: bool = False  # it holds its angle, and its units take the imbalance of the file's own dispatch
    inner: bool = False  # a star point, which the file does not list as a bus
    # Each part of the load is what it draws at 1 pu; positive Mvar are inductive.
    load: complex = 0j
    current_load: complex = 0j
    admittance_load: complex = 0j
    shunt: complex = 0j  # G + jB at 1 pu; positive B is capacitive
    # The file's own solution.
    vm: float = math.nan
    va_degree: float = 0.0
    area: str | None = None
    zone: str | None = None
    owner: str | None = None
    emergency_vm_min: float = math.nan
    emergency_vm_max: float = math.nan


@dataclass
class Load:
    """One with a name, which an event can take. Its parts are as those of a bus's own load, which they add to."""

    name: str
    bus: str
    on: bool
    load: complex = 0j
    current_load: complex = 0j
    admittance_load: complex = 0j


@dataclass
class Shunt:
    """One with a name, which an event can take or a control can move."""

    name: str
    bus: str
    on: bool
    admittance: complex  # G + jB in MW and Mvar at 1 pu; positive B is capacitive


@dataclass
class Unit:
    name: str
    bus: str
    on: bool
    p: float
    q: float
    vm: float
    p_min: float
    p_max: float
    q_min: float
    q_max: float
    regulates: bool = True  # if not, it makes `q`, which a dispatch may move within its limits
    mvar_per_mw: float | None = None  # for one that keeps a power factor, and so does not regulate
    mva: float = math.nan  # the machine's own base
    regulated_bus: str | None = None  # where it holds `vm`, if that is not its own bus
    reactive_share: float = 1.0  # its weight among those that hold that bus
    q_exponent: int = 0  # its reactive limits go with the voltage to this power: 1 for a STATCOM, 2 for an SVC
    capability: list[tuple[float, float, float]] = field(default_factory=list)  # MW, least and most Mvar


@dataclass
class Converter:
    """One end of a DC link. It holds `vm`; or else it feeds in `q`, or `mvar_per_mw` times the MW that it feeds in."""

    bus: str
    vm: float | None = None
    q: float = 0.0
    q_min: float = 0.0
    q_max: float = 0.0
    mvar_per_mw: float | None = None
    regulated_bus: str | None = None
    mva: float | None = None  # its rating, which `q_min` and `q_max` allow for at the link's present MW


@dataclass
class DcLink:
    """It takes `p` at the sending end, and delivers p - loss_mw - loss_share * p at the other."""

    name: str
    sending: Converter
    receiving: Converter
    on: bool
    p: float
    p_min: float
    p_max: float
    loss_mw: float = 0.0
    loss_share: float = 0.0


@dataclass
class Branch:
    """A pi section behind an ideal transformer at its from bus. `y_from` stands on the inner side of that."""

    name: str
    from_bus: str
    to_bus: str
    on: bool
    z: complex
    y_from: complex = 0j
    y_to: complex = 0j
    ratings: tuple[float, float, float] = (0.0, 0.0, 0.0)  # A, B and C, in MVA; 0 where there is none
    rated_by_current: bool = False  # its ratings are currents, expressed as MVA at 1 pu
    tap: float = 1.0
    shift_degree: float = 0.0
    min_angle_degree: float = math.nan
    max_angle_degree: float = math.nan
    group: str | None = None  # branches of one group are lost together


@dataclass
class Switch:
    """Closed, it makes its two buses one."""

    name: str
    from_bus: str
    to_bus: str
    on: bool


@dataclass
class Cost:
    """$/h at P MW: a polynomial, lowest power first, or straight lines through (MW, $/h) points."""

    polynomial: list[float] = field(default_factory=list)
    points: list[tuple[float, float]] = field(default_factory=list)


@dataclass
class BusBranch:
    base_mva: float
    buses: list[Bus] = field(default_factory=list)
    units: list[Unit] = field(default_factory=list)
    branches: list[Branch] = field(default_factory=list)
    switches: list[Switch] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    shunts: list[Shunt] = field(default_factory=list)
    dc_links: list[DcLink] = field(default_factory=list)
    rules: Rules | None = None  # those that the case itself states, such as interfaces
    costs: dict[int, Cost] = field(default_factory=dict)  # by position in `units`
    controls: list[VoltageControl] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    faults: Faults = field(default_factory=Faults)


def dc_link_cost_gap(element: str) -> Gap:
    return gap("dc-link-cost", element, "The cost of its transfer is left out of the optimum.")


def numbered(names: list[str]) -> list[str]:
    """The second and later of a repeated name become `name#2` and so on."""
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return result
