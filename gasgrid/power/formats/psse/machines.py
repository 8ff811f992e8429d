"""Generating units: who regulates, within which reactive limits, and at which voltage."""

import math
from collections import defaultdict
from contextlib import suppress

from gasgrid.power.formats.case import Unit
from gasgrid.power.formats.psse.buses import LOAD_BUS
from gasgrid.power.formats.psse.reading import Reading
from gasgrid.power.formats.psse.records import Record
from gasgrid.power.formats.psse.regulation import held_voltage, reactive_share, regulated_sections
from gasgrid.power.formats.psse.substations import terminal
from gasgrid_base.faults import InputError
from gasgrid_base.gaps import gap

_UNLIMITED = (-9999.0, 9999.0)
_LIMITS_BY_POWER_FACTOR, _FIXED_POWER_FACTOR = 2, 3
_LEAST_POWER_FACTOR = 0.01
_SAME_VOLTAGE_PU = 1e-4


def read_machine(reading: Reading, record: Record) -> None:
    number = reading.buses.find(record, "I")
    own = reading.identify(record, "ID", "M", [number])
    end = terminal(number, "M", own)
    on = record.is_on("STAT")
    bus = reading.connect(record, end, on=on)
    on = on and bus.on and end not in reading.substations.cut_off
    unit = Unit(
        name=f"{number}-{own}",
        bus=bus.name,
        on=on,
        p=record.number("PG"),
        q=record.number("QG"),
        vm=record.number("VS", 1.0),
        p_min=record.number("PB", _UNLIMITED[0]),
        p_max=record.number("PT", _UNLIMITED[1]),
        q_min=record.number("QB", _UNLIMITED[0]),
        q_max=record.number("QT", _UNLIMITED[1]),
        regulates=reading.buses.types[number] != LOAD_BUS,
    )
    if (own_base := record.number("MBASE", reading.case.base_mva)) > 0:
        unit.mva = own_base
    unit.reactive_share = reactive_share(record)
    reading.case.units.append(unit)
    if not on:
        # Telemetry may start it. A record that is out of service is not refused for the bus that it names.
        with suppress(InputError):
            held = regulated_sections(reading, record, "IREG", number, bus)
            unit.regulated_bus = held[0].name if len(held) == 1 and not bus.swing else None
        return
    reading.audit(record)
    record.limits("PB", "PT", _UNLIMITED)
    if not unit.regulates:
        reading.case.notes.append("Machines on buses of type 1 make their PG and QG, and hold no voltage.")
    _apply_wind_mode(reading, record, unit)
    if unit.regulates:
        unit.regulated_bus, unit.vm = held_voltage(reading, record, "IREG", number, bus, record.positive("VS", 1.0))


def _apply_wind_mode(reading: Reading, record: Record, unit: Unit) -> None:
    mode = record.integer("WMOD")
    if mode not in (_LIMITS_BY_POWER_FACTOR, _FIXED_POWER_FACTOR):
        record.limits("QB", "QT", _UNLIMITED)
        if mode not in (0, 1):
            unit.regulates = False
            reading.add_gap("wind-mode", record, f"WMOD is {mode}, which is not modelled. The unit makes its QG.")
        return
    power_factor = record.number("WPF", 1.0)
    if not _LEAST_POWER_FACTOR <= abs(power_factor) <= 1:
        raise record.refusal("WPF", f"{power_factor:g} is not a power factor")
    mvar_per_mw = math.tan(math.acos(abs(power_factor)))
    if mode == _LIMITS_BY_POWER_FACTOR:
        unit.q_max = abs(unit.p) * mvar_per_mw
        unit.q_min = -unit.q_max
        if unit.p > 0 and mvar_per_mw:
            # At a lower output it would not have these Mvar.
            unit.p_min = min(max(unit.p_min, unit.p), unit.p_max)
            reading.case.notes.append("Machines with WMOD 2 have the Mvar limits of their PG, and are not run lower.")
        return
    unit.regulates = False
    unit.mvar_per_mw = math.copysign(mvar_per_mw, power_factor)
    unit.q = unit.p * unit.mvar_per_mw
    reach = [p * unit.mvar_per_mw for p in (unit.p_min, unit.p, unit.p_max)]
    unit.q_min, unit.q_max = min(reach), max(reach)


def settle_plants(reading: Reading) -> None:
    """A plant has one scheduled voltage and one RMPCT, which each of its records states anew."""
    plants: defaultdict[str, list[Unit]] = defaultdict(list)
    for unit in reading.case.units:
        if unit.on and unit.regulates and not unit.q_exponent:
            plants[unit.bus].append(unit)
    for bus, units in plants.items():
        last, share = units[-1].vm, units[-1].reactive_share
        if any(abs(unit.vm - last) > _SAME_VOLTAGE_PU for unit in units):
            message = f"Its machines have different values of VS. The last, {last:g} pu, is held."
            reading.case.gaps.append(gap("voltage-set-point", f"bus {bus}", message))
        has_room = any(unit.q_min < unit.q_max for unit in units)
        for unit in units:
            unit.vm, unit.reactive_share = last, share / len(units)
            if not has_room:
                unit.regulated_bus = None
