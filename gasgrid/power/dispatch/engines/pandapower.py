"""pandapower's own interior-point AC OPF, with the security rows added. It limits current, and its rows are hard."""

import numpy as np

from gasgrid.power.dispatch.engines import Optimum, Security
from gasgrid.power.flow.state import Dispatch
from gasgrid.power.grid.model import Model
from gasgrid.power.grid.pandapower_internals import BRANCH, BUS, GEN, run_opf
from gasgrid_base.arrays import Floats

_PINNED = 1e-9  # its solver cannot start from a range of no width


def beyond_pandapower(model: Model) -> str | None:
    """What this grid has that pandapower's solver cannot take."""
    net = model.network
    if not net.limits_current.all():
        return "limits only current: set branch_limit so, or use ipopt"
    if net.current_load.any() or net.admittance_load.any():
        return "takes no loads that vary with voltage: use ipopt"
    if model.units.keeps_power_factor.any() or model.holds_angle.any():
        return "takes neither fixed power factors nor several slacks in an island: use ipopt"
    if model.dc_links.ids or model.interfaces.ids or model.units.curves or model.units.q_exponent.any():
        return "takes no DC links, interfaces, capability curves or FACTS devices: use ipopt"
    return None


class PandapowerEngine:
    name = "pandapower"
    takes_extras = False

    def __init__(self, model: Model) -> None:
        self._model = model

    def solve(self, security: Security, seconds: float) -> Optimum | None:
        model, net, base = self._model, self._model.network, self._model.base_mva
        count = len(model.units.ids)
        (p_low, q_low, vm_low), (p_high, q_high, vm_high) = (
            np.split(b, [count, 2 * count]) for b in (security.low, security.high)
        )
        bus = np.zeros((model.size, BUS.bus_cols))
        bus[:, BUS.BUS_I], bus[:, BUS.BUS_TYPE], bus[:, BUS.VM] = np.arange(model.size), BUS.PQ, 1.0
        bus[net.reference, BUS.BUS_TYPE] = BUS.REF
        bus[:, [BUS.PD, BUS.QD, BUS.GS, BUS.BS]] = base * np.column_stack(
            [model.load.real, model.load.imag, net.shunt.real, net.shunt.imag]
        )
        bus[:, BUS.VMIN], bus[:, BUS.VMAX] = vm_low - _PINNED, vm_high + _PINNED
        gen = np.zeros((count, GEN.gen_cols))
        gen[:, GEN.GEN_BUS], gen[:, GEN.GEN_STATUS], gen[:, GEN.VG] = net.unit_bus, 1, 1.0
        gen[:, [GEN.PMIN, GEN.QMIN]] = base * (np.column_stack([p_low, q_low]) - _PINNED)
        gen[:, [GEN.PMAX, GEN.QMAX]] = base * (np.column_stack([p_high, q_high]) + _PINNED)
        branch, rating = model.branch_table.copy(), net.rating.min(axis=1)
        branch[:, BRANCH.RATE_A] = np.where(np.isfinite(rating), rating * base, 0)
        branch[:, [BRANCH.ANGMIN, BRANCH.ANGMAX]] = np.clip(np.degrees(model.angle_limits), -360, 360)
        case = {"baseMVA": base, "version": 2, "bus": bus, "gen": gen, "branch": branch, "gencost": self._costs()}
        if (result := run_opf(case, security.rows, security.upper)) is None:
            return None
        bus, gen, branch = (result[table].real for table in ("bus", "gen", "branch"))
        return Optimum(
            dispatch=Dispatch(
                p=np.clip(gen[:, GEN.PG] / base, p_low, p_high),
                q=np.clip(gen[:, GEN.QG] / base, q_low, q_high),
                vm=bus[model.remote.unit_target, BUS.VM],
            ),
            voltage=bus[:, BUS.VM] * np.exp(1j * np.radians(bus[:, BUS.VA])),
            shed=np.zeros(model.size, complex),
            extras=np.zeros(0),
            bus_price=bus[:, BUS.LAM_P] * base,
            loading_price=(branch[:, BRANCH.MU_SF] + branch[:, BRANCH.MU_ST]) * branch[:, BRANCH.RATE_A],
            voltage_price=bus[:, BUS.MU_VMAX] - bus[:, BUS.MU_VMIN],
            row_price=result["lin"]["mu"]["u"]["security"] if len(security.upper) else np.zeros(0),
        )

    def _costs(self) -> Floats:
        """MATPOWER's cost table. Constant terms do not move the optimum, and are left out."""
        units, base = self._model.units, self._model.base_mva
        rows = [[2, 0, 0, 3, quadratic / base**2, linear / base, 0] for _, linear, quadratic in units.costs.polynomial]
        for u in np.unique(units.costs.segment_unit):
            intercept, slope = units.costs.segment[units.costs.segment_unit == u].T
            bends = np.diff(slope) > 1e-9
            corners = -np.diff(intercept)[bends] / np.diff(slope)[bends]
            p = np.unique(np.r_[units.p_min[u] - 1e-3, corners, units.p_max[u] + 1e-3])
            cost = (intercept + np.outer(p, slope)).max(axis=1) + units.costs.polynomial[u, 1] * p
            rows[u] = [1, 0, 0, len(p), *np.column_stack([p * base, cost]).ravel()]
        width = max(map(len, rows))
        return np.array([row + [0] * (width - len(row)) for row in rows], float)
