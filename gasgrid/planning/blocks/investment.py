"""What is built, and when."""

import numpy as np

from gasgrid.planning.case import Case
from gasgrid.planning.milp import Linear, Milp, known, stack


def timing(milp: Milp, case: Case, built: list[Linear]) -> list[Linear]:
    """What is built stays. Returns what each stage adds."""
    added = [now - before for before, now in zip([known(np.zeros(len(case.options))), *built], built, strict=False)]
    milp.require(*(each >= 0 for each in added[1:]))
    return added


def choices(milp: Milp, case: Case, built: list[Linear]) -> None:
    """One size at most; and of those alike the first is built first, or the solver would try every order."""
    for group in (each for each in case.siblings if len(each) > 1):
        if case.options[group[0]].size:
            milp.require(built[-1][group].sum() <= 1)
        else:
            milp.require(*(stage[group[1:]] <= stage[group[:-1]] for stage in built))


def construction_cost(milp: Milp, case: Case, added: list[Linear]) -> None:
    """With straight-line salvage of the life that is left at the end."""
    cost, end = np.array([option.cost for option in case.options]), case.years[-1]
    life = np.array([getattr(option.candidate, "life_years", None) or 1e-9 for option in case.options])
    for year, new in zip(case.years, added, strict=False):
        milp.pay("investment", new * (cost * case.discount(year)))
        milp.pay("salvage", new * (-cost * np.maximum(1 - (end - year) / life, 0) * case.discount(end)))


def budgets(milp: Milp, case: Case, added: list[Linear]) -> None:
    cost = np.array([option.cost for option in case.options])
    scale = max(cost.max(initial=0), 1e-9)
    spending = [(stage.budget, new) for stage, new in zip(case.plan.stages, added, strict=True)]
    for budget, new in [*spending, (case.plan.budget, stack(added))]:
        if budget is not None:
            milp.require((new * np.resize(cost / scale, len(new))).sum() <= milp.miss(1) + budget / scale)


def build_limits(milp: Milp, case: Case, added: list[Linear]) -> None:
    for stage, new in zip(case.plan.stages, added, strict=True):
        for kind, most in stage.max_builds.items():
            milp.require((new * [option.kind == kind for option in case.options]).sum() <= milp.miss(1) + most)
