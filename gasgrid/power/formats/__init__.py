"""Reading a grid from whatever files hold it. The format is told from the content."""

from collections.abc import Iterable
from dataclasses import replace

from gasgrid.power.formats import pandapower_files
from gasgrid.power.formats.busbranch import to_grid
from gasgrid.power.formats.costs import apply_costs, is_cost_table
from gasgrid.power.formats.matpower import is_mat, parse_mat, read_matpower
from gasgrid.power.formats.psse import is_raw, read_raw
from gasgrid.power.formats.telemetry import Telemetry, apply_telemetry, is_telemetry, is_telemetry_table, read_telemetry
from gasgrid.power.grid.net import Grid
from gasgrid_base.faults import refusal
from gasgrid_base.files import File, Source, gather
from gasgrid_base.frames import class_of
from gasgrid_base.matlab import has_table, parse_case
from gasgrid_base.sheets import Sheet, read_sheets

_FORMATS = "MATPOWER (.m or .mat), pandapower (JSON or XLSX) or PSS/E RAW, and optionally unit costs and telemetry"


def read_grid(sources: Source | Iterable[Source]) -> Grid:
    """One grid, from a MATPOWER, PSS/E RAW or pandapower file, and any unit costs and telemetry beside it.

    A source is a path to a file, folder or zip archive. What is returned is only for passing on to a study, whose
    result lists whatever could not be modelled as `gaps`.

    Raises `InputError` with every fault found.

        grid = read_grid(["case.raw", "costs.csv"])
    """
    files = gather(sources)
    found = [_read(file) for file in files]
    grids = [each for each in found if isinstance(each, Grid)]
    if len(grids) != 1:
        raise refusal(files[0].name, "format", f"{len(grids)} grids were given; give one, as {_FORMATS}")
    gaps = [gap for sheet in found if isinstance(sheet, Sheet) for gap in apply_costs(grids[0], sheet)]
    if len(readings := [each for each in found if isinstance(each, Telemetry)]) > 1:
        raise refusal(files[0].name, "format", "give at most one file of telemetry, since their order is not known")
    for telemetry in readings:
        apply_telemetry(grids[0].net, telemetry)
    guessed = [note for file in files if not is_mat(file) for note in file.notes]
    return replace(grids[0], notes=(*grids[0].notes, *guessed), gaps=(*grids[0].gaps, *gaps))


def is_grid(file: File) -> bool:
    if file.is_zip:
        return file.is_workbook and pandapower_files.is_net_workbook(read_sheets(file))
    if is_mat(file):
        return True
    return class_of(file.json()) == "pandapowerNet" if file.is_json else has_table(file, "bus") or is_raw(file)


def _read(file: File) -> Grid | Sheet | Telemetry:
    if is_mat(file):
        return to_grid(read_matpower(parse_mat(file), file.name))
    if file.data.startswith(b"\x80"):
        raise refusal(file.name, "format", "pickles are never opened; save the net with to_json")
    if file.is_json:
        if is_telemetry(document := file.json()):
            return Telemetry.parse(document)
        if class_of(document) != "pandapowerNet":
            raise refusal(file.name, "format", f"not a grid that gasgrid reads: give {_FORMATS}")
        return pandapower_files.read_json(document, file.name)
    if not file.is_zip and has_table(file, "bus"):
        return to_grid(read_matpower(parse_case(file), file.name))
    if not file.is_zip and is_raw(file):
        return to_grid(read_raw(file))
    sheets = read_sheets(file)
    if pandapower_files.is_net_workbook(sheets) and file.is_workbook:
        return pandapower_files.read_workbook(sheets)
    if costs := [sheet for sheet in sheets if is_cost_table(sheet)]:
        return costs[0]
    if any(map(is_telemetry_table, sheets)):
        return read_telemetry(file)
    raise refusal(file.name, "format", f"not a grid that gasgrid reads: give {_FORMATS}")
