"""GasLib XML: the network (.net) and a nomination (.scn), with the stations (.cs) and decisions (.cdf) if given."""

from xml.etree.ElementTree import Element

from gasflow.formats.draft import Row
from gasflow.formats.gaslib_scenarios import choose_scenario, holds_scenarios
from gasflow.formats.gaslib_stations import read_decisions, read_machines
from gasflow.formats.gaslib_xml import XmlDraft, finite, parse_xml
from gasflow.network.document import ATMOSPHERE_KPA, GasNetwork
from gasflow.network.physics import AIR_KG_PER_MOL
from gasgrid_base.faults import Faults, few
from gasgrid_base.files import File

_LINKS = {
    "pipe": "pipes",
    "shortPipe": "short_pipes",
    "valve": "valves",
    "controlValve": "regulators",
    "resistor": "resistors",
    "compressorStation": "compressors",
}
_MAX_RATIO = 2.0
_UNLIKE_GAS = 0.2  # in molar mass. Natural gases differ by less; hydrogen by far more
_ROOTS = ("network", "compressorStations", "combinedDecisions")
_WITHOUT_DATA = (".svg", ".xsd", ".pdf", ".png", ".md")
_READ_ME = ("readme", "licence", "license")

Range = tuple[float, float]


class _Reader(XmlDraft):
    def __init__(self) -> None:
        super().__init__()
        self.nodes: dict[str | None, Row] = {}

    def node(self, element: Element) -> None:
        self.nodes[element.get("id")] = self.add(
            "nodes",
            id=element.get("id"),
            min_pressure_kpa=self.value(element, "pressureMin", "pressure"),
            max_pressure_kpa=self.value(element, "pressureMax", "pressure"),
            elevation_m=self.value(element, "height", "length"),
            x=finite(element.get("x")),
            y=finite(element.get("y")),
        )

    def _length(self, element: Element, tag: str, per_metre: float) -> float | None:
        metres = self.value(element, tag, "length")
        return None if metres is None else metres * per_metre

    def link(self, element: Element) -> None:
        ends, name = [element.get("from"), element.get("to")], element.get("id")
        low, high = self.value(element, "flowMin", "flow"), self.value(element, "flowMax", "flow")
        is_station = element.tag in ("controlValve", "compressorStation")
        if high is not None and low is not None and low < high <= 0:
            if is_station:
                message = "It may only carry gas backwards; before re-dispatch it does both."
                self.gap("reverse-only", f"{element.tag} {name}", message)
            else:
                ends, low, high = ends[::-1], -high, -low
                self.notes.append(f"{element.tag} {name} only allows reverse flow, so its ends are exchanged.")
        if low is not None and low > 0:
            self.gap("minimum-flow", f"{element.tag} {name}", "flowMin is above zero, and here it may carry less.")
        reverse = None if low is None else max(-low, 0.0)
        fields: Row = {"in_service": not reverse == high == 0}
        if is_station:
            fields |= self._station(element, reversible=reverse != 0)
        elif element.tag == "pipe":
            fields["length_km"] = self._length(element, "length", 1e-3)
            fields["diameter_mm"] = self._length(element, "diameter", 1e3)
            fields["roughness_mm"] = self._length(element, "roughness", 1e3)
        elif element.tag == "valve":
            # Open, it has no difference of pressure, so one that could not stand being shut stays open.
            fields["switchable"] = not (self._may_exceed(element, *ends) or self._may_exceed(element, *ends[::-1]))
        elif element.tag == "resistor":
            fields["drag_factor"] = self.value(element, "dragFactor", "number")
            fields["diameter_mm"] = self._length(element, "diameter", 1e3)
            fields["pressure_loss_kpa"] = self.value(element, "pressureLoss", "difference")
        limits = {"max_flow_m3_per_day": high, "max_reverse_flow_m3_per_day": None if reverse == high else reverse}
        self.add(_LINKS[element.tag], id=name, from_node=ends[0], to_node=ends[1], **limits, **fields)

    def _may_exceed(self, element: Element, upstream: str | None, downstream: str | None) -> bool:
        """Whether the nodes' limits leave room for more than the element's greatest difference of pressure."""
        if (most := self.value(element, "pressureDifferentialMax", "difference")) is None:
            return False
        highest = self.nodes.get(upstream, {}).get("max_pressure_kpa", float("inf"))
        lowest = self.nodes.get(downstream, {}).get("min_pressure_kpa", ATMOSPHERE_KPA)
        return bool(highest - lowest > most * (1 + 1e-9))

    def _station(self, element: Element, *, reversible: bool) -> Row:
        label, ends = f"{element.tag} {element.get('id')}", (element.get("from"), element.get("to"))
        fields: Row = {
            "bypass": reversible and element.get("internalBypassRequired", "1").strip() in ("1", "true"),
            "min_inlet_pressure_kpa": self.value(element, "pressureInMin", "pressure"),
            "max_outlet_pressure_kpa": self.value(element, "pressureOutMax", "pressure"),
        }
        for side, suffix in (("inlet", "In"), ("outlet", "Out")):
            fields[f"{side}_loss_kpa"] = self.value(element, f"pressureLoss{suffix}", "difference") or None
            if drag := self.value(element, f"dragFactor{suffix}", "number"):
                fields[f"{side}_drag_factor"] = drag
                fields[f"{side}_diameter_mm"] = self._length(element, f"diameter{suffix}", 1e3)
        if element.tag == "compressorStation":
            if element.get("fuelGasVertex", ends[0]) not in ends:
                self.gap("fuel-node", label, "Its fuel is drawn at its inlet, and not at its fuelGasVertex.")
            return fields | {"max_ratio": _MAX_RATIO, "drive": "gas"}
        if self._may_exceed(element, *ends):
            self.gap("pressure-differential", label, "It may throttle by more than its pressureDifferentialMax.")
        # Fixed losses in series add up. Ahead of the valve, they leave it holding the pressure of its own outlet.
        least_drop = self.value(element, "pressureDifferentialMin", "difference")
        losses = (fields["inlet_loss_kpa"], fields.pop("outlet_loss_kpa"), least_drop)
        fields["inlet_loss_kpa"] = sum(filter(None, losses)) or None
        if (held := self.value(element, "pressureSet", "pressure")) is not None:
            fields["outlet_pressure_kpa"] = held
            fields["max_outlet_pressure_kpa"] = min(held, fields["max_outlet_pressure_kpa"] or held)
        return fields

    def bounds(self, node: Element, tag: str) -> tuple[float | None, float | None]:
        found: dict[str, float | None] = {}
        for child in node.findall(tag):
            bound = child.get("bound", "both")
            if bound not in ("lower", "upper", "both"):
                self.faults.add(f"node {node.get('id')}", tag, f"unknown bound {bound}")
            value = self.convert(node, child, tag)
            for side in ("lower", "upper") if bound == "both" else (bound,):
                if found.setdefault(side, value) != value:
                    self.faults.add(f"node {node.get('id')}", tag, f"has two {side} bounds")
        return found.get("lower"), found.get("upper")

    def nomination(self, scenario: Element, places: dict[str | None, Element]) -> dict[str | None, Range]:
        """Each node's flow. Its pressure limits and its role go to the node itself."""
        nominated: dict[str | None, Range] = {}
        for element in scenario.findall("node"):
            name = element.get("id")
            if name not in self.nodes:
                self.faults.add(f"scenario node {name}", "id", "the network has no such node")
                continue
            if name in nominated:
                self.faults.add(f"scenario node {name}", "id", "duplicate id: it is nominated twice")
            _tighten(self.nodes[name], *self.bounds(element, "pressure"))
            contract = (self.value(element, f"contractPressure{end}", "pressure") for end in ("Min", "Max"))
            _tighten(self.nodes[name], *contract)
            low, high = self.bounds(element, "flow")
            places[name].tag = {"entry": "source", "exit": "sink"}.get(element.get("type", ""), places[name].tag)
            if low is None and high is None:
                continue
            nominated[name] = (low or 0.0, (low or 0.0) if high is None else high)
            if any(nominated[name]) and places[name].tag not in ("source", "sink"):
                self.faults.add(f"scenario node {name}", "type", "must be entry or exit, since it has a flow")
        return nominated

    def connect(self, places: dict[str | None, Element], nominated: dict[str | None, Range]) -> None:
        capacity: dict[str, float | None] = {}
        turned: list[str] = []
        for name, element in places.items():
            (low, high), role = nominated.get(name, (0.0, 0.0)), element.tag
            most = self.value(element, "flowMax", "flow")
            if most is not None and high > most * (1 + 1e-6):
                self.gap("nomination-range", f"{role} {name}", "It is nominated above its flowMax, and taken so.")
            if high < 0:
                low, high, role = -high, -low, {"source": "sink", "sink": "source"}.get(role, role)
                turned.append(str(name))
            if role == "source":
                limits = {"min_flow_m3_per_day": max(low, 0.0), "max_flow_m3_per_day": high}
                self.add("supplies", id=name, node=name, flow_m3_per_day=high, **limits)
                if element.tag == "source":
                    capacity[str(name)] = most
            elif role == "sink":
                self.add("demands", id=name, node=name, flow_m3_per_day=high)
        sources = [element for element in places.values() if element.tag == "source"]
        self.mix(sources, {name: high for name, (_, high) in nominated.items()})
        self.choose_pressure_sources(capacity)
        if turned:
            self.notes.append(f"A negative nomination makes an exit a supply, and an entry a demand: {few(turned)}.")
        if silent := [str(name) for name, each in places.items() if each.tag != "innode" and name not in nominated]:
            self.gap("no-nomination", "scenario", f"No .scn file gives these a flow, so they have none: {few(silent)}.")

    def mix(self, sources: list[Element], weights: dict[str | None, float]) -> None:
        """One gas: the mean of the sources' properties, weighted by their nominations."""

        def mean(tag: str, quantity: str) -> float | None:
            pairs = [(self.value(s, tag, quantity), max(weights.get(s.get("id"), 0), 1e-9)) for s in sources]
            known = [(value, weight) for value, weight in pairs if value is not None]
            return sum(v * w for v, w in known) / sum(w for _, w in known) if known else None

        molar_mass, temperature = mean("molarMass", "molar mass"), mean("gasTemperature", "temperature")
        for source in (each for each in sources if weights.get(each.get("id"), 0) > 0):
            own = self.value(source, "molarMass", "molar mass")
            if own and molar_mass and abs(own / molar_mass - 1) > _UNLIKE_GAS:
                self.gap("gas-mixture", f"source {source.get('id')}", "Its gas is far from the mean, which is used.")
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


