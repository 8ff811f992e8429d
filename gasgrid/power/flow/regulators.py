"""How switched shunts and tap changers move, and what their settings do to the network."""

import numpy as np

from gasgrid.power.flow.factors import AcFactors
from gasgrid.power.flow.state import AcState
from gasgrid.power.grid.model import Model, Network
from gasgrid_base.arrays import Bools, Floats

_SWEEPS = 200
_LEAST_SLOPE = 1e-4  # pu of voltage for one of susceptance: a unit holds that bus, and the shunt runs to its end
_AT_THE_EDGE = 1e-7  # pu


def file_settings(model: Model) -> Floats:
    return np.array([each.start for each in model.regulators], float)


def network_at(model: Model, settings: Floats) -> Network:
    net = model.network
    moved = np.flatnonzero(settings != file_settings(model))
    if not len(moved):
        return net
    admittance, shunt = net.admittance.copy(), net.shunt.copy()
    for k in moved:
        regulator, setting = model.regulators[k], settings[k]
        if (tap := regulator.control.tap) is None:
            shunt[regulator.shunt_bus] += 1j * (setting - regulator.start)
            continue
        branch, own, outer = admittance[regulator.branch], 3 * (tap.end == "to"), complex(*tap.outer_admittance_pu)
        branch[own] = (branch[own] - outer) / setting**2 + outer
        branch[1:3] /= setting
    return net._replace(admittance=admittance, shunt=shunt)


def ways(model: Model, state: AcState) -> np.ndarray:
    """Per regulator: 1 if it would now raise its bus's voltage, -1 if lower it."""
    pairs = zip(model.regulators, state.settings.tolist(), strict=True)
    return np.array([each.wanted_way(setting, state.now.vm[each.bus]) for each, setting in pairs], np.int64)


def next_settings(model: Model, state: AcState, free: Bools) -> Floats:
    """Continuous shunts are the quickest, so they settle first. Then every other that is free takes one step."""
    continuous = free & np.array([each.is_continuous for each in model.regulators])
    if continuous.any() and (settings := _to_the_edge(model, state, np.flatnonzero(continuous))) is not None:
        return settings
    settings, wanted = state.settings.copy(), ways(model, state) * (free & ~continuous)
    for k in np.flatnonzero(wanted):
        settings[k] = model.regulators[k].next_step(settings[k], wanted[k])
    return settings


def _to_the_edge(model: Model, state: AcState, chosen: np.ndarray) -> Floats | None:
    """A Newton step for the continuous shunts; None if they have settled.

    Each ends with its bus at the edge of the dead band that it had left, or at the end of its range.
    """
    shunts = [model.regulators[k] for k in chosen]
    low, high = np.array([(each.control.low_pu, each.control.high_pu) for each in shunts]).T
    least, most = np.array([each.steps[[0, -1]] for each in shunts]).T
    start, now = np.array([each.start for each in shunts]), state.settings[chosen]
    least, most = np.minimum(least, start), np.maximum(most, start)
    rest = start if state.before is None else state.before.settings[chosen]
    vm = state.now.vm[[each.bus for each in shunts]]

    def wanted(vm: Floats, setting: Floats, slope: Floats) -> Floats:
        """It stays at rest if its bus is in the band then."""
        at_rest = vm + slope * (rest - setting)
        return np.asarray(np.clip(rest + (np.clip(at_rest, low, high) - at_rest) / slope, least, most))

    if np.abs(wanted(vm, now, np.ones(len(vm))) - now).max() < _AT_THE_EDGE:
        return None
    factors, at = AcFactors(model, state), [each.shunt_bus for each in shunts]
    slopes = np.array([factors.voltage(each.bus).by_q[at] for each in shunts]) * state.now.vm[at] ** 2
    own, setting = np.maximum(slopes.diagonal(), _LEAST_SLOPE), now.copy()
    for _ in range(_SWEEPS):
        earlier = setting.copy()
        for k in range(len(shunts)):
            setting[k] = wanted(vm + slopes @ (setting - now), setting, own)[k]
        if (np.abs(setting - earlier) * own).max() < _AT_THE_EDGE / 10:
            break
    settings = state.settings.copy()
    settings[chosen] = setting
    return settings
