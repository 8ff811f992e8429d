"""From files to a system: a plan with the files that it names, or networks whose own tables list the candidates."""

import json
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

from gasflow import GasNetwork, Overlay, apply_overlay, read_network
from gasflow.formats.matgas import Matgas, candidates_in
from gasgrid.planning.case import System
from gasgrid.planning.document import Plan
from gasgrid.planning.link import convert_link, is_link
from gasgrid.power import Coupling, read_grid
from gasgrid.power.formats import is_grid
from gasgrid.power.formats.case import Branch, BusBranch, numbered
from gasgrid.power.formats.costs import is_cost_table
from gasgrid.power.formats.matpower import candidate_branches, is_mat, parse_mat
from gasgrid_base.faults import Faults, refusal
from gasgrid_base.files import File, Source, gather
from gasgrid_base.matlab import has_table, parse_case
from gasgrid_base.sheets import read_sheets

_UNBUILT = "expansion candidates are not built"
_AS_IN_THE_FILES = (
    "With no plan document, only construction is counted, one state is operated, and no firm demand is curtailed."
)
_AS_IN_MATGAS = "As in matgas, compressors burn no gas and velocity is not limited."


@dataclass(frozen=True)
class Parts:
    """What a system is made from, as it is stored."""

    plan: Plan | None = None
    grid: tuple[File, ...] = ()
    network: GasNetwork | None = None
    coupling: Coupling | None = None
    gas_candidates: bytes | None = None


def _format_of(file: File) -> Any:
    if is_mat(file) or not file.is_json or not isinstance(data := file.json(), dict):
        return None
    return (
        "link"
        if is_link(data)
        else data.get("format", "gasgrid.plan" if {"grid", "gas_network"} & data.keys() else None)
    )


def _is_cost_file(file: File) -> bool:
    plain = not file.is_json and (
        file.is_zip or not (has_table(file, "junction") or file.text.lstrip().startswith("<"))
    )
    return plain and any(map(is_cost_table, read_sheets(file)))


def _beside(plan: Plan, given: list[File], folder: Path | None, faults: Faults) -> list[File]:
    """The files that the plan names and that were not given. Only a plan on disk may name files on disk."""
    found, names = [], {file.name for file in given}
    for field in ("grid", "gas_network", "coupling"):
        for name in getattr(plan, field):
            if PurePosixPath(name.replace("\\", "/")).name in names:
                continue
            if folder is None:
                faults.add("plan", field, f"no file called {name!r} was given")
            else:
                found += faults.attempt(gather, folder / name.replace("\\", "/")) or []
    return found


def read_parts(sources: Source | Iterable[Source]) -> Parts:
    sources = [sources] if isinstance(sources, Source) else list(sources)
    files, faults, plan = gather(sources), Faults(), None
    if plans := [file for file in files if _format_of(file) == "gasgrid.plan"]:
        if len(plans) > 1:
            raise refusal(plans[1].name, "format", "give one plan")
        plan = Plan.parse(plans[0].json())
        folder = next(
            (Path(s).parent for s in sources if not isinstance(s, File) and Path(s).name == plans[0].name), None
        )
        files += _beside(plan, files, folder, faults)
        faults.raise_any()
    kinds: dict[str, list[File]] = {}
    for file in files:
        stated = _format_of(file)
        kind = stated if stated in ("gasgrid.plan", "gasgrid.coupling", "gasgrid.gas-overlay", "link") else None
        kinds.setdefault(kind or ("grid" if is_grid(file) or _is_cost_file(file) else "gas"), []).append(file)
    grid, gas, ties = (
        kinds.get("grid", []),
        kinds.get("gas", []),
        kinds.get("gasgrid.coupling", []) + kinds.get("link", []),
    )
    if len(ties) > 1:
        faults.add(ties[1].name, "format", "give one coupling or link file")
    parsed, network = (
        faults.attempt(read_grid, grid) if grid else None,
        faults.attempt(read_network, gas) if gas else None,
    )
    overlays = [faults.attempt(Overlay.parse, file.json()) for file in kinds.get("gasgrid.gas-overlay", ())]
    coupling = faults.attempt(Coupling.parse, ties[0].json()) if "gasgrid.coupling" in kinds else None
    faults.raise_any()
    if "link" in kinds:
        if not (parsed and len(gas) == 1 and not gas[0].is_zip and has_table(gas[0], "junction")):
            raise refusal("link", "", "give the link file with its matgas file and its MATPOWER file")
        overlay, coupling = convert_link(ties[0].json(), Matgas(gas[0]), parsed)
        overlays.insert(0, overlay)
    for each in filter(None, overlays):
        network = network and apply_overlay(network, each)
    return Parts(plan, tuple(grid), network, coupling, candidates_in(gas))


