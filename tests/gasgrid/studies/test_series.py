"""A screening that starts from the last one of its series, against the same task on its own."""

import json
import time
from dataclasses import replace

import pytest

from gasgrid.power import DispatchOptions, dispatch, read_grid, screen
from gasgrid.power.analyses.secure_dispatch import dispatch_problem
from gasgrid.studies import power
from gasgrid.studies.memory import MOST_SERIES, Memory
from gasgrid.studies.power import READINGS, bundle, grid_of
from gasgrid.studies.tasks import Task, run
from gasgrid_base import InputError
from gasgrid_base.files import File
from gasgrid_base.workers import LocalWorkers
from tests.support.data import EXAMPLES, load

GRID = File.read(EXAMPLES / "grid14.m")
HARMLESS = {
    "id": "first",
    "issued_at": "2026-01-01T00:00:00Z",
    "plants": ["G1", "G2"],
    "stations": ["CS-2", "CS-12"],
    "e0_mw": [1.5, 1.5],
    "scenarios": ["a", "b", "c"],
    "d_pre": [[0, 0, 0], [0.02, 0.01, 0]],
    "e_pre_mw": [[0, 0, -1], [0, 0.1, 0]],
}
THREE_LINES = [{"element": "branch:2-3"}, {"element": "branch:2-4"}, {"element": "branch:2-5"}]
TOLERANT = {"emergency_factor": 1.05, "emergency_voltage_margin": 0.01}


def encoded(document):
    return json.dumps(document).encode()


class Series:
    def __init__(self, name, units):
        self.name, self.solved = name, 0
        coupling = load("coupling14.json")
        coupling["stations"][1]["included_in_load"] = False
        self.usual = {"impact": HARMLESS, "coupling": coupling, "rules": None, "options": TOLERANT}
        self.usual["telemetry"] = {"format": "gasgrid.telemetry", "units": units}

    def task(self, **changes):
        """Each change is laid over the usual document of its name."""
        given = {name: (usual or {}) | changes.get(name, {}) for name, usual in self.usual.items()}
        inputs = [("grid", bundle([GRID, File(READINGS, encoded(given["telemetry"]))]))]
        inputs += [(role, encoded(given[role])) for role in ("impact", "coupling", "rules") if given[role]]
        return Task("screening", inputs, given["options"], series=self.name)

    def run(self, task, workers=None):
        def count(_step, done, _total):
            self.solved = done

        self.solved = 0
        return run(task, workers or LocalWorkers(1), count)

    def checked(self, task):
        cold = self.run(replace(task, series=""))
        warm = self.run(task)
        assert warm == cold
        return warm


@pytest.fixture(scope="module")
def secure_units():
    found = dispatch(read_grid(GRID), options=DispatchOptions(mode="scopf"))
    return [unit.model_dump(include={"id", "p_mw", "vm_pu"}) for unit in found.units]


@pytest.fixture
def series(request, secure_units):
    started = Series(request.node.name, secure_units)
    assert started.run(started.task())["verdict"] == "secure"
    return started


def test_only_scenarios_with_a_new_effect_are_solved_whatever_they_are_called(series):
    shuffled = {"scenarios": ["a", "x", "b"], "d_pre": [[0, 0, 0], [0, 0.02, 0.01]]}
    shuffled["e_pre_mw"] = [[-1, 0, 0], [0, 0, 0.1]]
    assert (series.checked(series.task(impact=shuffled))["verdict"], series.solved) == ("secure", 0)
    shuffled["e_pre_mw"][0][0] = 200
    result = series.checked(series.task(impact=shuffled))
    assert ({each["event"] for each in result["violations"]}, series.solved) == ({"gas:a:pre"}, 1)
    shuffled["scenarios"] = ["x", "a", "b"]
    result = series.checked(series.task(impact=shuffled))
    assert ({each["event"] for each in result["violations"]}, series.solved) == ({"gas:x:pre"}, 0)
    assert result["load_shed_mw"] > 0


@pytest.mark.conformance
@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({"telemetry": {"loads": [{"id": "3", "p_mw": 160}]}}, "insecure"),
        ({"telemetry": {"branches": [{"id": "1-5", "in_service": False}]}}, "insecure"),
        ({"options": {"emergency_factor": 0.8}}, "insecure"),
        ({"rules": {"contingencies": [{"id": "three", "changes": THREE_LINES}]}}, "insecure"),
        ({"rules": {"bus_limits": [{"element": "bus:14", "emergency_min_vm_pu": 1.05}]}}, "insecure"),
        ({"impact": {"e0_mw": [1.5, 60]}}, "insecure"),
        ({"impact": {"version": 2, "d_now": [0, 1]}}, "insecure"),
        ({"impact": {"valid_until": "2026-01-02T00:00:00Z"}}, "unknown"),
        ({"impact": {"valid_from": "2999-01-01T00:00:00Z"}}, "unknown"),
        ({"impact": {"version": 2, "withdrawn": True}}, "unknown"),
        ({"impact": {"plants": ["G2"], "d_pre": HARMLESS["d_pre"][1:]}}, "unknown"),
    ],
)
def test_no_earlier_outcome_keeps_a_verdict_secure(series, changes, verdict):
    assert series.checked(series.task(**changes))["verdict"] == verdict
    assert series.run(series.task())["verdict"] == "secure"


