"""Screening one dispatch against one impact document after another, as a watch does."""

from collections.abc import Hashable

from gasgrid.exchange.impact import Impact
from gasgrid.power.analyses.screen_given import Base, bases_of, check_screening, screen_bases
from gasgrid.power.events.coupling import Coupling
from gasgrid.power.grid.net import Grid
from gasgrid.power.options import ScreenOptions
from gasgrid.power.results.models import DispatchResult
from gasgrid.power.rules.apply import apply_rules
from gasgrid.power.screening.problem import SecurityProblem, prepare
from gasgrid_base.workers import Progress, Workers

_BYTES_PER_BUS = 10_000  # for the net, its model and the base case


class RepeatedScreening:
    """Each result is the one that `screen` gives. An event is solved again only if its effect or the base case is new.

    The grid with its rules and dispatch, the coupling and the options are fixed, so only the document can change an
    outcome. Its gaps, and so the verdict, are worked out anew each time.
    """

    def __init__(self, grid: Grid, coupling: Coupling | None, options: ScreenOptions) -> None:
        self._grid, self._coupling, self._options = grid, coupling, options
        self._ruled = apply_rules(grid, options)
        self._bases: list[Base] = []
        self._base_inputs: Hashable = None

    def prepare(self, impact: Impact | None) -> SecurityProblem:
        """Raises `InputError` if the document does not fit."""
        problem = prepare(self._grid, impact, self._coupling, self._options, ruled=self._ruled)
        check_screening(problem, self._options)
        return problem

    def screen(self, problem: SecurityProblem, workers: Workers, progress: Progress) -> DispatchResult:
        """`problem` is from this object's `prepare`."""
        if (inputs := _base_inputs(problem)) != self._base_inputs:
            self._bases, self._base_inputs = bases_of(problem, self._options), inputs
        return screen_bases(problem, self._bases, self._options, workers, progress)

    def size_bytes(self) -> int:
        """An estimate."""
        return _BYTES_PER_BUS * self._ruled.model.size + sum(base.recall.size_bytes() for base in self._bases)


def _base_inputs(problem: SecurityProblem) -> Hashable:
    """All that a document does to the base case: the stations' load, and the fuel that plants lack already."""
    return problem.fuelled_model.load.tobytes(), problem.loss_now and problem.loss_now.effect
