"""Transformers of two and three windings, from any of the format's units to the system base.

The format's model is: bus I, the magnetising admittance, ratio t1, the impedance, ratio t2, bus J.
"""

import math

import numpy as np

from gasgrid.power.formats.case import Branch, Bus
from gasgrid.power.formats.psse.branches import ends, solvable
from gasgrid.power.formats.psse.buses import INNER_BAND
from gasgrid.power.formats.psse.reading import Reading
from gasgrid.power.formats.psse.records import Record
from gasgrid.power.formats.psse.tap_changers import RATIOS, Winding, read_tap_changer

_PU_OF_BUS, _KV, _PU_OF_WINDING = 1, 2, 3  # CW
_SYSTEM_BASE, _WINDING_BASE, _WATTS = 1, 2, 3  # CZ
_WINDING_OUT = {0: (1, 2, 3), 1: (), 2: (2,), 3: (3,), 4: (1,)}  # by STAT
_ANGLE_CONTROLS = (3, 5)  # COD
_TABLE_OF_RATIOS = (0.5, 1.5)
_ROUNDING = 1e-5


def read_transformer(reading: Reading, record: Record) -> None:
    if len(record.parts) == 3:
        _read_two_windings(reading, record)
    else:
        _read_three_windings(reading, record)


def _read_two_windings(reading: Reading, record: Record) -> None:
    on = record.is_on("STAT")
    name, buses = ends(reading, record, "IJ", on=on)
    first, second = _windings(record, buses)
    tap, magnetising = first.ratio / second.ratio, _magnetising(reading, record, first)
    branch = Branch(
        name=name,
        from_bus=first.bus.name,
        to_bus=second.bus.name,
        on=on and first.bus.on and second.bus.on,
        z=_impedance(reading, record, "1-2") * second.ratio**2,
        y_from=magnetising * tap**2,
        ratings=first.record.ratings(),
        rated_by_current=reading.rates_by_current("XFRRAT"),
        tap=tap,
        shift_degree=first.record.number("ANG"),
    )
    if branch.on:
        branch.z *= _correction(reading, first)
        read_tap_changer(reading, record, first, name, magnetising)
    branch.z = solvable(branch.z)
    reading.add_branch(record, branch)


