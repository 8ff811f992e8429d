"""The MATPOWER reader and the power flow against MATPOWER itself."""

import pytest

from gasgrid.power import ScreenOptions, read_grid, screen
from gasgrid_base import InputError
from tests.support.data import by_id
from tests.support.octave import matpower_folder, runpf
from tests.support.random_cases import check_seeds

pytestmark = pytest.mark.conformance

SHIPPED = sorted((matpower_folder() / "data").glob("case*.m"))
RESCALED_BY_CODE = """
    10ba 118zh 12da 136ma 141 15da 15nbr 16am 16ci 18nbr 22 28da 33bw 33mg 34sa 38si 51ga 51he 69 70da 74ds
    8387pegase 85 94pi"""
GAPS = {
    "unrated": "118 1197 13659pegase 14 17me 18 300 3012wp 3120sp 3375wp 4_dist 57 59 _ieee30",
    "dispatchable-load": "2848rte 2868rte",
}


@pytest.mark.parametrize("first", range(0, 500, 100))
def test_seeded_cases_agree_with_runpf(first, tmp_path):
    print(tally := check_seeds(range(first, first + 100), tmp_path))
    assert tally.gaps.total() < 15
    assert min(tally.verdicts["secure"], tally.verdicts["insecure"], tally.splitting) > 0


def test_every_case_that_matpower_ships_agrees_has_a_gap_or_is_refused(tmp_path):
    refused, gaps, voltages = {}, {}, {}
    for path in SHIPPED:
        name = path.stem.removeprefix("case")
        try:
            result = screen(read_grid(path), options=ScreenOptions(mode="opf"))
        except InputError as error:
            refused[name] = str(error)
            continue
        for gap in result.gaps:
            gaps.setdefault(gap.code, set()).add(name)
        voltages[path] = by_id(result.buses, "vm_pu")
    differences = {
        path.stem: max(abs(voltages[path].get(bus, 0) - vm) for bus, vm in judged[0].items()) if judged else None
        for path, judged in zip(voltages, runpf([(path, 0, []) for path in voltages], tmp_path), strict=True)
    }
    assert "more than the limit" in refused.pop("_SyntheticUSA")
    assert refused.keys() == set(RESCALED_BY_CODE.split())
    assert all("MATLAB code is not run" in reason for reason in refused.values())
    assert gaps == {code: set(names.split()) for code, names in GAPS.items()}
    assert max(differences.values()) < 1e-5
