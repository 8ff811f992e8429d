"""Two-terminal DC lines: the schedule, the losses, and the Mvar that the converters draw.

The equations are those of a six-pulse bridge.
"""

import math
from dataclasses import dataclass

from gasgrid.power.formats.case import Bus, Converter, DcLink
from gasgrid.power.formats.psse.reading import Reading
from gasgrid.power.formats.psse.records import Record, to_number
from gasgrid.power.formats.psse.substations import terminal

_BLOCKED, _POWER, _CURRENT = 0, 1, 2  # MDC
_RECTIFIER, _INVERTER = 1, -1
_DC_PER_AC = 3 * math.sqrt(2) / math.pi
_WIDEST_ANGLE = math.radians(60)  # of delay, and of overlap; beyond it the bridge works in another way
_LEAST_KV = 1e-3
_NO_OVERLAP = 1e-5
_ROUNDING = 1e-3  # of a cosine


@dataclass(frozen=True)
class _Station:
    """A converter at the line's scheduled current. Its angle is that of firing, or of an inverter's extinction."""

    record: Record
    bus: Bus
    side: int
    dc_kv: float
    kiloamps: float

    @property
    def bridges(self) -> float:
        return self.record.number("NB")

    @property
    def internal_kv(self) -> float:
        """The DC voltage behind its transformers' resistance."""
        return self.dc_kv + self.side * _transformer_ohm(self.record) * self.kiloamps

    @property
    def commutation_kv(self) -> float:
        return 3 / math.pi * self.bridges * self.record.number("XC") * self.kiloamps

    @property
    def ac_mw(self) -> float:
        return self.internal_kv * self.kiloamps

    def cosine(self, vm: float, tap: float) -> float:
        """Of the angle that gives its DC voltage. Above 1 if none does."""
        no_load_kv = _DC_PER_AC * self.bridges * vm * self.record.number("EBAS") * self.record.number("TR", 1.0) / tap
        return (self.internal_kv + self.commutation_kv) / no_load_kv

    def mvar_per_mw(self, angle: float) -> float:
        """With a for the angle and u for the overlap: (2u + sin 2a - sin 2(a + u)) / (cos 2a - cos 2(a + u))."""
        sag = 2 * self.commutation_kv / (self.internal_kv + self.commutation_kv)
        end = math.acos(math.cos(angle) * (1 - sag))
        if end - angle < _NO_OVERLAP:
            return math.tan(angle)
        reactive = 2 * (end - angle) + math.sin(2 * angle) - math.sin(2 * end)
        return reactive / (math.cos(2 * angle) - math.cos(2 * end))


def _transformer_ohm(converter: Record) -> float:
    """As the direct current meets it, in two phases of each bridge."""
    return 2 * converter.number("NB") * converter.number("RC")


def read_two_terminal_line(reading: Reading, record: Record) -> None:
    mode = record.code("MDC", (_BLOCKED, _POWER, _CURRENT), _BLOCKED)
    name = reading.identify(record, "NAME", record.layout.kind, ())
    ends = [terminal(reading.buses.find(part, "IBUS"), "D", name) for part in record.parts]
    buses = [reading.connect(record, end, on=mode != _BLOCKED) for end in ends]
    on = mode != _BLOCKED and all(bus.on for bus in buses) and reading.substations.cut_off.isdisjoint(ends)
    doubts: list[str] = []
    kiloamps, inverter_kv = _operating_point(record, mode, doubts)
    rectifier_kv = inverter_kv + record.not_negative("RDC") * kiloamps
    rectifier = _Station(record.parts[0], buses[0], _RECTIFIER, rectifier_kv, kiloamps)
    inverter = _Station(record.parts[1], buses[1], _INVERTER, inverter_kv, kiloamps)
    sending, receiving = (
        Converter(each.bus.name, mvar_per_mw=each.side * _drawn_mvar_per_mw(each, doubts))
        for each in (rectifier, inverter)
    )
    sent = rectifier.ac_mw
    link = DcLink(reading.unique("DC link", name), sending, receiving, on, p=sent, p_min=sent, p_max=sent)
    if sent and inverter.ac_mw > 0:
        link.loss_share = 1 - inverter.ac_mw / sent
    reading.case.dc_links.append(link)
    if on:
        reading.audit(record)
        if doubts:
            reading.add_gap("dc-link", record, " ".join(dict.fromkeys(doubts)))


