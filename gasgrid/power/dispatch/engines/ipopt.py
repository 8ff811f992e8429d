"""The AC OPF on IPOPT, in polar form. It takes any size of grid, either kind of rating, and rows that can give."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import accumulate
from operator import add
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from gasgrid.power.dispatch.engines import Optimum, Security
from gasgrid.power.dispatch.engines.elements import Term, constant, summed_terms
from gasgrid.power.dispatch.engines.unit_rows import unit_rows
from gasgrid.power.flow.angles import dc_angles, held_angles
from gasgrid.power.flow.state import Dispatch
from gasgrid.power.grid.model import Model, Network
from gasgrid_base.arrays import Floats, Ints

_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-6,
    "constr_viol_tol": 1e-7,
    "acceptable_tol": 1e-3,
    "acceptable_constr_viol_tol": 1e-6,
    "acceptable_iter": 6,
    "max_iter": 250,
    "mumps_pivot_order": 2,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
}
_NEAR = 0.75  # of a squared loading, so rows above half their rating stay
_WARM = {
    "mu_strategy": "adaptive",
    "mu_min": 1e-8,
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-2,
    "warm_start_slack_bound_push": 1e-2,
    "warm_start_mult_bound_push": 1.0,
}
# Where normal operation is infeasible: prices, over the typical price of energy, of each way out.
_SHED_PRICE, _SPILL_PRICE, _OVERLOAD_PRICE = 1e3, 3e3, 1e4


class IpoptEngine:
    """With `soft`, load may be shed, surplus spilt and ratings passed, so that there is always a solution."""

    name = "ipopt"
    takes_extras = True

    def __init__(self, model: Model, *, soft: bool = False) -> None:
        self._model, units, net = model, model.units, model.network
        self._piecewise, self._segment_of = np.unique(units.costs.segment_unit, return_inverse=True)
        self._rated = np.flatnonzero(np.isfinite(net.rating).ravel())
        self._angled = np.flatnonzero(np.isfinite(model.angle_limits).any(axis=1))
        self._unit_rows = unit_rows(model)
        self._compensators = np.flatnonzero(units.running & (units.q_exponent > 0))
        interfaces = len(model.interfaces.ids)
        n, count = model.size, len(units.ids)
        self._x = _blocks(
            p=count, q=count, vm=n, va=n, piecewise_cost=len(self._piecewise),
            shed=n * soft, spill=3 * n * soft, overload=len(self._rated) * soft, overflow=2 * interfaces * soft,
        )  # fmt: skip
        self._g = _blocks(
            p=n,
            q=n,
            rating=len(self._rated),
            angle=len(self._angled),
            segment=len(units.costs.segment),
            unit=len(self._unit_rows.low),
            compensator=2 * len(self._compensators),
            interface=interfaces,
        )
        marginal = np.r_[
            units.costs.polynomial[:, 1] + units.costs.polynomial[:, 2] * units.p_max, units.costs.segment[:, 1]
        ]
        self._price = float(np.median(marginal[marginal > 0])) if (marginal > 0).any() else 1.0
        self._functions = self._differentiate()
        self._last: dict[str, Floats] | None = None
        self._ever_near = np.ones(_total(self._g), bool)
        self._ever_near[np.r_[self._g["rating"], self._g["angle"]]] = soft
        self._needed = self._ever_near | np.isin(np.arange(_total(self._g)), self._g["rating"])

    def retune(self, network: Network) -> None:
        """For other settings of the taps and shunts. The last answer is still the start."""
        self._model = replace(self._model, network=network)
        self._functions = self._differentiate()

    def _branch_term(self, z: Sequence[Any], c: Sequence[Any]) -> list[Any]:
        """P and Q into each end, then each end's squared loading."""
        va_from, va_to, vm_from, vm_to = z
        cos, sin = vm_from * vm_to * ca.cos(va_from - va_to), vm_from * vm_to * ca.sin(va_from - va_to)
        g, b, inverse_rating = c[0:4], c[4:8], c[8:10]
        p = [g[0] * vm_from**2 + g[1] * cos + b[1] * sin, g[3] * vm_to**2 + g[2] * cos - b[2] * sin]
        q = [-b[0] * vm_from**2 - b[1] * cos + g[1] * sin, -b[3] * vm_to**2 - b[2] * cos - g[2] * sin]
        limits_current = self._model.network.limits_current
        by_current = c[10] if limits_current.any() and not limits_current.all() else int(limits_current.any())
        over = [by_current * vm**2 + (1 - by_current) for vm in (vm_from, vm_to)]
        return [*p, *q, *((p[end] ** 2 + q[end] ** 2) / over[end] * inverse_rating[end] ** 2 for end in (0, 1))]

    def _linear_part(self) -> Any:
        model, net, x, g = self._model, self._model.network, self._x, self._g
        tied = self._unit_rows.matrix
        entries: list[tuple[Ints, Ints, Any]] = [
            (g["p"][net.unit_bus], x["p"], -1),
            (g["q"][net.unit_bus], x["q"], -1),
            (g["angle"], x["va"][net.tail[self._angled]], 1),
            (g["angle"], x["va"][net.head[self._angled]], -1),
            (g["segment"], x["p"][model.units.costs.segment_unit], model.units.costs.segment[:, 1] / self._price),
            (g["segment"], x["piecewise_cost"][self._segment_of], -1),
            (g["unit"][tied.row], np.r_[x["p"], x["q"]][tied.col], tied.data),
        ]
        if len(x["shed"]):
            entries += [(g["p"], x["shed"], -model.load.real), (g["q"], x["shed"], -model.load.imag)]
            entries += [(np.r_[g["p"], g["q"], g["q"]], x["spill"], np.repeat([1, 1, -1], model.size))]
            entries += [(g["rating"], x["overload"], -1)]
            entries += [(np.tile(g["interface"], 2), x["overflow"], np.repeat([1, -1], len(g["interface"])))]
        rows, columns, values = (
            np.concatenate(part) for part in zip(*(np.broadcast_arrays(*e) for e in entries), strict=True)
        )
        return sparse.csc_matrix((values, (rows, columns)), (_total(g), _total(x)))

    def _terms(self) -> Iterator[tuple[Term, Ints, Floats, Ints]]:
        """Each kind of non-linear term, with its elements' variables, data and rows."""
        model, net, place, row = self._model, self._model.network, self._x, self._g
        ends, rating_row = np.column_stack([net.tail, net.head]), np.full(net.rating.size, -1)
        rating_row[self._rated] = row["rating"]
        variables = np.hstack([place["va"][ends], place["vm"][ends]])
        data = np.hstack([net.admittance.real, net.admittance.imag, 1 / net.rating, net.limits_current[:, None]])
        yield self._branch_term, variables, data, np.hstack([row["p"][ends], row["q"][ends], rating_row.reshape(-1, 2)])
        if len(members := model.interfaces.branch):
            metered = np.full((len(members), 2), -1)
            metered[np.arange(len(members)), model.interfaces.end] = row["interface"][model.interfaces.interface]
            yield lambda z, c: self._branch_term(z, c)[:2], variables[members], data[members], metered
        by_square, by_size = net.shunt.conj() + net.admittance_load, net.current_load
        at = np.flatnonzero((by_square != 0) | (by_size != 0))
        yield (
            _by_voltage,
            place["vm"][at, None],
            np.column_stack([by_square.real, by_square.imag, by_size.real, by_size.imag])[at],
            np.column_stack([row["p"], row["q"]])[at],
        )
        if len(chosen := self._compensators):
            limits, exponent = np.column_stack([model.units.q_min, model.units.q_max]), model.units.q_exponent[:, None]
            yield (
                lambda z, c: [way * (z[1] - limit) for way, limit in zip((-1, 1), _by_voltage(z, c), strict=True)],
                np.column_stack([place["vm"][net.unit_bus[chosen]], place["q"][chosen]]),
                np.hstack([limits * (exponent == 2), limits * (exponent == 1)])[chosen],
                row["compensator"].reshape(-1, 2),
            )

    def _differentiate(self) -> dict[str, Any]:
        model, place = self._model, self._x
        x, weight = ca.MX.sym("x", _total(place)), ca.MX.sym("weight")
        multipliers = ca.MX.sym("multipliers", _total(self._g))
        terms = [summed_terms(*term, x, multipliers) for term in self._terms()]
        values, jacobian, hessian = (reduce(add, parts) for parts in zip(*terms, strict=True))
        linear, price, curvature = constant(self._linear_part()), np.zeros(x.numel()), np.zeros(x.numel())
        price[place["p"]], curvature[place["p"]] = model.units.costs.polynomial[:, 1:].T / self._price
        price[place["piecewise_cost"]], price[place["spill"]] = 1, _SPILL_PRICE
        price[place["overload"]] = price[place["overflow"]] = _OVERLOAD_PRICE
        price[place["shed"]] = _SHED_PRICE * np.abs(model.load)[: len(place["shed"])]
        hessian += weight * constant(sparse.diags(2 * curvature).tocsr())
        return {
            "f": ca.Function("cost", [x], [ca.dot(ca.DM(price) + ca.DM(curvature) * x, x)]),
            "g": ca.Function("rows", [x], [ca.densify(values + ca.mtimes(linear, x))]),
            "jacobian": ca.Function("jacobian", [x], [jacobian + linear]),
            "hessian": ca.Function("hessian", [x, weight, multipliers], [hessian]),
        }

    def _solver(self, security: Security, kept: Ints, options: dict[str, Any]) -> Any:
        """With the `kept` ones of the network's rows, and then the security rows."""
        own, extras, height, added = _total(self._x), len(security.extra_price), len(kept), len(security.upper)
        controls, rows = len(security.low), sparse.csc_matrix(security.rows)
        matrix = constant(
            sparse.hstack([rows[:, :controls], sparse.csc_matrix((added, own - controls)), rows[:, controls:]])
        )
        x, none, weight = ca.MX.sym("x", own + extras), ca.MX.sym("p", 0), ca.MX.sym("weight")
        multipliers, parts = ca.MX.sym("multipliers", height + added), self._functions
        pick = constant(sparse.identity(_total(self._g), format="csr")[kept])
        g = ca.vertcat(ca.mtimes(pick, parts["g"](x[:own])), ca.densify(ca.mtimes(matrix, x)))
        jacobian = ca.vertcat(ca.horzcat(parts["jacobian"](x[:own])[kept.tolist(), :], ca.MX(height, extras)), matrix)
        hessian = ca.diagcat(
            parts["hessian"](x[:own], weight, ca.mtimes(pick.T, multipliers[:height])), ca.MX(extras, extras)
        )
        cost = parts["f"](x[:own]) + ca.dot(ca.DM(np.r_[np.zeros(own), security.extra_price / self._price]), x)
        settings = dict.fromkeys(("print_time", "calc_lam_p", "show_eval_warnings", "inputs_check"), False) | {
            "ipopt": options,
            "no_nlp_grad": True,
            "jac_g": ca.Function("jac_g", [x, none], [g, jacobian]),
            "hess_lag": ca.Function("hess_lag", [x, none, weight, multipliers], [hessian]),
        }
        return ca.nlpsol("opf", "ipopt", {"x": x, "f": cost, "g": g}, settings)

    def _bounds(self, security: Security) -> dict[str, Floats]:
        model, x, g = self._model, self._x, self._g
        low, high = np.zeros(_total(x)), np.full(_total(x), np.inf)
        low[: len(security.low)], high[: len(security.high)] = security.low, security.high
        low[x["va"]] = low[x["piecewise_cost"]] = -np.inf
        buses, angles = held_angles(model)
        low[x["va"][buses]] = high[x["va"][buses]] = angles
        high[x["shed"]] = (model.load.real > 0)[: len(x["shed"])]
        least, most = np.full(_total(g), -np.inf), np.ones(_total(g))
        constant_load = model.load - model.network.current_load - model.network.admittance_load
        least[g["p"]] = most[g["p"]] = -constant_load.real
        least[g["q"]] = most[g["q"]] = -constant_load.imag
        least[g["unit"]], most[g["unit"]] = self._unit_rows.low, self._unit_rows.high
        least[g["interface"]], most[g["interface"]] = model.interfaces.normal.T
        most[g["compensator"]] = 0
        least[g["angle"]], most[g["angle"]] = model.angle_limits[self._angled].T
        most[g["segment"]] = -model.units.costs.segment[:, 0] / self._price
        return {
            "lbx": np.r_[low, 0 * security.extra_price],
            "ubx": np.r_[high, security.extra_high],
            "lbg": np.r_[least, np.full(len(security.upper), -np.inf)],
            "ubg": np.r_[most, security.upper],
        }

    def _start(self, security: Security, warm: bool) -> dict[str, Floats]:
        extras, added = np.zeros(len(security.extra_price)), np.zeros(len(security.upper))
        if warm and self._last:
            return {
                "x0": np.r_[self._last["x"], extras],
                "lam_x0": np.r_[self._last["lam_x"], extras],
                "lam_g0": np.r_[self._last["lam_g"], added],
            }
        x = np.zeros(_total(self._x))
        x[self._x["vm"]] = 1.0
        x[self._x["p"]] = (np.clip(self._model.units.p_min, -10, None) + np.clip(self._model.units.p_max, None, 10)) / 2
        x[self._x["va"]] = dc_angles(self._model, None)
        return {"x0": np.r_[x, extras]}

    def solve(self, security: Security, seconds: float) -> Optimum | None:
        """Most rating and angle rows are far from binding. They are left out until an answer breaks them."""
        bounds, deadline, height = self._bounds(security), time.monotonic() + seconds, _total(self._g)
        warm = self._last is not None
        while time.monotonic() < deadline:
            kept = np.flatnonzero(self._needed)
            used = np.r_[kept, height + np.arange(len(security.upper))]
            options = (
                _OPTIONS | (_WARM if warm else {}) | {"max_wall_time": min(max(deadline - time.monotonic(), 0.01), 1e9)}
            )
            solver, given = self._solver(security, kept, options), self._start(security, warm) | bounds
            solution = solver(
                **{name: value[used] if name in ("lbg", "ubg", "lam_g0") else value for name, value in given.items()}
            )
            if solver.stats()["return_status"] not in ("Solve_Succeeded", "Solved_To_Acceptable_Level"):
                if not warm:
                    return None
                warm = False
                continue
            x, duals = np.clip(solution["x"].full().ravel(), bounds["lbx"], bounds["ubx"]), np.zeros(len(bounds["ubg"]))
            duals[used] = solution["lam_g"].full().ravel()
            answer, own = {"x": x, "lam_x": solution["lam_x"].full().ravel(), "lam_g": duals}, _total(self._x)
            self._last, warm = {"x": x[:own], "lam_x": answer["lam_x"][:own], "lam_g": duals[:height]}, True
            rows, least, most = (
                self._functions["g"](x[:own]).full().ravel(),
                bounds["lbg"][:height],
                bounds["ubg"][:height],
            )
            broken = ~self._needed & ((rows < least) | (rows > most))
            near = (rows < least + _NEAR * np.abs(np.nan_to_num(least, neginf=0))) | (
                rows > most - _NEAR * np.abs(np.nan_to_num(most, posinf=0))
            )
            self._needed = self._ever_near = self._ever_near | near
            if not broken.any():
                return self._optimum(answer)
        return None

    def _optimum(self, answer: dict[str, Floats]) -> Optimum:
        model, x, g = self._model, self._x, self._g
        values, duals = answer["x"], answer["lam_g"] * self._price
        shed = np.zeros(model.size)
        shed[: len(x["shed"])] = np.where(values[x["shed"]] > 1e-6, values[x["shed"]], 0)
        return Optimum(
            dispatch=Dispatch(values[x["p"]], values[x["q"]], values[x["vm"]][model.remote.unit_target]),
            voltage=values[x["vm"]] * np.exp(1j * values[x["va"]]),
            shed=shed * model.load,
            extras=values[_total(x) :],
            bus_price=duals[g["p"]],
            loading_price=np.bincount(self._rated // 2, 2 * duals[g["rating"]], len(model.branch_ids)).astype(float),
            voltage_price=answer["lam_x"][x["vm"]] * self._price,
            row_price=duals[_total(g) :],
            interface_price=duals[g["interface"]],
        )


def _by_voltage(z: Sequence[Any], c: Sequence[Any]) -> list[Any]:
    """Two quantities, each with a part that follows the square of the voltage and a part that follows the voltage."""
    return [c[0] * z[0] ** 2 + c[2] * z[0], c[1] * z[0] ** 2 + c[3] * z[0]]


def _blocks(**sizes: int) -> dict[str, Ints]:
    ends = accumulate(sizes.values())
    return {name: np.arange(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)}


def _total(blocks: dict[str, Ints]) -> int:
    return sum(map(len, blocks.values()))
