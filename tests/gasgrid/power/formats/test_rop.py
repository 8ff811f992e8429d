import numpy as np
import pytest

from gasgrid.power import read_grid
from gasgrid.power.grid.model import build_model
from gasgrid_base.faults import InputError
from gasgrid_base.files import File
from tests.support.data import FIXTURES, public

ROP = (FIXTURES / "rules" / "small.rop").read_text()
GAS_TABLE = "2, 60, 0, 2.0, 1, 1, 7"


def grid_with(*edits, more=()):
    text = ROP
    for old, new in edits:
        assert text.count(old) == 1
        text = text.replace(old, new)
    return read_grid([FIXTURES / "small-33.raw", File("upload", text.encode()), *more])


def cost(grid, unit, mw):
    model = build_model(grid)
    return model.units.costs.per_hour(np.full(len(model.units.ids), mw / model.base_mva))[model.units.ids.index(unit)]


def new_codes(grid):
    return [gap.code for gap in grid.gaps if gap not in read_grid(FIXTURES / "small-33.raw").gaps]


def test_straight_lines_and_a_polynomial_times_its_fuel_cost():
    grid = grid_with()
    assert [cost(grid, "1-1", mw) for mw in (0, 40, 140)] == pytest.approx([100, 900, 3500])
    assert cost(grid, "4-G2", 50) == pytest.approx(2 * (40 + 11 * 50 + 0.02 * 50**2))
    assert new_codes(grid) == []


def test_incremental_costs_are_integrated():
    quadratic = (GAS_TABLE, "2, 60, 0, 1.0, 3, 1, 7")
    assert cost(grid_with(quadratic), "4-G2", 50) == pytest.approx(50 + 8 * 50 + 0.1 * 50**2)
    two_spans = grid_with(quadratic, ("50, 2\n20, 12\n60, 20", "50, 3\n20, 12\n40, 16\n60, 30"))
    assert cost(two_spans, "4-G2", 50.5) == pytest.approx(50 + 480 + 16 * 10.5 + 0.35 * 10.5**2, abs=0.1)


def test_a_table_of_costs_overrules_it_and_fills_it_in():
    table = File("a.csv", b"unit,cost_per_mwh\n1-1,7\n4-G2,9")
    grid = grid_with(("4, 'G2', 1.0, 2\n", ""), more=[table])
    assert (cost(grid, "1-1", 10), new_codes(grid)) == (pytest.approx(70), [])


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("0.02, 0, 0", "0.02, 3, 0.01", "exponential-cost"),
        ("0.02, 0, 0", "0.02, 0, 0, 5", "unknown-field"),
        (GAS_TABLE, "2, 50, 0, 2.0, 1, 1, 7", "dispatch-table"),
        (GAS_TABLE, "2, 60, 0, 2.0, 1, 0, 7", "dispatch-table"),
        ("4, 'G2', 1.0, 2", "4, 'G2', 0.5, 2", "dispatch-table"),
        ("4, 'G2', 1.0, 2\n", "", "dispatch-table"),
        ("0 / end of bus voltage", "3, 1.0, 1.05, 0.95\n0 / end of bus voltage", "opf-data"),
        ("Q", "0\n1, 2, '1', 1, 50, -50\n0\nQ", "opf-data"),
    ],
)
def test_what_is_not_used_is_a_gap(old, new, code):
    assert new_codes(grid_with((old, new))) == [code]


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("4, 'G2'", "4, 'G3'", 7),
        ("4, 'G2', 1.0, 2", "1, 1, 1.0, 2", 7),
        ("'G2', 1.0, 2", "'G2', 1.0, 3", 7),
        (GAS_TABLE, "2, 60, 0, 2.0, 4, 1, 7", 10),
        (GAS_TABLE, "2, 60, 0, 2.0, 1, 1, 8", 10),
        ("80, 1700", "280, 1700", 15),
        ("LINEAR 7, 3", "LINEAR 7, 4", 19),
        (ROP[ROP.index("200, 5300") :], "", 17),
    ],
    ids=range(8),
)
def test_a_fault_has_its_line(old, new, line):
    with pytest.raises(InputError, match=rf"^upload line {line}\b"):
        grid_with((old, new))


@pytest.mark.parametrize(("scenario", "events", "units"), [(1, 2, 6), (2, 377, 90), (3, 2, 5)])
def test_the_competitions_files_have_no_gap(scenario, events, units):
    grid = read_grid(sorted(public(f"go-c1-lanl/scenario_0{scenario}").glob("case.*")))
    assert (grid.gaps, grid.rules.gaps) == ((), [])
    assert (len(grid.rules.contingencies), len(grid.net.pwl_cost)) == (events, units)
    assert sum(rule.participation is not None for rule in grid.rules.response) == units