def _operating_point(record: Record, mode: int, doubts: list[str]) -> tuple[float, float]:
    """The current in kA and the inverter's kV, which with the drop across RCOMP make VSCHD.

    A negative SETVL is the inverter's MW, and a positive one the rectifier's, at the AC bus.
    """
    demand, kv, compounding = record.number("SETVL"), record.number("VSCHD"), record.number("RCOMP")
    if kv < _LEAST_KV:
        doubts.append("It has no VSCHD, so its losses and Mvar are not known.")
        kv = 1e6  # at which its current, and so its loss, is next to nothing
        return abs(demand) / kv * (mode != _CURRENT), kv
    if mode == _CURRENT:
        kiloamps = abs(demand) / 1000
    else:  # the root of MW = (kv + ohm * kiloamps) * kiloamps
        at_rectifier, at_inverter = map(_transformer_ohm, record.parts)
        ohm = -compounding + (-at_inverter if demand < 0 else record.not_negative("RDC") + at_rectifier)
        discriminant = kv**2 + 4 * ohm * abs(demand)
        kiloamps = 2 * abs(demand) / (kv + math.sqrt(discriminant)) if discriminant >= 0 else math.inf
    inverter_kv = kv - compounding * kiloamps
    if not inverter_kv >= _LEAST_KV:
        doubts.append("No current gives SETVL at VSCHD, so it carries nothing.")
        return 0.0, kv
    if mode == _POWER and inverter_kv < record.number("VCMOD"):
        doubts.append("Its voltage is below VCMOD, at which it would hold its current. It holds its MW.")
    return kiloamps, inverter_kv


def _drawn_mvar_per_mw(station: _Station, doubts: list[str]) -> float:
    """At the widest angle that its tap changer lets stand while the bus is within its band, where it draws most."""
    record, bus = station.record, station.bus
    narrowest, widest = sorted(math.radians(min(abs(record.number(name)), 90)) for name in ("ANMN", "ANMX"))
    tap, lowest_tap, highest_tap = record.number("TAP", 1.0), record.number("TMN", 0.51), record.number("TMX", 1.5)
    sizes = (station.bridges, record.number("EBAS"), record.number("TR", 1.0), tap, lowest_tap, highest_tap)
    if min(*sizes, station.internal_kv) < _LEAST_KV or not 0 <= station.commutation_kv < station.internal_kv:
        doubts.append(f"The data of its converter at bus {bus.name} give no operating point; its Mvar are a guess.")
        return math.tan(min(widest, _WIDEST_ANGLE))
    for name, what in (("XCAP", "commutating capacitor"), ("ICBUS", "measuring bus"), ("IF", "AC tap changer")):
        if to_number(record.text(name, "0")) != 0:
            doubts.append(f"The {what} of its converter at bus {bus.name} is left out.")
    vm = bus.vm if bus.vm > 0 else 1.0
    if station.cosine(vm, lowest_tap) > math.cos(narrowest) + _ROUNDING:
        doubts.append(f"Its converter at bus {bus.name} cannot reach the scheduled DC voltage, which is assumed.")
    untapped = math.acos(min(station.cosine(max(vm, bus.vm_max), tap), 1.0))
    beyond_its_taps = math.acos(min(station.cosine(vm, highest_tap), 1.0))
    angle = max(min(untapped, widest), narrowest, beyond_its_taps)
    if angle > _WIDEST_ANGLE:
        doubts.append(f"Its converter at bus {bus.name} would be beyond 60 degrees, which are assumed.")
    return station.mvar_per_mw(min(angle, _WIDEST_ANGLE))
