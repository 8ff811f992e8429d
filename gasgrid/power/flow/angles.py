"""The angles that are given, the DC matrix, and a first guess at the rest."""

from typing import Any

import numpy as np
from scipy.sparse import coo_matrix, diags
from scipy.sparse.linalg import splu

from gasgrid.power.flow.event import NOWHERE
from gasgrid.power.grid.model import Model
from gasgrid.power.grid.pandapower_internals import BRANCH
from gasgrid_base.arrays import Floats, Ints

_STIFF = 1e9  # a susceptance that ties a bus to its given angle


def held_angles(model: Model) -> tuple[Ints, Floats]:
    """The buses whose angles are given, each island's reference first, and those angles."""
    units, net = model.units, model.network
    angle = np.zeros(model.size)
    angle[net.unit_bus[units.is_slack]] = units.va[units.is_slack]
    buses = np.r_[net.reference, np.setdiff1d(net.unit_bus[model.holds_angle], net.reference)]
    return buses, angle[buses]


def dc_angles(model: Model, p: Floats | None) -> Floats:
    """A first guess, with no flow if `p` is None. A flat one fails across transformers that shift by 150 degrees."""
    net, power = model.network, np.zeros(model.size)
    weight, shift = np.abs(net.admittance[:, 1]), np.radians(model.branch_table[:, BRANCH.SHIFT])
    if p is not None:
        power, taken = model.by_bus(p) - model.load.real, np.abs(model.load.real) + 1e-9
        power -= taken * (np.bincount(net.island, power) / np.bincount(net.island, taken))[net.island]
    power += np.bincount(net.tail, weight * shift, model.size) - np.bincount(net.head, weight * shift, model.size)
    (buses, angles), tie = held_angles(model), np.zeros(model.size)
    tie[buses] = _STIFF
    power[buses] += _STIFF * angles
    return np.asarray(splu((laplacian(model, weight, NOWHERE) + diags(tie)).tocsc()).solve(power))


def laplacian(model: Model, weight: Floats, ground: Ints) -> Any:
    """The DC matrix, tied to ground at the given buses, where any imbalance then leaves."""
    tail, head = model.network.tail, model.network.head
    rows, columns = np.r_[tail, head, tail, head, ground], np.r_[tail, head, head, tail, ground]
    entries = np.r_[weight, weight, -weight, -weight, np.ones(len(ground))]
    return coo_matrix((entries, (rows, columns)), (model.size, model.size)).tocsc()


def grounded_laplacian(model: Model, weight: Floats) -> Any:
    """Factorised, and grounded at each reference bus."""
    return splu(laplacian(model, weight, model.network.reference))
