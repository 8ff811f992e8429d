"""The optimal gas flow as a nonlinear program on IPOPT.

It is built once. An outage, a direction or a price changes only its bounds and parameters.
"""

from typing import Any

import casadi as ca
import numpy as np

from gasflow.network import physics
from gasflow.network.circuit import RAMP, SMOOTHING, Circuit
from gasflow.optimal.layout import Blocks, Layout, Point, Ranges, Vector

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


def _pick(vector: Any, index: Any) -> Any:
    return vector[np.asarray(index).tolist(), 0]


def _scatter(at: Any, size: int, values: Any) -> Any:
    """Sum `values` into `size` places."""
    return ca.mtimes(
        ca.DM(ca.Sparsity.triplet(size, len(at), np.asarray(at).tolist(), list(range(len(at)))), 1), values
    )


class Program:
    def __init__(self, circuit: Circuit, layout: Layout) -> None:
        edges, n, m = circuit.edges, circuit.size, len(circuit.links)
        machines, eroding, sizes = layout.machines, layout.eroding, layout.variables.sizes
        scaled = {name: ca.SX.sym(name, size) for name, size in sizes.items()}
        level = layout.variables.split(layout.variables.scale)["pressure"]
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
        speed = (_pick(flow, eroding) / ca.DM(circuit.erosion[eroding])) ** 2
        rows = {"balance": balance, "law": law, "power": power}
        for name, end in (("inlet_erosion", p1), ("outlet_erosion", p2)):
            at_end = _pick(end, eroding)
            rows[name] = speed * (1 + edges.gas_z_slope * at_end) - at_end
        # With directions left free, gas may only go down through a throttle and up through a machine.
        push = law + ca.densify(_scatter(machines, m, x["log_ratio"]))
        rows["direction"] = _pick(flow * push, layout.undirected)
        rows["pressure_shortfall"] = (
            x["pressure"] + p["floor"] * (x["pressure_shortfall"] - 1) if layout.relaxed else ca.SX(0, 1)
        )

        cost = ca.dot(p["power_price"], power)
        for name, variable in x.items():
            cost += ca.dot(p[f"{name}_price"], variable)
            cost += ca.dot(p[f"{name}_pull"], (variable - p[f"{name}_target"]) ** 2)

        self.layout = layout
        self._parameters = Vector({name: np.ones(block.numel()) for name, block in p.items()})
        self._problem = {
            "x": ca.vertcat(*scaled.values()),
            "p": ca.vertcat(*p.values()),
            "f": cost,
            "g": ca.densify(ca.vertcat(*rows.values())) / ca.DM(layout.rows.scale),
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
        layout = self.layout
        (low, high), (row_low, row_high) = layout.variables.limits(bounds), layout.rows.limits(row_bounds)
        x, bound_duals, row_duals = layout.scaled(start)
        answer = solver(
            x0=np.clip(x, low, high),
            lam_x0=bound_duals,
            lam_g0=row_duals,
            p=self._parameters.join(parameters),
            lbx=low,
            ubx=high,
            lbg=row_low,
            ubg=row_high,
        )
        x, bound_duals, rows, row_duals = (answer[name].full().ravel() for name in ("x", "lam_x", "g", "lam_g"))
        solved = solver.stats()["return_status"] in ("Solve_Succeeded", "Solved_To_Acceptable_Level")
        return layout.point(
            np.clip(x, low, high), bound_duals, rows, row_duals, objective=float(answer["f"]), solved=solved
        )
