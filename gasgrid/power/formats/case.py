"""A bus-branch case, as MATPOWER and PSS/E state one. Powers are in MW and Mvar, and impedances in per unit."""

import math
from collections import Counter
from dataclasses import dataclass, field

from gasgrid.power.grid.net import VoltageControl
from gasgrid_base.faults import Faults
from gasgrid_base.gaps import Gap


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
    costs: dict[int, Cost] = field(default_factory=dict)  # by position in `units`
    controls: list[VoltageControl] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    faults: Faults = field(default_factory=Faults)


def numbered(names: list[str]) -> list[str]:
    """The second and later of a repeated name become `name#2` and so on."""
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return result
