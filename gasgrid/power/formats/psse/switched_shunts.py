"""Switched shunts: their present Mvar, and the positions that their blocks give."""

from itertools import accumulate
from typing import NamedTuple

from gasgrid.power.formats.case import Shunt
from gasgrid.power.formats.psse.reading import Reading
from gasgrid.power.formats.psse.records import Record
from gasgrid.power.formats.psse.regulation import MOST_POSITIONS, add_control, regulated_sections
from gasgrid.power.grid.net import SwitchedShunt

_LOCKED, _STEPPED, _CONTINUOUS = 0, 1, 2  # MODSW
_IN_ORDER, _BY_TOTAL = 0, 1  # ADJM
_ROUNDING_MVAR = 1e-3
_DECIMALS = 6


class _Block(NamedTuple):
    steps: int
    mvar: float  # of each step


def read_switched_shunt(reading: Reading, record: Record) -> None:
    number, own, bus, on = reading.attach(record, "S", "STAT")
    name, present = f"{number}-switched" + ("" if own == "1" else f"-{own}"), record.number("BINIT")
    reading.case.shunts.append(Shunt(name, bus.name, on, 1j * present))
    mode = record.code("MODSW", range(7), _STEPPED) if on else _LOCKED
    if mode == _LOCKED:
        return
    if mode not in (_STEPPED, _CONTINUOUS):
        reading.add_gap("shunt-control", record, f"MODSW is {mode}: it follows another device, but is held at BINIT.")
        return
    if not (blocks := _blocks(record)):
        return
    least = sum(block.steps * block.mvar for block in blocks if block.mvar < 0)
    most = sum(block.steps * block.mvar for block in blocks if block.mvar > 0)
    is_continuous = mode == _CONTINUOUS
    positions = [least, most] if is_continuous else _positions(record, blocks)
    add_control(
        reading,
        record.element,
        regulated_sections(reading, record, "SWREG", number, bus),
        (record.number("VSWLO", 1.0), record.number("VSWHI", 1.0)),
        can_raise=present < most - _ROUNDING_MVAR,
        can_lower=present > least + _ROUNDING_MVAR,
        shunt=SwitchedShunt(shunt=name, steps_mvar=positions, continuous=is_continuous) if positions else None,
    )


def _blocks(record: Record) -> list[_Block]:
    """Those in service. The first empty one ends the list."""
    blocks = []
    for n in range(1, 9):
        block = _Block(record.integer(f"N{n}"), record.number(f"B{n}"))
        if block.steps < 0:
            raise record.refusal(f"N{n}", f"{block.steps} is negative")
        if not block.steps or abs(block.mvar) < _ROUNDING_MVAR:
            break
        if record.is_on(f"S{n}"):
            blocks.append(block)
    return blocks


def _positions(record: Record, blocks: list[_Block]) -> list[float]:
    """Rising. None if there are too many to list."""
    if sum(block.steps for block in blocks) > MOST_POSITIONS:
        return []
    totals = {0.0}
    if record.code("ADJM", (_IN_ORDER, _BY_TOTAL), _IN_ORDER) == _IN_ORDER:
        # Reactors and capacitors are never on together.
        steps = [block.mvar for block in blocks for _ in range(block.steps)]
        totals.update(accumulate(mvar for mvar in steps if mvar < 0), accumulate(mvar for mvar in steps if mvar > 0))
        return sorted(totals)
    for block in blocks:
        if len(totals) * (block.steps + 1) > MOST_POSITIONS:
            return []
        totals = {round(total + n * block.mvar, _DECIMALS) for total in totals for n in range(block.steps + 1)}
    return sorted(totals)
