"""Whether a CGMES model is whole, and what the library would drop from it."""

from collections.abc import Iterator

from gasgrid.power.formats.powsybl.cim import CimModel, CimObject
from gasgrid.power.formats.powsybl.cim_classes import (
    ATTRIBUTES,
    CLASSES,
    CONDUCTING,
    LOADS,
    NUMBERS,
    REFERENCES,
    STATE,
)
from gasgrid.power.formats.powsybl.cim_limits import read_limits
from gasgrid.power.formats.powsybl.findings import Findings
from gasgrid_base.faults import Faults, few, refusal
from gasgrid_base.fields import UNKNOWN_FIELD, Unmodelled
from gasgrid_base.gaps import Gap, gap

_MOST_FAULTS = 20
_PARTS = ("Power", "Current", "Impedance")


def review(model: CimModel) -> Findings:
    """Raises `InputError` if a profile, or a part of one, is missing."""
    _check_profiles(model)
    _check_objects(model)
    found = Findings()
    for each in model.objects.values():
        unit = model.follow(each, "RotatingMachine.GeneratingUnit")
        if not _is_in_service(each) or (unit and not _is_in_service(unit)):
            found.out_of_service.add(each.id)
        elif each.kind in CONDUCTING:
            found.equipment[each.id] = each.label
    found.gaps += [*_class_gaps(model), *_attribute_gaps(model), *_control_gaps(model)]
    read_limits(model, found)
    found.at_angle_reference = _at_angle_reference(model)
    for kind in LOADS.split():
        for load in model.by_kind[kind]:
            _read_response(found, load, model.follow(load, "EnergyConsumer.LoadResponse"))
    if not any(header.has("StateVariables") for header in model.headers):
        found.notes.append("There is no SV profile, so there is no stored solution to compare with.")
    return found


def _is_in_service(each: CimObject) -> bool:
    normally = each.is_true("Equipment.normallyInService", default=True)
    return each.is_true("Equipment.inService", default=normally)


def _at_angle_reference(model: CimModel) -> set[str]:
    nodes = {
        each.values.get("TopologicalIsland.AngleRefTopologicalNode") for each in model.by_kind["TopologicalIsland"]
    }
    found = set()
    for terminal in model.by_kind["Terminal"]:
        node = model.follow(terminal, "Terminal.TopologicalNode")
        node = node or model.follow(
            model.follow(terminal, "Terminal.ConnectivityNode"), "ConnectivityNode.TopologicalNode"
        )
        if node and node.id in nodes:
            found.add(terminal.values.get("Terminal.ConductingEquipment", ""))
    return found


def _check_profiles(model: CimModel) -> None:
    name = model.headers[0].file.name
    if not any(header.has("EquipmentCore", "CoreEquipment") for header in model.headers):
        raise refusal(name, "profile", "the equipment profile, EQ, is missing")
    if not any(header.has("SteadyStateHypothesis") for header in model.headers):
        raise refusal(name, "profile", "the SSH profile is missing, which has the loads, set points and switch states")


def _check_objects(model: CimModel) -> None:
    faults = Faults()
    for each in model.objects.values():
        if len(faults) >= _MOST_FAULTS:
            break
        if each.id not in model.defined:
            if each.kind in CONDUCTING:
                faults.add(
                    each.label, "rdf:about", "no file defines it: an EQ profile is missing, or is of another day"
                )
            continue
        if (state := STATE.get(each.kind)) and state not in each.values:
            faults.add(each.label, state, "is not stated: its SSH profile is missing, or is of another day")
        for attribute, value in each.values.items():
            if attribute in NUMBERS:
                faults.attempt(each.number, attribute)
            elif attribute in REFERENCES and value not in model.objects:
                faults.add(each.label, attribute, f"no file has {value}: {REFERENCES[attribute]}")
        if each.kind == "Terminal" and not {"Terminal.ConnectivityNode", "Terminal.TopologicalNode"} & set(each.values):
            faults.add(each.label, "Terminal.TopologicalNode", "it is at no node: the TP profile is missing")
    faults.raise_any()


def _class_gaps(model: CimModel) -> Iterator[Gap]:
    for kind, objects in model.by_kind.items():
        treatment = CLASSES.get(kind)
        if treatment is None and objects:
            names = few([each.values.get("IdentifiedObject.name") or each.id for each in objects], 3)
            yield gap(UNKNOWN_FIELD, kind, f"The class is not known, so its objects were not used: {names}.")
        elif isinstance(treatment, Unmodelled):
            for each in objects:
                if _is_in_service(each):
                    yield gap(treatment.code, each.label, f"It is not modelled: {treatment.message}.")


def _attribute_gaps(model: CimModel) -> Iterator[Gap]:
    for each in model.objects.values():
        for attribute in sorted(ATTRIBUTES.keys() & each.values.keys()):
            treatment, text = ATTRIBUTES[attribute], each.values[attribute]
            assert isinstance(treatment, Unmodelled)
            is_neutral = text in treatment.neutral or (attribute in NUMBERS and not each.number(attribute))
            if not is_neutral and _is_in_service(each):
                yield gap(treatment.code, each.label, f"{attribute} is {text[:60]}: {treatment.message}.")


def _control_gaps(model: CimModel) -> Iterator[Gap]:
    """The library turns off, or takes for one of voltage, a control whose mode it lacks."""
    for each in model.objects.values():
        control = model.follow(each, "RegulatingCondEq.RegulatingControl")
        control = control or model.follow(each, "TapChanger.TapChangerControl")
        if not control or not control.is_true("RegulatingControl.enabled") or not _is_in_service(each):
            continue
        if not (each.is_true("RegulatingCondEq.controlEnabled") or each.is_true("TapChanger.controlEnabled")):
            continue
        mode = control.values.get("RegulatingControl.mode", "").rpartition(".")[2]
        converted = (mode, each.kind) == ("reactivePower", "StaticVarCompensator")
        converted |= mode in ("activePower", "currentFlow") and each.kind.startswith("PhaseTapChanger")
        if mode not in ("voltage", "fixed") and not converted:
            yield gap("control-mode", each.label, f"It controls {mode or 'no stated quantity'}, but is held as it is.")


def _read_response(found: Findings, load: CimObject, response: CimObject | None) -> None:
    if response is None or load.id in found.out_of_service:
        return

    def read(name: str) -> float:
        return response.number(f"LoadResponseCharacteristic.{name}")

    if response.is_true("LoadResponseCharacteristic.exponentModel"):
        found.add_exponential_load(load.id, load.label, read("pVoltageExponent"), read("qVoltageExponent"))
        return
    shares = []
    for letter in "pq":
        power, current, impedance = (read(f"{letter}Constant{part}") for part in _PARTS)
        total = power + current + impedance  # the standard has them normalised
        shares.append((power / total, current / total, impedance / total) if total else (1.0, 0.0, 0.0))
    found.load_shares[load.id] = shares[0], shares[1]
