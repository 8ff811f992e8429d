"""PSS/E RAW, revisions 33 to 35. powerio parses the file and converts its transformers to the system base."""

import json
import math
import re
from collections import Counter
from typing import Any

import numpy as np
import powerio

from app.power.formats.busbranch import BusBranch, numbered
from gasgrid_base.faults import refusal
from gasgrid_base.files import File
from gasgrid_base.limits import MAX_ELEMENTS

_HEADER = re.compile(r"\s*(?:@![^\n]*\n\s*)*[01]\s*[, ]\s*\d+(?:\.\d*)?\s*[, ]\s*(\d\d)\b")
_STAR_BAND = (0.5, 1.5)
_LEAST_REACTANCE = 1e-6


def is_raw(file: File) -> bool:
    return _HEADER.match(file.text[:4000]) is not None


def _parse(file: File, notes: list[str]) -> dict[str, Any]:
    header = _HEADER.match(file.text[:4000])
    if not header or int(header[1]) not in (33, 34, 35):
        raise refusal(file.name, "REV", "only RAW revisions 33, 34 and 35 are read")
    if file.text.count("\n") > 10 * MAX_ELEMENTS:
        raise refusal(file.name, "size", f"more than the limit of {10 * MAX_ELEMENTS:,} lines")
    if (
        not re.search(r"^\s*Q\b", file.text, re.MULTILINE)
        and len(re.findall(r"^\s*0\s*(?:/|$)", file.text, re.MULTILINE)) < 6
    ):
        raise refusal(file.name, "", "ends before its transformer data does; the file may be cut short")
    try:
        module = powerio.parse(file.text.lstrip().encode(), format="psse", name="case.raw")
        data: dict[str, Any] = json.loads(powerio.serialize(module).text)["value"]["data"]
    except (ValueError, powerio.PowerIOError) as error:
        raise refusal(file.name, "", f"not a readable RAW file: {error}") from None
    notes += dict.fromkeys(
        str(each.message).split(": preserved only")[0][:300] + "." for each in module.diagnostics[:50]
    )
    return data


def read_raw(file: File) -> BusBranch:
    case = BusBranch(100.0)
    data = _parse(file, case.notes)
    case.base_mva = data["base_mva"]
    buses = {
        bus["id"]: _bus(str(bus["id"]), bus["base_kv"], bus["vmin"], bus["vmax"], bus["kind"]) for bus in data["buses"]
    }
    case.buses = list(buses.values())
    for table, fields in (("loads", {"pd": "p", "qd": "q"}), ("shunts", {"gs": "g", "bs": "b"})):
        for record in data[table]:
            for ours, theirs in fields.items() if record["in_service"] else ():
                buses[record["bus"]][ours] += record[theirs]
    metadata = (data.get("detailed_connectivity") or {}).get("component_metadata", [])
    machine = {
        each["component"]["local_id"]: each["properties"].get("psse_eqid")
        for each in metadata
        if each["component"]["component_type"] == "generator"
    }
    count: Counter[int] = Counter()
    for unit in data["generators"]:
        count[unit["bus"]] += 1
        limits = {f"{kind}_{end}": unit[kind + end] for kind in "pq" for end in ("min", "max")}
        name = f"{unit['bus']}-{machine.get(unit['uid']) or count[unit['bus']]}"
        case.units.append(
            {"name": name, "bus": str(unit["bus"]), "p": unit["pg"], "vm": unit["vg"], "on": unit["in_service"]}
            | limits
        )
    circuits: Counter[tuple[int, int]] = Counter()
    for branch in data["branches"]:
        circuits[branch["from"], branch["to"]] += 1
        circuit = str(branch["extras"].get("id", circuits[branch["from"], branch["to"]])).strip()
        ends = branch.get("charging") or {"g_fr": 0, "g_to": 0, "b_fr": branch["b"] / 2, "b_to": branch["b"] / 2}
        y_from = complex(ends["g_fr"], ends["b_fr"])
        name, z = f"{branch['from']}-{branch['to']}-{circuit}", complex(branch["r"], branch["x"]) * _correction(branch)
        case.branches.append(
            _branch(name, branch["from"], branch["to"], z, branch, branch["in_service"])
            | {"y_from": y_from, "y_to": complex(ends["g_to"], ends["b_to"])}
        )
    for transformer in data["transformers_3w"]:
        _add_star(case, transformer.get("value", transformer))  # one with a winding out of service comes wrapped
    for switch in data["switches"]:
        ends = {"from_bus": str(switch["from"]), "to_bus": str(switch["to"])}
        case.switches.append({"name": f"{switch['from']}-{switch['to']}", "on": switch["closed"]} | ends)
    for records in (case.units, case.branches):
        for record, name in zip(records, numbered([each["name"] for each in records]), strict=True):
            record["name"] = name
    _list_the_rest(case, data)
    return case


