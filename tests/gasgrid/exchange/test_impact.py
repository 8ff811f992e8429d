import json

import pytest

from gasflow import InputError, what_if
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
