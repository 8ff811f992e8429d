"""What a grid's elements are called, and which one a reference means. Identity is never guessed.

An element's id is its name where that is its own, and otherwise its index: `7` for a bus and `line-7` for the rest.
A reference may use either, and `name:7` or `index:7` says which is meant.
"""

import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

from gasgrid.power.grid.net import column
from gasgrid_base.documents import is_number

Element = tuple[str, int]
"""A table of the net, and an index in it."""


class Unresolved(ValueError):
    """A reference that means no element, or more than one."""


class Directory:
    """The elements of some tables that share their ids. `kind` is what messages call one."""

    def __init__(self, net: Any, tables: Iterable[str], kind: str) -> None:
        self._kind, tables = kind, list(tables)
        self._names = {
            (table, int(index)): as_text(name) for table in tables for index, name in net[table].name.items()
        }
        self._named: dict[str, list[Element]] = {}
        for element, name in self._names.items():
            if name:
                self._named.setdefault(name, []).append(element)
        self._all_named = len(self._named) == len(self._names)
        # A case file numbers its own buses, and the net's index is then only our doing.
        numbered_by_file = kind == "bus" and "inner" in net.bus and self._all_named
        inner = set(net.bus.index[inner_buses(net)]) if kind == "bus" else set()
        self._indexed = {_index_id(e): e for e in self._names if not numbered_by_file and e[1] not in inner}
        self._by_origin = origins(net, tables)
        self.ids = {element: self._id(element) for element in self._names}

    def _id(self, element: Element) -> str:
        name, by_index = self._names[element], _index_id(element)
        if len(self._named.get(name, ())) == 1:
            return name
        return f"index:{by_index}" if by_index in self._named else by_index

    def find(self, reference: str, fits: Callable[[Element], bool] = lambda element: True) -> Element:
        """`fits` tells whether an element could be meant at all, as a plant's bus must have a unit."""
        way, _, rest = reference.partition(":")
        if reference in self._named or way not in ("name", "index"):
            way, rest = "", reference
        named = self._named.get(rest, []) if way != "index" else []
        indexed = self._indexed.get(rest) if way != "name" else None
        if len(named) > 1:
            choices = ", ".join(self.ids[element] for element in named[:6])
            raise Unresolved(
                f"{reference!r} is ambiguous: {len(named)} of the grid's are called so; give one of {choices}"
            )
        if named and indexed and indexed != named[0] and fits(indexed) and not self._goes_by_number(indexed):
            raise Unresolved(
                f"{reference!r} is ambiguous: one {self._kind} has that name and another that index; "
                f"write name:{rest} or index:{rest}"
            )
        if named:
            return named[0]
        if indexed and (way or not self.ids[indexed].isdecimal() or self.ids[indexed] == rest):
            return indexed
        if len(original := self._by_origin.get(as_origin(reference), [])) == 1:
            return original[0]
        raise Unresolved(f"the grid has no such {self._kind} as {reference!r}")

    def may_mean(self, reference: str, element: Element) -> bool:
        """For a reference that only confirms an element known by other means."""
        by_index = not self._goes_by_number(element) and self._indexed.get(reference) == element
        return by_index or reference in (self.ids[element], self._names[element])

    def _goes_by_number(self, element: Element) -> bool:
        """Where every bus has a name of its own and this one's is a number, no one means it by its index."""
        return self._all_named and self._names[element].isdecimal()


def origins(net: Any, tables: Iterable[str]) -> dict[str, list[Element]]:
    """Elements by their `origin_id`: the mRID that they had in CGMES, by which a reference may also go."""
    found: dict[str, list[Element]] = {}
    for table in tables:
        for index, origin in net[table].get("origin_id", {}).items():
            if isinstance(origin, str):
                found.setdefault(as_origin(origin), []).append((table, int(index)))
    return found


def as_origin(reference: str) -> str:
    """An mRID is also written as an `rdf:ID`, with an underscore, and as a URN."""
    return reference.removeprefix("urn:uuid:").removeprefix("_")


def inner_buses(net: Any) -> Any:
    """Per bus of the net: it is a star point. A grid saved with no `inner` column tells them by name."""
    if "inner" in net.bus:
        return column(net.bus, "inner", False)
    return net.bus["name"].astype(str).str.fullmatch(r"\d+-\d+-\d+-.* star").to_numpy(bool)


def identify(net: Any, tables: Iterable[str]) -> dict[Element, str]:
    """The id of each row of these tables."""
    return Directory(net, tables, "element").ids


def _index_id(element: Element) -> str:
    table, index = element
    return str(index) if table == "bus" else f"{table}-{index}"


def as_text(name: Any) -> str:
    name = name.item() if hasattr(name, "item") else name
    if is_number(name):
        return "" if name != name else f"{name:.15g}"
    usable = isinstance(name, str) and name.strip().isprintable() and len(name) <= 200
    return unicodedata.normalize("NFC", name.strip()) if usable else ""
