"""How PSS/E's rule files name a branch, or a part of the grid."""

from collections.abc import Iterable
from typing import Any

from gasgrid.power.formats.rules.draft import Draft, Fields, stated
from gasgrid.power.formats.rules.statements import Statement
from gasgrid.power.grid.rules import Subsystem, Zone
from gasgrid_base.gaps import gap

BRANCH_WORDS = ("BRANCH", "BRANCHES", "LINE", "LINES")
SUBSYSTEM_WORDS = ("SUBSYSTEM", "SYSTEM")
CONDITION_WORDS = ("BUS", "BUSES", "AREA", "AREAS", "ZONE", "ZONES", "OWNER", "OWNERS", "KV", "KVRANGE")
RANGES = {"buses": "bus_ranges", "areas": "area_ranges", "zones": "zone_ranges", "owners": "owner_ranges"}

_CIRCUIT_WORDS = ("CIRCUIT", "CKT", "CIRCUITS")
_KV_ROUNDING = 1e-3


def read_bus(statement: Statement) -> str:
    statement.take("BUS")
    return str(statement.whole("a bus number"))


def read_branch(statement: Statement) -> Fields:
    """`FROM BUS 1 TO BUS 2 CIRCUIT 1`, with a third bus for three windings. Lists also have `1 TO 2`, and `1 2 1`."""
    statement.take(*BRANCH_WORDS)
    statement.take("FROM", "AT")
    buses = [read_bus(statement)]
    is_bare = statement.next != "TO"
    if is_bare:
        buses.append(read_bus(statement))
    while len(buses) < 3 and statement.take("TO"):
        buses.append(read_bus(statement))
    has_circuit = statement.take(*_CIRCUIT_WORDS) or (is_bare and statement.next)
    return {"kind": "branch", "buses": buses, "circuit": statement.text("a circuit") if has_circuit else "1"}


class Selectors:
    """Reads parts of the grid. A statement's own, such as `ZONE 5`, becomes a subsystem of the draft."""

    def __init__(self, draft: Draft, known: Iterable[Subsystem] = ()) -> None:
        self._draft = draft
        self._known = {subsystem.id.upper(): subsystem for subsystem in known}
        self._made: set[str] = set()

    def condition(self, statement: Statement) -> tuple[str, list[Any]]:
        """A field of a `Zone`, and its values. A plural gives a range."""
        word = statement.expect(*CONDITION_WORDS)
        if word.startswith("KV"):
            low = statement.number("a voltage in kV")
            high = statement.number("the highest voltage in kV") if word == "KVRANGE" else low
            if not 0 <= low <= high:
                raise statement.refusal("a range must run from low to high, and not below 0")
            return "kv_ranges", [(max(round(low - _KV_ROUNDING, 6), 0.0), round(high + _KV_ROUNDING, 6))]
        first = statement.whole("a whole number")
        if word in ("BUS", "AREA", "ZONE", "OWNER"):
            return "buses" if word == "BUS" else f"{word.lower()}s", [str(first)]
        if (last := statement.whole("the last number of the range")) < first:
            raise statement.refusal("a range must run from low to high")
        return RANGES[word.lower()], [(first, last)]

    def subsystem(self, statement: Statement, *, by_voltage: bool = False) -> str:
        """The id of the part that is named here. With `by_voltage`, a `KV` or `KVRANGE` may follow to narrow it."""
        start = statement.at
        if statement.take(*SUBSYSTEM_WORDS):
            label = statement.text("a subsystem's label")
            named = self._known.get(label.upper())
            if not (by_voltage and _at_voltage(statement)):
                return named.id if named else label
            if named is None:
                raise statement.refusal(f"to narrow {label} by voltage, give the file that defines it too")
            parts, without = [part.model_dump(exclude_none=True) for part in named.parts], named.without
        elif statement.next in CONDITION_WORDS:
            parts, without = [dict([self.condition(statement)])], []
        else:
            raise statement.lacks("SUBSYSTEM, AREA, ZONE, OWNER, BUS or KV")
        if by_voltage and _at_voltage(statement):
            statement.take("IN")
            _, levels = self.condition(statement)
            parts = [_narrowed(part, levels) for part in parts]
        return self._make(statement, " ".join(statement.words[start : statement.at]).upper(), parts, without)

    def ties(self, statement: Statement) -> Fields:
        """`FROM AREA 1`, and perhaps `TO AREA 2`."""
        statement.expect("FROM", "IN")
        element: Fields = {"kind": "branch", "ties": True, "subsystem": self.subsystem(statement)}
        return element | ({"toward": self.subsystem(statement)} if statement.take("TO") else {})

    def branches(self, statement: Statement) -> Fields:
        """`IN AREA 1`, for those with both ends there; or `FROM BUS 1`."""
        statement.expect("IN", "FROM")
        at_bus = statement.next == "BUS"
        return {"kind": "branch", "ties": at_bus, "subsystem": self.subsystem(statement, by_voltage=not at_bus)}

    def read_low_winding(self, statement: Statement) -> None:
        if statement.take("3WLOWVOLTAGE"):
            message = "3WLOWVOLTAGE is not applied: a transformer with a winding outside the subsystem is a tie."
            self._draft.add("gaps", gap("three-winding", statement.source, message))

    def _make(self, statement: Statement, name: str, parts: list[Fields], without: list[Zone]) -> str:
        if name not in self._made:
            self._draft.add("subsystems", stated(Subsystem, statement.source, id=name, parts=parts, without=without))
            self._made.add(name)
        return name


def _at_voltage(statement: Statement) -> bool:
    return statement.next in ("KV", "KVRANGE", "IN")


def _narrowed(part: Fields, levels: list[tuple[float, float]]) -> Fields:
    ((low, high),) = levels
    overlaps = [(max(low, least), min(high, most)) for least, most in part.get("kv_ranges", levels)]
    return part | {"kv_ranges": [(least, most) for least, most in overlaps if least <= most]}
