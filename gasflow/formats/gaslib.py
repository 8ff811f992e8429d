"""GasLib XML: the network (.net), a nomination (.scn) and, if given, the stations' drives (.cs)."""

import math
import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from gasflow.formats.draft import Draft, Row
from gasflow.network import ATMOSPHERE_KPA, GasNetwork
from gasflow.physics import AIR_KG_PER_MOL
from gasgrid_base.faults import Faults, few, refusal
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
    "number": {"": (1, 0)},
}
_LINKS = {
    "pipe": "pipes",
    "shortPipe": "short_pipes",
    "valve": "valves",
    "controlValve": "regulators",
    "resistor": "resistors",
    "compressorStation": "compressors",
}
_MAX_RATIO = 2.0


def is_xml(file: File) -> bool:
    return not file.is_zip and file.text.lstrip().startswith("<")


def _parse(file: File) -> Element:
    if file.text.count("<") > 15 * MAX_ELEMENTS:
        raise refusal(file.name, "size", f"more than the limit of {15 * MAX_ELEMENTS:,} XML tags")
    try:
        root = ElementTree.fromstring(
            re.sub(r"^\s*(<\?xml[^>]*>)?", "", file.text), forbid_dtd=file.text.count("<!ENTITY") > 0
        )
    except DefusedXmlException:
        raise refusal(file.name, "entity", "XML entities are not allowed") from None
    except ParseError as error:
        raise refusal(file.name, "", f"not well-formed XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


class _Reader(Draft):
    def __init__(self) -> None:
        super().__init__()
        self._read: set[Element] = set()

    def value(self, parent: Element, tag: str, quantity: str, *, required: bool = False) -> float | None:
        if (child := parent.find(tag)) is not None:
            return self.convert(parent, child, quantity)
        if required:
            self.faults.add(f"{parent.tag} {parent.get('id')}", tag, "is required")
        return None

    def convert(self, parent: Element, child: Element, quantity: str) -> float | None:
        self._read.add(child)
        units, where = _UNITS[quantity], f"{parent.tag} {parent.get('id')}"
        unit = child.get("unit", next(iter(units))).strip()
        if unit not in units:
            self.faults.add(where, child.tag, f"unknown unit {unit!r}; use one of {', '.join(units)}")
            return None
        if (number := _number(child.get("value"))) is None:
            self.faults.add(where, child.tag, f"{child.get('value')!r} is not a finite number")
            return None
        return number * units[unit][0] + units[unit][1]

    def list_unread(self, parent: Element) -> None:
        for child in parent:
            if child not in self._read and _number(child.get("value")) != 0:
                self.leave_out(f"{parent.tag} {child.tag}")

    def node(self, element: Element) -> Row:
        return self.add(
            "nodes",
            id=element.get("id"),
            min_pressure_kpa=self.value(element, "pressureMin", "pressure"),
            max_pressure_kpa=self.value(element, "pressureMax", "pressure"),
            elevation_m=self.value(element, "height", "length"),
            x=_number(element.get("x")),
            y=_number(element.get("y")),
        )

    def link(self, element: Element, nodes: dict[str | None, Row], electric: set[str | None]) -> None:
        ends, name = [element.get("from"), element.get("to")], element.get("id")
        low, high = self.value(element, "flowMin", "flow"), self.value(element, "flowMax", "flow")
        if (
            high is not None
            and low is not None
            and low < high <= 0
            and element.tag not in ("controlValve", "compressorStation")
        ):
            ends, low, high = ends[::-1], -high, -low
            self.notes.append(f"{element.tag} {name} only allows reverse flow, so its ends are exchanged.")
        if low is not None and low > 0:
            self.leave_out(f"{element.tag} flowMin above zero")
        reverse = None if low is None else max(-low, 0.0)
        fields: Row = {}
        if element.tag == "pipe":
            for field, tag, factor in (
                ("length_km", "length", 1e-3),
                ("diameter_mm", "diameter", 1e3),
                ("roughness_mm", "roughness", 1e3),
            ):
                metres = self.value(element, tag, "length")
                fields[field] = None if metres is None else metres * factor
            for end in ends:
                _tighten(nodes.get(end, {}), None, self.value(element, "pressureMax", "pressure"))
        elif element.tag == "valve":
            fields["switchable"] = True
        elif element.tag == "resistor":
            diameter = self.value(element, "diameter", "length")
            fields["drag_factor"] = self.value(element, "dragFactor", "number")
            fields["diameter_mm"] = None if diameter is None else diameter * 1e3
            fields["pressure_loss_kpa"] = self.value(element, "pressureLoss", "difference")
        elif element.tag in ("controlValve", "compressorStation"):
            fields["bypass"] = element.get("internalBypassRequired", "1") in ("1", "true") and reverse != 0
            if element.tag == "controlValve":
                fields["outlet_pressure_kpa"] = self.value(element, "pressureSet", "pressure")
            else:
                fields |= {"max_ratio": _MAX_RATIO, "drive": "electric" if name in electric else "gas"}
        limits = {"max_flow_m3_per_day": high, "max_reverse_flow_m3_per_day": None if reverse == high else reverse}
        self.add(_LINKS[element.tag], id=name, from_node=ends[0], to_node=ends[1], **limits, **fields)

    def bounds(self, node: Element, tag: str) -> tuple[float | None, float | None]:
        found = {child.get("bound", "both"): self.convert(node, child, tag) for child in node.findall(tag)}
        if unknown := found.keys() - {"lower", "upper", "both"}:
            self.faults.add(f"node {node.get('id')}", tag, f"unknown bound {few(sorted(unknown))}")
        return found.get("lower", found.get("both")), found.get("upper", found.get("both"))

    def mix(self, sources: list[Element], weights: dict[str | None, float]) -> None:
        """One gas: the mean of the sources' properties, weighted by their nominations."""

        def mean(tag: str, quantity: str) -> float | None:
            pairs = [(self.value(s, tag, quantity), max(weights.get(s.get("id"), 0), 1e-9)) for s in sources]
            known = [(value, weight) for value, weight in pairs if value is not None]
            return sum(v * w for v, w in known) / sum(w for _, w in known) if known else None

        molar_mass, temperature = mean("molarMass", "molar mass"), mean("gasTemperature", "temperature")
        critical_p = mean("pseudocriticalPressure", "pressure")
        critical_t = mean("pseudocriticalTemperature", "temperature")
        gas = {
            "base_temperature_k": 273.15,
            "temperature_k": temperature,
            "specific_gravity": molar_mass and molar_mass / AIR_KG_PER_MOL,
            "base_density_kg_per_m3": mean("normDensity", "density"),
            "heating_value_mj_per_m3": mean("calorificValue", "heating value"),
        }
        if critical_p and critical_t and temperature:
            slope = (0.257 - 0.533 * critical_t / temperature) / critical_p
            gas |= {"compressibility": 1.0, "compressibility_slope_per_kpa": slope}
        self.settings["gas"] = {field: value for field, value in gas.items() if value is not None}
        self.notes.append("The gas is the nomination-weighted mean of the sources', with Z from the AGA formula.")


def _number(text: str | None) -> float | None:
    try:
        number = float(text or "")
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _tighten(node: Row, low: float | None, high: float | None) -> None:
    if low is not None:
        node["min_pressure_kpa"] = max(low, node.get("min_pressure_kpa", low))
    if high is not None:
        node["max_pressure_kpa"] = min(high, node.get("max_pressure_kpa", high))


def _roots(files: list[File], reader: _Reader) -> dict[str, Element]:
    roots: dict[str, Element] = {}
    faults = Faults()
    for file in files:
        if file.name.lower().endswith((".svg", ".xsd")):
            reader.leave_out(f"the file {file.name}")
        elif (root := faults.attempt(_parse, file)) is None:
            continue
        elif root.tag not in ("network", "boundaryValue", "compressorStations"):
            reader.leave_out(f"the file {file.name}, which holds {root.tag}")
        elif roots.setdefault(root.tag, root) is not root:
            faults.add(file.name, "", f"a second GasLib {root.tag} file; give just one")
    if "network" not in roots and not faults:
        faults.add(files[0].name, "", "the GasLib network (.net) file is missing")
    faults.raise_any()
    return roots


def read_gaslib(files: list[File], other_files: list[str]) -> GasNetwork:
    reader = _Reader()
    for other in other_files:
        reader.leave_out(f"the file {other}")
    roots = _roots(files, reader)
    network, nothing = roots["network"], Element("none")
    reader.settings["name"] = " ".join((network.findtext("information/title") or "").split())[:500]
    places = {element.get("id"): element for element in network.findall("nodes/*")}
    nodes = {element.get("id"): reader.node(element) for element in network.findall("nodes/*")}
    stations = roots.get("compressorStations", nothing)
    electric = {station.get("id") for station in stations if station.find("drives/electricMotor") is not None}
    for element in network.findall("connections/*"):
        if element.tag in _LINKS:
            reader.link(element, nodes, electric)
            reader.list_unread(element)
        else:
            reader.faults.add(f"{element.tag} {element.get('id')}", "", "this kind of connection cannot be modelled")

    scenarios = roots.get("boundaryValue", nothing).findall("scenario")
    if len(scenarios) > 1:
        reader.leave_out("scenarios after the first", len(scenarios) - 1)
    nominated: dict[str | None, tuple[float, float]] = {}
    for element in scenarios[0] if scenarios else ():
        if element.tag != "node":
            reader.leave_out(f"scenario {element.tag}")
        elif (name := element.get("id")) not in nodes:
            reader.faults.add(f"scenario node {name}", "id", "the network has no such node")
        elif name in nominated:
            reader.faults.add(f"scenario node {name}", "id", "duplicate id: it is nominated twice")
        else:
            _tighten(nodes[name], *reader.bounds(element, "pressure"))
            low, high = reader.bounds(element, "flow")
            nominated[name] = (low or 0.0, (low or 0.0) if high is None else high)
            places[name].tag = {"entry": "source", "exit": "sink"}.get(element.get("type", ""), places[name].tag)
            reader.list_unread(element)

    capacity: dict[str, float | None] = {}
    turned: list[str] = []
    for name, element in places.items():
        (low, high), role = nominated.get(name, (0.0, 0.0)), element.tag
        if high < 0:
            low, high, role = -high, -low, {"source": "sink", "sink": "source"}.get(role, role)
            turned.append(str(name))
        if role == "source":
            limits = {"min_flow_m3_per_day": max(low, 0.0), "max_flow_m3_per_day": high}
            reader.add("supplies", id=name, node=name, flow_m3_per_day=high, **limits)
            if element.tag == "source":
                capacity[str(name)] = reader.value(element, "flowMax", "flow")
        elif role == "sink":
            reader.add("demands", id=name, node=name, flow_m3_per_day=high)
    sources = [element for element in places.values() if element.tag == "source"]
    reader.mix(sources, {name: high for name, (_, high) in nominated.items()})
    for element in places.values():
        reader.list_unread(element)
    reader.choose_pressure_sources(capacity)
    if turned:
        reader.notes.append(f"A negative nomination makes an exit a supply, and an entry a demand: {few(turned)}.")
    if not scenarios:
        reader.notes.append("No nomination (.scn) was given, so every flow is zero.")
    reader.notes.append(
        "GasLib states no prices, plants or set points: prices are the defaults; valves start open and may be switched."
    )
    if reader.tables["compressors"]:
        reader.notes.append(
            f"Compressors are set to ratio 1 and may reach {_MAX_RATIO:g}, at efficiency 0.8 and with no power limit; "
            "their maps are not modelled. They burn gas unless a .cs file gives them an electric motor."
        )
    return reader.finish()
