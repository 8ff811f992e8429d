"""500 seeded nets, screened from their saved files and solved by pandapower's `runpp`. `-s` shows the figures."""

from collections import Counter

import pytest

from tests.support.runpp import check_seed

SEEDS, CHUNK = 500, 100


@pytest.mark.conformance
@pytest.mark.parametrize("first", range(0, SEEDS, CHUNK))
def test_random_nets_agree_with_runpp_or_have_a_gap(first, tmp_path):
    trials = [check_seed(seed, tmp_path) for seed in range(first, first + CHUNK)]
    compared = [trial for trial in trials if "load-model" not in trial.gaps]
    figures = {
        "with gaps": sum(bool(trial.gaps) for trial in trials),
        "codes": dict(Counter(code for trial in trials for code in trial.gaps)),
        "vm_pu": max(trial.difference.vm_pu for trial in compared),
        "loading_percent": max(trial.difference.loading_percent for trial in compared),
        "outage_vm_pu": max(trial.outage_vm_pu for trial in compared),
    } | {
        name: sum(getattr(trial, name) for trial in trials)
        for name in ("is_freed", "moved", "outages", "splitting", "violated")
    }
    print(figures)
    assert figures["with gaps"] < CHUNK / 3
    assert min(figures["splitting"], figures["violated"], figures["moved"]) > 0
