"""A plan's candidates as single things that are built or not."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gasgrid.planning.document import Kind, Plan
from gasgrid_base.faults import refusal

MAX_OPTIONS = 5000


@dataclass(frozen=True)
class Option:
    """Options of one candidate are alike and built in order, or else sizes of which one at most is built."""

    id: str
    kind: Kind
    candidate: Any
    cost: float
    size: Any = None  # of a battery or a pipe

    @property
    def element(self) -> str:
        """As outages and drawings name it, such as branch:north."""
        return f"{self.kind.replace('line', 'branch')}:{self.id}"

    @property
    def on_gas_side(self) -> bool:
        return self.kind in ("pipe", "compressor", "regulator")

    @property
    def place(self) -> list[str]:
        ends = ("bus", "from_bus", "to_bus", "from_node", "to_node")
        return [getattr(self.candidate, end) for end in ends if hasattr(self.candidate, end)]

    @property
    def description(self) -> str:
        stated = self.size or self.candidate
        fields = {"rating_mw": "MW", "max_mw": "MW", "mw": "MW", "mwh": "MWh", "diameter_mm": "mm"}
        return ", ".join(f"{value:g} {unit}" for field, unit in fields.items() if (value := getattr(stated, field, 0)))


def _alike(kind: Kind, candidate: Any) -> Iterator[Option]:
    count = getattr(candidate, "count", 1)
    return (Option(candidate.id + f"#{k + 1}" * (count > 1), kind, candidate, candidate.cost) for k in range(count))


def _sizes(kind: Kind, candidate: Any) -> Iterator[Option]:
    ordered, several = sorted(candidate.sizes, key=lambda size: size.cost), len(candidate.sizes) > 1
    return (Option(candidate.id + f"/{k}" * several, kind, candidate, s.cost, s) for k, s in enumerate(ordered, 1))


def options_of(plan: Plan) -> list[Option]:
    tables: dict[Kind, list[Any]] = {
        "line": plan.lines, "unit": plan.units, "battery": plan.batteries, "pipe": plan.pipes,
        "compressor": plan.compressors, "regulator": plan.regulators,
    }  # fmt: skip
    options = [
        Option(u.id, "retirement", u, u.retirement_cost) for u in plan.existing_units if u.retirement_cost is not None
    ]
    for kind, candidates in tables.items():
        for candidate in (each for each in candidates if getattr(each, "in_service", True)):
            options += (_sizes if getattr(candidate, "sizes", None) else _alike)(kind, candidate)
            if len(options) > MAX_OPTIONS:
                raise refusal("plan", "candidates", f"more than the limit of {MAX_OPTIONS:,}, with counts and sizes")
    return options
