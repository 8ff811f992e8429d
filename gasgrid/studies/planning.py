"""Expansion planning as a study."""

import json

from gasflow import GasNetwork
from gasgrid.planning import Plan, PlanOptions, plan
from gasgrid.planning.case import System, resolve
from gasgrid.planning.catalogue import options_of
from gasgrid.planning.export import expanded
from gasgrid.planning.files import Parts, system_of
from gasgrid.planning.networks import expanded_gas, expanded_grid
from gasgrid.planning.results import PlanResult
from gasgrid.power import Coupling
from gasgrid.power.grid.net import Grid
from gasgrid.power.results.saved_grid import grid_json
from gasgrid.studies.power import bundle, unbundle
from gasgrid.studies.tasks import Run, Study, Task, canonical, parse_options
from gasgrid_base.documents import pretty
from gasgrid_base.faults import refusal


def inputs_from(parts: Parts) -> list[tuple[str, bytes]]:
    documents = {"plan": parts.plan, "network": parts.network, "coupling": parts.coupling}
    found = {role: canonical(each) for role, each in documents.items() if each}
    found |= {"grid": bundle(list(parts.grid)) if parts.grid else b"", "candidates": parts.gas_candidates or b""}
    return [(role, content) for role, content in found.items() if content]


def _system(task: Task) -> System:
    stated, grid, network, coupling = map(task.one, ("plan", "grid", "network", "coupling"))
    return system_of(
        Parts(
            plan=Plan.parse(json.loads(stated)) if stated else None,
            grid=tuple(unbundle(grid)) if grid else (),
            network=GasNetwork.parse(json.loads(network)) if network else None,
            coupling=Coupling.parse(json.loads(coupling)) if coupling else None,
            gas_candidates=task.one("candidates"),
        )
    )


def with_every_candidate(task: Task) -> tuple[Grid | None, GasNetwork | None, set[str]]:
    """The networks, and the candidates' ids, such as branch:north."""
    system = _system(task)
    new = [option for option in options_of(system.plan) if option.kind != "retirement"]
    ids = {option.element for option in new}
    return system.grid and expanded_grid(system.grid, new), system.network and expanded_gas(system.network, new), ids


def expanded_files(task: Task, result: PlanResult) -> dict[str, bytes]:
    """Each stage's networks and coupling, under names such as 2030/grid.json."""
    if not result.stages:
        raise refusal("plan", "status", f"is {result.status}, so there are no networks to export")
    case, files = resolve(_system(task), parse_options(PlanOptions, task.options)), dict[str, bytes]()
    for stage, own in enumerate(result.stages):
        found = expanded(case, result, stage)
        documents = {"gas-network": found.network, "coupling": found.coupling}
        files |= {f"{own.year}/{name}.json": pretty(each.to_data()) for name, each in documents.items() if each}
        files |= {f"{own.year}/grid.json": grid_json(found.grid).encode()} if found.grid else {}
    return files


def _plan(task: Task, options: PlanOptions) -> Run:
    resolve(system := _system(task), options)
    return lambda workers, progress: plan(system, options, workers=workers, progress=progress)


STUDIES = {"plan": Study(PlanOptions, PlanResult, _plan)}
