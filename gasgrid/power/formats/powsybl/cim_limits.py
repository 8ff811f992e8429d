"""The limits on flows in a CGMES model. The library drops some, among them all at the far end of a boundary line."""

from gasgrid.power.formats.powsybl.cim import CimModel, CimObject
from gasgrid.power.formats.powsybl.cim_classes import BRANCHES
from gasgrid.power.formats.powsybl.findings import PERMANENT, Findings
from gasgrid_base.gaps import gap

_TYPES = {"CurrentLimit": "CURRENT", "ApparentPowerLimit": "APPARENT_POWER", "ActivePowerLimit": "ACTIVE_POWER"}
_TRIPPING = ("patlt", "tc", "tct")  # thresholds of protection, which lie above the limits that are judged


def read_limits(model: CimModel, found: Findings) -> None:
    for kind in _TYPES:
        for limit in model.by_kind[kind]:
            owner = model.follow(limit, "OperationalLimit.OperationalLimitSet")
            terminal = model.follow(owner, "OperationalLimitSet.Terminal")
            equipment = model.follow(terminal, "Terminal.ConductingEquipment")
            equipment = equipment or model.follow(owner, "OperationalLimitSet.Equipment")
            if equipment is None:
                found.gaps.append(gap("dropped-limit", limit.label, "It is on no equipment that the files have."))
            elif equipment.id not in found.out_of_service:
                _read_limit(model, found, limit, terminal, equipment)


def _read_limit(
    model: CimModel,
    found: Findings,
    limit: CimObject,
    terminal: CimObject | None,
    equipment: CimObject,
) -> None:
    nature = model.follow(limit, "OperationalLimit.OperationalLimitType") or CimObject("", "")
    names = ("OperationalLimitType.kind", "OperationalLimitType.limitType", "IdentifiedObject.name")
    word = next((nature.values[name] for name in names if name in nature.values), "").rpartition(".")[2].lower()
    if word in _TRIPPING:
        return
    value = limit.number(f"{limit.kind}.value", limit.number(f"{limit.kind}.normalValue"))
    is_floor = nature.values.get("OperationalLimitType.direction", "").endswith(".low")
    if equipment.kind not in BRANCHES.split() or (not terminal and equipment.kind == "PowerTransformer"):
        reason = "it is not at the end of a line or transformer"
    elif word not in ("patl", "tatl") or is_floor:
        reason = "it is neither a permanent nor a temporary upper limit"
    elif value <= 0:
        reason = "it has no positive value"
    else:
        seconds = PERMANENT if word == "patl" else nature.number("OperationalLimitType.acceptableDuration", 1.0)
        row = {"type": _TYPES[limit.kind], "acceptable_duration": seconds, "value": value}
        found.limits.setdefault(terminal.id if terminal else "", []).append(row)
        return
    found.gaps.append(gap("dropped-limit", equipment.label, f"Its {limit.label} is not judged: {reason}."))
