"""Column headers such as `Max pressure [psig]`: which field they name, and how their unit converts to ours."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from gasflow.network.document import ATMOSPHERE_KPA, Gas
from gasflow.network.physics import base_density
from gasgrid_base.fields import words

_PSI = 6.894757293168
_CUBIC_FOOT = 0.3048**3
_MJ_PER_MMBTU = 1055.05585262
_METRES = {"m": 1.0, "metre": 1.0, "meter": 1.0, "km": 1e3, "mm": 1e-3, "cm": 1e-2, "um": 1e-6}
_METRES |= {"in": 0.0254, "inch": 0.0254, "inches": 0.0254, "ft": 0.3048, "feet": 0.3048}
_METRES |= {"mi": 1609.344, "mile": 1609.344, "miles": 1609.344, "metres": 1.0, "meters": 1.0}
_KPA = {"kpa": 1.0, "pa": 1e-3, "mpa": 1e3, "bar": 100.0, "mbar": 0.1, "psi": _PSI}

Reference = tuple[float, float]
"""The temperature in K and pressure in kPa at which a volume is stated."""

_US_STANDARD: Reference = (288.705556, 14.696 * _PSI)
_NORMAL: Reference = (273.15, ATMOSPHERE_KPA)


@dataclass(frozen=True)
class Unit:
    factor: float = 1.0
    offset: float = 0.0
    reference: Reference | None = None
    is_mass: bool = False
    per_volume: bool = False  # the volume at `reference` divides it
    per_mj: bool = False

    def convert(self, stated: float, gas: Gas) -> float:
        value = stated * self.factor + self.offset
        if self.reference:
            temperature, pressure = self.reference
            standard_m3 = pressure / gas.base_pressure_kpa * gas.base_temperature_k / temperature
            value *= 1 / standard_m3 if self.per_volume else standard_m3
        if self.per_mj:
            value *= gas.heating_value_mj_per_m3
        return value / base_density(gas) if self.is_mass else value


_VOLUMES = {
    **{name: Unit(size) for name, size in (("m3", 1), ("sm3", 1), ("1000m3", 1e3), ("km3", 1e3), ("e3m3", 1e3))},
    **{name: Unit(1e6) for name in ("mcm", "mscm", "mmscm", "millionm3")},
    "nm3": Unit(1, reference=_NORMAL),
    "1000nm3": Unit(1e3, reference=_NORMAL),
    **{
        name: Unit(size * _CUBIC_FOOT, reference=_US_STANDARD)
        for name, size in (("scf", 1), ("mscf", 1e3), ("mcf", 1e3), ("mmscf", 1e6), ("mmcf", 1e6), ("bcf", 1e9))
    },
    "kg": Unit(1, is_mass=True),
}
_PER_DAY = {"d": 1, "day": 1, "h": 24, "hr": 24, "hour": 24, "s": 86_400}

# A field's suffix -> the units that may stand for it.
_UNITS: dict[str, dict[str, Unit]] = {
    "m3_per_day": {
        volume + time: Unit(unit.factor * count, 0, unit.reference, unit.is_mass)
        for volume, unit in _VOLUMES.items()
        for time, count in _PER_DAY.items()
    },
    "kpa": {
        name + kind: Unit(factor, ATMOSPHERE_KPA if kind == "g" else 0)
        for name, factor in _KPA.items()
        for kind in ("", "a", "abs", "g")
    },
    "km": {name: Unit(metres / 1e3) for name, metres in _METRES.items()},
    "mm": {name: Unit(metres * 1e3) for name, metres in _METRES.items()},
    "m": {name: Unit(metres) for name, metres in _METRES.items()},
    "mw": {"mw": Unit(), "kw": Unit(1e-3), "hp": Unit(745.699872e-6)},
    "k": {"k": Unit(), "c": Unit(1, 273.15), "degc": Unit(1, 273.15)}
    | dict.fromkeys(("f", "degf"), Unit(5 / 9, 459.67 * 5 / 9)),
    "m3": _VOLUMES,
}
# A header that may be left without its unit, because it has only the one.
_OWN_UNIT = ("per_m3", "per_mwh", "hours", "kg_per_m3", "mj_per_m3", "pa_s", "per_kpa")
_OTHER_UNITS = {
    "per_m3": dict.fromkeys(("dth", "mmbtu"), Unit(1 / _MJ_PER_MMBTU, per_mj=True)),
    "mj_per_m3": {"btuscf": Unit(_MJ_PER_MMBTU / 1e6 / _CUBIC_FOOT, reference=_US_STANDARD, per_volume=True)},
}
_SHORT = {"minimum": "min", "maximum": "max", "per": "", "percent": "%", "\u03bcm": "um"}

Spellings = dict[str, tuple[str, Unit | None]]


def squeeze(header: object) -> str:
    """Lower case with no spacing, punctuation or `per`, so that `m³ / day` and `m3_per_day` are alike.

    Every letter stays, whatever its script: `Länge` is not `Lnge`, and `Flow 最大` is not `Flow`.
    """
    return "".join(_SHORT.get(word, word) for word in words(str(header).replace("%", " percent ")))


def spellings(fields: Iterable[str], other_names: Mapping[str, Sequence[str]] | None = None) -> Spellings:
    """Every squeezed header that names one of these fields. The unit is None where one is needed and missing."""
    known: Spellings = {}
    for field in fields:
        own = max((s for s in _OWN_UNIT if field.endswith("_" + s)), key=len, default=None)
        suffix = own or next((s for s in _UNITS if field.endswith("_" + s)), None)
        stem = squeeze(field.removesuffix(f"_{suffix}"))
        for name in (stem, *map(squeeze, (other_names or {}).get(field, ()))):
            if suffix and not own:
                known |= {name + unit: (field, value) for unit, value in _UNITS[suffix].items()}
                known.setdefault(name, (field, None))
            else:
                units = {"": Unit(), squeeze(own or ""): Unit()} | _OTHER_UNITS.get(own or "", {})
                known |= {name + unit: (field, value) for unit, value in units.items()}
        if "efficiency" in field or field == "share":
            known[stem + "%"] = (field, Unit(0.01))
        known[squeeze(field)] = (field, Unit())
    return known
