"""Which rule holds where several give one element a limit. Their order, and that of their files, does not matter."""

from collections.abc import Mapping

import numpy as np

from gasgrid.power.grid.rules import Element, Selection
from gasgrid_base.arrays import Floats


def precision(element: Element) -> int:
    """2 for one element, 1 for those of a subsystem or area, and 0 for all of a kind."""
    return 2 if element.id or element.row or element.buses else 1 if element.subsystem or element.area else 0


class Precedence:
    """The rule that names an element most precisely holds, and among equals the tightest.

    `fields` gives each field of the rules with the function that picks the tighter of two values.
    """

    def __init__(self, fields: Mapping[str, np.ufunc], size: int) -> None:
        self._tighter = fields
        self._values = {field: np.full((3, size), np.nan) for field in fields}

    def add(self, rule: Selection, chosen: list[int]) -> None:
        for field, tighter in self._tighter.items():
            if (value := getattr(rule, field)) is not None:
                values = self._values[field][precision(rule.element)]
                values[chosen] = tighter(values[chosen], value)

    def __getitem__(self, field: str) -> Floats:
        """Per element; NaN where no rule states it."""
        of_all, of_some, of_one = self._values[field]
        return np.where(np.isnan(of_one), np.where(np.isnan(of_some), of_all, of_some), of_one)
