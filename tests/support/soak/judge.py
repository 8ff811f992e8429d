"""Whether the coupled 14-bus system is clearly insecure, by SciPy and pandapower's `runpp`. It uses no gasgrid code.

Each doubt goes in the system's favour, so that whatever this calls insecure is so under any reasonable operation.
"""

import json
import re
from functools import cache
from typing import NamedTuple

import numpy as np
import pandapower as pp
from pandapower.converter.pypower import from_ppc
from scipy.optimize import root
from scipy.sparse.csgraph import connected_components

from tests.support.data import EXAMPLES, load

CLEAR_OVERLOAD_PERCENT = 106
FEEDS = ("1-2", "1-2b")
UNIT_OF = {"G1": 0, "G2": 1}


class Change(NamedTuple):
    """A field of a gas element that is not as the network's file has it."""

    table: str
    id: str
    field: str = "in_service"
    value: float | bool = False


class Dispatch(NamedTuple):
    p_mw: tuple[float, ...]
    vm_pu: tuple[float, ...]


def network():
    """gas14.json, with a second feed to G2, and with plants that are cut before firm demand."""
    data = load("gas14.json")
    data["pipes"].append(data["pipes"][0] | {"id": FEEDS[1]})
    data["plants"] = [plant | {"curtailment_price_per_m3": 1} for plant in data["plants"]]
    return data


_NETWORK = json.dumps(network())


def _in_service(changes):
    data = json.loads(_NETWORK)
    for change in changes:
        next(row for row in data[change.table] if row["id"] == change.id)[change.field] = change.value
    return data | {
        table: [row for row in data[table] if row.get("in_service", True)] for table in ("pipes", "supplies")
    }


def _resistance(pipe, gas):
    """Panhandle A, as p1^2 - p2^2 = resistance * flow^(1 / 0.5394), in MPa and millions of m3 a day."""
    base = (gas["base_temperature_k"] / gas["base_pressure_kpa"]) ** 1.0788
    conductance = 4.5965e-3 * pipe["efficiency"] * base * pipe["diameter_mm"] ** 2.6182
    column = gas["specific_gravity"] ** 0.8539 * gas["temperature_k"] * pipe["length_km"] * gas["compressibility"]
    return column * (1e6 / conductance) ** (1 / 0.5394) / 1e6


def _squared_pressures(incidence, resistance, injected, held):
    """Of one connected part, in which the nodes in `held` keep their squared pressure."""
    pipes, is_held = len(resistance), np.isin(range(len(injected)), list(held))

    def residual(unknowns):
        flow, squared = unknowns[:pipes], unknowns[pipes:]
        balance = incidence.T @ flow - injected
        balance[list(held)] = squared[list(held)] - list(held.values())
        slope = resistance * np.abs(flow) ** (1 / 0.5394 - 1)
        jacobian = np.block(
            [[np.diag(-slope / 0.5394), incidence], [incidence.T * ~is_held[:, None], np.diag(is_held)]]
        )
        return np.r_[incidence @ squared - slope * flow, balance], jacobian

    solved = root(residual, np.r_[np.ones(pipes), np.full(len(injected), max(held.values()))], jac=True, method="lm")
    assert np.abs(residual(solved.x)[0]).max() < 1e-6
    return solved.x[pipes:]


