"""A security problem's dispatch, from start to finish."""

from dataclasses import dataclass

from gasgrid.power.dispatch.candidate import Candidate
from gasgrid.power.dispatch.earlier import Earlier
from gasgrid.power.dispatch.optimiser import Clock, Optimiser
from gasgrid.power.dispatch.relaxed import as_optimised
from gasgrid.power.dispatch.search import Search
from gasgrid.power.dispatch.trust_region import TrustRegion
from gasgrid.power.options import EngineChoice
from gasgrid.power.screening.problem import SecurityProblem
from gasgrid_base.arrays import Floats
from gasgrid_base.workers import Progress, Workers


@dataclass(frozen=True)
class Found:
    """Neither candidate is there if normal operation has no optimum."""

    engine: str
    plain: Candidate | None
    best: Candidate | None
    out_of_time: bool


def find_dispatch(
    problem: SecurityProblem,
    engine: EngineChoice,
    deadline: float,
    workers: Workers,
    progress: Progress,
    earlier: Earlier | None = None,
) -> Found:
    """A secure dispatch, or else the least violating one found by the deadline."""
    model, clock = as_optimised(problem.model), Clock(deadline)
    optimiser = Optimiser(model, problem.events, engine, clock)
    search = Search(problem, optimiser, TrustRegion(model), clock, workers, progress)
    if (plain := search.plain_optimum()) is None:
        return Found(optimiser.engine.name, None, None, clock.ran_out)
    plain, best = (search.resume(plain, earlier) if earlier else None) or search.secure(plain)
    # A trip is a step in the response, which no row can see across, so its other side is searched apart.
    if (least_output := _outputs_that_ride_through(best)) is not None:
        optimiser = Optimiser(model, problem.events, engine, clock)
        search = Search(problem, optimiser, TrustRegion(model, least_output), clock, workers, progress)
        if start := search.plain_optimum():
            _, raised = search.secure(start)
            if raised.covers(problem.events) and raised.violation < best.violation:
                best = raised
    return Found(best.engine, plain, best, clock.ran_out)


def _outputs_that_ride_through(found: Candidate) -> Floats | None:
    """The least outputs at which units survive the partial losses of fuel that now trip them, if any can."""
    units = found.flow.model.units
    least = units.p_min.copy()
    for event in (outcome.event for outcome in found.outcomes if outcome.count):
        lost = found.flow.damage(event).lost
        for unit in (unit for unit, share in event.lost.items() if share < lost[unit]):
            needed = units.p_stable[unit] / (1 - event.lost[unit])
            if needed <= units.p_max[unit]:
                least[unit] = max(least[unit], needed)
    return least if (least > units.p_min).any() else None
