"""Every call into pandapower's private parts. tests/power/test_internals.py fails if a release changes them."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from pandapower.auxiliary import _init_runpp_options
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower import idx_brch, idx_bus, idx_gen
from pandapower.pypower.add_userfcn import add_userfcn
from pandapower.pypower.makeYbus import branch_vectors
from pandapower.pypower.opf import opf
from pandapower.pypower.ppoption import ppoption

from gasgrid_base.arrays import Complexes, Floats, Ints

BUS, GEN, BRANCH = idx_bus, idx_gen, idx_brch


@dataclass(frozen=True)
class Case:
    """pandapower's internal case: buses fused across closed switches, and only what is energised."""

    bus: Floats
    branch: Floats
    bus_position: Ints  # by the net's bus index; not below len(bus) where the bus is not energised
    branch_source: list[tuple[str, int, int]]  # table, index, and winding of a three-winding transformer
    xward_source: dict[int, int]  # by an extended ward's index: the position of its inner bus


def internal_case(net: Any) -> Case:
    """Changes `net`'s private entries, so give it a copy."""
    _init_runpp_options(
        net,
        algorithm="nr",
        calculate_voltage_angles=True,
        init="flat",
        max_iteration=10,
        tolerance_mva=1e-8,
        trafo_model="t",
        trafo_loading="current",
        enforce_p_lims=False,
        enforce_q_lims=False,
        check_connectivity=True,
        voltage_depend_loads=False,
        numba=False,
        passed_parameters={},  # so that the net's own options, such as its transformer model, overrule these
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        _, case = _pd2ppc(net)
    sources = []
    for table, _ in sorted(net._pd2ppc_lookups["branch"].items(), key=lambda item: item[1]):
        rows = net[table].index[net._impedance_bb_switches] if table == "switch" else net[table].index
        sources += [(table, int(index), winding) for winding in range(3 if table == "trafo3w" else 1) for index in rows]
    working = [source for source, on in zip(sources, case["internal"]["branch_is"], strict=True) if on]
    position, inner = net._pd2ppc_lookups["bus"], net._pd2ppc_lookups.get("aux", {}).get("xward", ())
    xward_source = {int(index): int(position[bus]) for index, bus in zip(net.xward.index, inner, strict=True)}
    return Case(case["bus"].real, case["branch"].real, position, working, xward_source)


def branch_admittances(branch: Floats) -> Complexes:
    """Columns: from-from, from-to, to-from, to-to."""
    with np.errstate(all="ignore"):
        to_to, from_from, from_to, to_from = branch_vectors(branch, len(branch))
    return np.column_stack([from_from, from_to, to_from, to_to])


def run_opf(case: dict[str, Any], rows: Any, upper: Floats) -> dict[str, Any] | None:
    """pandapower's AC OPF with current limits and `rows` @ [Pg, Qg, Vm] <= upper. `runopp` cannot pass rows on."""

    def add_rows(model: Any, _: Any) -> Any:
        model.add_constraints("security", rows, np.full(len(upper), -np.inf), upper, ["Pg", "Qg", "Vm"])
        return model

    if len(upper):
        case = add_userfcn(case, "formulation", add_rows, args=())
    options = ppoption(VERBOSE=0, PF_DC=False, INIT="flat", OPF_FLOW_LIM=2, PDIPM_MAX_IT=80, OPF_VIOLATION=1e-7)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            result: dict[str, Any] = opf(case, options)
        except (ValueError, IndexError, np.linalg.LinAlgError):  # as it does on some shapes of case, rather than fail
            return None
    return result if result["success"] else None
