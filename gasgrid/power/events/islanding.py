"""Which buses an outage leaves dark. The part with the most buses, then the most load, lives on."""

from collections.abc import Collection, Sequence
from functools import cached_property
from random import Random

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import depth_first_order

from gasgrid.power.flow.event import NOWHERE
from gasgrid.power.grid.model import Model
from gasgrid_base.arrays import Ints
from gasgrid_base.graphs import connected_parts


class Islanding:
    def __init__(self, model: Model) -> None:
        self._model, net = model, model.network
        # In a depth-first order, what hangs on a bridge is one run of buses. An extra root joins the islands.
        root, size = model.size, model.size + 1
        ends = np.r_[net.tail, np.full(len(net.reference), root)], np.r_[net.head, net.reference]
        tree = coo_matrix((np.ones(len(ends[0])), ends), (size, size)).tocsr()
        self._order, self._parent = depth_first_order(tree, root, directed=False)
        self._place = np.argsort(self._order)
        self._below = np.ones(size, np.int64)
        # Every branch joins a bus to one of its ancestors. A subtree that only one branch leaves hangs on a bridge.
        tail_is_lower = self._place[net.tail] > self._place[net.head]
        lower, upper = np.where(tail_is_lower, net.tail, net.head), np.where(tail_is_lower, net.head, net.tail)
        leaving = np.bincount(lower, minlength=size) - np.bincount(upper, minlength=size)
        for bus in self._order[:0:-1]:
            self._below[self._parent[bus]] += self._below[bus]
            leaving[self._parent[bus]] += leaving[bus]
        self._is_bridge = (self._parent[lower] == upper) & (leaving[lower] == 1)

    @cached_property
    def _loops(self) -> list[int]:
        """Per branch, a random label such that those of any cut cancel. Each branch off the tree closes one loop."""
        net, draw = self._model.network, Random(0).getrandbits
        labels, through, on_tree = [0] * len(net.tail), [0] * len(self._order), dict[int, int]()
        for b, ends in enumerate(zip(net.tail.tolist(), net.head.tolist(), strict=True)):
            child = ends[1] if self._parent[ends[1]] == ends[0] else ends[0] if self._parent[ends[0]] == ends[1] else -1
            if child < 0 or on_tree.setdefault(child, b) != b:
                labels[b] = draw(64)
                for bus in ends:
                    through[bus] ^= labels[b]
        for bus in self._order[:0:-1].tolist():
            if bus in on_tree:
                labels[on_tree[bus]] = through[bus]
            through[self._parent[bus]] ^= through[bus]
        return labels

    def _may_split(self, lost: Collection[int]) -> bool:
        """If no subset of the labels cancels, the branches hold no cut. That is a proof; chance can only say "may"."""
        basis: list[int] = []
        for branch in lost:
            label = self._loops[branch]
            for other in basis:
                label = min(label, label ^ other)
            if not label:
                return True
            basis.append(label)
        return False

    def dark_after(self, lost: Collection[int], dead: Sequence[int] = ()) -> Ints:
        """The buses that lose their supply with these branches, which include all of those at the `dead` buses."""
        net = self._model.network
        if dead or len(lost) != 1:
            return self._by_search(lost, dead) if dead or self._may_split(lost) else NOWHERE
        (branch,) = lost
        tail, head = int(net.tail[branch]), int(net.head[branch])
        if not self._is_bridge[branch]:
            return NOWHERE
        beyond = self._subtree(tail if self._parent[tail] == head else head)
        whole = self._subtree(net.reference[net.island[tail]])
        listed = self._model.listed_buses
        if 2 * listed[beyond].sum() < listed[whole].sum():
            return beyond
        return self._by_search(lost)

    def _subtree(self, bus: int) -> Ints:
        return np.asarray(self._order[self._place[bus] : self._place[bus] + self._below[bus]], np.int64)

    def _by_search(self, lost: Collection[int], dead: Sequence[int] = ()) -> Ints:
        model, net = self._model, self._model.network
        stays = np.ones(len(net.tail), bool)
        stays[list(lost)] = False
        part = connected_parts(model.size, net.tail[stays], net.head[stays])
        buses, load = (np.bincount(part, weight)[part] for weight in (model.listed_buses, model.load.real))
        buses[list(dead)] = -1
        ranked = np.lexsort((part, load, buses))[::-1]
        main = part[ranked[np.unique(net.island[ranked], return_index=True)[1]]]
        return np.flatnonzero(~np.isin(part, main) | (buses < 0))
