"""The factorised Jacobian, which Newton's method keeps from step to step and from the normal state. Compiled."""

from typing import NamedTuple

import numpy as np

from gasgrid.power.flow.equations import Iterate, Situation, Terms, linearise
from gasgrid.power.grid.model import Network
from gasgrid_base.arrays import Bools, Floats, compiled
from gasgrid_base.block_elimination import BlockPattern, RowChange, change_row, factorise
from gasgrid_base.blocks import empty_blocks, load, minus, plus, store

# Changing rows takes as long as factorising anew at about this many, and one more for each so many of its updates.
_ROWS_TO_CHANGE, _UPDATES_PER_ROW = 16, 10_000


class Jacobian(NamedTuple):
    entries: Floats
    factors: Floats
    outdated: Bools  # per bus: its equations are no longer those of its row
    change: RowChange

    @classmethod
    def empty(cls, pattern: BlockPattern) -> "Jacobian":
        size = len(pattern.order)
        entries, factors = empty_blocks(size + len(pattern.near)), empty_blocks(size + 2 * len(pattern.neighbour))
        change = RowChange(np.zeros((size, 4)), np.zeros((size, 4)), np.empty(size, np.uint32), np.zeros(size, bool))
        return cls(entries, factors, np.zeros(size, bool), change)


@compiled
def refactorise(
    net: Network, pattern: BlockPattern, event: Situation, now: Iterate, terms: Terms, jacobian: Jacobian
) -> None:
    linearise(net, pattern, event, now, terms, range(len(now.vm)), jacobian.entries)
    factorise(pattern, jacobian.entries, jacobian.factors)
    for n in range(len(now.vm)):
        jacobian.outdated[n] = False


@compiled
def mend(net: Network, pattern: BlockPattern, event: Situation, now: Iterate, terms: Terms, jacobian: Jacobian) -> bool:
    """Bring the outdated rows up to date, and leave the rest as they are. False if there are too many."""
    size, entries, row, count = len(now.vm), jacobian.entries, jacobian.change.row, 0
    for n in range(size):
        count += jacobian.outdated[n]
    if count > _ROWS_TO_CHANGE + len(pattern.update) // _UPDATES_PER_ROW:
        return False
    for n in range(size if count else 0):
        if jacobian.outdated[n]:
            before, ends = load(entries, n), range(pattern.first_end[n], pattern.first_end[n + 1])
            for end in ends:
                store(row, pattern.far[end], minus(load(row, pattern.far[end]), load(entries, size + end)))
            linearise(net, pattern, event, now, terms, range(n, n + 1), entries)
            for end in ends:
                store(row, pattern.far[end], plus(load(row, pattern.far[end]), load(entries, size + end)))
            store(row, n, plus(load(row, n), minus(load(entries, n), before)))
            change_row(pattern, jacobian.factors, n, jacobian.change)
            jacobian.outdated[n] = False
    return True
