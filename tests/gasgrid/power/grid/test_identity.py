"""A reference means one element, or is refused."""

import pandapower as pp
import pytest

from gasgrid.power import Coupling, ScreenOptions, screen
from gasgrid_base import InputError
from tests.support.data import by_id
from tests.support.grids import as_grid, scenarios


def grid(names, *spares):
    """The second bus has a unit of 90 MW, and the third one of 5."""
    net = pp.create_empty_network()
    for name in names:
        pp.create_bus(net, 110, name=name)
    pp.create_ext_grid(net, 0)
    pp.create_gen(net, 1, 90, min_p_mw=0, max_p_mw=90, name="Riverside")
    pp.create_gen(net, 2, 5, min_p_mw=0, max_p_mw=5)
    pp.create_load(net, 1, 100, 10)
    for bus in (1, 2):
        pp.create_line_from_parameters(net, 0, bus, 10, 0.1, 0.4, 0, 0.3)
    for name in spares:
        pp.create_bus(net, 110, in_service=False, name=name)
    return as_grid(net)


def lose(grid, bus, **more):
    coupling = Coupling.parse({"plants": [{"id": "P2", "bus": bus, **more}]})
    return screen(grid, scenarios({2: [1]})[0], coupling, ScreenOptions(mode="opf+gas"))


@pytest.mark.parametrize(
    ("names", "spares", "bus"),
    [
        ("123", [], "2"),
        ("123", ["spare"], "2"),
        ("123", [None], "name:2"),
        ("123", [None], "index:1"),
        ("ABC", [None, "C"], "B"),
        ("ABC", ["7"], "1"),
        ([None] * 3, ["new"], "1"),
        (["10", "20", "30"], [None], "20"),
    ],
)
def test_an_unrelated_bus_does_not_move_a_plant(names, spares, bus):
    result = lose(grid(names, *spares), bus)
    assert (result.verdict, result.reserve.needed_mw) == ("insecure", pytest.approx(90))
    assert by_id(result.events)["gas:s0:pre"].worst_loading_percent == pytest.approx(178.0, abs=0.1)


@pytest.mark.parametrize(
    ("names", "spares", "bus"),
    [("123", [None], "2"), ("ABC", ["B"], "B"), ("ABC", ["1"], "1"), ([None] * 3, ["1"], "1")],
)
def test_an_ambiguous_bus_is_refused(names, spares, bus):
    with pytest.raises(InputError, match=r"plant P2: bus: .* is ambiguous"):
        lose(grid(names, *spares), bus)


def test_a_number_is_never_the_index_of_a_bus_with_another_number():
    with pytest.raises(InputError, match="no such bus"):
        lose(grid(["10", "20", "30"], None), "1")


@pytest.mark.parametrize("unit", ["Riverside", "gen-0"])
def test_a_unit_keeps_its_name_beside_unnamed_ones_and_answers_to_its_index(unit):
    result = lose(grid("ABC"), "B", units=[unit])
    assert ([each.id for each in result.units], result.verdict) == (["ext_grid-0", "Riverside", "gen-1"], "insecure")
