"""PSS/E's subsystem description file, `.sub`.

Each statement adds buses to its subsystem. Only within a JOIN must a bus meet conditions of several kinds at once.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from gasgrid.power.formats.rules.draft import Fields, stated
from gasgrid.power.formats.rules.selectors import CONDITION_WORDS, RANGES, SUBSYSTEM_WORDS, Selectors
from gasgrid.power.formats.rules.statements import Script, Statement
from gasgrid.power.grid.rules import Rules, Subsystem
from gasgrid_base.files import File

Conditions = defaultdict[str, list[Any]]  # by the field of a `Zone`


@dataclass
class _Body:
    added: Conditions = field(default_factory=lambda: defaultdict(list))
    skipped: Conditions = field(default_factory=lambda: defaultdict(list))
    joins: list[Fields] = field(default_factory=list)


def read_sub(file: File) -> Rules:
    reader = _Reader(file)
    # If whole subsystems are cut off, whatever refers to them is refused.
    reader.script.read(reader.read_subsystem, needs_end=False)
    return reader.draft.finish()


class _Reader:
    def __init__(self, file: File) -> None:
        self.script = Script(file)
        self.draft = self.script.draft
        self.selectors = Selectors(self.draft)
        self._first_sources: dict[str, str] = {}

    def read_subsystem(self, opening: Statement) -> None:
        if not opening.take(*SUBSYSTEM_WORDS):
            raise opening.unknown("SUBSYSTEM and SYSTEM")
        label, body, faults_before = opening.text("a label"), _Body(), len(self.draft.faults)
        if not self._read_line(opening, body.added):
            self.script.read_block(opening, lambda statement: self._read_part(statement, body))
        if (first := self._first_sources.setdefault(label.upper(), opening.source)) != opening.source:
            raise opening.refusal(f"{first} has this label too")
        parts = [*_each_alone(body.added), *body.joins]
        if not parts and len(self.draft.faults) == faults_before:
            raise opening.refusal("it names no bus")
        subsystem = stated(Subsystem, opening.source, id=label, parts=parts, without=_each_alone(body.skipped))
        self.draft.add("subsystems", subsystem)

    def _read_part(self, statement: Statement, body: _Body) -> None:
        if statement.take("JOIN"):
            body.joins += self._read_join(statement)
        elif statement.take("SKIP"):
            self._read_conditions(statement, body.skipped)
        elif statement.take("PARTICIPATE"):
            self.script.pass_block(statement)
            self.draft.note(f"{self.draft.name} has PARTICIPATE blocks, which shape transfers and not contingencies.")
        else:
            self._read_conditions(statement, body.added)

    def _read_join(self, opening: Statement) -> list[Fields]:
        if opening.next and opening.next not in CONDITION_WORDS:
            opening.text("a label")
        joined: Conditions = defaultdict(list)
        if not self._read_line(opening, joined):
            self.script.read_block(opening, lambda statement: self._read_conditions(statement, joined))
        if not joined:
            raise opening.refusal("it names no bus")
        for singles, ranges in RANGES.items():
            if ranges in joined:  # the two are one kind of condition, so a bus need meet only either
                joined[ranges] += [(int(number), int(number)) for number in joined.pop(singles, [])]
        return [dict(joined)]

    def _read_conditions(self, statement: Statement, conditions: Conditions) -> None:
        if statement.next not in CONDITION_WORDS:
            raise statement.unknown("BUS, AREA, ZONE, OWNER, their plurals, KV and KVRANGE")
        if self._read_line(statement, conditions):
            raise statement.refusal("END needs a line of its own")

    def _read_line(self, statement: Statement, conditions: Conditions) -> bool:
        """The conditions on the rest of this line. Returns whether an END follows them."""
        while statement.next in CONDITION_WORDS:
            name, values = self.selectors.condition(statement)
            conditions[name] += values
        has_end = statement.take("END") is not None
        statement.finish()
        return has_end


def _each_alone(conditions: Conditions) -> list[Fields]:
    return [{name: values} for name, values in conditions.items()]
