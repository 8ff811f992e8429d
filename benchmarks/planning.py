"""Time and gap of the planning examples, and how time grows with the scenarios."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.measure import ROOT, Figure, public, timed
from gasgrid.planning import Plan, PlanOptions, plan, read_system
from gasgrid.planning.case import System, with_demand
from gasgrid.planning.results import PlanResult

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


BENCHMARKS = {"examples": _examples, "public": _public, "scenarios": _scenarios}
