"""Which unit takes the imbalance of the file's own dispatch, and which pick up after an event."""

import math
from collections import Counter

import numpy as np

from gasgrid.power.formats.case import Branch, BusBranch, Switch, Unit
from gasgrid.power.formats.powsybl.reading import Reading, stated
from gasgrid.power.grid.rules import Element, Response, Rules
from gasgrid.power.grid.units import UNLIMITED_MW
from gasgrid_base.graphs import connected_parts

_USUAL_DROOP = 4.0  # percent, which the library assumes where a unit states none


def choose_slacks(reading: Reading, units: dict[str, Unit]) -> None:
    """One for each island that states one; and one for the largest island, stated or not.

    The first by reference priority is taken, then one at the angle reference, then the largest with stated limits.
    """
    island_of = _islands(reading.case)
    priorities = {row["id"]: row["priority"] for row in reading.tables["referencePriorities"] if row["priority"] > 0}
    slack_nodes = {row["bus_id"] for row in reading.tables["slackTerminal"]}
    ranked: dict[int, list[tuple[float, bool, float, float, str]]] = {}
    for row in reading.tables["GENERATOR"]:
        identity, unit = row["id"], units[row["id"]]
        if unit.regulates:
            elsewhere = row["bus_id"] not in slack_nodes and identity not in reading.findings.at_angle_reference
            size = 0.0 if unit.p_max >= UNLIMITED_MW else unit.p_max
            rank = (priorities.get(identity, math.inf), elsewhere, -size, -unit.p, identity)
            ranked.setdefault(island_of[unit.bus], []).append(rank)
    sizes, slacks = Counter(island_of.values()), set()
    largest = max(ranked, key=sizes.__getitem__, default=None)
    for island, ranks in ranked.items():
        _, elsewhere, _, _, identity = min(ranks)
        if identity in priorities or not elsewhere:
            slacks.add(identity)
        elif island == largest:
            slacks.add(identity)
            message = "The file names no slack that holds a voltage, so this unit takes the imbalance."
            reading.add_gap("island-without-slack", identity, message)
    swings = {units[identity].bus for identity in slacks}
    for bus in reading.case.buses:
        bus.swing = bus.name in swings
    _pin_unlimited(reading, [unit for identity, unit in units.items() if identity not in slacks])


def _islands(case: BusBranch) -> dict[str, int]:
    """The library's own count does not know what is out of service."""
    place = {bus.name: k for k, bus in enumerate(case.buses)}
    joints: list[Branch | Switch] = [*case.branches, *case.switches]
    ends = np.array([(place[each.from_bus], place[each.to_bus]) for each in joints if each.on], np.int64)
    return dict(zip(place, connected_parts(len(place), *ends.reshape(-1, 2).T).tolist(), strict=True))


def _pin_unlimited(reading: Reading, units: list[Unit]) -> None:
    """An equivalent or a condenser has no limits on its MW, and must not become an endless reserve for that."""
    for unit in units:
        if unit.p_max >= UNLIMITED_MW or unit.p_min <= -UNLIMITED_MW:
            unit.p_min = unit.p if unit.p_min <= -UNLIMITED_MW else unit.p_min
            unit.p_max = unit.p if unit.p_max >= UNLIMITED_MW else unit.p_max
            unit.p_min, unit.p_max = sorted((unit.p_min, unit.p_max))
            reading.case.notes.append("A unit with no limit on its MW is not moved that way, unless it is the slack.")


def read_response(reading: Reading, units: dict[str, Unit]) -> None:
    """The file's participation factors; or, if it has none, each unit's size over its droop."""
    running = {identity: unit for identity, unit in units.items() if unit.on and unit.p_max > unit.p_min}
    rows = {row["id"]: row for row in reading.tables["activePowerControl"] if row["id"] in running}
    weights = {identity: stated(row["participation_factor"]) for identity, row in rows.items()}
    if not any(weights.values()):
        droops = {identity: row["droop"] for identity, row in rows.items() if row["droop"] > 0}
        weights = {identity: unit.p_max / droops.get(identity, _USUAL_DROOP) for identity, unit in running.items()}
        weights = weights if droops else {}
    weights |= {identity: 0.0 for identity, row in rows.items() if not row["participate"]}
    response = [
        Response(element=Element(kind="unit", id=running[identity].name), participation=min(max(weight, 0.0), 1e7))
        for identity, weight in weights.items()
    ]
    if response:
        reading.case.rules = Rules(response=response)
        reading.case.notes.append("Units pick up by the file's own participation factors or droops.")
