"""Any network that gasgrid reads, written in gasgrid's own formats."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from gasflow import Overlay, apply_overlay, read_network
from gasflow.formats.matgas import Matgas
from gasflow.formats.tables import write_tables
from gasgrid_base.faults import refusal
from gasgrid_base.files import File
from gasgrid_base.frames import class_of
from gasgrid_base.gaps import Gap, reviewed
from gasgrid_base.matlab import has_table


@dataclass(frozen=True)
class Converted:
    """One file, under the name "", or several for a folder."""

    files: dict[str, bytes]
    notes: list[str]
    gaps: list[Gap] = field(default_factory=list)


def pretty(data: Any) -> bytes:
    return (json.dumps(data, indent=1, ensure_ascii=False) + "\n").encode()


def convert(files: list[File], suffix: str, overlays: Sequence[Overlay] = (), scenario: str | None = None) -> Converted:
    from gasgrid.planning.link import convert_link
    from gasgrid.power.formats import is_grid, read_grid
    from gasgrid.power.results.saved_grid import grid_json

    coupled = split_coupled(files)
    if scenario is not None and (coupled or any(map(is_grid, files))):
        raise refusal("options", "scenario", "only GasLib files hold scenarios to choose from")
    if coupled:
        gas_file, grid_file, link = coupled
        if suffix:
            raise refusal("options", "to", "a link file gives three documents, so name a folder")
        gas = Matgas(gas_file)
        network = gas.finish()
        overlay, coupling = convert_link(link, gas, read_grid(grid_file))
        documents = {"network.json": network, "overlay.json": overlay, "coupling.json": coupling}
        return Converted(
            {name: pretty(each.to_data()) for name, each in documents.items()},
            network.notes + overlay.notes,
            [*network.gaps, *overlay.gaps],
        )
    if any(map(is_grid, files)):
        if suffix != ".json":
            raise refusal("options", "to", "a grid is written as pandapower JSON, so the name must end in .json")
        grid = read_grid(files)
        return Converted({"": grid_json(grid).encode()}, list(grid.notes), list(grid.gaps))
    if suffix not in (".json", ".xlsx"):
        raise refusal("options", "to", "the name must end in .json or .xlsx")
    network = read_network(files, scenario=scenario)
    for each in overlays:
        network = apply_overlay(network, each)
    content = pretty(network.to_data()) if suffix == ".json" else write_tables(network)
    return Converted({"": content}, network.notes, reviewed(network.gaps, ()))


def split_coupled(files: list[File]) -> tuple[File, File, Any] | None:
    """The matgas file, the MATPOWER file and the link's data, if one of the files is a link file."""
    from gasgrid.planning.link import is_link
    from gasgrid.power.formats.matpower import is_mat

    texts = [file for file in files if not file.is_zip and not is_mat(file)]
    links = [data for file in texts if file.is_json and not class_of(data := file.json()) and is_link(data)]
    if not links:
        return None
    gas, grid = ([file for file in texts if has_table(file, table)] for table in ("junction", "bus"))
    if (len(gas), len(grid), len(files)) != (1, 1, 3):
        raise refusal("link", "", "give the link file with its matgas file and its MATPOWER file, and nothing else")
    return gas[0], grid[0], links[0]
