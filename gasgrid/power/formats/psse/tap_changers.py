"""A winding's tap changer, and the voltage that it controls."""

from dataclasses import dataclass

import numpy as np

from gasgrid.power.formats.case import Bus
from gasgrid.power.formats.psse.reading import Reading
from gasgrid.power.formats.psse.records import Record
from gasgrid.power.formats.psse.regulation import MOST_POSITIONS, add_control, sections
from gasgrid.power.grid.net import TapChanger

RATIOS = (1e-3, 1e3)

_VOLTAGE_CONTROL = 1  # COD
_USUAL_POSITIONS = 33
_ROUNDING = 1e-5
_SAME_POSITION = 0.05  # of a step: files round the present ratio


@dataclass(frozen=True)
class Winding:
    record: Record
    bus_field: str
    bus: Bus
    nominal: float  # its rated voltage, in per unit of its bus's
    scale: float  # from the file's unit of ratio to per unit of its bus's voltage
    ratio: float


def read_tap_changer(reading: Reading, transformer: Record, winding: Winding, branch: str, outer: complex) -> None:
    """`outer` is the admittance at the winding's bus, which does not vary with the tap."""
    record = winding.record
    mode = record.code("COD", range(-5, 6), 0)
    if mode <= 0:  # a negative mode is one that is switched off
        return
    if mode != _VOLTAGE_CONTROL:
        reading.add_gap("tap-control", record, f"COD is {mode}: it controls a flow, but is held where the file has it.")
        return
    if not (controlled := reading.buses.find_optional(record, "CONT")):
        return
    if record.pair("CR", "CX"):
        reading.add_gap("tap-control", record, "Its load-drop compensation, CR and CX, is left out.")
    own_buses = {reading.buses.find_optional(transformer, end): end for end in "IJK"}
    if controlled in own_buses:
        on_tapped_side = own_buses[controlled] == winding.bus_field
    else:
        on_tapped_side = record.text("CONT").startswith("-")
    ratio_can_rise = "RMA" not in record.cells or winding.ratio < record.number("RMA") * winding.scale - _ROUNDING
    ratio_can_fall = "RMI" not in record.cells or winding.ratio > record.number("RMI") * winding.scale + _ROUNDING
    tap = None
    if rising := _further_ratios(winding):
        ratios = rising if on_tapped_side else rising[::-1]
        tap = TapChanger(branch=branch, end="from", ratios=ratios, outer_admittance_pu=(outer.real, outer.imag))
    add_control(
        reading,
        f"transformer {branch}",
        sections(reading, controlled, record.integer("NOD")),
        (record.number("VMI", 0.9), record.number("VMA", 1.1)),
        can_raise=ratio_can_rise if on_tapped_side else ratio_can_fall,
        can_lower=ratio_can_fall if on_tapped_side else ratio_can_rise,
        tap=tap,
    )


def _further_ratios(winding: Winding) -> list[float]:
    """Each position's ratio over the present one, rising. None where the changer cannot be moved as the file means."""
    record = winding.record
    count = record.integer("NTP", _USUAL_POSITIONS)
    least, most = (record.number(name) * winding.scale for name in ("RMI", "RMA"))
    has_range = RATIOS[0] <= least < most - _ROUNDING and most <= RATIOS[1] and 2 <= count <= MOST_POSITIONS
    if not has_range or record.integer("TAB") or record.pair("CR", "CX"):
        return []
    positions, step = np.linspace(least, most, count, retstep=True)
    positions[np.abs(positions - winding.ratio) < _SAME_POSITION * step] = winding.ratio
    return [float(position) / winding.ratio for position in positions]
