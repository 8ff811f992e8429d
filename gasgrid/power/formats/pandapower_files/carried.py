"""What gasgrid saves beside a net's tables. It comes back as an upload like any other, and is checked as one."""

import json
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from gasgrid.power.formats.pandapower_files.positions import ratio_changers
from gasgrid.power.formats.pandapower_files.saved import SavedNet
from gasgrid.power.grid.identity import identify
from gasgrid.power.grid.net import Grid, VoltageControl
from gasgrid.power.grid.rules import Rules
from gasgrid_base.faults import Faults, refusal
from gasgrid_base.files import parse_json
from gasgrid_base.gaps import Gap

T = TypeVar("T")

_GAPS, _CONTROLS, _RULES = "gasgrid_gaps", "gasgrid_controls", "gasgrid_rules"
_RATIOS = (1e-6, 1e6)
_LARGEST = 1e9  # Mvar, or per unit


def carry(net: Any, grid: Grid) -> None:
    """What the net lacks of its file goes with it, or saving a grid would be a way to lose its gaps."""
    for entry, records in ((_GAPS, grid.gaps), (_CONTROLS, grid.controls)):
        if records:
            net[entry] = json.dumps([each.model_dump(exclude_none=True) for each in records])
    if grid.rules:
        net[_RULES] = json.dumps(grid.rules.to_data())


def carried_gaps(saved: SavedNet) -> list[Gap]:
    return _records(saved, _GAPS, TypeAdapter(list[Gap]))


def carried_rules(saved: SavedNet) -> Rules | None:
    stated = _entry(saved, _RULES)
    return None if stated is None else Rules.parse(stated)


def carried_controls(saved: SavedNet, net: Any) -> list[VoltageControl]:
    controls, faults = _records(saved, _CONTROLS, TypeAdapter(list[VoltageControl])), Faults()
    if not controls:
        return []
    known = {
        "bus": set(identify(net, ["bus"]).values()),
        "shunt": set(identify(net, ["shunt"]).values()),
        "tap": {f"{branch}, {end} end" for branch, end in ratio_changers(net)},
    }
    moved: set[tuple[str, str]] = set()
    elements: set[str] = set()
    for control in controls:
        devices = _devices(control)
        problems = list(_doubts(control))
        problems += [
            f"there is no {k} {name!r}" for k, name in [("bus", control.bus), *devices] if name not in known[k]
        ]
        problems += [f"another control moves {kind} {name!r} too" for kind, name in moved.intersection(devices)]
        if devices and control.element in elements:
            problems.append("another control has this name")
        moved.update(devices)
        elements.update([control.element] if devices else [])
        for problem in problems:
            faults.add("grid", _CONTROLS, f"{control.element}: {problem}")
    faults.raise_any()
    return controls


def _entry(saved: SavedNet, name: str) -> Any:
    stated = saved.entries.get(name) or None
    return parse_json(stated, name) if isinstance(stated, str) else stated


def _records(saved: SavedNet, name: str, records: TypeAdapter[list[T]]) -> list[T]:
    try:
        return records.validate_python(_entry(saved, name) or [])
    except ValidationError as error:
        raise refusal("grid", name, f"is not as gasgrid wrote it: {error.errors()[0]['msg']}") from None


def _devices(control: VoltageControl) -> list[tuple[str, str]]:
    shunts = [("shunt", control.shunt.shunt)] if control.shunt else []
    return shunts + ([("tap", f"{control.tap.branch}, {control.tap.end} end")] if control.tap else [])


def _doubts(control: VoltageControl) -> Iterator[str]:
    shunt, tap = control.shunt, control.tap
    if shunt and tap:
        yield "it has both a shunt and a tap"
    if (shunt or tap) and control.low_pu > control.high_pu:
        yield "low_pu is above high_pu"
    if shunt and not (sorted(shunt.steps_mvar) == shunt.steps_mvar and max(map(abs, shunt.steps_mvar)) < _LARGEST):
        yield f"steps_mvar must rise, and be below {_LARGEST:g}"
    if tap and not all(_RATIOS[0] <= ratio <= _RATIOS[1] for ratio in tap.ratios):
        yield f"ratios must be from {_RATIOS[0]:g} to {_RATIOS[1]:g}"
    if tap and len({later > earlier for earlier, later in pairwise(tap.ratios) if later != earlier}) > 1:
        yield "ratios must either rise or fall"
    if tap and max(map(abs, tap.outer_admittance_pu)) >= _LARGEST:
        yield f"outer_admittance_pu must be below {_LARGEST:g}"
