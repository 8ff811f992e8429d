import json
from pathlib import Path

import numpy as np
import pytest

from gasflow import optimize, what_if
from gasflow.network.circuit import build_circuit
from gasflow.optimal.flow_ranges import bridge_limits
from gasgrid_base.workers import LocalWorkers
from tests.gasflow.optimal.test_optimum import capacity
from tests.support.gas import link, network, pipe, take
from tests.support.optimum_checks import bounds_and_curtailments

FLOOR = {"min_pressure_kpa": 4000}


@pytest.mark.parametrize(
    ("pipes", "most"),
    [
        ([pipe("a-c")], capacity(4000)),
        ([pipe("a-b"), pipe("c-b")], capacity(4000, 160)),
        ([pipe("a-c"), pipe("a-c-2", length_km=40)], capacity(4000) + capacity(4000, 40)),
    ],
    ids=["one", "series", "parallel"],
)
def test_the_bound_is_the_demand_beyond_the_pipes_capacity(pipes, most):
    result = optimize(network({"c": FLOOR}, pipes=pipes, demands=[take("c", 1.2 * most)]))
    assert result.least_curtailed_m3_per_day == pytest.approx(0.2 * most, rel=2e-3)


def test_after_an_outage_it_counts_what_is_cut_off_and_what_a_station_cannot_pass():
    net = network(
        pipes=[pipe("a-b"), pipe("b-c"), pipe("d-b")],
        regulators=[link("a-d", max_flow_m3_per_day=1e6)],
        demands=[take("b", 3e6), take("c", 5e5)],
    )
    result = what_if(net, stage="post", workers=LocalWorkers(1))
    least = {each.id: each.post.least_curtailed_m3_per_day for each in result.contingencies}
    assert least == pytest.approx({"pipe:a-b": 2.5e6, "pipe:b-c": 5e5, "pipe:d-b": 0}, abs=1)
    assert result.normal.least_curtailed_m3_per_day == 0


def test_only_a_bridge_is_limited_by_what_lies_on_its_sides():
    circuit = build_circuit(network(pipes=[pipe("a-b"), pipe("b-c"), pipe("b-c-2"), pipe("d-c")]))
    gives, takes = np.array([9.0, 0, 0, 1]), np.array([0.5, 2, 3, 4])
    forward, reverse = bridge_limits(circuit, np.ones(4, bool), gives, takes)
    assert (forward.tolist(), reverse.tolist()) == ([9, np.inf, np.inf, 1], [0.5, np.inf, np.inf, 4])


def test_it_is_never_above_an_operation_that_was_found():
    least, curtailed = bounds_and_curtailments(3)
    assert (least <= curtailed + 1e-6).all()
    assert least.max() > 0.1


def test_the_command_line_shows_it(run):
    net = network(regulators=[link("a-b", max_flow_m3_per_day=1e6)], demands=[take("b", 3e6)])
    Path("net.json").write_text(json.dumps(net.to_data()))
    assert "2,000,000 m3/day curtailed (at least 2,000,000 must be)" in " ".join(
        run("gas", "optimize", "net.json")[1].split()
    )
