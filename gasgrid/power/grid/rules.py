"""`gasgrid.rules`: which events an operator studies, by which limits, and how the units respond.

It names elements and holds nothing of a grid's state, so one document serves every snapshot.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from gasgrid_base.documents import WHOLE, Document, Flag, Name, Number, Record, Title, Version, duplicate_ids, listed
from gasgrid_base.faults import Fault
from gasgrid_base.gaps import Gap
from gasgrid_base.limits import MAX_CHANGES

Kind = Literal["branch", "unit", "bus", "load", "shunt", "dc_link"]
Whole = Annotated[int, Field(strict=True, ge=0, le=10**9), WHOLE]
Power = Annotated[Number, Field(ge=-1e7, le=1e7)]
Capacity = Annotated[Number, Field(ge=0, le=1e7)]
Voltage = Annotated[Number, Field(ge=0, le=2)]
Kilovolts = Annotated[Number, Field(ge=0, le=1e6)]


class Stated(Record):
    source: Title | None = Field(None, description="Where it was read, such as `case.con line 12`. For messages")


class Zone(Record):
    """The buses that meet every condition that is given."""

    buses: list[Name] | None = None
    bus_ranges: list[tuple[Whole, Whole]] | None = Field(None, description="Of bus numbers, both ends included")
    areas: list[Name] | None = None
    area_ranges: list[tuple[Whole, Whole]] | None = None
    zones: list[Name] | None = None
    zone_ranges: list[tuple[Whole, Whole]] | None = None
    owners: list[Name] | None = None
    owner_ranges: list[tuple[Whole, Whole]] | None = None
    kv_ranges: list[tuple[Kilovolts, Kilovolts]] | None = None


class Subsystem(Stated):
    id: Name
    parts: list[Zone] = Field(description="It is all of these together")
    without: list[Zone] = []


class Element(Record):
    """One element, by its `id`, `row` or `buses`; or all of its kind, in the grid or in a `subsystem` or `area`.

    `buses` with no `circuit` means every unit, load or shunt at that bus, or the only branch between those buses.
    """

    kind: Kind
    id: Name | None = Field(None, description="As results name it")
    row: Annotated[Whole, Field(ge=1)] | None = Field(None, description="In a MATPOWER table; a load's is its bus's")
    buses: Annotated[list[Name], Field(min_length=1, max_length=3)] | None = None
    circuit: Name | None = Field(
        None, description="With `buses`: a branch's circuit, or a unit's, load's or shunt's id"
    )
    winding: Flag = Field(False, description="Of a transformer with three `buses`: only its winding at the first")
    subsystem: Name | None = None
    area: Name | None = None
    ties: Flag = Field(False, description="The branches that leave the subsystem or area, and not those inside it")
    toward: Name | None = Field(None, description="With `ties`: only those that end in this other subsystem")

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        """`branch:1-2`, as results have it, is short for a kind and an id."""
        if not isinstance(data, str):
            return data
        kind, colon, name = data.partition(":")
        return {"kind": kind, "id": name} if colon else {"kind": kind}

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(way is not None for way in (self.id, self.row, self.buses, self.subsystem, self.area)) > 1:
            raise ValueError("give only one of id, row, buses, subsystem and area")
        if self.circuit and not self.buses:
            raise ValueError("a circuit needs its buses")
        if self.winding and (self.kind != "branch" or len(self.buses or ()) != 3):
            raise ValueError("a winding needs the three buses of its transformer")
        if self.ties and (self.kind != "branch" or not (self.subsystem or self.area)):
            raise ValueError("ties are the branches of a subsystem or an area")
        if self.toward and not self.ties:
            raise ValueError("toward goes with ties")
        return self


class Change(Stated):
    """`open` takes the element out. The others change loads, or the MW of units or a DC link.

    Where the element is several, `set` and `add` are of their total. A load keeps its power factor unless `mvar` is
    given; with `mvar` alone its MW stay.
    """

    element: Element
    action: Literal["open", "set", "add", "scale"] = "open"
    mw: Power | None = None
    mvar: Power | None = None
    factor: Annotated[Number, Field(ge=0, le=1000)] | None = None
    only: Literal["mw", "mvar"] | None = Field(None, description="Of a load: the part that changes; the other stays")
    fixed_only: Flag = Field(False, description="Of loads: the dispatchable ones stay as they are")

    @model_validator(mode="after")
    def _fits_its_action(self) -> Self:
        has_power, kind = self.mw is not None or self.mvar is not None, self.element.kind
        if has_power != (self.action in ("set", "add")) or (self.factor is not None) != (self.action == "scale"):
            raise ValueError("set and add take mw or mvar, scale takes a factor, and open takes neither")
        if self.action != "open" and kind not in ("load", "unit", "dc_link"):
            raise ValueError(f"a {kind} can only be opened")
        if kind != "load" and (self.mvar is not None or self.only):
            raise ValueError("only a load's Mvar can be changed")
        return self


class Contingency(Stated):
    id: Name = Field(description="Its label. The event is `list:` and this")
    changes: Annotated[list[Change], Field(min_length=1, max_length=MAX_CHANGES)]


class OutageSet(Stated):
    """One event for each of these elements, or for each pair of them."""

    element: Element
    order: Literal[1, 2] = 1


class Selection(Stated):
    element: Element


class Label(Stated):
    event: Name = Field(description="A contingency's label, or an outage such as `branch:1-2`. `*` is every event")


class BranchLimit(Selection):
    normal_mva: Capacity | None = None
    emergency_mva: Capacity | None = None
    normal_percent: Annotated[Number, Field(gt=0, le=1e4)] | None = Field(None, description="Of the rating in force")
    emergency_percent: Annotated[Number, Field(gt=0, le=1e4)] | None = None


class BusLimit(Selection):
    min_vm_pu: Voltage | None = None
    max_vm_pu: Voltage | None = None
    emergency_min_vm_pu: Voltage | None = None
    emergency_max_vm_pu: Voltage | None = None
    max_drop_pu: Voltage | None = Field(None, description="From normal operation, in an event")
    max_rise_pu: Voltage | None = None
    narrows: Flag = Field(False, description="It holds beside all other limits, whatever their order, and widens none")


class InterfaceBranch(Selection):
    """It is counted and metered at the first of its `buses`, inside its subsystem, or else at its from bus."""

    reversed: Flag = Field(False, description="Count, and meter, from the other end")


class Interface(Stated):
    """A limit on the MW of several branches together. After an event, a missing emergency limit is the normal one."""

    id: Name
    branches: Annotated[list[InterfaceBranch], Field(min_length=1)]
    min_mw: Power | None = None
    max_mw: Power | None = None
    emergency_min_mw: Power | None = None
    emergency_max_mw: Power | None = None
    ratings_mw: tuple[Capacity, Capacity, Capacity] | None = Field(
        None, description="Or A, B and C, in either direction, of which `emergency_rating` picks. 0 is none"
    )


class Accepted(Stated):
    """A violation that the operator lives with, in a result's own fields. It counts only beyond `value`."""

    event: Name | None = Field(None, description="Default, and for `normal`: in normal operation and in every event")
    element: Name
    quantity: Name
    value: Number


