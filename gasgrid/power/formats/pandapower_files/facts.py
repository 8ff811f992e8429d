"""Shunt FACTS devices. One that holds its voltage becomes a generator with no MW."""

import math

from gasgrid.power.formats.pandapower_files.saved import Row, SavedNet
from gasgrid_base.faults import refusal

_FIRING_DEGREES = (90.0, 180.0)
_BY_CURRENT, _BY_SUSCEPTANCE = 1, 2  # the power of the voltage that its Mvar go with


def read_shunt_facts(saved: SavedNet) -> None:
    for index, svc in saved.rows("svc").items():
        _read_svc(saved, index, svc)
    for index, ssc in saved.rows("ssc").items():
        _read_ssc(saved, index, ssc)


def _identity(table: str, index: int, device: Row) -> Row:
    name = device.get("name", f"{table}-{index}")
    return {"name": name, "bus": device["bus"], "in_service": device.get("in_service", True)}


def _compensator(device: Row, q_exponent: int) -> Row:
    no_mw = dict.fromkeys(("p_mw", "min_p_mw", "max_p_mw"), 0.0)
    return no_mw | {"vm_pu": device["set_vm_pu"], "controllable": False, "q_exponent": q_exponent}


def _read_svc(saved: SavedNet, index: int, svc: Row) -> None:
    """A fixed capacitor beside a reactor that thyristors let conduct for part of each cycle."""
    kv = saved.rows("bus")[svc["bus"]]["vn_kv"]

    def mvar(degrees: float) -> float:
        """What it gives at 1 pu."""
        angle = math.radians(degrees)
        conducting = (2 * (math.pi - angle) + math.sin(2 * angle)) / math.pi
        return float(-(kv**2) * (conducting / svc["x_l_ohm"] + 1 / svc["x_cvar_ohm"]))

    if not svc.get("controllable", True):
        fixed = {"q_mvar": -mvar(svc["thyristor_firing_angle_degree"]), "vn_kv": kv}
        saved.add_row("shunt", _identity("svc", index, svc) | fixed)
        return
    least, most = svc.get("min_angle_degree", _FIRING_DEGREES[0]), svc.get("max_angle_degree", _FIRING_DEGREES[1])
    if least > most:
        raise refusal(f"svc {index}", "min_angle_degree", "is above max_angle_degree")
    limits = {"min_q_mvar": mvar(least), "max_q_mvar": mvar(most)}
    saved.add_row("gen", _identity("svc", index, svc) | _compensator(svc, _BY_SUSCEPTANCE) | limits)


def _read_ssc(saved: SavedNet, index: int, ssc: Row) -> None:
    """A voltage source with no MW, behind an impedance. pandapower gives it no rating."""
    if not ssc.get("controllable", True):
        no_load = dict.fromkeys(("ps_mw", "qs_mvar", "pz_mw", "qz_mvar"), 0.0)
        source = {"r_ohm": ssc["r_ohm"], "x_ohm": ssc["x_ohm"], "vm_pu": ssc.get("vm_internal_pu", 1.0)}
        saved.add_row("xward", _identity("ssc", index, ssc) | no_load | source)
        return
    saved.add_row("gen", _identity("ssc", index, ssc) | _compensator(ssc, _BY_CURRENT))
    if ssc["r_ohm"] and ssc.get("in_service", True):
        saved.add_gap("facts", f"ssc {index}", "It holds its voltage, but the loss in its r_ohm is left out.")
