"""What an XIIDM file holds beyond the library's tables: load models, automata and extensions."""

from xml.etree.ElementTree import Element

from gasgrid.power.formats.powsybl.columns import TABLES
from gasgrid.power.formats.powsybl.findings import Findings
from gasgrid.power.formats.powsybl.markup import local_name, top_elements
from gasgrid_base.faults import refusal
from gasgrid_base.fields import UNKNOWN_FIELD, Fields, NoEffect, Unmodelled, fields
from gasgrid_base.files import File
from gasgrid_base.gaps import gap

# Extensions that have no table, or whose table goes by another name.
EXTENSIONS: Fields = fields(
    ("startup generatorStartup", NoEffect("outage rates and planning figures; costs are given beside the grid")),
    ("baseVoltageMapping cgmesTapChangers cgmesControlAreas cgmesLineBoundaryNode", NoEffect("it serves an export")),
    ("cgmesDanglingLineBoundaryNode cgmesBoundaryLineBoundaryNode cimCharacteristics", NoEffect("it serves an export")),
    ("cgmesSshMetadata cgmesSvMetadata cgmesMetadataModels", NoEffect("the headers of the files that it came from")),
    ("referenceTerminals", NoEffect("a result of the last power flow")),
    ("mergedXnode xnode", NoEffect("a label")),
    ("secondaryVoltageControl", Unmodelled("automaton", "Its units keep their own set points.")),
    ("generatorRemoteReactivePowerControl", Unmodelled("control-mode", "It controls a flow of Mvar, but is held.")),
)
_AUTOMATON = Unmodelled("automaton", "It opens switches or branches on an overload, which is left out.")


def review(file: File) -> Findings:
    found = Findings()
    for top in top_elements(file):
        for element in top.iter():
            _read(found, element)
    return found


def _read(found: Findings, element: Element) -> None:
    kind, identity = local_name(element.tag), element.get("id", "")
    label = f"{kind} {identity}"
    if kind == "load":
        for model in element:
            _read_load_model(found, identity, model)
    elif kind == "overloadManagementSystem" and element.get("enabled") != "false":
        found.gaps.append(gap(_AUTOMATON.code, label, _AUTOMATON.message))
    elif kind == "extension":
        for child in element:
            name = local_name(child.tag)
            treatment = EXTENSIONS.get(name)
            if treatment is None and name not in TABLES:
                found.gaps.append(gap(UNKNOWN_FIELD, name, "The extension is not known, so it was not used."))
            elif isinstance(treatment, Unmodelled) and child.get("enabled") != "false":
                found.gaps.append(gap(treatment.code, f"{name} of {identity}", treatment.message))


def _read_load_model(found: Findings, load: str, model: Element) -> None:
    kind = local_name(model.tag)
    if kind == "exponentialModel":
        found.add_exponential_load(load, f"load {load}", _number(model, load, "np"), _number(model, load, "nq"))
    elif kind == "zipModel":
        p0, p1, p2, q0, q1, q2 = (_number(model, load, f"c{power}{part}") for part in "pq" for power in range(3))
        found.load_shares[load] = (p0, p1, p2), (q0, q1, q2)


def _number(element: Element, owner: str, attribute: str) -> float:
    try:
        return float(element.get(attribute, 0.0))
    except ValueError:
        raise refusal(owner, attribute, f"{element.get(attribute)!r} is not a number") from None
