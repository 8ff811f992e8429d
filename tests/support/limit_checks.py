"""The checks on one seeded network with limits, which the quick tests sample and the long ones run by the hundred."""

import numpy as np

from gasflow import TransientOptions, what_if
from gasflow.network.circuit import build_circuit
from gasflow.network.contingencies import list_contingencies
from gasflow.whatif.start import prepare_sweep
from gasgrid_base.workers import LocalWorkers
from tests.support.gas_judge import faults_of
from tests.support.limited_networks import limited_mesh

KINDS = ["pipes", "compressors", "supplies", "regulators"]

_A_MONTH = TransientOptions().model_copy(update={"horizon_minutes": 30 * 1440})
# A supply that is short by a little compressor fuel takes years to drain its network.
_AGES = TransientOptions().model_copy(update={"horizon_minutes": 1e6 * 1440})


def faults_in_sweep(seed, start, stage):
    """What the independent judge finds, by contingency and stage; and how many states it saw."""
    net = limited_mesh(seed)
    options = {"start": start, "stage": stage, "detail": True, "transient": None, "workers": LocalWorkers(1)}
    found = {}
    for each in what_if(net, contingencies=KINDS, **options).contingencies:
        for name, own in (("pre", each.pre), ("post", each.post)):
            if own and own.status != "unsolved":
                at_set_points = (start, name) == ("given", "pre")
                found[each.id, name] = faults_of(net, own.state, each.id, at_set_points=at_set_points)
    return {key: faults for key, faults in found.items() if faults}, len(found)


def lost_in_the_end(seed):
    """After one outage, the plants that steady flow loses, and those below their minimum when the transient ends."""
    sweep = prepare_sweep(build_circuit(limited_mesh(seed)))
    circuit, outages = sweep.circuit, list_contingencies(sweep.circuit, KINDS)
    # One of the five outages that move the most gas, since those take the elements to their limits.
    states = [sweep.flow.solve(outage) for outage in outages]
    moved = [np.abs(state.flow - sweep.flow.normal.flow).sum() * state.solved for state in states]
    chosen = np.argsort(moved)[-1 - seed % 5]

    def lost(pressure):
        return (~(pressure[circuit.plant_at] > circuit.trip_pressure * (1 - 1e-5))).tolist()

    steady, course = lost(states[chosen].pressure), sweep.transient.run(outages[chosen], _A_MONTH)
    assert course.mass_error < 1e-5
    if lost(course.pressure[-1]) != steady:
        course = sweep.transient.run(outages[chosen], _AGES)
    assert course.solved
    return steady, lost(course.pressure[-1])
