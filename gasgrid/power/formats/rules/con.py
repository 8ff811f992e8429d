"""PSS/E's contingency description file, `.con`."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from gasgrid.power.formats.rules.amounts import Verb, by_percent, by_power
from gasgrid.power.formats.rules.draft import Fields, check_events, stated
from gasgrid.power.formats.rules.selectors import BRANCH_WORDS, Selectors, read_branch, read_bus
from gasgrid.power.formats.rules.statements import Script, Statement
from gasgrid.power.grid.rules import Change, OutageSet, Rules, Selection, Subsystem
from gasgrid_base.faults import refusal
from gasgrid_base.files import File
from gasgrid_base.gaps import gap
from gasgrid_base.limits import MAX_EVENTS

_OPENING = re.compile(r"^[ \t]*+CONTINGENCY\b", re.IGNORECASE | re.MULTILINE)
_OUTAGE_WORDS = ("OPEN", "TRIP", "DISCONNECT", "REMOVE", "BLOCK")
_VERBS: dict[str, Verb] = {
    "SET": "set",
    **dict.fromkeys(("CHANGE", "ALTER", "MODIFY", "INCREASE", "RAISE"), "increase"),
    **dict.fromkeys(("DECREASE", "REDUCE"), "decrease"),
}
_AT_A_BUS = {"MACHINE": "unit", "UNIT": "unit", "LOAD": "load", "SHUNT": "shunt", "SWSHUNT": "shunt"}
_DC_WORDS = ("TWOTERMDC", "VSCDC", "DCLINE")
_QUANTITIES = {"LOAD": "load", "GENERATION": "unit"}
_UNIT_WORDS = ("MACHINE", "MACHINES", "UNIT", "UNITS")


def count_contingencies(file: File) -> int:
    """Without reading them, and only as far as the limit."""
    return sum(1 for _ in islice(_OPENING.finditer(file.text), MAX_EVENTS + 1))


def read_con(file: File, subsystems: Iterable[Subsystem] = ()) -> Rules:
    check_events(file.name, count_contingencies(file))
    reader = _Reader(file, subsystems)
    reader.script.read(reader.read_statement)
    if not (reader.has_events or reader.draft.faults):
        raise refusal(file.name, "", "it holds no contingency")
    return reader.draft.finish()


class _Reader:
    def __init__(self, file: File, subsystems: Iterable[Subsystem]) -> None:
        self.script = Script(file)
        self.draft = self.script.draft
        self.selectors = Selectors(self.draft, subsystems)
        self.has_events = False

    def read_statement(self, statement: Statement) -> None:
        if statement.take("CONTINGENCY"):
            self._read_contingency(statement)
        elif word := statement.take("SINGLE", "DOUBLE"):
            self._read_outage_set(statement, order=1 if word == "SINGLE" else 2)
        elif statement.take("SKIP"):
            statement.take(*BRANCH_WORDS)
            self.script.read_block(statement, self._read_skipped)
            statement.finish()
        elif statement.take("CATEGORY"):  # which only sorts a report
            self.script.read_block(statement, lambda value: value.expect("VALUE"))
        else:
            self._pass_dispatch(statement)
            raise statement.unknown("CONTINGENCY, SINGLE, DOUBLE and SKIP")

    def _pass_dispatch(self, statement: Statement) -> None:
        """Such a statement is refused, but its block's END must not pass for the contingency's or the file's."""
        if "DISPATCH" in map(str.upper, statement.words):
            self.script.pass_block(statement)

    def _read_contingency(self, opening: Statement) -> None:
        self.has_events = True
        changes = self.draft.open_event(self.draft.faults.attempt(_read_label, opening) or "", opening.source)

        def read_change(statement: Statement) -> None:
            if statement.next == "CONTINGENCY":
                raise statement.refusal(f"the contingency of {opening.source} has no END")
            self._pass_dispatch(statement)
            found = list(self._changes(statement))
            statement.finish()
            changes.extend(stated(Change, statement.source, **fields) for fields in found)

        self.script.read_block(opening, read_change)

    def _changes(self, statement: Statement) -> Iterator[Fields]:
        if statement.take(*_OUTAGE_WORDS):
            yield {"element": self._opened(statement)}
        elif word := statement.take(*_VERBS):
            yield _changed(statement, _VERBS[word])
        elif statement.take("MOVE"):
            yield from _moved(statement)
        else:
            raise statement.unknown("OPEN, TRIP, DISCONNECT, REMOVE, BLOCK, SET, CHANGE, INCREASE, DECREASE and MOVE")

    def _opened(self, statement: Statement) -> Fields:
        if statement.next in BRANCH_WORDS:
            return read_branch(statement)
        if statement.take("THREEWINDING"):
            return read_branch(statement) | {"winding": True}
        if statement.next == "BUS":
            return {"kind": "bus", "buses": [read_bus(statement)]}
        if statement.take(*_DC_WORDS):
            return {"kind": "dc_link", "id": statement.text("the DC line's name")}
        if statement.take("FACTS"):  # one that is modelled is a unit that makes no MW
            return {"kind": "unit", "id": statement.text("the device's name")}
        if statement.next not in _AT_A_BUS:
            raise statement.lacks(
                "BRANCH, LINE, THREEWINDING, BUS, MACHINE, LOAD, SHUNT, SWSHUNT, TWOTERMDC, VSCDC or FACTS"
            )
        element = _equipment(statement)
        if element["kind"] == "shunt" and not element["circuit"]:
            message = "It names no shunt, so all at the bus are removed, switched ones too."
            self.draft.add("gaps", gap("unnamed-shunt", statement.source, message))
        return element

    def _read_outage_set(self, statement: Statement, order: int) -> None:
        self.has_events = True
        if statement.take(*BRANCH_WORDS):
            element = self.selectors.branches(statement)
            self.selectors.read_low_winding(statement)
        elif statement.take("TIE", "TIES"):
            element = self.selectors.ties(statement)
        elif word := statement.take("BUS", "BUSES", *_UNIT_WORDS):
            statement.expect("IN", "FROM")
            subsystem = self.selectors.subsystem(statement, by_voltage=True)
            element = {"kind": "unit" if word in _UNIT_WORDS else "bus", "subsystem": subsystem}
        else:
            raise statement.lacks("BRANCH, LINE, TIE, MACHINE, UNIT or BUS")
        statement.finish()
        self.draft.add("outage_sets", stated(OutageSet, statement.source, element=element, order=order))

    def _read_skipped(self, statement: Statement) -> None:
        element = _equipment(statement) if statement.next in ("MACHINE", "UNIT") else read_branch(statement)
        statement.finish()
        self.draft.add("excluded", stated(Selection, statement.source, element=element))


