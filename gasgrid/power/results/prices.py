"""What the optimiser's multipliers say: each bus's price, and the constraints that bind."""

import numpy as np

from gasgrid.power.dispatch.candidate import Candidate
from gasgrid.power.flow.event import NORMAL
from gasgrid.power.grid.criteria import scale_of
from gasgrid.power.results.describe import element_name
from gasgrid.power.results.models import (
    BindingConstraint,
)
from gasgrid.power.screening.limits import ANGLE_WEIGHT, VOLTAGE_WEIGHT, Quantity
from gasgrid_base.arrays import Floats


def bus_prices(found: Candidate) -> Floats:
    """Load also moves the security rows directly, so their prices add to that of the bus's balance."""
    through_rows = sum(price * row.by_load.real for price, row in zip(found.optimum.row_price, found.rows, strict=True))
    return found.optimum.bus_price + through_rows


def binding_constraints(found: Candidate) -> list[BindingConstraint]:
    model, optimum = found.flow.model, found.optimum
    prices: dict[tuple[str, Quantity, int], list[float]] = {}
    broken = {row.monitored for row, slack in zip(found.rows, optimum.extras, strict=False) if slack > 0.005}
    for row, price in zip(found.rows, optimum.row_price, strict=True):
        if row.monitored in broken:  # its price is only the penalty that we set
            continue
        quantity = "min_vm_pu" if row.monitored.quantity == "voltage_collapse" else row.monitored.quantity
        weight = VOLTAGE_WEIGHT if quantity.endswith("_pu") else 0.01
        weight = np.radians(ANGLE_WEIGHT) if quantity == "angle_degree" else weight
        prices.setdefault((row.monitored.event, quantity, row.monitored.element), [row.limit, 0.0])[1] += price * weight
    for b in np.flatnonzero(optimum.loading_price > 0):
        prices[NORMAL.id, "loading_percent", int(b)] = [1.0, optimum.loading_price[b] / 100]
    for k, price in enumerate(optimum.interface_price):
        if np.isfinite(bound := model.interfaces.normal[k, int(price > 0)]):
            prices[NORMAL.id, "interface_mw", k] = [bound, abs(price) / model.base_mva]
    for bus, price in enumerate(optimum.voltage_price):
        side: Quantity = "max_vm_pu" if price > 0 else "min_vm_pu"
        limit = (model.vm_max if price > 0 else model.vm_min)[bus]
        if abs(abs(optimum.voltage[bus]) - limit) < 1e-4:
            prices[NORMAL.id, side, bus] = [limit, abs(price)]
    noise = 1e-6 * abs(found.cost_per_hour)
    binding = [
        BindingConstraint(
            event=event,
            element=element_name(model, quantity, k),
            quantity=quantity,
            limit=limit * scale_of(quantity, model.base_mva),
            shadow_price=price,
        )
        for (event, quantity, k), (limit, price) in prices.items()
        if price > noise * (100 if quantity.endswith("_pu") else 1)
    ]
    return sorted(
        binding, key=lambda each: -each.shadow_price / (100 * VOLTAGE_WEIGHT if each.quantity.endswith("_pu") else 1)
    )