def test_a_new_coupling_moves_the_base_case_under_the_same_document(series):
    heavy = {"e0_mw": [60, 1.5]}
    assert (series.run(series.task(impact=heavy))["verdict"], series.solved) == ("secure", 0)  # it is in the load
    stations = [{"id": "CS-2", "bus": "14"}, series.usual["coupling"]["stations"][1]]
    assert series.checked(series.task(impact=heavy, coupling={"stations": stations}))["verdict"] == "insecure"


def test_with_fuel_lacking_each_way_of_making_it_up_has_its_own_outcomes(series):
    for name in ("a", "x"):
        lacking = {"version": 2, "d_now": [0, 0.05], "scenarios": [name, "b", "c"]}
        assert series.checked(series.task(impact=lacking))["lacking_fuel"]
    assert series.solved == 0


def test_the_steps_of_a_slow_loss_keep_their_re_dispatch_only_while_the_minutes_are_the_same():
    series, slow = Series("slow", [{"id": "2", "p_mw": 40}]), load("impact14-slow.json")
    series.usual |= {"impact": slow, "coupling": load("coupling14-ramps.json"), "options": {"mode": "opf+gas"}}
    first = series.run(series.task())
    renamed = {"scenarios": [name[::-1] for name in slow["scenarios"]]}
    again = series.checked(series.task(impact=renamed))
    assert (len(again["corrective_actions"]), series.solved) == (len(first["corrective_actions"]), 0)
    assert again["corrective_actions"]
    sooner = [[minutes and 11 for minutes in row] for row in slow["minutes_to_trip"]]
    assert series.checked(series.task(impact={"minutes_to_trip": sooner}))["violations"] != first["violations"]


class Late(LocalWorkers):
    """Its first sweep begins after the time limit."""

    def __init__(self, monkeypatch):
        super().__init__(1)
        self.monkeypatch = monkeypatch

    def map(self, *arguments, **more):
        later = time.time() + 1000
        self.monkeypatch.setattr(time, "time", lambda: later)
        return super().map(*arguments, **more)


def test_what_a_time_limit_left_undone_is_done_next_time(series, monkeypatch):
    harmful = series.task(impact={"e_pre_mw": [[130, 0, -1], [0, 0.1, 0]]})
    with monkeypatch.context() as clock:
        cut_short = series.run(harmful, Late(clock))
    assert (cut_short["verdict"], cut_short["events"][0]["status"]) == ("unknown", "unchecked")
    assert (series.checked(harmful)["verdict"], series.solved) == ("insecure", 1)


def test_a_load_to_shed_that_a_time_limit_left_out_is_not_taken_for_none(series, monkeypatch):
    harmful = series.task(impact={"e_pre_mw": [[130, 0, -1], [0, 0.1, 0]]})
    with monkeypatch.context() as clock:
        later = time.time() + 1000
        cut_short = run(harmful, LocalWorkers(1), lambda *_: clock.setattr(time, "time", lambda: later))
    assert (cut_short["verdict"], cut_short["load_shed_mw"]) == ("insecure", None)
    assert series.checked(harmful)["load_shed_mw"] > 0


def test_a_document_that_does_not_fit_is_refused_and_costs_only_time(series):
    with pytest.raises(InputError, match="unmapped"):
        series.run(series.task(impact={"plants": ["G1", "G9"]}))
    assert series.checked(series.task())["verdict"] == "secure"


@pytest.mark.conformance
@pytest.mark.parametrize("engine", ["auto", "ipopt"])
def test_a_proposal_starts_from_the_last_and_is_as_good_as_one_that_does_not(series, monkeypatch, engine):
    starts = []

    def noting_its_start(*arguments):
        starts.append(arguments[-1])
        return dispatch_problem(*arguments)

    monkeypatch.setattr(power, "dispatch_problem", noting_its_start)
    last = None
    for mw in (94, 110, 60):
        task = series.task(telemetry={"loads": [{"id": "3", "p_mw": mw}]}, options={"engine": engine})
        cold, warm = (series.run(replace(task, kind="dispatch", series=name)) for name in ("", f"proposal {engine}"))
        assert [start and start.cost_per_hour for start in starts[-2:]] == [None, last]
        assert (warm["verdict"], last := warm["cost_per_hour"]) == (
            "secure",
            pytest.approx(cold["cost_per_hour"], rel=1e-3),
        )


def test_readings_laid_over_a_grid_that_has_been_read_leave_no_trace_in_the_next():
    for reading in ({"id": "3", "p_mw": 160}, {"id": "4", "p_mw": 10}):
        files = [GRID, File(READINGS, encoded({"format": "gasgrid.telemetry", "loads": [reading]}))]
        assert screen(grid_of(bundle(files))) == screen(read_grid(files))


def test_memory_is_bounded_in_series_and_in_bytes_and_loses_the_oldest_first():
    memory, names = Memory(most_bytes=100), [str(k) for k in range(MOST_SERIES + 1)]
    for name in names:
        memory.keep(name, "same", name, 1)
    assert [memory.take(name, "same") for name in names] == [None, *names[1:]]
    for name, size in (("old", 60), ("new", 60), ("huge", 101)):
        memory.keep(name, "same", name, size)
    assert [memory.take(name, "same") for name in ("old", "new", "huge")] == [None, "new", None]
