"""A rules document while one file is being read into it."""

from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import ValidationError

from gasgrid.power.formats.case import numbered
from gasgrid.power.grid.rules import TABLES, Change, Contingency, Rules, Stated
from gasgrid_base.documents import faults_of
from gasgrid_base.faults import Fault, Faults, InputError, few, printable, refusal
from gasgrid_base.files import File
from gasgrid_base.limits import MAX_CHANGES, MAX_EVENTS, MAX_RULE_LINES

Fields = dict[str, Any]
Rule = TypeVar("Rule", bound=Stated)

MOST_FAULTS = 100


def stated(kind: type[Rule], source: str, **fields: Any) -> Rule:
    """A rule, or an `InputError` that names where it was read."""
    try:
        return kind(source=source, **fields)
    except ValidationError as error:
        faults = faults_of(error.errors(), None)
        raise InputError(Fault(source, fault.field, fault.message) for fault in faults) from None


def check_events(name: str, count: int) -> None:
    if count > MAX_EVENTS:
        raise refusal(name, "size", f"more than the limit of {MAX_EVENTS:,} contingencies")


def check_lines(file: File) -> None:
    if file.text.count("\n") > MAX_RULE_LINES:
        raise refusal(file.name, "size", f"more than the limit of {MAX_RULE_LINES:,} lines")


class Draft:
    def __init__(self, file: File) -> None:
        self.name = printable(file.name, 200)
        self.faults = Faults()
        self.tables: dict[str, list[Any]] = {table: [] for table in TABLES}
        self._events: list[tuple[str, str, list[Change]]] = []

    def line(self, number: int) -> str:
        return f"{self.name} line {number}"

    def attempt(self, step: Callable[..., object], *arguments: Any) -> None:
        """A fault in one statement does not hide those of the next, up to a screenful."""
        if len(self.faults) >= MOST_FAULTS:
            self.faults.raise_any()
        self.faults.attempt(step, *arguments)

    def add(self, table: str, rule: object) -> None:
        self.tables[table].append(rule)

    def note(self, text: str) -> None:
        self.add("notes", printable(text))

    def open_event(self, label: str, source: str) -> list[Change]:
        """A new contingency's changes, for the reader to fill."""
        changes: list[Change] = []
        self._events.append((label, source, changes))
        check_events(self.name, len(self._events))
        return changes

    def finish(self) -> Rules:
        self.faults.raise_any()
        self._close_events()
        self.faults.raise_any()
        if not any(rules for table, rules in self.tables.items() if table not in ("gaps", "notes")):
            raise refusal(self.name, "", "it holds no rule")
        once = {table: list(dict.fromkeys(self.tables[table])) for table in ("gaps", "notes")}
        try:
            return Rules.parse(self.tables | once)
        except InputError as error:
            raise in_file(self.name, error) from None

    def _close_events(self) -> None:
        """Labels are often cut to a few letters, and so come twice. Each is still judged."""
        labels = numbered([label for label, _, _ in self._events])
        if repeated := [new for new, (old, _, _) in zip(labels, self._events, strict=True) if new != old]:
            self.note(f"{self.name} repeats labels, so the later ones are numbered: {few(repeated, 3)}.")
        for label, (_, source, changes) in zip(labels, self._events, strict=True):
            self.attempt(self._close_event, label, source, changes)

    def _close_event(self, label: str, source: str, changes: list[Change]) -> None:
        if not changes:
            raise refusal(source, "", f"the contingency {label} changes nothing")
        if len(changes) > MAX_CHANGES:
            raise refusal(source, "size", f"the contingency {label} is over the limit of {MAX_CHANGES:,} changes")
        self.add("contingencies", stated(Contingency, source, id=label, changes=changes))


def in_file(name: str, error: InputError) -> InputError:
    """The same faults, with the file's name before each."""
    return InputError(Fault(f"{name} {fault.element}", fault.field, fault.message) for fault in error.faults)
