"""Time and gap of the planning examples and of N-1 on the 118-bus grid, and how time grows with the scenarios."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from benchmarks.measure import ROOT, Figure, public, timed
from gasgrid.planning import Plan, PlanOptions, plan, read_system
from gasgrid.planning.case import System, with_demand
from gasgrid.planning.results import PlanResult
from gasgrid.power import read_grid
from gasgrid.power.flow.factors import susceptances
from gasgrid.power.grid.model import build_model

_EXAMPLES = ROOT / "gasgrid" / "examples"


def _run(system: System, **options: object) -> tuple[float, PlanResult]:
    plan(read_system(_EXAMPLES / "garver6.m"))  # loads the compiled code
    return timed(partial(plan, system, PlanOptions.model_validate(options)))


def _figure(name: str, system: System, **options: object) -> Figure:
    seconds, result = _run(system, **options)
    found = (
        f", gap {result.gap:.4%}, cost {result.total_cost:,.2f}, {len(result.builds)} builds" if result.stages else ""
    )
    return Figure(f"{name} {options or ''}".strip(), seconds, "s", result.status + found)


def _examples() -> Iterator[Figure]:
    for fixed in (False, True):
        for security in ("none", "n-1"):
            yield _figure("garver6", read_system(_EXAMPLES / "garver6.m"), security=security, fixed_dispatch=fixed)
    for name in ("integrated", "timing", "batteries", "fidelity"):
        for security in ("none", "n-1") if name in ("timing", "batteries") else ("none",):
            yield _figure(name, read_system(_EXAMPLES / f"plan-{name}.json"), security=security)


def _public() -> Iterator[Figure]:
    for name in ("A1", "A2", "gaslib-40-E-5", "gaslib-40-E-25", "gaslib-40-E-125"):
        yield _figure(name, read_system(public(f"{name}.m")))
    belgian = read_system([public(name) for name in ("belgian_ne.m", "case14-ne.m", "belgian-case14-ne.json")])
    yield _figure("Belgian", belgian)
    yield _figure("Belgian", belgian, security="n-1")
    yield _figure("Belgian, twice the demand", with_demand(belgian, 2))


def _with_scenarios(system: System, count: int) -> System:
    rng, stated = np.random.default_rng(1), system.plan.scenarios
    scenarios = [
        {
            "id": k,
            "availability": {
                name: np.clip(np.multiply(shares, rng.uniform(0.7, 1.3, len(shares))), 0, 1).tolist()
                for name, shares in stated[k % len(stated)].availability.items()
            },
        }
        for k in range(count)
    ]
    return replace(system, plan=Plan.parse(system.plan.to_data() | {"scenarios": scenarios}))


def _scenarios() -> Iterator[Figure]:
    system = read_system(_EXAMPLES / "plan-batteries.json")
    for fidelity in ("joint-transport", "full-physics"):
        (few, _), (many, result) = (_run(_with_scenarios(system, count), fidelity=fidelity) for count in (2, 20))
        detail = f"{many:.1f} s for 20 scenarios, {few:.1f} s for 2; {result.status}, gap {result.gap:.4%}"
        yield Figure(f"ten times the scenarios, {fidelity}", many / few, "x the time", detail)


def regional_system(seed: int, growth: float) -> System:
    """The 118-bus example with its loads grown unevenly, and two circuits on offer in each of its 179 corridors.

    Only construction is counted: beside the cost of running the grid, almost any plan would be within 5%.
    """
    grid, rng = read_grid(_EXAMPLES / "regional-grid.json"), np.random.default_rng(seed)
    grid.net.load["scaling"] = rng.uniform(0.8, 1.2, len(grid.net.load))
    model = build_model(grid)
    net, reactance, lines = model.network, 1 / susceptances(model), []
    for b in np.unique(net.tail * model.size + net.head, return_index=True)[1]:
        rating = max(float(net.rating[b].min() * model.base_mva), 50.0)
        cost = 1e6 * (2 + 100 * reactance[b]) * np.sqrt(rating / 100) * rng.uniform(0.8, 1.2)
        lines.append(
            {
                "id": f"new-{model.branch_ids[b]}",
                "from_bus": model.bus_ids[net.tail[b]],
                "to_bus": model.bus_ids[net.head[b]],
                "x_pu": float(reactance[b]),
                "rating_mw": rating,
                "cost": round(float(cost), -4),
                "count": 2,
            }
        )
    stages = [{"year": 2035, "power_demand": growth}]
    return System(Plan.parse({"stages": stages, "hours_per_year": 0, "security": "n-1", "lines": lines}), grid)


def failed_outages(system: System, built: list[str]) -> int:
    """How many single outages no dispatch survives, by a linear program that shares no code with the planner."""
    assert system.grid is not None
    model = build_model(system.grid)
    net, units, bus = model.network, model.units, model.bus_position
    lines = list(zip(net.tail, net.head, susceptances(model), net.rating.min(axis=1), strict=True))
    offered = {line.id: line for line in system.plan.lines}
    for line in (offered[name.rpartition("#")[0]] for name in built):
        lines.append((bus[line.from_bus], bus[line.to_bus], 1 / line.x_pu, line.rating_mw / model.base_mva))
    load = system.plan.stages[0].power_demand * model.load.real + net.shunt.real
    bounds = [*zip(units.p_min, units.p_max, strict=True), *[(None, None)] * model.size]
    at_bus, failed = sparse.eye_array(model.size, format="csr"), 0
    for lost in range(len(lines)):
        tail, head, susceptance, rating = map(np.array, zip(*lines[:lost], *lines[lost + 1 :], strict=True))
        incidence = at_bus[tail] - at_bus[head]
        flow = sparse.diags_array(susceptance) @ incidence
        limits = sparse.hstack([sparse.csr_array((2 * len(tail), len(units.ids))), sparse.vstack([flow, -flow])])
        balance = sparse.hstack([at_bus[net.unit_bus].T, -incidence.T @ flow])
        failed += not linprog(np.zeros(len(bounds)), limits, np.tile(rating, 2), balance, load, bounds).success
    return failed


def _regional(growth: float, seeds: tuple[int, ...]) -> Iterator[Figure]:
    for seed in seeds:
        system, name = regional_system(seed, growth), f"118 buses, N-1, {growth:g} times the load, seed {seed}"
        seconds, result = _run(system, gap=0.05, time_limit=600)
        built = [build.id for build in result.builds]
        detail = f"{result.status}, cost {result.total_cost or 0:,.0f}, {len(built)} builds"
        yield Figure(name, seconds, "s", detail, at_most=600)
        yield Figure(f"{name}: gap", 100 * (1 if result.gap is None else result.gap), "%", at_most=5)
        yield Figure(f"{name}: outages that fail a separate check", failed_outages(system, built), "", at_most=0)


BENCHMARKS = {
    "examples": _examples,
    "public": _public,
    "scenarios": _scenarios,
    "regional": partial(_regional, 1.6, (1, 2)),
    "regional_stressed": partial(_regional, 1.9, (1,)),
}