def _read_three_windings(reading: Reading, record: Record) -> None:
    out = _WINDING_OUT[record.code("STAT", _WINDING_OUT, 1)]
    name, buses = ends(reading, record, "IJK", on=len(out) < 3)
    windings = _windings(record, buses)
    z12, z23, z31 = (_impedance(reading, record, pair) for pair in ("1-2", "2-3", "3-1"))
    legs = ((z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2)
    star = Bus(f"{name} star", 1.0, *INNER_BAND, inner=True, va_degree=record.parts[0].number("ANSTAR"))
    star.area, star.zone, star.owner = buses[0].area, buses[0].zone, buses[0].owner
    at_first_bus = _magnetising(reading, record, windings[0])
    branches = []
    for number, (winding, z) in enumerate(zip(windings, legs, strict=True), 1):
        on = number not in out and winding.bus.on
        branch = Branch(
            name=f"{name}/{number}",
            from_bus=winding.bus.name,
            to_bus=star.name,
            on=on,
            z=solvable(z * _correction(reading, winding) if on else z),
            ratings=winding.record.ratings(),
            rated_by_current=reading.rates_by_current("XFRRAT"),
            tap=winding.ratio,
            shift_degree=winding.record.number("ANG"),
            group=name,
        )
        branches.append(branch)
        if on:
            read_tap_changer(reading, record, winding, branch.name, at_first_bus if number == 1 else 0j)
    magnetising = at_first_bus * windings[0].ratio ** 2
    live = [branch for branch in branches if branch.on]
    star.on = bool(live)
    reading.case.buses.append(star)
    reading.case.branches += branches
    if not live:
        return
    if branches[0].on:
        branches[0].y_from = magnetising
    else:  # the core is still magnetised, through the other windings
        live[0].y_to = magnetising
    reading.audit(record)
    if record.integer("ZCOD") and any(winding.record.integer("TAB") for winding in windings):
        message = "ZCOD corrects the impedances between its buses. Those of its windings were corrected instead."
        reading.add_gap("impedance-correction", record, message)


def _windings(transformer: Record, buses: list[Bus]) -> list[Winding]:
    unit = transformer.code("CW", (_PU_OF_BUS, _KV, _PU_OF_WINDING), _PU_OF_BUS)
    windings = []
    for record, bus_field, bus in zip(transformer.parts[1:], "IJK", buses, strict=False):
        nominal_kv = record.not_negative("NOMV")
        if bus.kv < _ROUNDING and (unit == _KV or (unit == _PU_OF_WINDING and nominal_kv)):
            raise record.refusal("WINDV", f"with CW {unit} it needs a base voltage at bus {bus.name}, which has none")
        nominal = nominal_kv / bus.kv if min(nominal_kv, bus.kv) >= _ROUNDING else 1.0
        scale = 1 / bus.kv if unit == _KV else nominal if unit == _PU_OF_WINDING else 1.0
        ratio = scale * record.number("WINDV", bus.kv if unit == _KV else 1.0)
        if unit == _PU_OF_BUS and not ratio:
            ratio = 1.0  # as MATPOWER writes a phase shifter at its nominal ratio
        if not RATIOS[0] <= ratio <= RATIOS[1]:
            raise record.refusal("WINDV", f"gives a ratio of {ratio:g} pu")
        windings.append(Winding(record, bus_field, bus, nominal, scale, ratio))
    return windings


def _impedance(reading: Reading, transformer: Record, pair: str) -> complex:
    record = transformer.parts[0]
    unit = transformer.code("CZ", (_SYSTEM_BASE, _WINDING_BASE, _WATTS), _SYSTEM_BASE)
    r, x = record.number(f"R{pair}"), record.number(f"X{pair}", None)
    if unit == _SYSTEM_BASE:
        return complex(r, x)
    own_base = record.positive(f"SBASE{pair}", reading.case.base_mva)
    if unit == _WATTS:  # the load loss, and the impedance's magnitude
        r /= 1e6 * own_base
        if abs(r) > abs(x):
            raise record.refusal(f"X{pair}", f"{x:g} pu is less than the resistance that the load loss gives, {r:g}")
        x = math.copysign(math.sqrt(x**2 - r**2), x)
    return complex(r, x) * reading.case.base_mva / own_base


def _magnetising(reading: Reading, transformer: Record, first: Winding) -> complex:
    """At bus I, on the system base."""
    given = transformer.pair("MAG1", "MAG2")
    if transformer.code("CM", (1, 2), 1) == 1 or not given:
        return given
    base = reading.case.base_mva
    conductance = given.real / 1e6 / base  # from the no-load loss in watts
    magnitude = given.imag * transformer.parts[0].positive("SBASE1-2", base) / base  # from the exciting current
    susceptance = -math.sqrt(max(magnitude**2 - conductance**2, 0.0))  # files often give the loss alone
    return complex(conductance, susceptance) / first.nominal**2


def _correction(reading: Reading, winding: Winding) -> complex:
    """The factor on the impedance at the winding's present ratio or angle."""
    record = winding.record
    if not (table := record.integer("TAB")):
        return 1.0
    if not (points := reading.raw.corrections.get(table)):
        reading.add_gap(
            "impedance-correction", record, f"The file has no correction table {table}, so none is applied."
        )
        return 1.0
    positions, factors = zip(*points, strict=True)
    by_angle = abs(record.integer("COD")) in _ANGLE_CONTROLS or positions[0] <= 0
    looks_like_ratios = _TABLE_OF_RATIOS[0] <= positions[0] and positions[-1] <= _TABLE_OF_RATIOS[1]
    if by_angle == looks_like_ratios:
        message = (
            f"Table {table} may be of ratios or of angles. By COD it was read as {'angles' if by_angle else 'ratios'}."
        )
        reading.add_gap("impedance-correction", record, message)
    return complex(np.interp(record.number("ANG") if by_angle else winding.ratio, positions, factors))
