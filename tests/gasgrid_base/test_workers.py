import os
import time

import pytest

from gasgrid_base.workers import LocalWorkers

pytestmark = pytest.mark.conformance  # starting the pool takes seconds


def count_and_scale(shared, task):
    """Not pure, so as to show how many copies of `shared` there have been."""
    time.sleep(0.01)
    shared["calls"] += 1
    return os.getpid(), shared["calls"], shared["factor"] / task


def in_pool(factor, tasks):
    return list(LocalWorkers(2).map(count_and_scale, {"calls": 0, "factor": factor}, tasks, releases_gil=False))


def test_a_process_gets_what_is_shared_once_for_each_sweep_and_results_keep_their_order():
    for factor in (1, 2):
        processes, calls, results = zip(*in_pool(factor, range(1, 41)), strict=True)
        assert list(results) == [factor / task for task in range(1, 41)]
        assert calls.count(1) == len(set(processes))


def test_an_error_in_a_task_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        in_pool(1, [2, 1, 0, 3])
