"""A proof of `unavoidable` must never be found where a dispatch survives, however narrowly."""

from dataclasses import replace

import numpy as np

from gasgrid.power import ScreenOptions, read_grid
from gasgrid.power.reasons.proof import Attempt, prove
from gasgrid.power.screening.given_set_points import given_flow, unit_breaches
from gasgrid.power.screening.limits import Breach, Emergency, judge
from gasgrid.power.screening.problem import prepare
from gasgrid_base.files import File
from tests.support.grids import as_grid
from tests.support.random_cases import random_case
from tests.support.random_nets import random_net
from tests.support.raw_networks import random_raw

GRIDS = {
    "matpower": lambda seed: read_grid(File("case.m", random_case(seed).text("case").encode())),
    "pandapower": lambda seed: as_grid(random_net(seed)),
    "raw": lambda seed: read_grid(File("case.raw", random_raw(seed).text.encode())),
}


def _just_met(model, state, squeeze):
    """With every rating and band drawn in to what this state has, and the ratings then times `squeeze`."""
    net, vm, every = model.network, state.now.vm, np.arange(len(model.branch_ids))
    carried = np.column_stack([np.abs(state.end_power(every, end)) for end in (0, 1)])
    carried /= np.where(net.limits_current[:, None], vm[np.column_stack([net.tail, net.head])], 1)
    rating = squeeze * np.maximum(carried / np.maximum(state.situation.branch_kept, 1e-9)[:, None], 1e-3)
    voltages = replace(model.voltages, emergency_min=vm, emergency_max=vm, max_drop=None, max_rise=None)
    return replace(model, emergency_rating=rating, voltages=voltages)


def proofs(kind, seed, most_events):
    """Per event that the file's dispatch survives: whether it is proved unavoidable at its own limits, and at half."""
    problem = prepare(GRIDS[kind](seed), None, None, ScreenOptions(controls="always"))
    flow, found = given_flow(problem.model, None), []
    if flow.normal is None or flow.unlimited_buses.any() or unit_breaches(flow, flow.normal):
        return []
    for k in np.random.default_rng(seed).permutation(len(problem.events))[:most_events]:
        state = flow.after(problem.events[k])
        models = [_just_met(flow.model, state, squeeze) for squeeze in (1.0, 0.5)]
        if (outcome := judge(models[0], state, Emergency())).count == 0:
            outcome = replace(outcome, breaches=[Breach("min_vm_pu", 0, 0, 0, 1)])
            found.append(
                [
                    prove(model, outcome, Emergency(), [Attempt(5, tightenings=1), Attempt(1000)]) is not None
                    for model in models
                ]
            )
    return found
