"""The optimal gas flow as a nonlinear program on IPOPT.

It is built once. An outage, a direction or a price changes only its bounds and parameters.
"""

from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import casadi as ca
import numpy as np

from gasflow.network import physics
from gasflow.network.circuit import RAMP, SMOOTHING, Circuit
from gasgrid_base.arrays import Bools, Floats

Blocks = dict[str, Floats]
Ranges = dict[str, tuple[Floats, Floats]]

_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-6,
    "constr_viol_tol": 1e-8,
    "acceptable_tol": 1e-4,
    "acceptable_constr_viol_tol": 1e-7,
    "mu_strategy": "adaptive",
    "mu_min": 1e-9,
    "acceptable_iter": 8,
    "nlp_scaling_method": "none",
    "bound_relax_factor": 1e-8,
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 200,
    "min_refinement_steps": 0,
}
# A first guess is nearly feasible. IPOPT's habit of pushing it inwards under a heavy barrier throws that away.
_COLD = {
    "max_iter": 600,
    "tol": 1e-7,
    "mu_init": 1e-4,
    "mu_max": 1e-2,
    "bound_mult_init_method": "mu-based",
    "constr_mult_init_max": 0,
    **dict.fromkeys(("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac"), 1e-5),
}
_WARM = {
    "adaptive_mu_globalization": "never-monotone-mode",
    "max_iter": 100,
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-4,
    "warm_start_slack_bound_push": 1e-4,
    "warm_start_mult_bound_push": 1e-3,
}
# A solution with free directions is only rounded, so it need not be exact.
_ROUGH = {"tol": 1e-3, "constr_viol_tol": 1e-6, "compl_inf_tol": 1e-5, "acceptable_tol": 1e-1, "acceptable_iter": 4}
_ROUGH |= {"acceptable_constr_viol_tol": 1e-5, "acceptable_compl_inf_tol": 1e-5}


@dataclass(frozen=True)
class Point:
    """A solution, by block: the variables, the multipliers of their bounds, and the rows with theirs."""

    solved: bool
    objective: float
    values: Blocks
    bound_duals: Blocks
    rows: Blocks
    row_duals: Blocks


def _pick(vector: Any, index: Any) -> Any:
    return vector[np.asarray(index).tolist(), 0]


def _scatter(at: Any, size: int, values: Any) -> Any:
    """Sum `values` into `size` places."""
    return ca.mtimes(
        ca.DM(ca.Sparsity.triplet(size, len(at), np.asarray(at).tolist(), list(range(len(at)))), 1), values
    )


