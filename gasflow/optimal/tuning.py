"""The numbers that steer the search for an optimum. Flows are shares of all offtake, and costs are in `cost_unit`."""

CURTAIL_ALL = 1e3
"""The objective of curtailing everything at the highest price. It sets the scale of every cost below."""

TIE_BREAK = 1e-3
"""The pull towards the given set points, which picks one among equally cheap operations."""

PRO_RATA = 1e-3
"""The square term, as a share of the price, that spreads curtailment over equally priced users."""

PRESSURE_SHORTFALL_PRICE = 3e3
"""Above `CURTAIL_ALL`, so that a minimum pressure gives way only where no curtailment can hold it."""

WORTHWHILE = 1e-3
"""The least saving for which one configuration replaces another."""

NOISE = 1e-5
"""A smaller share curtailed, or of a pressure missing, is only the interior point's distance from its bound."""

IDLE_FLOW = 1e-7
"""An edge with less flow can be turned without moving the solution."""

EQUAL_PRESSURE = 1e-5
"""Squared pressures this close let gas start either way."""

TURNING_PRICE = 0.1
"""The multiplier above which an idle edge's direction is taken to cost something."""

NORMAL_PIVOTS, REDISPATCH_PIVOTS = 30, 4
"""The most rounds of turning edges. A re-dispatch starts from good directions, and is run for every outage."""

NORMAL_SLACKS, REDISPATCH_SLACKS = (1e-2, 1e-4, 1e-6, 1e-8), (1e-5,)
"""How far an edge of free direction may go against its nature, in each solve of a tightening series."""

COMPILED_REDISPATCH_SLACKS = (1e-3, 1e-5)
"""The compiled method can afford a looser solve first, which finds directions that are far from the normal ones."""

COMPILED_FROM = 200
"""The junctions from which the compiled method is used. Below, IPOPT is done before that has been compiled."""

STALE = 1e-3
"""The share of its cost that free directions must promise to save before a warm start's own are given up."""

NEAR_EROSION = 0.5
"""A re-dispatch starts with erosion rows for the pipes that normally run above this share of their limit."""

FLOW_ALLOWANCE = 1.5
"""On the estimate of a pipe's largest flow, in deciding whether it could erode at all."""

PRIORITY_STEP, PRIORITY_RANGE = 25.0, 1e3
"""How much more each priority weighs than the next once their order is at stake, and the most from first to last."""
