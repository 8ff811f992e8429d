import json

import numpy as np
import pytest

from gasflow import InputError, Overlay, apply_overlay, what_if
from gasgrid.exchange import Impact
from gasgrid.studies.publishing import impact_of, revealing_names
from tests.support.data import by_id, faults, load
from tests.support.gas import with_secret_names


def test_no_node_pipe_or_contingency_name_reaches_the_document(gas14):
    result = what_if(
        with_secret_names(gas14), contingencies=["pipes", "compressors", "supplies", "events"], detail=True
    )
    document = impact_of(result).to_data()
    assert "SECRET" in result.model_dump_json()
    assert "secret" not in json.dumps(document).lower()
    matrices = {"e0_mw", "d_pre", "d_post", "e_pre_mw", "e_post_mw", "minutes_to_trip"}
    assert document.keys() == {"format", "version", "id", "issued_at", "plants", "stations", "scenarios"} | matrices


def test_neither_a_scenarios_id_nor_its_place_says_which_contingency_it_is(gas14):
    runs = [what_if(gas14, stage="pre") for _ in range(8)]
    names = [by_id(run.contingencies, "scenario")["pipe:1-2"] for run in runs]
    assert len(set(names)) == 8
    assert len({impact_of(run).scenarios.index(name) for run, name in zip(runs, names, strict=True)}) > 1


def test_the_matrices_are_the_sweeps(sweep14):
    impact, expected = impact_of(sweep14), load("gas14-expected.json")
    column = {each.id: impact.scenarios.index(each.scenario) for each in sweep14.contingencies}
    for d in (impact.d_pre, impact.d_post):
        assert (sum(map(sum, d)), d[impact.plants.index("G2")][column["pipe:1-2"]]) == (1, 1)
    change = expected["outages"][1]["post"]["power_mw"][0] - expected["normal"]["power_mw"][0]
    assert impact.e_post_mw[impact.stations.index("CS-2")][column["pipe:1-5"]] == pytest.approx(change, abs=0.005)


def test_a_published_name_that_holds_a_nodes_name_is_warned_of(gas14, sweep14):
    assert revealing_names(gas14, sweep14) == []
    net = with_secret_names(gas14)
    assert (
        "Plant at SECRET 2d" in revealing_names(net, sweep14.model_copy(update={"plants": ["Plant at SECRET 2d"]}))[0]
    )


def test_every_fault_of_a_document_is_listed():
    data = load("impact-published.json") | {"version": 7, "pressures": [1], "e0_mw": [1]}
    data["d_post"][0].pop()
    data["d_post"][1][3], data["e_post_mw"][0][0], data["scenarios"][1] = 1.5, float("nan"), "s02"
    with pytest.raises(InputError) as error:
        Impact.parse(data)
    fields = ("version", "pressures", "e0_mw", "scenarios", "d_post[1][3]", "e_post_mw[0][0]")
    assert faults(error) == {("plant G1", "d_post"), *(("document", field) for field in fields)}


@pytest.mark.parametrize("absent", [["d_post"], ["e_post_mw"], ["d_post", "e_post_mw"]])
def test_a_missing_matrix_is_not_taken_for_zero(absent):
    with pytest.raises(InputError, match="required"):
        Impact.parse({field: value for field, value in load("impact-published.json").items() if field not in absent})


def test_the_number_of_scenarios_shows_neither_the_pipes_nor_an_outage(gas14, sweep14):
    out = apply_overlay(gas14, Overlay.parse({"pipes": [{"id": "1-5", "in_service": False}]}))
    fewer = what_if(out, stage="pre")
    assert len(fewer.contingencies) == len(sweep14.contingencies) - 1
    assert len(impact_of(fewer).scenarios) == len(impact_of(sweep14).scenarios) == 32
    assert len(impact_of(fewer, scenarios_at_least=64).scenarios) == 64


def test_a_decoy_asks_no_more_of_the_grid_than_a_real_scenario(sweep14):
    impact, real = impact_of(sweep14), {each.scenario for each in sweep14.contingencies}
    is_real = np.array([name in real for name in impact.scenarios])
    assert (is_real.sum(), len({len(name) for name in impact.scenarios})) == (len(real), 1)
    assert not np.array([impact.d_pre, impact.d_post])[..., ~is_real].any()
    for row in np.array([*impact.e_pre_mw, *impact.e_post_mw]):
        assert min(row[is_real].min(), 0) <= row[~is_real].min() < row[~is_real].max() <= max(row[is_real].max(), 0)
    assert impact_of(sweep14).e_pre_mw == impact.e_pre_mw  # or two publications would give the decoys away


@pytest.mark.parametrize("news", [{"d_now": [0, 0.3]}, {"withdrawn": True}])
def test_what_version_1_cannot_say_never_looks_current_in_it(news):
    impact = Impact.parse(load("impact14.json") | {"version": 2, "valid_until": "2999-01-01T00:00:00Z"} | news)
    older = impact.in_version(1)
    assert (older.version, older.expired(), older.d_pre) == (1, True, [[1], [1]])
    assert not older.to_data().keys() & {"d_now", "withdrawn", "data_as_of"}


@pytest.mark.parametrize(
    ("changes", "start"),
    [
        ({"plants": [{"id": "G2", "min_pressure_kpa": 5900}]}, "given"),  # the well holds 5,500 kPa, upstream of it
        ({"plants": [{"id": "G2", "flow_m3_per_day": 0}], "pipes": [{"id": "1-2", "in_service": False}]}, "optimum"),
    ],
)
def test_a_plant_that_could_not_run_now_lacks_its_fuel_although_nothing_is_curtailed(gas14, changes, start):
    result = what_if(apply_overlay(gas14, Overlay.parse(changes)), stage="pre", start=start)
    assert impact_of(result).d_now == [0, 1]