def _read_label(statement: Statement) -> str:
    """A frequency, a duration and a category may follow. They weigh and sort events, and every one is judged."""
    label = statement.text("a label")
    statement.numbers()
    if statement.take("CATEGORY"):
        statement.text("a category")
    if statement.next:
        raise statement.refusal("a label with spaces needs quotes")
    return label


def _equipment(statement: Statement) -> Fields:
    """`MACHINE 1 FROM BUS 3`. With no id, it is all of the kind at that bus."""
    word = statement.expect(*_AT_A_BUS)
    own = None if statement.next in ("FROM", "AT") else statement.text("an id")
    statement.expect("FROM", "AT")
    if word == "SWSHUNT":
        own = "switched" if own in (None, "1") else f"switched-{own}"
    return {"kind": _AT_A_BUS[word], "buses": [read_bus(statement)], "circuit": own}


def _changed(statement: Statement, verb: Verb) -> Fields:
    """`BUS 3 LOAD BY 10 MW`, `LOAD 1 AT BUS 3 TO 50 PERCENT` or `MACHINE 1 AT BUS 3 ACTIVE TO 80 MW`."""
    if statement.next == "BUS":
        bus = read_bus(statement)
        element = {"kind": _QUANTITIES[statement.expect(*_QUANTITIES)], "buses": [bus]}
    elif statement.next in ("MACHINE", "UNIT", "LOAD"):
        element = _equipment(statement)
        if element["kind"] == "unit":
            statement.take("ACTIVE")
    else:
        raise statement.lacks("BUS, LOAD or MACHINE")
    statement.expect("TO" if verb == "set" else "BY")
    amount, unit = statement.number("an amount"), statement.expect("MW", "MVAR", "PERCENT", "%")
    change = by_power(verb, **{unit.lower(): amount}) if unit in ("MW", "MVAR") else by_percent(verb, amount)
    return {"element": element, **change}


def _moved(statement: Statement) -> Iterator[Fields]:
    """Only an amount that is the same at both buses whatever the grid's state: not a share, nor a power factor."""
    amount, unit = statement.number("an amount"), statement.expect("MW", "MVAR")
    part = statement.take("ACTIVE" if unit == "MW" else "REACTIVE")
    kind = _QUANTITIES[statement.expect(*_QUANTITIES)]
    if kind == "load" and not part:
        raise statement.refusal("a load cannot take its power factor along; move its ACTIVE and REACTIVE parts apart")
    only = unit.lower() if kind == "load" else None
    ends: dict[str, Verb] = {"FROM": "decrease", "TO": "increase"}
    for word, verb in ends.items():
        statement.expect(word)
        element = {"kind": kind, "buses": [read_bus(statement)]}
        yield {"element": element, "only": only, **by_power(verb, **{unit.lower(): amount})}
