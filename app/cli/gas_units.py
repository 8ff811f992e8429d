"""The units in which the gas tables are printed. Results themselves, and so `--json`, are always metric."""

from dataclasses import dataclass
from enum import StrEnum

from app.cli.tables import number
from gasflow.formats.units import unit_of
from gasflow.network.document import Gas


class System(StrEnum):
    SI = "si"
    US = "us"
    US_ENERGY = "us-energy"


@dataclass(frozen=True)
class Scale:
    """Called with a value in the result's own unit, it gives the text to print."""

    name: str
    decimals: int
    size: float = 1.0  # of one of these, in the result's unit
    zero: float = 0.0

    def __call__(self, value: float | None, decimals: int | None = None) -> str:
        shown = None if value is None else (value - self.zero) / self.size
        return number(shown, self.decimals if decimals is None else decimals)


@dataclass(frozen=True)
class Units:
    pressure: Scale = Scale("kPa", 1)
    flow: Scale = Scale("m3/day", 0)
    volume: Scale = Scale("m3", 0)
    power: Scale = Scale("MW", 3)
    price: Scale = Scale("$/m3", 4)

    def violation(self, quantity: str, *values: float | None) -> list[str]:
        """The cells of a broken limit. Its quantity ends in its unit, which changes with the values."""
        for suffix, scale in (("_kpa", self.pressure), ("_m3_per_day", self.flow), ("_mw", self.power)):
            if quantity.endswith(suffix) and self != METRIC:
                return [f"{quantity.removesuffix(suffix)} {scale.name}", *map(scale, values)]
        return [quantity, *(number(value, 1) for value in values)]


METRIC = Units()


def units_for(system: System, gas: Gas) -> Units:
    """A standard cubic foot and a dekatherm depend on the network's base conditions and heating value."""
    if system is System.SI:
        return METRIC

    def scale(suffix: str, name: str, decimals: int) -> Scale:
        unit = unit_of(suffix, name)
        return Scale(name, decimals, unit.convert(1, gas) - unit.offset, unit.offset)

    in_energy = system is System.US_ENERGY
    return Units(
        pressure=scale("kpa", "psig", 1),
        flow=scale("m3_per_day", "Dth/d", 0) if in_energy else scale("m3_per_day", "MMSCFD", 3),
        volume=scale("m3", "Dth", 0) if in_energy else scale("m3", "MMscf", 3),
        power=scale("mw", "hp", 0),
        price=scale("per_m3", "$/Dth" if in_energy else "$/Mscf", 3),
    )
