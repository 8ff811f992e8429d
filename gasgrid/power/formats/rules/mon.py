"""PSS/E's monitored element file, `.mon`."""

from collections.abc import Callable, Iterable

from gasgrid.power.formats.rules.draft import Fields, stated
from gasgrid.power.formats.rules.selectors import BRANCH_WORDS, Selectors, read_branch, read_bus
from gasgrid.power.formats.rules.statements import Script, Statement
from gasgrid.power.grid.rules import BusLimit, Interface, InterfaceBranch, Rules, Selection, Subsystem
from gasgrid_base.files import File

_TIE_WORDS = ("TIE", "TIES")


def read_mon(file: File, subsystems: Iterable[Subsystem] = ()) -> Rules:
    reader = _Reader(file, subsystems)
    reader.script.read(reader.read_statement)
    if not reader.checks_own_bands:
        reader.draft.tables["bus_limits"] += reader.emergency_bands
    return reader.draft.finish()


class _Reader:
    def __init__(self, file: File, subsystems: Iterable[Subsystem]) -> None:
        self.script = Script(file)
        self.draft = self.script.draft
        self.selectors = Selectors(self.draft, subsystems)
        self.emergency_bands: list[BusLimit] = []  # each range, in place of the case's band after an event
        self.checks_own_bands = False  # VOLTAGE LIMIT asks for the case's bands, so then no range replaces them

    def read_statement(self, statement: Statement) -> None:
        if statement.take("SKIP"):
            statement.take(*BRANCH_WORDS)
            self.script.read_block(statement, lambda line: self._select("ignored", line, self._branches(line)))
            statement.finish()
            return
        is_explicit = statement.take("MONITOR")
        if statement.take("VOLTAGE"):
            self._read_voltage(statement)
        elif statement.take("INTERFACE"):
            self._read_interface(statement)
        elif statement.next in BRANCH_WORDS and statement.at + 1 == len(statement.words):
            self.script.read_block(statement, self._monitor_branches)
        elif statement.next in ("ALL", *BRANCH_WORDS, *_TIE_WORDS) or (statement.at_number and not is_explicit):
            self._monitor_branches(statement)
        else:
            raise statement.unknown("MONITOR BRANCHES, TIES, VOLTAGE and INTERFACE, and SKIP")

    def _select(self, table: str, statement: Statement, element: Fields) -> None:
        statement.finish()
        self.draft.add(table, stated(Selection, statement.source, element=element))

    def _monitor_branches(self, statement: Statement) -> None:
        self._select("monitored", statement, self._branches(statement))

    def _branches(self, statement: Statement) -> Fields:
        statement.take("MONITOR")
        if statement.take("ALL"):
            statement.expect(*BRANCH_WORDS)
            return {"kind": "branch"}
        if statement.take(*_TIE_WORDS):
            return self.selectors.ties(statement)
        has_keyword = statement.take(*BRANCH_WORDS)
        if not has_keyword or statement.at_number or "TO" in map(str.upper, statement.words):
            return read_branch(statement)
        element = self.selectors.branches(statement)
        self.selectors.read_low_winding(statement)
        return element

    def _buses(self, statement: Statement) -> Fields:
        if statement.take("ALL"):
            statement.expect("BUSES")
            return {"kind": "bus"}
        if statement.next == "BUS":
            return {"kind": "bus", "buses": [read_bus(statement)]}
        return {"kind": "bus", "subsystem": self.selectors.subsystem(statement, by_voltage=True)}

    def _read_voltage(self, statement: Statement) -> None:
        """PSS/E checks every statement that covers a bus, so here each one only narrows what the others allow."""
        check, element = statement.expect("RANGE", "LIMIT", "DEVIATION"), self._buses(statement)
        values = statement.numbers()
        self._select("monitored", statement, element)
        counts = {"RANGE": (1, 2, 4), "DEVIATION": (1, 2), "LIMIT": (0,)}[check]
        if len(values) not in counts:
            raise statement.refusal(f"VOLTAGE {check} takes {' or '.join(map(str, counts))} numbers")
        if check == "LIMIT":
            self.checks_own_bands = True
            return
        if check == "DEVIATION":
            limits = dict(zip(("max_drop_pu", "max_rise_pu"), values, strict=False))
        else:
            emergency = _band(statement, "emergency_", values[:2])
            limits = emergency | _band(statement, "", values[2:] or values)
            self.emergency_bands.append(stated(BusLimit, statement.source, element=element, **emergency))
        self.draft.add("bus_limits", stated(BusLimit, statement.source, element=element, narrows=True, **limits))

    def _read_interface(self, opening: Statement) -> None:
        members: list[InterfaceBranch] = []

        def read_member(statement: Statement) -> None:
            element = self._branches(statement)
            statement.finish()
            members.append(stated(InterfaceBranch, statement.source, element=element))

        if not self._is_sound_block(opening, read_member):
            return
        label = opening.text("a label")
        ratings = opening.numbers() if opening.take("RATING", "RATINGS") else []
        opening.take("MW")
        opening.finish()
        if not members:
            raise opening.refusal("it has no branch")
        first_three = (*ratings, 0.0, 0.0)[:3] if ratings else None
        self.draft.add(
            "interfaces", stated(Interface, opening.source, id=label, branches=members, ratings_mw=first_three)
        )

    def _is_sound_block(self, opening: Statement, read_statement: Callable[[Statement], None]) -> bool:
        before = len(self.draft.faults)
        self.script.read_block(opening, read_statement)
        return len(self.draft.faults) == before


def _band(statement: Statement, prefix: str, values: list[float]) -> Fields:
    if len(values) == 2 and values[0] >= values[1]:
        raise statement.refusal("a range must run from low to high")
    return dict(zip((f"{prefix}min_vm_pu", f"{prefix}max_vm_pu"), values, strict=False))
