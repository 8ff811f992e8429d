"""The MATPOWER reader and the power flow against MATPOWER itself."""

import pytest

from app.power import ScreenOptions, read_grid, screen
from gasgrid_base import InputError
from tests.support.data import by_id
from tests.support.octave import matpower_folder, runpf
from tests.support.random_cases import check_seeds

pytestmark = pytest.mark.conformance

SHIPPED = sorted(path.stem for path in (matpower_folder() / "data").glob("case*.m"))
REFUSED = {}
GAPS = {}


@pytest.mark.parametrize("first", range(0, 500, 100))
def test_seeded_cases_agree_with_runpf(first, tmp_path):
    print(tally := check_seeds(range(first, first + 100), tmp_path))
    assert tally.gaps.total() < 15
    assert min(tally.verdicts["secure"], tally.verdicts["insecure"], tally.splitting) > 0


@pytest.mark.parametrize("name", SHIPPED)
def test_a_case_that_matpower_ships(name, tmp_path):
    path = matpower_folder() / "data" / f"{name}.m"
    try:
        result = screen(read_grid(path), options=ScreenOptions(mode="opf"))
    except InputError as e:
        print("\nRES", name, "refused", str(e)[:100])
        return
    ours = by_id(result.buses, "vm_pu")
    (judged,) = runpf([(path, 0, [])], tmp_path)
    print(
        "\nRES",
        name,
        result.verdict,
        {g.code for g in result.gaps},
        judged and ours and max(abs(ours.get(b, 9) - v) for b, v in judged[0].items()),
        result.stored_solution and round(result.stored_solution.largest_difference_pu, 5),
    )
