"""GasLib's XML: parsing it safely, its units, and checking each element against the table of fields."""

import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from gasflow.formats.draft import Draft
from gasflow.formats.gaslib_fields import FIELDS
from gasflow.network.document import ATMOSPHERE_KPA
from gasgrid_base.faults import refusal
from gasgrid_base.fields import MODELLED, audit
from gasgrid_base.files import File
from gasgrid_base.limits import MAX_ELEMENTS

# quantity -> its units, the schema's default first, each as (factor, offset) to ours
_UNITS: dict[str, dict[str, tuple[float, float]]] = {
    "pressure": {"barg": (100, ATMOSPHERE_KPA), "bar": (100, 0), "Pa": (1e-3, 0)},
    "difference": {"bar": (100, 0), "barg": (100, 0), "Pa": (1e-3, 0)},
    "flow": {"1000m_cube_per_hour": (24e3, 0), "m_cube_per_hour": (24, 0), "m_cube_per_s": (86_400, 0)},
    "length": {"m": (1, 0), "meter": (1, 0), "km": (1e3, 0), "cm": (1e-2, 0), "mm": (1e-3, 0)},
    "temperature": {"K": (1, 0), "Celsius": (1, 273.15), "Fahrenheit": (5 / 9, 459.67 * 5 / 9)},
    "density": {"kg_per_m_cube": (1, 0)},
    "molar mass": {"kg_per_kmol": (1e-3, 0)},
    "heating value": {"MJ_per_m_cube": (1, 0)},
    "speed": {"per_min": (1, 0)},
    "number": {"": (1, 0)},
}
_REPEATABLE = {"scenario", "node", "flow", "pressure"}


def is_xml(file: File) -> bool:
    return not file.is_zip and file.text.lstrip().startswith("<")


def parse_xml(file: File) -> Element:
    if file.text.count("<") > 15 * MAX_ELEMENTS:
        raise refusal(file.name, "size", f"more than the limit of {15 * MAX_ELEMENTS:,} XML tags")
    try:
        root = ElementTree.fromstring(
            re.sub(r"^\s*(<\?xml[^>]*>)?", "", file.text), forbid_dtd=file.text.count("<!ENTITY") > 0
        )
    except DefusedXmlException:
        raise refusal(file.name, "entity", "XML entities are not allowed") from None
    except (ParseError, ValueError) as error:
        raise refusal(file.name, "", f"not well-formed XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


class XmlDraft(Draft):
    def value(self, parent: Element, tag: str, quantity: str, *, required: bool = False) -> float | None:
        if (child := parent.find(tag)) is not None:
            return self.convert(parent, child, quantity)
        if required:
            self.faults.add(f"{parent.tag} {parent.get('id')}", tag, "is required")
        return None

    def convert(self, parent: Element, child: Element, quantity: str) -> float | None:
        units, where = _UNITS[quantity], f"{parent.tag} {parent.get('id')}"
        unit = child.get("unit", next(iter(units))).strip()
        if unit not in units:
            self.faults.add(where, child.tag, f"unknown unit {unit!r}; use one of {', '.join(units)}")
            return None
        if (number := finite(child.get("value"))) is None:
            self.faults.add(where, child.tag, f"{child.get('value')!r} is not a finite number")
            return None
        return number * units[unit][0] + units[unit][1]

    def audit(self, elements: Iterable[Element], kind: str | None = None) -> None:
        """`kind` names the table of fields, where the tag does not."""
        records: dict[str, list[tuple[str, dict[str, str]]]] = {}
        for element in elements:
            tag, label = kind or element.tag, f"{element.tag} {element.get('id', '')}".strip()
            if tag not in FIELDS:
                self.gap("unknown-equipment", label, "This kind of element is not known.")
                continue
            # An attribute in a namespace, such as xsi:schemaLocation, is about the XML and not about the gas.
            record = {name: value for name, value in element.attrib.items() if not name.startswith("{")}
            for child in element:
                if child.tag in record and child.tag not in _REPEATABLE and FIELDS[tag].get(child.tag) == MODELLED:
                    self.faults.add(label, child.tag, "is given twice")
                record[child.tag] = child.get("value", child.tag)
            records.setdefault(tag, []).append((label, record))
        for tag, found in records.items():
            self.gaps += audit(FIELDS[tag], tag, found)


def finite(text: str | None) -> float | None:
    try:
        number = float(text or "")
    except ValueError:
        return None
    return number if abs(number) < 1e30 else None
