"""What GasLib's .cs and .cdf files add to a network: each station's envelope, and the settings that are not free."""

from xml.etree.ElementTree import Element

import numpy as np

from gasflow.formats.draft import Row
from gasflow.formats.gaslib_xml import XmlDraft
from gasflow.network.document import Gas
from gasflow.network.physics import ideal_sound_speed_squared
from gasgrid_base.arrays import Floats

_AMBIENT_K = 288.15
_SPEEDS = 41
_HIGHEST_RATIO = 100.0
_HIGHEST_MW = 1e5
_SWITCHED = {"valve": "valves", "controlValve": "regulators", "compressorStation": "compressors"}


def read_machines(draft: XmlDraft, stations: Element, ambient_k: float | None) -> None:
    rows = {row.get("id"): row for row in draft.tables["compressors"]}
    draft.audit(stations, "station")
    draft.audit([*stations.findall("*/compressors/*"), *stations.findall("*/drives/*")])
    for station in stations:
        label = f"compressorStation {station.get('id')}"
        if (row := rows.get(station.get("id"))) is None:
            draft.gap("unknown-equipment", label, "The .cs file describes it, and the network has no such station.")
            continue
        electric = {drive.tag == "electricMotor" for drive in station.findall("drives/*")}
        if True in electric:
            row["drive"] = "electric"
        if len(electric) > 1:
            draft.gap("compressor-drive", label, "It has electric and other drives, and all are taken as electric.")
        row |= _envelope(draft, station, (ambient_k or _AMBIENT_K) - 273.15)


def _envelope(draft: XmlDraft, station: Element, ambient_celsius: float) -> Row:
    """The highest ratio and the highest power of any of its configurations."""
    drives = {drive.get("id"): drive for drive in station.findall("drives/*")}
    ratio, kw = dict[str | None, float](), dict[str | None, float]()
    for unit in station.findall("compressors/*"):
        name, limits = unit.get("id"), [draft.value(unit, tag, "speed") for tag in ("speedMin", "speedMax")]
        speeds = np.linspace(limits[0] or 0.0, limits[1] or 0.0, _SPEEDS)
        ratio[name] = _highest_ratio(draft, unit, speeds)
        power = _in_powers(draft, drives.get(unit.get("drive"), Element("none")), "power_fun", speeds)
        kw[name] = float((ambient_celsius ** np.arange(3) @ power).max()) if power.any() else np.inf
    configurations = [
        [[unit.get("id") for unit in stage] for stage in configuration]
        for configuration in station.findall("configurations/*")
    ] or [[list(ratio)]]
    # Units side by side share one ratio, so the weakest sets it.
    ratios = [
        np.prod([min((ratio.get(unit, np.inf) for unit in stage), default=np.inf) for stage in stages])
        for stages in configurations
    ]
    powers = [sum(kw.get(unit, np.inf) for stage in stages for unit in stage) / 1e3 for stages in configurations]
    envelope: Row = {}
    if 1 < max(ratios) < _HIGHEST_RATIO:
        envelope["max_ratio"] = float(max(ratios))
    if 0 < max(powers) < _HIGHEST_MW:
        envelope["max_power_mw"] = max(powers)
    return envelope


def _in_powers(draft: XmlDraft, element: Element, name: str, speeds: Floats) -> Floats:
    """GasLib fits (1, x, x^2) A (1, speed, speed^2). This is the factor of each power of x, at each speed."""
    stated = [draft.value(element, f"{name}_coeff_{k}", "number") or 0.0 for k in range(1, 10)]
    return np.asarray(np.reshape(stated, (3, 3)) @ speeds ** np.arange(3)[:, None])


def _highest_ratio(draft: XmlDraft, unit: Element, speeds: Floats) -> float:
    if unit.tag != "turboCompressor":
        return draft.value(unit, "maximalCompressionRatio", "number") or np.inf
    constant, linear, square = _in_powers(draft, unit, "n_isoline", speeds)[:, -1]
    if square > -1e-30:
        return np.inf
    head_j_per_kg = 1e3 * (constant - max(linear, 0.0) ** 2 / (4 * square))
    # Z is 1 here, which is above any real one and so errs towards a lower ratio.
    gas = Gas.model_construct(**draft.settings["gas"])
    if min(gas.specific_gravity, gas.temperature_k, head_j_per_kg) <= 0:
        return np.inf
    exponent = 1 - 1 / gas.heat_capacity_ratio
    return float(min(1 + exponent * head_j_per_kg / ideal_sound_speed_squared(gas), _HIGHEST_RATIO) ** (1 / exponent))


def read_decisions(draft: XmlDraft, groups: Element) -> None:
    """An element that every decision of its group sets alike has no other setting."""
    rows = {(tag, row.get("id")): row for tag, table in _SWITCHED.items() for row in draft.tables[table]}
    free = 0
    for group in groups:
        settings: dict[tuple[str, str | None], list[str]] = {}
        for element in group.findall("decision/*"):
            settings.setdefault((element.tag, element.get("id")), []).append(element.get("value", "").strip())
        for (tag, name), values in settings.items():
            if (row := rows.get((tag, name))) is None:
                draft.notes.append(f"The .cdf file sets {tag} {name}, which the network does not have.")
            elif values == ["0"] * len(group):
                row |= {"open": False, "switchable": False} if tag == "valve" else {"in_service": False}
            elif values == ["1"] * len(group) and tag == "valve":
                row["switchable"] = False
        free += len(group) > 1
    if free:
        draft.notes.append(f"In {free} groups of the .cdf file that offer a choice, each element is set on its own.")
