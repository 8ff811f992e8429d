"""An operating margin. The cheapest operation parks plants at their trip pressure, where any drop at all loses them."""

from dataclasses import replace

from gasflow.network.operation import NORMAL, plants_within_margin
from gasflow.optimal import tuning
from gasflow.optimal.bounds import Margin
from gasflow.optimal.commitment import commit
from gasflow.optimal.continuous import has_pressure_shortfall
from gasflow.optimal.directions import DirectionSearch
from gasflow.optimal.optimum import Optimum, better


def with_margin(directions: DirectionSearch, cheapest: Optimum, share: float) -> Optimum:
    """Each running plant this share above its trip pressure, or as near to that as curtails nothing more."""
    solver = directions.solver
    if not cheapest.state.solved or not plants_within_margin(solver.circuit, cheapest.state, share).any():
        return cheapest
    choice = replace(cheapest.choice, margin=Margin(share, cheapest.state.pressure, cheapest.point.values))
    best = directions.pivot(solver.solve(NORMAL, choice, cheapest.point, warm=True))
    if not best.state.solved:
        best = directions.pivot(solver.solve(NORMAL, choice, cheapest.point, warm=False))
    rivals = [best]
    if not best.state.solved or has_pressure_shortfall(best.point):
        start = best.point_or(cheapest.point)
        freed = directions.free(choice, start, tuning.NORMAL_SLACKS, to_beat=best.merit, warm=False)
        rivals = [freed, best] if freed and better(best, freed) is freed else rivals
    # Rounding the directions, or stopping a station, can cut off a user whom the bounds protected.
    for found in (commit(solver, NORMAL, rival) for rival in rivals):
        if found.state.solved and (cheapest.state.served - found.state.served).max() <= tuning.NOISE:
            # A margin that is missed has a penalty, which is no part of the price of gas.
            prices = (cheapest if has_pressure_shortfall(found.point) else found).price_per_m3
            cost = max(found.cost_per_hour - cheapest.cost_per_hour, 0.0)
            return replace(found, price_per_m3=prices, margin_cost_per_hour=cost)
    return cheapest