@cache
def best_pressures_kpa(changes):
    """The most that each plant can have. Both lie upstream of the compressors, so that is with those stopped."""
    data = _in_service(changes)
    place = {node["id"]: k for k, node in enumerate(data["nodes"])}
    incidence, injected = np.zeros((len(data["pipes"]), len(place))), np.zeros(len(place))
    for row, pipe in zip(incidence, data["pipes"], strict=True):
        row[[place[pipe["from_node"]], place[pipe["to_node"]]]] = 1, -1
    for offtake in data["demands"] + data["plants"]:
        injected[place[offtake["node"]]] -= offtake["flow_m3_per_day"] / 1e6
    for supply in data["supplies"]:
        injected[place[supply["node"]]] += supply.get("max_flow_m3_per_day", 0) / 1e6
    held = {place[s["node"]]: (s["pressure_kpa"] / 1e3) ** 2 for s in data["supplies"] if "pressure_kpa" in s}
    resistance = np.array([_resistance(pipe, data["gas"]) for pipe in data["pipes"]])
    part, found = connected_components(incidence.T @ incidence != 0)[1], {}
    for plant in data["plants"]:
        nodes = np.flatnonzero(part == part[place[plant["node"]]]).tolist()
        pipes = np.abs(incidence[:, nodes]).any(axis=1)
        if holding := {nodes.index(node): squared for node, squared in held.items() if node in nodes}:
            squared = _squared_pressures(incidence[pipes][:, nodes], resistance[pipes], injected[nodes], holding)
            found[plant["id"]] = 1e3 * max(squared[nodes.index(place[plant["node"]])], 0) ** 0.5
        else:  # the storage alone serves a plant only if it has enough for the firm demand too
            found[plant["id"]] = np.inf if injected[nodes].sum() >= 0 else 0.0
    return found


def starved(changes):
    """The units whose plants cannot have even four fifths of their trip pressure of 3,500 kPa."""
    return frozenset(UNIT_OF[plant] for plant, kpa in best_pressures_kpa(changes).items() if kpa < 2800)


@cache
def _case():
    text = re.sub(r"%.*", "", (EXAMPLES / "grid14.m").read_text())
    bodies = {name: re.search(rf"mpc\.{name} = \[(.*?)\]", text, re.S)[1] for name in ("bus", "gen", "branch")}
    case = {name: np.array([row.split() for row in body.split(";")[:-1]], float) for name, body in bodies.items()}
    net = from_ppc(case | {"baseMVA": 100.0, "version": "2"})
    net.ext_grid, net.gen = net.ext_grid.iloc[:0], net.gen.iloc[:0]
    for bus, most in case["gen"][:, [0, 8]]:
        pp.create_gen(net, int(bus), 0.0, max_p_mw=most)
    return net


def _picked_up(p_mw, most, lost):
    """The others take the lost output in proportion to their size, as far as they can."""
    output = np.where(lost, 0.0, p_mw)
    while (missing := p_mw.sum() - output.sum()) > 1e-6 and (free := ~lost & (output < most)).any():
        output = np.minimum(output + missing * free * most / most[free].sum(), most)
    return output


@cache
def worst_loading_percent(dispatch, lost_units, lost_line=None):
    """Of the lines, with no limit on reactive power. It is infinite if the units that are left cannot meet the load."""
    net = _case()
    lost = np.isin(range(len(net.gen)), list(lost_units))
    if net.gen["max_p_mw"][~lost].sum() < net.load["p_mw"].sum():
        return np.inf
    net.gen["p_mw"] = _picked_up(np.array(dispatch.p_mw), net.gen["max_p_mw"].to_numpy(), lost)
    net.gen["vm_pu"], net.gen["in_service"] = dispatch.vm_pu, ~lost
    net.gen["slack"] = np.arange(len(lost)) == np.argmin(lost)
    net.line["in_service"] = net.line.index != lost_line
    pp.runpp(net, numba=False, init="flat")
    return float(net.res_line["loading_percent"].max())


def _events(mode, changes):
    """The units and the line that are out: now, after the loss of any pipe, and in `scopf+gas` of any unit or line."""
    yield (now := starved(changes)), None
    if mode == "scopf+gas":
        yield from ((now, line) for line in _case().line.index)
        yield from ((now | {unit}, None) for unit in _case().gen.index)
    for pipe in _in_service(changes)["pipes"]:
        yield starved(changes | {Change("pipes", pipe["id"])}), None


@cache
def is_insecure(mode, changes, dispatch):
    return any(worst_loading_percent(dispatch, *event) > CLEAR_OVERLOAD_PERCENT for event in _events(mode, changes))