def _tighten(node: Row, low: float | None, high: float | None) -> None:
    if low is not None:
        node["min_pressure_kpa"] = max(low, node.get("min_pressure_kpa", low))
    if high is not None:
        node["max_pressure_kpa"] = min(high, node.get("max_pressure_kpa", high))


def _roots(files: list[File], other_files: list[str], reader: _Reader) -> dict[str, Element]:
    roots: dict[str, Element] = {}
    faults, unread = Faults(), list(other_files)
    for file in files:
        if file.name.lower().endswith(_WITHOUT_DATA) or holds_scenarios(file):
            continue
        if (root := faults.attempt(parse_xml, file)) is None:
            continue
        if root.tag not in _ROOTS:
            unread.append(file.name)
        elif roots.setdefault(root.tag, root) is not root:
            faults.add(file.name, "", f"a second GasLib {root.tag} file; give just one")
    if "network" not in roots and not faults:
        faults.add(files[0].name, "", "the GasLib network (.net) file is missing")
    faults.raise_any()
    for name in unread:
        if not name.lower().endswith(_WITHOUT_DATA) and not name.lower().startswith(_READ_ME):
            reader.gap("unknown-file", name, "This is no GasLib file, so it was not read. An overlay is given apart.")
    return roots


def read_gaslib(files: list[File], other_files: list[str], scenario_name: str | None = None) -> GasNetwork:
    reader = _Reader()
    roots = _roots(files, other_files, reader)
    network = roots["network"]
    boundary, scenario = choose_scenario([file for file in files if holds_scenarios(file)], scenario_name, reader)
    nodes, links = network.findall("nodes/*"), network.findall("connections/*")
    reader.audit([network, boundary, scenario, *nodes, *links, *scenario.findall("node")])
    reader.settings["name"] = " ".join((network.findtext("information/title") or "").split())[:500]
    for element in nodes:
        reader.node(element)
    for pipe in network.findall("connections/pipe"):
        for end in ("from", "to"):
            _tighten(reader.nodes.get(pipe.get(end), {}), None, reader.value(pipe, "pressureMax", "pressure"))
    places = {element.get("id"): element for element in nodes}
    nominated = reader.nomination(scenario, places)
    for element in links:
        if element.tag in _LINKS:
            reader.link(element)
        else:
            reader.faults.add(f"{element.tag} {element.get('id')}", "", "this kind of connection cannot be modelled")
    read_decisions(reader, roots.get("combinedDecisions", Element("none")))
    reader.connect(places, nominated)
    ambient_k = reader.value(scenario, "ambientTemperature", "temperature")
    read_machines(reader, roots.get("compressorStations", Element("none")), ambient_k)
    reader.notes.append(
        "GasLib states no prices, plants or set points: prices are the defaults; valves start open and may be switched."
    )
    if reader.tables["compressors"]:
        reader.notes.append(
            "Compressors are set to ratio 1, at efficiency 0.8. A .cs file gives their drives, and their highest ratio "
            f"and power at any flow; without one they burn gas and may reach {_MAX_RATIO:g} with no power limit."
        )
    return reader.finish()
