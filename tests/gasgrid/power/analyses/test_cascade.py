import pytest

from gasflow import InputError
from gasgrid.exchange import Impact, SupplyLoss
from gasgrid.power import Coupling, cascade, dispatch, read_grid, screen
from tests.support.data import EXAMPLES, by_id, faults, load
from tests.support.grids import matpower

COUPLING = Coupling.parse(load("cascade-coupling.json"))


@pytest.fixture(scope="module")
def grid():
    return read_grid(EXAMPLES / "cascade-grid.m")


def answer(question, lost, **more):
    scenarios = question["scenarios"]
    data = {"id": "a", "issued_at": "2026-01-01T00:00:00Z", "answers": question["id"], "scenarios": scenarios}
    rows = {"plants": list(lost), "d_pre": [[share] * len(scenarios) for share in lost.values()]}
    return Impact.parse(data | rows | {"stations": [], "e0_mw": []} | more)


def test_a_grid_that_is_secure_alone_is_not_called_so_until_the_gas_side_has_answered(grid):
    first = cascade(grid, None, COUPLING)
    assert (screen(grid).verdict, first.verdict, first.finished) == ("secure", "unknown", False)
    assert first.supply_loss.keys() == {"format", "version", "id", "issued_at", "stations", "scenarios", "lost"}
    assert list(SupplyLoss.parse(first.supply_loss).groups().values()) == [["CS-North"]]
    assert cascade(grid, answer(first.supply_loss, {"Riverside": 0, "Hilltop": 0}), COUPLING).verdict == "secure"
    for useless in ({"valid_until": "2026-01-02T00:00:00Z"}, {"scenarios": ["another"]}, {"answers": None}):
        assert (
            cascade(grid, answer(first.supply_loss, {"Riverside": 0, "Hilltop": 0}, **useless), COUPLING).verdict
            == "unknown"
        )


def test_an_answer_cannot_stand_in_for_the_gas_sides_what_if(grid):
    with pytest.raises(InputError) as error:
        dispatch(grid, answer(cascade(grid, None, COUPLING).supply_loss, {"Riverside": 0}), COUPLING)
    assert faults(error) == {("impact", "answers")}


def test_a_station_on_a_spur_is_cut_off_and_the_rest_is_screened_without_its_plant():
    spur = matpower(
        bus=[[1, 3], [2, 2, 100], [3, 1, 8]],
        gen=[[1, 38], [2, 70]],
        branch=[[1, 2, 0, 0.01, 0, 45], [1, 2, 0, 0.01, 0, 45], [2, 3]],
        gencost=[[2, 0, 0, 2, 10, 0]] * 2,
    )
    grid = read_grid(spur)
    coupling = Coupling.parse({"plants": [{"id": "P", "bus": 2}], "stations": [{"id": "S", "bus": 3}]})
    result = cascade(grid, answer(cascade(grid, None, coupling).supply_loss, {"P": 1}), coupling)
    chain = by_id(result.cascades)["branch:2-3"]
    assert (chain.steps[1].elements, chain.load_cut_off_mw, chain.status) == ({"S": "cut off"}, 8, "violated")
    after = [v.value for v in result.violations if v.event.startswith("branch:2-3+gas")]
    assert after == pytest.approx([100 * 50 / 45] * 2, rel=1e-3)
    assert [station.id for station in result.stations] == ["S"]
