"""The continuous part of the optimal gas flow: the best operation in one configuration."""

from contextlib import nullcontext
from threading import Lock

import numpy as np

from gasflow.network.operation import Contingency, State
from gasflow.optimal.bounds import Configuration, Problem
from gasflow.optimal.compiled_model import CompiledProgram
from gasflow.optimal.erosion import erosion_share, may_erode
from gasflow.optimal.ipopt_model import Program
from gasflow.optimal.layout import Layout, Point
from gasflow.optimal.optimum import Optimum
from gasflow.optimal.tuning import NEAR_EROSION, NOISE

_ONE_AT_A_TIME = Lock()  # threads cannot share CasADi's symbols or MUMPS, and need not each build a program


class ContinuousSolver:
    """It has two programs. The lean one is quick; the relaxed one has every erosion row, and its minima can give."""

    def __init__(self, problem: Problem, normal: State | None, *, compiled: bool) -> None:
        self.problem, self.circuit, self.compiled = problem, problem.circuit, compiled
        # Most pipes are far from eroding, and their rows would double the program's size.
        self._may_erode = may_erode(self.circuit, problem.floor(np.ones(len(self.circuit.plants), bool)))
        self._near_erosion = self._may_erode.copy()
        if normal is not None:
            self._near_erosion &= erosion_share(self.circuit, normal) > NEAR_EROSION
        self._programs: dict[bool, CompiledProgram | Program] = {}

    def solve(self, contingency: Contingency, choice: Configuration, start: Point, *, warm: bool) -> Optimum:
        """With the lean program if that serves, and otherwise with the relaxed one."""
        if not has_pressure_shortfall(start) and not choice.margin:
            found = self.attempt(contingency, choice, start, relaxed=False, warm=warm)
            if found.state.solved and erosion_share(self.circuit, found.state).max(initial=0) <= 1 + 1e-6:
                return found
            start = found.point_or(start)
        return self.attempt(contingency, choice, start, relaxed=True, warm=warm)

    def attempt(
        self, contingency: Contingency, choice: Configuration, start: Point, *, relaxed: bool, warm: bool
    ) -> Optimum:
        """One run of the interior-point method."""
        circuit, problem, program = self.circuit, self.problem, self._program(relaxed=relaxed)
        instance = problem.instance(contingency, choice, program.layout.eroding, relaxed=relaxed)
        with nullcontext() if self.compiled else _ONE_AT_A_TIME:
            point = program.solve(
                instance.bounds, instance.row_bounds, instance.parameters, start, warm=warm, rough=choice.slack > 0
            )
        values, count = point.values, len(circuit.links)
        curtailed = values["curtailed"]
        curtailed = np.select([curtailed < NOISE, curtailed > 1 - NOISE], [0, 1], curtailed)
        ratio, power = np.ones(count), np.zeros(count)
        ratio[problem.machines] = np.exp(np.abs(values["log_ratio"]))
        power[problem.machines] = np.maximum(point.rows["power"], 0)
        state = State(
            solved=point.solved,
            pressure=np.where(instance.live, values["pressure"], np.nan),
            flow=values["flow"],
            ratio=ratio,
            power=power,
            supply=values["supply"] - values["shortfall"],
            served=circuit.offtake * (1 - curtailed),
        )
        cost = problem.supply_price @ state.supply + problem.power_price @ power[problem.machines]
        price = -point.row_duals["balance"] * problem.cost_unit * 24 / circuit.flow_unit
        cost += problem.curtailment_price @ curtailed
        return Optimum(state, choice, point, instance, float(cost), np.where(instance.live, price, np.nan))

    def _program(self, *, relaxed: bool) -> CompiledProgram | Program:
        if relaxed not in self._programs:
            with _ONE_AT_A_TIME:
                if relaxed not in self._programs:
                    layout = Layout(self.circuit, self._may_erode if relaxed else self._near_erosion, relaxed=relaxed)
                    self._programs[relaxed] = (CompiledProgram if self.compiled else Program)(self.circuit, layout)
        return self._programs[relaxed]


def has_pressure_shortfall(point: Point) -> bool:
    return bool(np.max(point.values.get("pressure_shortfall", 0), initial=0) > NOISE)