def _line(branch: Branch, cost: float) -> dict[str, Any]:
    line = {"from_bus": branch.from_bus, "to_bus": branch.to_bus, "r_pu": branch.z.real, "x_pu": branch.z.imag}
    line |= {"b_pu": 2 * branch.y_from.imag, "rating_mw": branch.ratings[0] if branch.ratings[0] < 1e6 else 0}
    line |= {"tap": branch.tap, "shift_degree": branch.shift_degree, "cost": cost}
    angles = {"min_angle_degree": branch.min_angle_degree, "max_angle_degree": branch.max_angle_degree}
    return line | {name: limit for name, limit in angles.items() if not math.isnan(limit)}


def _lines(files: Iterable[File]) -> list[dict[str, Any]]:
    """PowerModels' `ne_branch` rows. Those that are alike become one candidate."""
    read, rows = BusBranch(1.0), []
    for file in files:
        if is_mat(file) or (not file.is_zip and has_table(file, "ne_branch")):
            rows += candidate_branches(parse_mat(file) if is_mat(file) else parse_case(file), read)
    read.faults.raise_any()
    alike = Counter(tuple(_line(row, cost).items()) for row, cost in rows)
    lines = [dict(fields) | {"count": count} for fields, count in alike.items()]
    names = numbered([f"new {line['from_bus']}-{line['to_bus']}" for line in lines])
    return [line | {"id": name.replace("#", " type ")} for line, name in zip(lines, names, strict=True)]


def system_of(parts: Parts) -> System:
    data = (parts.plan or Plan.parse({"hours_per_year": 0})).to_data()
    grid, network, notes = read_grid(parts.grid) if parts.grid else None, parts.network, []
    data["lines"] += _lines(parts.grid)
    for table, rows in json.loads(parts.gas_candidates or "{}").items():
        data[table] += rows
    if parts.plan is None:
        notes.append(_AS_IN_THE_FILES)
        if not (data["lines"] or data["pipes"] or data["compressors"]):
            notes.append("The files list no candidates, so this only tells whether the networks suffice.")
        if network and parts.gas_candidates is not None:
            data["compressors"] = [row | {"drive": "electric"} for row in data["compressors"]]
            drives = [{"id": each.id, "drive": "electric"} for each in network.compressors]
            network = apply_overlay(network, Overlay.parse({"erosional_constant": 1e6, "compressors": drives}))
            notes.append(_AS_IN_MATGAS)
    stated = [
        note for note in (*(grid.notes if grid else ()), *(network.notes if network else ())) if _UNBUILT not in note
    ]
    grid = grid and replace(grid, notes=tuple(note for note in grid.notes if _UNBUILT not in note))
    network = network and network.model_copy(update={"notes": [n for n in network.notes if _UNBUILT not in n]})
    return System(Plan.parse(data), grid, network, parts.coupling, (*notes, *stated))


def read_system(sources: Source | Iterable[Source]) -> System:
    """From a gasgrid.plan; or a MATPOWER file with `ne_branch`, a matgas file with `ne_pipe`, or both with a link.

    Files that a plan on disk names are read from beside it. What is returned is only for passing on to `plan`.

    Raises `InputError` with every fault found.
    """
    return system_of(read_parts(sources))
