"""VSC DC lines: the schedule, the losses, and what each converter does for its AC bus."""

import math

from gasgrid.power.formats.case import Bus, Converter, DcLink
from gasgrid.power.formats.psse.reading import Reading
from gasgrid.power.formats.psse.records import Record
from gasgrid.power.formats.psse.regulation import held_voltage, reactive_share
from gasgrid.power.formats.psse.substations import terminal

_OUT, _HOLDS_DC_VOLTAGE, _HOLDS_POWER = 0, 1, 2  # TYPE
_HOLDS_AC_VOLTAGE, _HOLDS_POWER_FACTOR = 1, 2  # MODE
_UNLIMITED_MVAR = (-9999.0, 9999.0)
_LEAST_POWER_FACTOR = 0.01
_SAME_MW = 1e-9
_MOST_ROUNDS = 200


def read_vsc_line(reading: Reading, record: Record) -> None:
    name = reading.identify(record, "NAME", record.layout.kind, ())
    types = [part.code("TYPE", (_OUT, _HOLDS_DC_VOLTAGE, _HOLDS_POWER), _HOLDS_DC_VOLTAGE) for part in record.parts]
    ends = [terminal(reading.buses.find(part, "IBUS"), "V", name) for part in record.parts]
    buses = [reading.connect(record, end, on=record.is_on("MDC")) for end in ends]
    working = [
        record.is_on("MDC") and kind != _OUT and bus.on and end not in reading.substations.cut_off
        for kind, bus, end in zip(types, buses, ends, strict=True)
    ]
    schedule = _fed_mw(record, types)
    on = all(working) and schedule is not None
    if any(working) and not on:
        cause = "Its converters' TYPE and DCSET give no DC flow" if all(working) else "Only one converter is in service"
        reading.add_gap("dc-link", record, f"{cause}, so the line is left out.")
    fed = schedule or (0.0, 0.0)
    converters = [
        _converter(reading, part, bus, mw) if on else Converter(bus.name)
        for part, bus, mw in zip(record.parts, buses, fed, strict=True)
    ]
    sent, loss = -fed[0], -sum(fed)
    link = DcLink(reading.unique("DC link", name), converters[0], converters[1], on, p=sent, p_min=sent, p_max=sent)
    # The part of the loss that goes with the flow is a share of it, for when telemetry or an event changes that.
    varying = loss - sum(_loss_mw(part, 0.0) for part in record.parts)
    link.loss_share = varying / sent if 0 < 2 * varying < abs(sent) else 0.0
    link.loss_mw = loss - link.loss_share * sent
    reading.case.dc_links.append(link)
    if on:
        reading.audit(record)


def _loss_mw(converter: Record, kiloamps: float) -> float:
    """ALOSS and MINLOSS are in kW, and BLOSS in kW per ampere of direct current."""
    kilowatts = converter.not_negative("ALOSS") + converter.not_negative("BLOSS") * 1000 * abs(kiloamps)
    return max(kilowatts, converter.number("MINLOSS")) / 1000


def _fed_mw(record: Record, types: list[int]) -> tuple[float, float] | None:
    """What each converter feeds into its AC bus. None if the line has no operating point."""
    if sorted(types) != [_HOLDS_DC_VOLTAGE, _HOLDS_POWER]:
        return None
    balancing, scheduled = (record.parts[types.index(kind)] for kind in (_HOLDS_DC_VOLTAGE, _HOLDS_POWER))
    kv, ohm, fed = balancing.number("DCSET"), record.not_negative("RDC"), scheduled.number("DCSET")
    arriving = fed  # on the DC side of the scheduled converter, whose loss depends on the current
    for _ in range(_MOST_ROUNDS):
        discriminant = kv**2 - 4 * ohm * arriving
        if kv < _SAME_MW or not discriminant >= 0:
            return None
        kiloamps = 2 * arriving / (kv + math.sqrt(discriminant))  # the root of MW = (kv - ohm * kiloamps) * kiloamps
        before, arriving = arriving, fed + _loss_mw(scheduled, kiloamps)
        if abs(arriving - before) < _SAME_MW:
            balance = -kv * kiloamps - _loss_mw(balancing, kiloamps)
            return (fed, balance) if types[0] == _HOLDS_POWER else (balance, fed)
    return None


def _rating_mva(record: Record, bus: Bus) -> float:
    """IMAX counts at the lowest voltage that the bus may have. A rating of 0 is none."""
    amps = record.not_negative("IMAX")
    if amps and not bus.kv:
        raise record.refusal("IMAX", f"needs a base voltage at bus {bus.name}, which has none")
    lowest_vm = min(bus.vm_min, bus.emergency_vm_min) if bus.emergency_vm_min > 0 else bus.vm_min
    by_current = math.sqrt(3) * bus.kv * lowest_vm * amps / 1000 if amps else math.inf
    return min(record.not_negative("SMAX") or math.inf, by_current)


def _converter(reading: Reading, record: Record, bus: Bus, fed: float) -> Converter:
    rating = _rating_mva(record, bus)
    room = math.sqrt(max(rating**2 - fed**2, 0.0))
    converter = Converter(bus.name, mva=rating if rating < math.inf else None)
    if record.code("MODE", (_HOLDS_AC_VOLTAGE, _HOLDS_POWER_FACTOR), _HOLDS_AC_VOLTAGE) == _HOLDS_POWER_FACTOR:
        power_factor = record.number("ACSET", 1.0)
        if not _LEAST_POWER_FACTOR <= abs(power_factor) <= 1:
            raise record.refusal("ACSET", f"{power_factor:g} is not a power factor")
        converter.mvar_per_mw = math.tan(math.acos(power_factor))
        converter.q = converter.mvar_per_mw * fed
        cuts_mw = abs(converter.q) > room
    else:
        number, vm = reading.buses.find(record, "IBUS"), record.positive("ACSET", 1.0)
        converter.regulated_bus, converter.vm = held_voltage(reading, record, "VSREG", number, bus, vm)
        limits = record.limits("MINQ", "MAXQ", _UNLIMITED_MVAR)
        converter.q_min, converter.q_max = (min(max(limit, -room), room) for limit in limits)
        cuts_mw = record.number("PWF", 1.0) < 1 and (converter.q_min, converter.q_max) != limits
    if cuts_mw or abs(fed) > rating:
        message = f"Its converter at bus {bus.name} may meet its rating, {rating:.1f} MVA, and cut its MW. They stay."
        reading.add_gap("dc-link", record, message)
    return converter


def check_shares(reading: Reading) -> None:
    """A converter has no weight of its own among the devices that hold one bus from several."""
    case = reading.case
    holders = [(unit.bus, unit.regulated_bus or unit.bus) for unit in case.units if unit.on and unit.regulates]
    ends = [end for link in case.dc_links if link.on for end in (link.sending, link.receiving) if end.vm]
    holders += [(end.bus, end.regulated_bus or end.bus) for end in ends]
    records = reading.raw.records["VSC DC line"]
    for record, link in zip(records, case.dc_links[len(case.dc_links) - len(records) :], strict=True):
        for part, end in zip(record.parts, (link.sending, link.receiving), strict=True):
            if not end.vm or reactive_share(part) == 1:
                continue
            if any(held == (end.regulated_bus or end.bus) and at != end.bus for at, held in holders):
                reading.add_gap("remote-voltage-control", record, "Its RMPCT is taken as 100.")
