"""Column headers such as `Max pressure [psig]`: which field they name, and how their unit converts to ours."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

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
    is_energy: bool = False  # `factor` gives MJ
    per_volume: bool = False  # the amount of gas divides it, as in a price

    def convert(self, stated: float, gas: Gas) -> float:
        value = stated * self.factor + self.offset
        return value / self._standard_m3(gas) if self.per_volume else value * self._standard_m3(gas)

    def _standard_m3(self, gas: Gas) -> float:
        """In one MJ, one kg, or one m3 at the unit's own conditions."""
        if self.is_energy:
            return 1 / gas.heating_value_mj_per_m3
        if self.is_mass:
            return 1 / base_density(gas)
        if self.reference:
            temperature, pressure = self.reference
            return pressure / gas.base_pressure_kpa * gas.base_temperature_k / temperature
        return 1.0

    def times(self, factor: float) -> "Unit":
        return replace(self, factor=self.factor * factor)

    def inverse(self) -> "Unit":
        return replace(self, factor=1 / self.factor, per_volume=True)


def _named(sizes: Mapping[str, float], unit: Unit) -> dict[str, Unit]:
    return {name: unit.times(size) for names, size in sizes.items() for name in names.split()}


# Squeezed, 10^3 m3 is `103m3`. M is a thousand before cf and Dth, and a million before Sm3. `Mm3` is used for both,
# and `MBtu` too, so they are left out.
_CUBIC_METRES = {
    "m3 sm3 scm": 1,
    "1000m3 1000sm3 km3 ksm3 kscm e3m3 1e3m3 103m3 103sm3 thousandm3": 1e3,
    "mcm mscm msm3 mmscm mmm3 mmsm3 e6m3 1e6m3 106m3 106sm3 millionm3 millionsm3 miom3": 1e6,
    "bcm": 1e9,
}
_NORMAL_CUBIC_METRES = {"nm3": 1, "1000nm3 knm3 103nm3": 1e3, "106nm3 millionnm3 mionm3": 1e6}
_CUBIC_FEET = {"scf cf": 1, "ccf": 100, "mscf mcf": 1e3, "mmscf mmcf": 1e6, "bcf bscf": 1e9}
_MEGAJOULES = {"mj": 1, "gj": 1e3, "tj": 1e6, "pj": 1e9, "kwh": 3.6, "mwh": 3.6e3, "gwh": 3.6e6, "twh": 3.6e9}
_MMBTU = {
    "btu": 1e-6,
    "therm therms thm": 0.1,
    "mmbtu dth dt dekatherm dekatherms decatherm decatherms": 1,
    "mdth bbtu 1000dth": 1e3,
    "mmdth tbtu": 1e6,
}
_ENERGIES = _named(_MEGAJOULES, Unit(is_energy=True)) | _named(_MMBTU, Unit(_MJ_PER_MMBTU, is_energy=True))
_AMOUNTS = (
    _named(_CUBIC_METRES, Unit())
    | _named(_NORMAL_CUBIC_METRES, Unit(reference=_NORMAL))
    | _named(_CUBIC_FEET, Unit(_CUBIC_FOOT, reference=_US_STANDARD))
    | {"kg": Unit(is_mass=True)}
    | _ENERGIES
)
_PER_DAY = {"d": 1, "day": 1, "h": 24, "hr": 24, "hour": 24, "s": 86_400}

# A field's suffix -> the units that may stand for it.
_UNITS: dict[str, dict[str, Unit]] = {
    "m3_per_day": {
        amount + time: unit.times(count) for amount, unit in _AMOUNTS.items() for time, count in _PER_DAY.items()
    }
    # A bare MW could be a plant's electric output.
    | _named({"kwth": 86.4, "mwth": 86_400, "gwth": 86_400e3}, Unit(is_energy=True)),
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
    "m3": _AMOUNTS,
}
# A header that may be left without its unit, because it has only the one.
_OWN_UNIT = ("per_m3", "per_mwh", "hours", "kg_per_m3", "mj_per_m3", "pa_s", "per_kpa")
# A currency's sign is squeezed away, and no currency is converted. Multiples are few, lest `k$/m3` pass for `$/km3`.
_MONEY = dict.fromkeys(("", "usd", "eur", "gbp", "cad", "aud"), 1.0)
_MONEY |= dict.fromkeys(("cent", "cents", "ct", "p", "pence"), 0.01)
_PRICED = "m3 sm3 nm3 1000m3 1000sm3 1000nm3 103m3 e3m3 scf ccf mscf mcf mmscf kg gj kwh mwh therm dth dekatherm mmbtu"
_OTHER_UNITS = {
    "per_m3": {
        money + amount: _AMOUNTS[amount].inverse().times(worth)
        for money, worth in _MONEY.items()
        for amount in _PRICED.split()
    },
    "per_mwh": {
        money + energy: Unit(worth * count)
        for money, worth in _MONEY.items()
        for energy, count in (("mwh", 1), ("kwh", 1e3))
    },
    "mj_per_m3": {
        energy + volume: _AMOUNTS[volume].inverse().times(_ENERGIES[energy].factor)
        for energy in ("mj", "gj", "kwh", "btu", "dth", "mmbtu")
        for volume in ("m3", "sm3", "nm3", "103m3", "e3m3", "scf", "cf", "mscf", "mcf")
    },
}
_SHORT = {"minimum": "min", "maximum": "max", "per": "", "percent": "%", "\u03bcm": "um"}

Spellings = dict[str, tuple[str, Unit | None]]


def squeeze(header: object) -> str:
    """Lower case with no spacing, punctuation or `per`, so that `m³ / day` and `m3_per_day` are alike.

    Every letter stays, whatever its script: `Länge` is not `Lnge`, and `Flow 最大` is not `Flow`.
    """
    return "".join(
        _SHORT.get(word, word) for word in words(str(header).replace("%", " percent ").replace("¢", " cent "))
    )


def unit_of(suffix: str, name: str) -> Unit:
    """The unit `name`, for a field that ends in `suffix`: `unit_of("kpa", "psig")`."""
    return (_UNITS | _OTHER_UNITS)[suffix][squeeze(name)]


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
                known[name + "%"] = (field, Unit(0.01))
        known[squeeze(field)] = (field, Unit())
    return known
