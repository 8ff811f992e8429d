"""Any network or rules that gasgrid reads, written in gasgrid's own formats."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from gasflow import GasNetwork, Overlay, apply_overlay, read_network
from gasflow.formats.matgas import Matgas
from gasflow.formats.mpng import is_mpng
from gasflow.formats.mpng_connection import is_connection, read_connection
from gasflow.formats.tables import write_tables
from gasgrid_base.documents import Document, pretty
from gasgrid_base.faults import Faults, refusal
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


def convert(files: list[File], suffix: str, overlays: Sequence[Overlay] = (), scenario: str | None = None) -> Converted:
    from gasgrid.planning.link import convert_link
    from gasgrid.power.formats import is_grid, is_rules, read_grid
    from gasgrid.power.results.saved_grid import grid_json

    files = list(map(_rules_from_result, files))
    # A gas table may look like a table of rules, but never stands beside a grid or only such tables.
    if all(map(is_rules, files)) or (any(map(is_rules, files)) and any(map(is_grid, files))):
        if overlays or scenario is not None:
            raise refusal("options", "overlay" if overlays else "scenario", "is for a gas network, and not for rules")
        return _convert_rules(files, suffix)
    if any(map(is_connection, files)):
        if suffix or scenario is not None:
            raise refusal("options", "to", "a connection case gives three documents: name a folder, and no scenario")
        return _three_documents(*_from_mpng(files))
    coupled = split_coupled(files)
    if scenario is not None and (coupled or any(map(is_grid, files))):
        raise refusal("options", "scenario", "only GasLib files hold scenarios to choose from")
    if coupled:
        gas_file, grid_file, link = coupled
        if suffix:
            raise refusal("options", "to", "a link file gives three documents, so name a folder")
        gas = Matgas(gas_file)
        network = gas.finish()
        return _three_documents(network, *convert_link(link, gas, read_grid(grid_file)))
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


def _rules_from_result(file: File) -> File:
    """The result of a screening or a dispatch stands for the rules that accept its violations."""
    from gasgrid.power.formats.matpower import is_mat
    from gasgrid.power.formats.rules.accepting import accepting, is_result
    from gasgrid.power.formats.rules.document import rules_json

    might_be = not (file.is_zip or is_mat(file)) and '"verdict"' in file.text and file.is_json
    return File(file.name, rules_json(accepting(data))) if might_be and is_result(data := file.json()) else file


def _convert_rules(files: list[File], suffix: str) -> Converted:
    """With a grid beside them, every element that they name is looked for in it."""
    from gasgrid.power import ScreenOptions, read_rules
    from gasgrid.power.formats import is_grid, read_grid_and_rules, with_rules
    from gasgrid.power.formats.matpower import is_mat
    from gasgrid.power.formats.rules.document import rules_json
    from gasgrid.power.results.saved_grid import grid_json
    from gasgrid.power.screening.problem import prepare

    has_grid = any(map(is_grid, files))
    if suffix != ".json" and (suffix or not has_grid):
        raise refusal("options", "to", "rules are written to a .json file, or together with their grid to a folder")
    grid, rules = read_grid_and_rules(files) if has_grid else (None, None)
    rules = rules or read_rules(files)
    if grid is None:
        guessed = [note for file in files if not is_mat(file) for note in file.notes]
        unchecked = "No grid was given, so the elements that the rules name were not looked for."
        return Converted({"": rules_json(rules)}, [*rules.notes, *guessed, unchecked], rules.gaps)
    prepare(with_rules(grid, rules), None, None, ScreenOptions())
    if suffix:
        only_rules = "Only the rules were written. Name a folder to have the grid and its costs too."
        return Converted({"": rules_json(rules)}, [*rules.notes, only_rules], rules.gaps)
    written = {"grid.json": grid_json(grid).encode(), "rules.json": rules_json(rules)}
    return Converted(written, [*grid.notes, *rules.notes], [*grid.gaps, *rules.gaps])


def _three_documents(network: GasNetwork, overlay: Overlay, coupling: Document) -> Converted:
    documents = {"network.json": network, "overlay.json": overlay, "coupling.json": coupling}
    return Converted(
        {name: pretty(each.to_data()) for name, each in documents.items()},
        network.notes + overlay.notes,
        [*network.gaps, *overlay.gaps],
    )


def _from_mpng(files: list[File]) -> tuple[GasNetwork, Overlay, Document]:
    """Each gas-fired generator becomes a plant, nominated at its full output."""
    from gasgrid.power import Coupling
    from gasgrid.power.formats import is_grid, read_grid
    from gasgrid.power.grid.model import build_model

    links, grids = [file for file in files if is_connection(file)], [file for file in files if is_grid(file)]
    cases = [file for file in files if file not in links + grids and not file.is_zip and is_mpng(file)]
    if (len(links), len(grids), len(cases), len(files)) != (1, 1, 1, 3):
        raise refusal("connect", "", "give the connection case with its gas case and its MATPOWER case, and no more")
    network, model = read_network(cases), build_model(read_grid(grids))
    connection, unit = read_connection(links[0], network), {name: u for u, name in enumerate(model.units.ids)}
    faults, plants, coupled = Faults(), [], []
    for burner in connection.burners:
        if (u := unit.get(burner.generator)) is None:
            faults.add("interc.term", "GEN_ID", f"the grid has no generator row {burner.generator}")
            continue
        name, full_mw = f"gen-{burner.generator}", model.base_mva * float(model.units.p_max[u])
        bus, fuel = model.net_bus_ids[model.units.net_bus[u]], {"m3_per_mwh": burner.m3_per_mwh}
        plants.append({"id": name, "node": burner.node, "flow_m3_per_day": 24 * full_mw * burner.m3_per_mwh})
        coupled.append({"id": name, "bus": bus, "units": [burner.generator], "fuel": fuel})
    faults.raise_any()
    notes = ["Each plant is nominated at its generator's full output. The grid's day, connect.power, is not read."]
    overlay = Overlay.parse({"name": "plants", "plants": plants, "notes": notes, "gaps": connection.gaps})
    stations = [{"id": compressor, "bus": bus} for compressor, bus in connection.compressor_buses]
    return network, overlay, Coupling.parse({"plants": coupled, "stations": stations})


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
