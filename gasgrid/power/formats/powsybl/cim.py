"""The objects of a CGMES model, gathered from its profiles. They are checked here, and converted by the library."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from gasgrid.power.formats.powsybl.cim_classes import OTHER_PROFILES
from gasgrid.power.formats.powsybl.markup import local_name, top_elements
from gasgrid_base.faults import refusal
from gasgrid_base.files import File

_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"


@dataclass
class CimObject:
    id: str
    kind: str
    values: dict[str, str] = field(default_factory=dict)  # by `Class.attribute`. A reference is the other's id

    @property
    def label(self) -> str:
        return f"{self.kind} {self.values.get('IdentifiedObject.name') or self.id}"

    def number(self, attribute: str, default: float = 0.0) -> float:
        text = self.values.get(attribute)
        try:
            value = float(text) if text else default
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise refusal(self.label, attribute, f"{text!r} is not a finite number")
        return value

    def is_true(self, attribute: str, *, default: bool = False) -> bool:
        return self.values[attribute].lower() in ("true", "1") if attribute in self.values else default


@dataclass
class Header:
    file: File
    id: str = ""
    authority: str = ""
    profiles: list[str] = field(default_factory=list)
    depends_on: list[str] = field(default_factory=list)

    def has(self, *words: str) -> bool:
        return any(word in profile for profile in self.profiles for word in words)


class CimModel:
    def __init__(self, files: list[File]) -> None:
        self.objects: dict[str, CimObject] = {}
        self.defined: set[str] = set()  # the others are only spoken of, as SSH speaks of the equipment in EQ
        self.headers = [self._read(file) for file in files]
        self.by_kind: defaultdict[str, list[CimObject]] = defaultdict(list)
        for each in self.objects.values():
            self.by_kind[each.kind].append(each)

    def follow(self, start: CimObject | None, attribute: str) -> CimObject | None:
        return self.objects.get(start.values.get(attribute, "")) if start else None

    def _read(self, file: File) -> Header:
        header = Header(file)
        for element in top_elements(file):
            kind = local_name(element.tag)
            if kind == "DifferenceModel":
                raise refusal(file.name, "DifferenceModel", "a difference is not applied; give the full model")
            if kind == "FullModel":
                header = _header(file, element)
            elif not is_of_other_profile(header):
                self._add(file, kind, element)
        if not header.profiles:
            raise refusal(file.name, "Model.profile", "it has no FullModel header that names its profile")
        return header

    def _add(self, file: File, kind: str, element: Element) -> None:
        own = element.get(f"{_RDF}ID")
        identity = _identity(own or element.get(f"{_RDF}about", ""))
        found = self.objects.setdefault(identity, CimObject(identity, kind))
        if own:
            found.kind = kind
            self.defined.add(identity)
        for child in element:
            attribute, resource = local_name(child.tag), child.get(f"{_RDF}resource")
            value = _identity(resource) if resource else (child.text or "").strip()
            if attribute in _STATED_ONCE and found.values.get(attribute, value) != value:
                message = f"{file.name} states it a second time, and differently; give one snapshot"
                raise refusal(found.label, attribute, message)
            found.values[attribute] = value


_STATED_ONCE = frozenset(
    {"EnergyConsumer.p", "EnergyConsumer.q", "RotatingMachine.p", "Switch.open", "TapChanger.step", "ACLineSegment.x"}
)


def is_of_other_profile(header: Header) -> bool:
    return bool(header.profiles) and all(any(word in uri for word in OTHER_PROFILES) for uri in header.profiles)


def _header(file: File, element: Element) -> Header:
    header = Header(file, _identity(element.get(f"{_RDF}about", "")))
    for child in element:
        name, text = local_name(child.tag), (child.text or "").strip()
        if name == "Model.profile":
            header.profiles.append(text)
        elif name == "Model.DependentOn":
            header.depends_on.append(_identity(child.get(f"{_RDF}resource", "")))
        elif name == "Model.modelingAuthoritySet":
            header.authority = text
    return header


def _identity(reference: str) -> str:
    """As the library has it: the mRID. Of an enumeration's member, its `Kind.member`."""
    return reference.strip().rpartition("#")[2].removeprefix("urn:uuid:").removeprefix("_")
