"""What the files say and the library's tables do not."""

from dataclasses import dataclass, field
from typing import Any

from gasgrid_base.gaps import Gap, gap

Shares = tuple[float, float, float]
"""Of a load at nominal voltage: constant power, constant current and constant impedance."""

PERMANENT = -1  # as the acceptable duration of a limit
CONSTANT_POWER: Shares = (1.0, 0.0, 0.0)
_BY_EXPONENT: dict[float, Shares] = {0: CONSTANT_POWER, 1: (0.0, 1.0, 0.0), 2: (0.0, 0.0, 1.0)}


@dataclass
class Findings:
    load_shares: dict[str, tuple[Shares, Shares]] = field(default_factory=dict)  # of MW and of Mvar, by the load's id
    out_of_service: set[str] = field(default_factory=set)
    at_angle_reference: set[str] = field(default_factory=set)  # equipment, by the stored solution
    equipment: dict[str, str] = field(default_factory=dict)  # what the library must have kept: a label by its id
    limits: dict[str, list[dict[str, Any]]] = field(default_factory=dict)  # by terminal, as the library's rows
    notes: list[str] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)

    def add_exponential_load(self, load: str, element: str, p_exponent: float, q_exponent: float) -> None:
        if not {p_exponent, q_exponent} <= set(_BY_EXPONENT):
            message = (
                f"Its MW and Mvar go with the voltage to the powers {p_exponent:g} and {q_exponent:g}. "
                "Any but 0, 1 and 2 is taken as 0."
            )
            self.gaps.append(gap("load-model", element, message))
        p, q = (_BY_EXPONENT.get(exponent, CONSTANT_POWER) for exponent in (p_exponent, q_exponent))
        self.load_shares[load] = p, q
