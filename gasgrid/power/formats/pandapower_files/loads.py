"""Where `runpp` and the physical meaning of a voltage-dependent load part.

`runpp` averages the percentages of a bus's loads, unweighted, and applies them to all that the bus takes or gives.
That includes a generator at a reactive limit. gasgrid varies each load by its own percentages, and nothing else.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from gasgrid.power.formats.pandapower_files.saved import Row, SavedNet
from gasgrid.power.formats.pandapower_files.schema import ENDS
from gasgrid_base.arrays import Floats
from gasgrid_base.faults import few

_SHARES = ("const_z_p_percent", "const_i_p_percent", "const_z_q_percent", "const_i_q_percent")
_SAME_MW = 1e-9


def report_flexible_loads(saved: SavedNet) -> None:
    for element, load in saved.in_service("load"):
        if load.get("controllable") and _shares(load).any():
            saved.add_gap("load-model", element, "It is controllable, so its power does not vary with voltage here.")


def report_averaged_loads(saved: SavedNet) -> None:
    loads: defaultdict[int, list[Row]] = defaultdict(list)
    for _, load in saved.in_service("load"):
        loads[load["bus"]].append(load)
    varying = {bus for bus, here in loads.items() if any(_shares(load).any() for load in here)}
    if not varying:
        return
    taken: defaultdict[int, complex] = defaultdict(complex)
    for bus, power in _demands(saved):
        taken[bus] += power
    limited = {gen["bus"] for _, gen in saved.in_service("gen") if _has_reactive_limit(gen)}
    for _, link in saved.in_service("dcline"):
        limited |= {link[f"{end}_bus"] for end in ENDS if link.keys() & {f"min_q_{end}_mvar", f"max_q_{end}_mvar"}}
    for buses in _fused_buses(saved):
        if varying.isdisjoint(buses) or not saved.rows("bus")[min(buses)].get("in_service", True):
            continue
        total = sum(taken[bus] for bus in buses)
        own = sum(_varying_parts(_power(load), _shares(load)) for bus in buses for load in loads[bus])
        # Of buses that switches join, any one's average may stand for them all.
        averages = [np.mean([_shares(load) for load in loads[bus]], axis=0) for bus in buses if loads[bus]]
        differs = any(np.abs(_varying_parts(total, average) - own).max() > _SAME_MW for average in averages)
        if differs or not limited.isdisjoint(buses):
            message = (
                "Each load here varies with voltage by its own percentages. runpp averages them and applies the "
                "average to all at the bus, even to a generator at its reactive limit, so its answer may differ."
            )
            saved.add_gap("load-model", "bus " + few([str(bus) for bus in sorted(buses)]), message)


def _has_reactive_limit(gen: Row) -> bool:
    return not gen.get("slack") and ("min_q_mvar" in gen or "max_q_mvar" in gen)


def _shares(load: Row) -> Floats:
    return np.array([load.get(name, 0.0) / 100 for name in _SHARES])


def _varying_parts(power: complex, shares: Floats) -> Floats:
    return np.asarray(shares * [power.real, power.real, power.imag, power.imag])


def _power(row: Row, p: str = "p_mw", q: str = "q_mvar") -> complex:
    return complex(row.get(p, 0.0), row.get(q, 0.0)) * float(row.get("scaling", 1.0))


def _demands(saved: SavedNet) -> Iterator[tuple[int, complex]]:
    """Everything that pandapower adds into a bus's demand."""
    for table, sign in (("load", 1), ("storage", 1), ("sgen", -1)):
        for _, row in saved.in_service(table):
            yield row["bus"], sign * _power(row)
    for table, sign in (("asymmetric_load", 1), ("asymmetric_sgen", -1)):
        for _, row in saved.in_service(table):
            yield row["bus"], sign * sum(_power(row, f"p_{phase}_mw", f"q_{phase}_mvar") for phase in "abc")
    for table in ("ward", "xward"):
        for _, row in saved.in_service(table):
            yield row["bus"], _power(row, "ps_mw", "qs_mvar")
    for _, motor in saved.in_service("motor"):
        shaft_mw = motor["pn_mech_mw"] * motor.get("scaling", 1.0) * motor.get("loading_percent", 100.0) / 100
        p_mw = shaft_mw / motor.get("efficiency_percent", 100.0) * 100
        yield motor["bus"], complex(p_mw, abs(p_mw) * np.tan(np.arccos(motor["cos_phi"])))


def _fused_buses(saved: SavedNet) -> list[set[int]]:
    import networkx as nx  # slow to import, and most commands do not need it

    buses = saved.rows("bus")
    graph: nx.Graph[int] = nx.Graph()
    graph.add_nodes_from(buses)
    for switch in saved.rows("switch").values():
        ends = switch["bus"], switch["element"]
        is_fused = switch["et"] == "b" and switch.get("closed", True) and switch.get("z_ohm", 0.0) <= 0
        if is_fused and all(buses[end].get("in_service", True) for end in ends):
            graph.add_edge(*ends)
    return list(nx.connected_components(graph))