class Program:
    """`eroding` marks the pipes that get erosion rows. `relaxed` adds the rows that only a hard case needs."""

    def __init__(self, circuit: Circuit, eroding: Bools, *, relaxed: bool) -> None:
        edges, n, m = circuit.edges, circuit.size, len(circuit.links)
        self.eroding, self.relaxed = np.flatnonzero(eroding), relaxed
        machines, steered = np.flatnonzero(circuit.is_compressor), np.flatnonzero(circuit.steered)
        sizes = {
            "pressure": n,
            "flow": m,
            "log_ratio": len(machines),
            "supply": len(circuit.supplies),
            "shortfall": len(circuit.supplies),
            "curtailed": len(circuit.offtakes),
            "pressure_shortfall": n if relaxed else 0,
        }
        # One network can hold 100 bar and 1 bar, so IPOPT sees each pressure relative to its own limit.
        level = np.minimum(circuit.max_pressure, 1.0)
        edge_level = np.maximum(level[edges.tail], level[edges.head])
        self._scale = _join(
            sizes, {name: level if name == "pressure" else np.ones(size) for name, size in sizes.items()}
        )
        scaled = {name: ca.SX.sym(name, size) for name, size in sizes.items()}
        x = scaled | {"pressure": ca.DM(level) * scaled["pressure"]}
        p = {"sense": ca.SX.sym("sense", len(machines)), "power_price": ca.SX.sym("power_price", len(machines))}
        p["floor"] = ca.SX.sym("floor", sizes["pressure_shortfall"])
        for name, size in sizes.items():
            p |= {f"{name}_{term}": ca.SX.sym(name, size) for term in ("price", "target", "pull")}

        root = ca.sqrt(x["pressure"])
        inlet, outlet = _pick(x["pressure"], edges.tail), _pick(x["pressure"], edges.head)
        p1, p2, flow = _pick(root, edges.tail), _pick(root, edges.head), x["flow"]
        laminar, resistance, exponent = map(ca.DM, (edges.laminar, edges.resistance, edges.exponent))
        drop = physics.friction_drop(flow, laminar, resistance, exponent, SMOOTHING)[0]
        drop += physics.fixed_drop(flow, ca.DM(edges.fixed_loss), RAMP)[0] * (p1 + p2)
        z = 1 + ca.DM(edges.z_slope) * physics.mean_pressure(p1, p2)[0]
        gain = ca.exp(2 * ca.densify(_scatter(machines, m, x["log_ratio"])))
        law = physics.pipe_balance(gain * inlet, outlet, drop, z, ca.DM(edges.climb))[0]

        forward = (1 + p["sense"]) / 2
        suction = forward * _pick(p1, machines) + (1 - forward) * _pick(p2, machines)
        work = physics.compression_work(
            ca.DM(edges.work[machines]),
            edges.work_exponent,
            1 + edges.gas_z_slope * suction,
            p["sense"] * x["log_ratio"],
        )
        power = p["sense"] * _pick(flow, machines) * work
        fuel = ca.DM(edges.fuel[machines]) * power

        balance = (
            _scatter(circuit.supply_at, n, x["supply"] - x["shortfall"])
            - _scatter(circuit.offtake_at, n, ca.DM(circuit.offtake) * (1 - x["curtailed"]))
            + _scatter(edges.head, n, flow)
            - _scatter(edges.tail, n, flow)
            - _scatter(edges.tail[machines], n, forward * fuel)
            - _scatter(edges.head[machines], n, (1 - forward) * fuel)
        )
        speed = (_pick(flow, self.eroding) / ca.DM(circuit.erosion[self.eroding])) ** 2
        rows = {"balance": balance, "law": law, "power": power}
        for name, end in (("inlet_erosion", p1), ("outlet_erosion", p2)):
            at_end = _pick(end, self.eroding)
            rows[name] = speed * (1 + edges.gas_z_slope * at_end) - at_end
        # With directions left free, gas may only go down through a throttle and up through a machine.
        push = law + ca.densify(_scatter(machines, m, x["log_ratio"]))
        rows["direction"] = _pick(flow * push, steered if relaxed else [])
        rows["pressure_shortfall"] = (
            x["pressure"] + p["floor"] * (x["pressure_shortfall"] - 1) if relaxed else ca.SX(0, 1)
        )

        cost = ca.dot(p["power_price"], power)
        for name, variable in x.items():
            cost += ca.dot(p[f"{name}_price"], variable)
            cost += ca.dot(p[f"{name}_pull"], (variable - p[f"{name}_target"]) ** 2)

        self._variables, self._parameters, self._rows = (
            {name: block.numel() for name, block in blocks.items()} for blocks in (x, p, rows)
        )
        row_scales = {name: np.ones(size) for name, size in self._rows.items()} | {"law": edge_level}
        if relaxed:
            row_scales |= {"pressure_shortfall": level, "direction": edge_level[steered]}
        self._row_scale = _join(self._rows, row_scales)
        self._problem = {
            "x": ca.vertcat(*scaled.values()),
            "p": ca.vertcat(*p.values()),
            "f": cost,
            "g": ca.densify(ca.vertcat(*rows.values())) / ca.DM(self._row_scale),
        }
        self._solvers: dict[tuple[bool, bool], Any] = {}

    def solve(
        self, bounds: Ranges, row_bounds: Ranges, parameters: Blocks, start: Point, *, warm: bool, rough: bool
    ) -> Point:
        if (warm, rough) not in self._solvers:
            ipopt = _OPTIONS | (_WARM if warm else _COLD)
            if rough:
                ipopt |= _ROUGH | {"max_iter": 40 if warm else 300}
            quiet = dict.fromkeys(("print_time", "calc_lam_p", "show_eval_warnings", "inputs_check"), False)
            self._solvers[warm, rough] = ca.nlpsol("gas", "ipopt", self._problem, {"ipopt": ipopt, **quiet})
        solver = self._solvers[warm, rough]
        low, high = (_join(self._variables, {name: pair[end] for name, pair in bounds.items()}) for end in (0, 1))
        scale, row_scale = self._scale, self._row_scale
        answer = solver(
            x0=np.clip(_join(self._variables, start.values), low, high) / scale,
            lam_x0=_join(self._variables, start.bound_duals) * scale,
            lam_g0=_join(self._rows, start.row_duals) * row_scale,
            p=_join(self._parameters, parameters),
            lbx=low / scale,
            ubx=high / scale,
            lbg=_join(self._rows, {name: pair[0] for name, pair in row_bounds.items()}) / row_scale,
            ubg=_join(self._rows, {name: pair[1] for name, pair in row_bounds.items()}) / row_scale,
        )
        return Point(
            solved=solver.stats()["return_status"] in ("Solve_Succeeded", "Solved_To_Acceptable_Level"),
            objective=float(answer["f"]),
            values=_split(self._variables, np.clip(answer["x"].full().ravel() * scale, low, high)),
            bound_duals=_split(self._variables, answer["lam_x"].full().ravel() / scale),
            rows=_split(self._rows, answer["g"].full().ravel() * row_scale),
            row_duals=_split(self._rows, answer["lam_g"].full().ravel() / row_scale),
        )


def _join(sizes: dict[str, int], blocks: Blocks) -> Floats:
    """A block that is absent, or sized for another program, is zero."""
    return np.concatenate(
        [blocks[name] if len(blocks.get(name, ())) == size > 0 else np.zeros(size) for name, size in sizes.items()]
    )


def _split(sizes: dict[str, int], vector: Floats) -> Blocks:
    return dict(zip(sizes, np.split(vector, list(accumulate(sizes.values()))[:-1]), strict=True))