def _correction(branch: dict[str, Any]) -> complex:
    """The factor on a transformer's impedance at its present ratio or angle."""
    if not (table := branch["extras"].get("impedance_correction")):
        return 1.0
    points = sorted(table["points"], key=lambda point: point["value"])
    at = branch["tap"] if table["variable"] == "ratio" else branch["shift"]
    factors = [complex(point["factor_re"], point["factor_im"]) for point in points]
    return complex(np.interp(at, [point["value"] for point in points], factors))


def _bus(name: str, kv: float, low: float, high: float, kind: str) -> dict[str, Any]:
    role = {"on": kind.upper() != "ISOLATED", "reference": kind == "REF"}
    return {"name": name, "kv": kv, "vm_min": low, "vm_max": high} | role | dict.fromkeys(("pd", "qd", "gs", "bs"), 0.0)


def _branch(name: str, tail: object, head: object, z: complex, winding: dict[str, Any], on: bool) -> dict[str, Any]:
    z = z if abs(z) >= _LEAST_REACTANCE else 1j * _LEAST_REACTANCE
    return {
        "name": name, "from_bus": str(tail), "to_bus": str(head), "r": z.real, "x": z.imag, "y_from": 0j, "y_to": 0j,
        "rating": winding["rate_a"], "tap": winding["tap"], "shift": winding["shift"], "on": on,
        "angle_min": math.nan, "angle_max": math.nan,
    }  # fmt: skip


def _add_star(case: BusBranch, transformer: dict[str, Any]) -> None:
    windings, extras = transformer["windings"], transformer["extras"]
    name = "-".join([*(str(winding["bus"]) for winding in windings), str(extras.get("id", 1)).strip()])
    if "impedance_correction" in str(transformer):
        case.notes.append(f"Not modelled: the impedance correction of the three-winding transformer {name}.")
    z12, z23, z31 = (complex(z["r"], z["x"]) for z in transformer["z"])
    star = _bus(f"{name} star", 1.0, *_STAR_BAND, "PQ" if transformer["in_service"] else "ISOLATED")
    case.buses.append(star | {"gs": transformer["mag_g"] * case.base_mva, "bs": transformer["mag_b"] * case.base_mva})
    for number, (winding, z) in enumerate(
        zip(windings, (z12 + z31 - z23, z12 + z23 - z31, z23 + z31 - z12), strict=True), 1
    ):
        on = transformer["in_service"] and extras.get("winding_in_service", [True] * 3)[number - 1]
        case.branches.append(
            _branch(f"{name}/{number}", winding["bus"], star["name"], z / 2, winding, on) | {"group": name}
        )


def _list_the_rest(case: BusBranch, data: dict[str, Any]) -> None:
    for table, kind in (("hvdc", "DC line"), ("static_var_compensators", "static compensator"), ("storage", "storage")):
        for number, record in enumerate(data[table], 1):
            if record.get("in_service", True):
                case.faults.add(
                    f"{kind} {record.get('uid') or number}", "", "cannot be modelled; replace it by fixed loads"
                )
    for what, count in {
        "loads that vary with voltage, held at their power at 1 pu": sum(
            bool(each.get("voltage_model")) for each in data["loads"]
        ),
        "switched shunts, held at their present value": sum(bool(each.get("control")) for each in data["shunts"]),
        "tap controls, held at their present position": sum(bool(each.get("control")) for each in data["branches"]),
        "remote voltage control; each unit holds its own bus": sum(
            bool(each.get("regulated_bus")) for each in data["generators"]
        ),
        "switching devices, which have no impedance or rating here": len(data["switches"]),
    }.items():
        if count:
            case.notes.append(f"Not modelled: {what} ({count}).")