class Response(Selection):
    """Once any unit has a participation above zero or a droop, those with none stated take no pick-up."""

    participation: Capacity | None = Field(None, description="Its weight in the pick-up. 0: it takes none")
    droop: Annotated[Number, Field(gt=0, le=1)] | None = Field(None, description="Or this, on the machine's own MVA")
    reserve_mw: Capacity | None = Field(None, description="The most that it rises after an event")
    down_reserve_mw: Capacity | None = None


class Rules(Document):
    """Such as `Rules.parse({"contingencies": [{"id": "A", "changes": [{"element": "branch:1-2"}]}]})`."""

    format: Literal["gasgrid.rules"] = "gasgrid.rules"
    version: Version = 1
    name: Title = ""
    subsystems: list[Subsystem] = []
    contingencies: list[Contingency] = Field([], description="With `outage_sets`, they replace the generated outages")
    outage_sets: list[OutageSet] = []
    excluded: list[Selection] = Field([], description="Left out of `outage_sets`, and of the generated outages")
    excluded_events: list[Label] = []
    with_gas: list[Label] = Field([], description="Each gas scenario is also judged together with each of these")
    monitored: list[Selection] = Field([], description="Branches, and buses. Where it has none of a kind, all are")
    ignored: list[Selection] = []
    branch_limits: list[BranchLimit] = Field([], description="The most precise holds, and among equals the tightest")
    bus_limits: list[BusLimit] = []
    interfaces: list[Interface] = []
    accepted: list[Accepted] = []
    response: list[Response] = []
    gaps: list[Gap] = Field([], description="What the files that it was made from say, and it cannot")
    notes: list[Title] = []

    @classmethod
    def cross_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        yield from duplicate_ids(data, ("subsystems", "contingencies", "interfaces"))
        if not any(listed(data, table) for table in TABLES):
            yield Fault("rules", "", "it holds no rule")

    @property
    def has_list(self) -> bool:
        return bool(self.contingencies or self.outage_sets)


TABLES = tuple(name for name in Rules.model_fields if name not in ("format", "version", "name"))


def combined(documents: Sequence[Rules]) -> Rules | None:
    """All their rules, in this order. Raises `InputError` if two give the same label, subsystem or interface."""
    if len(documents) < 2:
        return next(iter(documents), None)
    tables = {table: [rule for each in documents for rule in getattr(each, table)] for table in TABLES}
    return Rules.parse({"name": next((each.name for each in documents if each.name), ""), **tables})
