"""Shunts, and the controls that switch their sections or move a transformer's tap."""

import cmath
import math

from gasgrid.power.formats.case import Bus, Shunt
from gasgrid.power.formats.powsybl.branches import Winding
from gasgrid.power.formats.powsybl.buses import Buses
from gasgrid.power.formats.powsybl.reading import Reading, Row, stated
from gasgrid.power.grid.net import SwitchedShunt, TapChanger, VoltageControl

_MOST_SECTIONS = 1000
_SAME = 1e-4  # relative


def read_shunts(reading: Reading, buses: Buses) -> None:
    linear = reading.by_id("LINEAR_SHUNT_COMPENSATOR_SECTION")
    sections = reading.grouped("NON_LINEAR_SHUNT_COMPENSATOR_SECTION")
    for row in reading.tables["SHUNT_COMPENSATOR"]:
        bus, name = buses.at(row), reading.names[row["id"]]
        siemens = complex(stated(row["g"]), reading.number(row, "b"))
        reading.case.shunts.append(Shunt(name, bus.name, reading.is_on(row), siemens * bus.kv**2))
        if not (reading.is_on(row) and row["voltage_regulation_on"]):
            continue
        if each := linear.get(row["id"]):
            section = complex(stated(each["g_per_section"]), each["b_per_section"])
            steps = [count * section for count in range(min(row["max_section_count"], _MOST_SECTIONS + 1) + 1)]
        else:
            steps = [0j, *(complex(each["g"], each["b"]) for each in sections[row["id"]])]
        mvar = sorted({step.imag * bus.kv**2 for step in steps})
        if len(mvar) > 1 and (control := _control(reading, buses, row)):
            # One whose losses change with its sections is held, and is a gap once it would move.
            moves = len(mvar) <= _MOST_SECTIONS and all(cmath.isclose(s.real, siemens.real) for s in steps)
            present = siemens.imag * bus.kv**2
            change = {"can_raise": present < mvar[-1], "can_lower": present > mvar[0]}
            switched = {"shunt": SwitchedShunt(shunt=name, steps_mvar=mvar)} if moves else {}
            reading.case.controls.append(control.model_copy(update=change | switched))


def read_tap_changers(reading: Reading, buses: Buses, windings: dict[tuple[str, str], Winding]) -> None:
    steps = reading.grouped("RATIO_TAP_CHANGER_STEP")
    for row in reading.tables["RATIO_TAP_CHANGER"]:
        winding = windings[row["id"], row["side"]]
        own = sorted((step for step in steps[row["id"]] if step["side"] == row["side"]), key=lambda step: step["rho"])
        moves = winding.branch.on and row["regulating"] and row["oltc"] and len(own) > 1
        if moves and (control := _control(reading, buses, row)):
            held = buses.of_node(row["regulating_bus_id"])
            assert held is not None
            reading.case.controls.append(_with_tap(control, winding, _is_beyond(buses, winding, held), row, own))
    for row in reading.tables["PHASE_TAP_CHANGER"]:
        if row["regulating"] and windings[row["id"], row["side"]].branch.on:
            what = "current" if row["regulation_mode"] == "CURRENT_LIMITER" else "MW"
            reading.add_gap(
                "tap-control", row["id"], f"Its phase tap controls {what}, but is held where the file has it."
            )


def _control(reading: Reading, buses: Buses, row: Row) -> VoltageControl | None:
    """The dead band is its whole width, about the target."""
    held = buses.of_node(row["regulating_bus_id"])
    if held is None or not row["target_v"] > 0:
        reading.add_gap("control-mode", row["id"], "It controls no voltage of a live bus, and is held as it is.")
        return None
    target, half = row["target_v"] / held.kv, stated(row["target_deadband"]) / held.kv / 2
    element = f"{'transformer' if 'tap' in row else 'shunt'} {reading.names[row['id']]}"
    return VoltageControl(element=element, bus=held.name, low_pu=target - half, high_pu=target + half)


def _is_beyond(buses: Buses, winding: Winding, held: Bus) -> bool | None:
    """Whether the bus is on side 2, where a higher rho raises the voltage. None if that cannot be told."""
    if buses.are_joined(held, winding.from_bus):
        return False
    if buses.are_joined(held, winding.to_bus):
        return True
    if winding.branch.group:  # of three windings: the star point has no voltage level of its own
        return held.kv != winding.from_bus.kv
    near, far = (abs(math.log(held.kv / bus.kv)) for bus in (winding.from_bus, winding.to_bus))
    return None if near == far else far < near


def _with_tap(
    control: VoltageControl, winding: Winding, beyond: bool | None, row: Row, steps: list[Row]
) -> VoltageControl:
    """`steps` are by rising rho."""
    if beyond is None:
        return control
    now = next(step for step in steps if step["position"] == row["tap"])
    rising = [step["rho"] / now["rho"] for step in (steps if beyond else reversed(steps))]
    update: dict[str, object] = {"can_raise": rising[-1] != 1, "can_lower": rising[0] != 1}
    if _scales(winding, steps, now, power=0):
        update["tap"] = TapChanger(branch=winding.branch.name, end="from", ratios=[1 / rho for rho in rising])
    elif _scales(winding, steps, now, power=2):  # it is at side 2, and the library has referred it to side 1
        update["tap"] = TapChanger(branch=winding.branch.name, end="to", ratios=rising)
    return control.model_copy(update=update)


def _scales(winding: Winding, steps: list[Row], now: Row, *, power: int) -> bool:
    """Whether the steps are those of an ideal transformer: the impedance goes with rho to this power."""
    z, y = winding.branch.z, winding.branch.y_from
    exponents = {"r": (z.real, power), "x": (z.imag, power), "g": (y.real, -power), "b": (y.imag, -power)}
    return all(
        math.isclose(100 + step[part], (100 + now[part]) * (step["rho"] / now["rho"]) ** exponent, rel_tol=_SAME)
        for step in steps
        for part, (value, exponent) in exponents.items()
        if value
    )
