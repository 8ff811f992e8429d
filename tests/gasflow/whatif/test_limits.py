"""Seeded networks whose supplies and stations have limits."""

import random

import pytest

from gasflow import GasNetwork, solve_flow, what_if
from tests.support.data import by_id
from tests.support.gas_judge import faults_of
from tests.support.limit_checks import KINDS, faults_in_sweep, lost_in_the_end
from tests.support.limited_networks import limited_mesh


@pytest.mark.parametrize(
    ("seeds", "start", "stage"), [(range(30), "given", "pre"), (range(4), "optimum", "both")], ids=["given", "optimum"]
)
def test_every_solved_state_obeys_the_physics_and_every_limit(seeds, start, stage):
    for seed in seeds:
        faults, states = faults_in_sweep(seed, start, stage)
        assert (faults, states > 12) == ({}, True), seed


def test_the_judge_sees_a_supply_beyond_its_capacity():
    net = limited_mesh(0)
    state = solve_flow(net)
    small = [supply.model_copy(update={"max_flow_m3_per_day": 1.0}) for supply in net.supplies]
    assert not faults_of(net, state)
    assert any("gives" in fault for fault in faults_of(net.model_copy(update={"supplies": small}), state))


@pytest.mark.parametrize("seed", range(6))
def test_the_transient_ends_with_the_plants_lost_that_steady_flow_loses(seed):
    steady, transient = lost_in_the_end(seed)
    assert steady == transient


@pytest.mark.parametrize("seed", range(20))
def test_switching_settles_on_the_same_losses_whatever_the_order_of_the_elements(seed):
    """Elements are sorted by id, so it takes new ids to reorder them."""
    data, rng = limited_mesh(seed).to_data(), random.Random(seed)
    tables = {table: rows for table, rows in data.items() if isinstance(rows, list) and table != "plants"}
    new = {row["id"]: f"{rng.random():.6f} {row['id']}" for rows in tables.values() for row in rows}
    renamed = data | {
        table: [
            {k: new.get(v, v) if k in ("id", "node", "from_node", "to_node") else v for k, v in row.items()}
            for row in data[table]
        ]
        for table in (*tables, "plants")
    }
    one, other = (
        by_id(
            what_if(
                GasNetwork.parse(each), contingencies=KINDS, start="given", stage="pre", transient=None
            ).contingencies,
            "pre",
        )
        for each in (data, renamed)
    )
    for name, stage in one.items():
        kind, element = name.split(":")
        twin = other[f"{kind}:{new[element]}"]
        assert "unsolved" not in (stage.status, twin.status)
        assert stage.tripped == twin.tripped
        assert stage.margin_kpa == pytest.approx(twin.margin_kpa, abs=0.1)
