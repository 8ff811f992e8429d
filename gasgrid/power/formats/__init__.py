"""Reading a grid from whatever files hold it. The format is told from the content."""

from collections.abc import Iterable
from dataclasses import replace

from gasgrid.power.formats import pandapower_files, powsybl
from gasgrid.power.formats.busbranch import to_grid
from gasgrid.power.formats.costs import apply_costs, is_cost_table
from gasgrid.power.formats.matpower import is_mat, parse_mat, read_matpower
from gasgrid.power.formats.psse import is_raw, read_raw
from gasgrid.power.formats.rop import Rop, apply_rop, is_rop, read_rop, unpriced_units
from gasgrid.power.formats.rules import is_rules as is_rules
from gasgrid.power.formats.rules import joined, read_rules
from gasgrid.power.formats.telemetry import Telemetry, apply_telemetry, is_telemetry, is_telemetry_table, read_telemetry
from gasgrid.power.grid.net import Grid
from gasgrid.power.grid.rules import Rules
from gasgrid_base.faults import Faults, InputError, refusal
from gasgrid_base.files import File, Source, gather
from gasgrid_base.frames import class_of
from gasgrid_base.matlab import has_table, parse_case
from gasgrid_base.sheets import Sheet, read_sheets

_FORMATS = (
    "MATPOWER (.m or .mat), pandapower (JSON or XLSX), PSS/E RAW, CGMES, XIIDM or UCTE, "
    "and optionally rules, costs and telemetry"
)
_HEAD_ROWS = 100


def read_grid(sources: Source | Iterable[Source]) -> Grid:
    """One grid, in MATPOWER, PSS/E RAW, pandapower, CGMES, XIIDM or UCTE, and any rules, costs and telemetry beside it.

    A source is a path to a file, folder or zip archive. What is returned is only for passing on to a study, whose
    result lists whatever could not be modelled as `gaps`.

    Raises `InputError` with every fault found.

        grid = read_grid(["case.raw", "case.con", "costs.csv"])
    """
    return with_rules(*read_grid_and_rules(gather(sources)))


def with_rules(grid: Grid, rules: Rules | None) -> Grid:
    """They come after any that the case itself holds, and so overrule those."""
    if rules is None:
        return grid
    return replace(grid, rules=joined([grid.rules, rules]) if grid.rules else rules)


def read_grid_and_rules(files: list[File]) -> tuple[Grid, Rules | None]:
    """The grid with only its case's own rules, and the rules of the files beside it."""
    model_files, others = powsybl.separate(files)  # CGMES is several files that are one grid
    rule_files, faults = list(filter(is_rules, others)), Faults()
    rules = faults.attempt(read_rules, rule_files) if rule_files else None
    # One workbook may hold both rules and costs.
    found = [faults.attempt(_read, file) for file in others if file not in rule_files or is_costs(file)]
    found += [faults.attempt(powsybl.read_model, model_files)] if model_files else []
    faults.raise_any()
    grids = [each for each in found if isinstance(each, Grid)]
    if len(grids) != 1:
        raise refusal(files[0].name, "format", f"{len(grids)} grids were given; give one, as {_FORMATS}")
    grid = _priced(grids[0], [each for each in found if isinstance(each, Rop | Sheet)])
    if len(readings := [each for each in found if isinstance(each, Telemetry)]) > 1:
        raise refusal(files[0].name, "format", "give at most one file of telemetry, since their order is not known")
    for telemetry in readings:
        apply_telemetry(grid.net, telemetry)
    guessed = [note for file in files if not is_mat(file) for note in file.notes]
    return replace(grid, notes=(*grid.notes, *guessed)), rules


def _priced(grid: Grid, costs: list[Rop | Sheet]) -> Grid:
    """A table of costs overrules a `.rop` file."""
    rops = [each for each in costs if isinstance(each, Rop)]
    if len(rops) > 1:
        raise refusal(rops[1].name, "format", "give at most one .rop file, since their order is not known")
    gaps, notes = apply_rop(grid, rops[0]) if rops else ([], [])
    gaps += [gap for sheet in costs if isinstance(sheet, Sheet) for gap in apply_costs(grid, sheet)]
    gaps += unpriced_units(grid) if rops else []
    return replace(grid, notes=(*grid.notes, *notes), gaps=(*grid.gaps, *gaps))


def is_grid(file: File) -> bool:
    if powsybl.format_of(file):
        return True
    if file.is_zip:
        return file.is_workbook and pandapower_files.is_net_workbook(read_sheets(file))
    if is_mat(file):
        return not is_rules(file)
    if file.is_json:
        return not is_rules(file) and class_of(file.json()) == "pandapowerNet"
    return has_table(file, "bus") or (is_raw(file) and not is_rules(file))


def is_costs(file: File) -> bool:
    """Whether it is a `.rop` file, or holds a table of unit costs. It may still have faults."""
    try:
        if file.is_zip:
            return file.is_workbook and any(map(is_cost_table, read_sheets(file, _HEAD_ROWS)))
        if is_mat(file) or file.is_json:
            return False
        return is_rop(file) or is_cost_table(read_sheets(file, _HEAD_ROWS)[0])
    except InputError:
        return False


def is_readings(file: File) -> bool:
    """Whether, beside a grid, it is read as telemetry. It may still have faults."""
    try:
        if is_mat(file) or powsybl.format_of(file):
            return False
        if file.is_json:
            return is_telemetry(file.json())
        is_other = is_grid(file) or is_costs(file) or is_rules(file)
        return not is_other and any(map(is_telemetry_table, read_sheets(file, _HEAD_ROWS)))
    except InputError:
        return False


def _read(file: File) -> Grid | Rop | Sheet | Telemetry:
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
    if not file.is_zip and is_rop(file):
        return read_rop(file)
    sheets = read_sheets(file)
    if pandapower_files.is_net_workbook(sheets) and file.is_workbook:
        return pandapower_files.read_workbook(sheets)
    if costs := [sheet for sheet in sheets if is_cost_table(sheet)]:
        return costs[0]
    if any(map(is_telemetry_table, sheets)):
        return read_telemetry(file)
    raise refusal(file.name, "format", f"not a grid that gasgrid reads: give {_FORMATS}")
