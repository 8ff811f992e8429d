"""HVDC links. Each keeps its schedule, at which its losses are exact."""

import math

import numpy as np

from gasgrid.power.formats.case import Converter, DcLink
from gasgrid.power.formats.powsybl.buses import Buses
from gasgrid.power.formats.powsybl.reading import Reading, Row, stated
from gasgrid.power.formats.powsybl.units import Units


def read_links(reading: Reading, buses: Buses, units: Units) -> None:
    stations = reading.by_id("VSC_CONVERTER_STATION") | reading.by_id("LCC_CONVERTER_STATION")
    ranges = reading.by_id("hvdcOperatorActivePowerRange")
    for row in reading.tables["HVDC_LINE"]:
        ends = [stations.pop(row[f"converter_station{side}_id"]) for side in "12"]
        rectifier, inverter = ends if row["converters_mode"] == "SIDE_1_RECTIFIER_SIDE_2_INVERTER" else ends[::-1]
        on = all(map(reading.is_on, ends)) and row["id"] not in reading.findings.out_of_service
        sent = reading.number(row, "target_p")
        received = _received(reading, row, rectifier, inverter, sent)
        link = DcLink(
            name=reading.names[row["id"]],
            sending=_converter(reading, buses, units, rectifier, -sent, on=on),
            receiving=_converter(reading, buses, units, inverter, received, on=on),
            on=on,
            p=sent,
            p_min=sent,
            p_max=sent,
            loss_share=1 - received / sent if sent else 0.0,
        )
        if "power_factor" in rectifier and link.sending.mvar_per_mw is not None:
            link.sending.mvar_per_mw *= -1
        reading.case.dc_links.append(link)
        way = "cs1_to_cs2" if rectifier is ends[0] else "cs2_to_cs1"
        if on and sent > min(row["max_p"], ranges.get(row["id"], {}).get(f"opr_from_{way}", math.inf)):
            reading.add_gap(
                "dc-link", row["id"], f"Its schedule, {sent:g} MW, is above its limit, which is not judged."
            )
        if not on:
            stations |= {end["id"]: end for end in ends if "power_factor" not in end}
    for row in stations.values():
        if reading.is_on(row):
            reading.add_gap("dc-link", row["id"], "It is connected, but has no link in service. It is left out.")


def _received(reading: Reading, line: Row, rectifier: Row, inverter: Row, sent: float) -> float:
    """Each station loses a percentage of what enters it, and the line r (P/V)²."""
    at_rectifier, at_inverter = (1 - reading.number(end, "loss_factor") / 100 for end in (rectifier, inverter))
    carried = sent * at_rectifier
    return (carried - reading.number(line, "r") * (carried / reading.number(line, "nominal_v")) ** 2) * at_inverter


def _converter(reading: Reading, buses: Buses, units: Units, row: Row, fed_mw: float, *, on: bool) -> Converter:
    bus = buses.at(row)
    if "power_factor" in row:  # line-commutated: it draws Mvar, whichever way the power goes
        power_factor = abs(reading.number(row, "power_factor"))
        if not power_factor:
            reading.case.faults.add(reading.label(row["id"]), "power_factor", "is zero")
        return Converter(bus.name, mvar_per_mw=-math.tan(math.acos(min(power_factor, 1.0))))
    low, high, curve = units.reactive_limits(row)
    if curve:
        mw, lows, highs = zip(*curve, strict=True)
        low, high = float(np.interp(fed_mw, mw, lows)), float(np.interp(fed_mw, mw, highs))
    converter = Converter(bus.name, q=stated(row["target_q"]), q_min=low, q_max=high)
    if on and row["voltage_regulator_on"]:
        found = units.set_point(row["id"], bus, buses.of_node(row["regulated_bus_id"]), row["target_v"])
        converter.vm, converter.regulated_bus = found or (None, None)
    return converter
