"""Every grid in `pandapower.networks`, screened from its saved JSON and solved by `runpp`."""

import inspect

import pandapower as pp
import pandapower.networks
import pytest

from gasgrid.power import ScreenOptions, screen
from gasgrid_base import InputError
from tests.support.grids import as_grid
from tests.support.runpp import difference, solved, solved_at_limits

NOT_GRIDS = {"create_dickert_lv_feeders", "get_pp_networks_path", "sorted_from_json"}
VARIANTS = {
    "create_cigre_network_mv": [{"with_der": "pv_wind"}, {"with_der": "all"}],
    "mv_oberrhein": [{"scenario": "generation"}, {"include_substations": True}],
    "lv_schutterwald": [{"include_heat_pumps": True}],
    "ieee_european_lv_asymmetric": [{"scenario": "off_peak_1"}, {"scenario": "off_peak_1440"}],
    "create_synthetic_voltage_control_lv_network": [
        {"network_class": name} for name in ("rural_2", "village_1", "village_2", "suburb_1")
    ],
}
FREED = "agrees once runpp frees generators from their limits"
BEYOND_LIMITS = "agrees without reactive limits, and with them neither has a solution; insecure"
EXCEPTIONS = {
    "case33bw": "agrees; gap unrated",
    "case11_iwamoto": "neither has a solution; unknown; gap unrated",
    **dict.fromkeys(["case300", "case3120sp", "iceland"], f"{BEYOND_LIMITS}; gap reactive-limits"),
    **dict.fromkeys(["case24_ieee_rts", "GBnetwork", "case9241pegase"], FREED),
    **dict.fromkeys(["case1888rte", "case2848rte", "case6470rte", "case6495rte", "case6515rte"], FREED),
}


def shipped():
    for name, make in inspect.getmembers(pandapower.networks, inspect.isfunction):
        if make.__module__.startswith("pandapower.networks") and not name.startswith("_") and name not in NOT_GRIDS:
            for arguments in [{}, *VARIANTS.get(name, ())]:
                label = " ".join([name, *(k if v is True else v for k, v in arguments.items())])
                yield pytest.param(label, make, arguments, id=label)


def outcome(net):
    try:
        result = screen(as_grid(net), options=ScreenOptions(mode="opf"))
    except InputError as error:
        return f"refused: {error.faults[0]}"
    gaps = "".join(f"; gap {code}" for code in sorted({gap.code for gap in result.gaps}))
    return comparison(net, result) + gaps


def comparison(net, result):
    if not result.buses:
        with pytest.raises(pp.LoadflowNotConverged):
            solved(net, enforce_q_lims=False)
        return f"neither has a solution; {result.verdict}"
    try:
        judge = solved(net)
    except pp.LoadflowNotConverged:
        agrees = difference(result, solved(net, enforce_q_lims=False)).agrees
        return BEYOND_LIMITS if agrees and result.verdict == "insecure" else "differs"
    if difference(result, judge).agrees:
        return "agrees"
    return FREED if difference(result, solved_at_limits(judge, result)).agrees else "differs"


@pytest.mark.conformance
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("label", "make", "arguments"), list(shipped()))
def test_a_shipped_grid_has_its_known_outcome(label, make, arguments):
    assert outcome(make(**arguments)) == EXCEPTIONS.get(label, "agrees")
