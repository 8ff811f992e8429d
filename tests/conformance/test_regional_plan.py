"""N-1 planning on the 118-bus example, judged by a linear program that shares no code with the planner."""

import pytest

from benchmarks.planning import failed_outages, regional_system
from gasgrid.planning import PlanOptions, plan

pytestmark = pytest.mark.conformance


def test_the_plan_survives_every_outage_and_needs_what_it_builds():
    system = regional_system(seed=1, growth=1.6)
    result = plan(system, PlanOptions(gap=0.05))
    built = [build.id for build in result.builds]
    assert (result.status, result.gap <= 0.05, len(built) > 3) == ("optimal", True, True)
    assert failed_outages(system, built) == 0
    assert failed_outages(system, built[1:]) > 0
