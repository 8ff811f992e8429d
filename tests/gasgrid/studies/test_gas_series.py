"""A what-if that starts from the last optimum of its series, against the same task on its own."""

import json
from dataclasses import replace

import pytest

from gasgrid.studies import gas
from gasgrid.studies.publishing import impact_of
from gasgrid.studies.tasks import Task, solve
from gasgrid_base.workers import LocalWorkers, no_progress
from tests.support.data import EXAMPLES

ROUNDING = 2.5e-4  # two units of a document's last digit
DAY = [
    {},
    {"demands": [{"id": "load-3", "flow_m3_per_day": 1.9e6}]},
    {"pipes": [{"id": "1-2", "in_service": False}]},
    {"compressors": [{"id": "CS-12", "in_service": False}]},
    {"supplies": [{"id": "well", "in_service": False}]},
    {},
]


def solved(task):
    return solve(task, LocalWorkers(1), no_progress)


def besides_decoys(impact, result):
    real = {each.scenario for each in result.contingencies}
    return [column for column in impact.columns() if column.scenario in real]


@pytest.mark.conformance
def test_each_document_of_a_bad_day_is_the_one_that_a_cold_start_gives(monkeypatch):
    starts, prepare_sweep = [], gas.prepare_sweep

    def noting_its_start(circuit, **options):
        starts.append(options["warm_start"] is not None)
        return prepare_sweep(circuit, **options)

    monkeypatch.setattr(gas, "prepare_sweep", noting_its_start)
    for overlay in DAY:
        inputs = [("network", (EXAMPLES / "gas14.json").read_bytes()), ("overlay", json.dumps(overlay).encode())]
        task = Task("what-if", inputs, {"minutes_to_trip": False}, b"secret")
        cold = impact_of(solved(task))
        warm = impact_of(result := solved(replace(task, series="a bad day")))
        assert warm.lacking_fuel() == pytest.approx(cold.lacking_fuel(), abs=ROUNDING)
        assert len(besides_decoys(warm, result)) == 2 * len(result.contingencies)
        assert warm.e0_mw == pytest.approx(cold.e0_mw, abs=ROUNDING)
        for ours, theirs in zip(besides_decoys(warm, result), besides_decoys(cold, result), strict=True):
            assert ours.lost == pytest.approx(theirs.lost, abs=ROUNDING)
            assert sum(ours.change_mw.values()) == pytest.approx(sum(theirs.change_mw.values()), abs=4 * ROUNDING)
    assert starts == [False, False] + [False, True] * (len(DAY) - 1)
    assert solved(replace(task, series="a bad day")) == result
