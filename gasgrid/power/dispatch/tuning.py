"""The search's tuning constants. They decide how soon it finds a dispatch and how cheap that is, never the verdict.

An excess over a limit is on the scale of `Breach.excess`: 0.01 is an overload of 1%, or 0.002 pu of voltage.
A radius is a share of each control's range.
"""

from gasgrid.power.screening.limits import TOLERANCE

# --- Which engine

SMALL_GRID = 60
"""Buses. Up to here `auto` takes pandapower's solver, which beyond it is many times slower than IPOPT."""

# --- Switched shunts and tap changers, which the optimiser takes as they are and the power flow then moves

MOST_RETUNINGS = 6
"""How often the plain optimum is found again with the settings that it led to."""
SAME_SETTING = 1e-4
"""Of a ratio, or of a susceptance in per unit."""
BALANCED = 1e-6
"""In per unit. If the losses then differ by more than this, the pick-up becomes part of the dispatch."""

# --- The outer loop, which screens every event

MOST_SCREENINGS = 12
LARGE_GRID = 1000
"""Buses. A larger grid takes the descent. Where it cannot, a round has to earn more, and gets one try."""
PROGRESS, PROGRESS_ON_LARGE_GRID = 0.97, 0.85
"""A round makes progress if it leaves less than this share of the least violation so far."""
PATIENCE, PATIENCE_ON_LARGE_GRID = 2, 1
"""Rounds in a row without progress, after which the search ends."""
SCREENING_RESERVE = 1.5
"""Times the last full screening's duration: kept back, so that the last dispatch can still be screened."""

# --- The inner loop, which screens only the monitored events

FEWEST_CORRECTIONS, MOST_CORRECTIONS = 5, 30
CORRECTION_BUDGET = 10_000
"""Buses times corrections, between those two counts."""
LEAST_GAIN = 2e-5
"""Of the plain cost. A correction that gains less in merit has stalled."""
LEAST_RELIEF = 0.003
"""Of the penalty that remains. A correction that gains less has stalled too."""
SAME_COST = 5e-5
"""Of the plain cost. A stalled correction this near to a secure dispatch ends the loop."""

# --- Merit: an event's violation v costs PENALTY * log(1 + v / SLIGHT_EXCESS) times the plain cost

PENALTY, SLIGHT_EXCESS = 0.5, 0.01
"""The first per cent weighs most, so the search gives up on a hopeless event before it lets a securable one go."""

# --- The trust region

VOLTAGE_RANGE = 0.1
"""In pu: what counts as the range of a voltage set point."""
LEAST_RADIUS = 0.002
"""Below it the rows have nothing more to give."""
SHRINK, FASTEST_SHRINK = 0.65, 1 / 8
"""After a stall the radius is SHRINK times the step just taken, though that step counts for no less than this share."""
REOPEN, SMALLEST_REOPENING, LARGEST_REOPENING = 2.0, 25 * LEAST_RADIUS, 0.2
"""A full screening brings new rows, which need room: the radius grows by REOPEN, to between these two."""

# --- The pool of rows

NEW_PER_EVENT, NEW_PER_ELEMENT, NEW_PER_ROUND = 6, 3, 400
"""The most limits to start monitoring at once. Of the many events that break one limit, a few stand for all."""
FAR_FROM_BINDING = 0.15
"""A row with this much room is dropped."""
AIM_INSIDE = TOLERANCE
"""Rows aim this far inside a limit, so that their own error does not break it."""
NEGLIGIBLE_SLOPE = 1e-2
"""Of a row's steepest. Dropping such slopes keeps rows sparse; a row is exact where it was made all the same."""
NEARLY_BINDING = 0.01
"""An earlier row with less room than this is kept, if its limit was broken although the row was met."""
WIDEST_MARGIN, MARGIN_DECAY = 0.005, 0.6
"""Such a limit is then approached with a margin as wide as the error, up to the first; it fades by the second."""

# --- The descent, which takes the inner loop's place on a large grid. Costs and prices are in plain costs

WARM_GRID = 200
"""Buses. On a larger grid the descent sets out from an earlier answer, if one is given."""
STEPS_BY_ROUND = (7, 8, 5, 4, 4)
"""The most steps between one full screening and the next. The first round only has to get near."""
STEP_PATIENCE = 3
"""Steps in a row without gain, after which a round ends."""
SAME_MERIT = 0.01
"""A round has come to rest if its last step gained nothing, and lost less than this share."""
FEW_EVENTS = 200
"""If no more than this are violated, each is monitored, and none stands for another."""
GROSS_EXCESS = 0.2
"""Half of what an event has beyond this is at first expected to stay."""
ROOM_KEPT = 0.05
"""An event's row with more room is dropped."""
REACH = 0.1
"""Of a unit's range. One that the pick-up drives less far past its limit still counts as able to move."""
LONGEST_STEP = 0.5

DAMPING, LEAST_DAMPING, MOST_DAMPING = 0.3, 1e-5, 1e3
"""A step of a control's whole range costs half its damping. It starts at the first of these."""
FROM_SECURE = 0.005
"""Times that, from an earlier answer that was secure. No hopeless event pulls on it, and what matters is the cost."""
TURNED_BACK, KEPT_ON = 2.5, 0.7
"""What one control's damping is multiplied by, if it did that in the last two steps."""
STALLED, FAILED, NEXT_ROUND = 1.5, 4.0, 10.0
"""What all of them are multiplied by: after a step with no gain, one with no power flow, and a full screening."""

NORMAL_PRICE, BALANCE_PRICE = 2e3, 1e4
"""Of a unit of excess in normal operation, and of imbalance. Both outbid any event."""
NEAR_LIMIT = 0.03
"""A limit of normal operation with less room gets a row."""
NEAR_REACTIVE_LIMIT, NEAR_REACTIVE_LIMIT_PU = 0.35, 1.0
"""So does a reactive limit with less room than both this share of its range, and this in per unit."""
MOST_REPAIRS, REPAIR_DAMPING, REPAIR_REACH = 3, 30.0, 0.2
"""A repair is a short step: its damping is so many times greater, and it looks only this share as far for limits."""
SLIGHT_MISS = 0.01
"""Reactive power that is past its limit by less needs no repair. The power flow stops it there."""
