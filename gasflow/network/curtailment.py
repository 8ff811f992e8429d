"""The order in which users are curtailed, as prices."""

import numpy as np

from gasflow.network.document import Demand, Plant, Supply
from gasgrid_base.arrays import Floats

FIRM, PLANT, INTERRUPTIBLE = 1, 2, 3

_FIRM_PRICE = 2.0
_TIMES_GAS_PRICE = 20
_PRICE_RANGE = 4.0  # from the first priority to the last


def priority_of(offtake: Demand) -> int:
    if offtake.priority is not None:
        return offtake.priority
    if not offtake.firm:
        return INTERRUPTIBLE
    return PLANT if isinstance(offtake, Plant) else FIRM


def curtailment_prices(offtakes: list[Demand], supplies: list[Supply]) -> Floats:
    """An unstated price is far above any gas price, whatever the currency, so that curtailing is a last resort."""
    highest = max([_FIRM_PRICE, *(_TIMES_GAS_PRICE * supply.price_per_m3 for supply in supplies)])
    ranks = sorted({FIRM, PLANT, INTERRUPTIBLE, *map(priority_of, offtakes)})
    by_priority = {priority: highest / _PRICE_RANGE ** (k / (len(ranks) - 1)) for k, priority in enumerate(ranks)}
    stated = [each.curtailment_price_per_m3 for each in offtakes]
    default = [by_priority[priority_of(each)] for each in offtakes]
    return np.array([d if s is None else s for s, d in zip(stated, default, strict=True)], float)
