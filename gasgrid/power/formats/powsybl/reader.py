"""From CGMES, XIIDM or UCTE files to a bus-branch case."""

from gasgrid.power.formats.busbranch import to_grid
from gasgrid.power.formats.powsybl import cim_audit, ucte, xiidm
from gasgrid.power.formats.powsybl.audit import audit_tables
from gasgrid.power.formats.powsybl.balance import choose_slacks, read_response
from gasgrid.power.formats.powsybl.branches import Branches
from gasgrid.power.formats.powsybl.buses import Buses
from gasgrid.power.formats.powsybl.cim import CimModel, is_of_other_profile
from gasgrid.power.formats.powsybl.controls import read_shunts, read_tap_changers
from gasgrid.power.formats.powsybl.files import Format, format_of
from gasgrid.power.formats.powsybl.findings import Findings
from gasgrid.power.formats.powsybl.library import Tables
from gasgrid.power.formats.powsybl.links import read_links
from gasgrid.power.formats.powsybl.loads import read_loads
from gasgrid.power.formats.powsybl.markup import check_size, plain_xml
from gasgrid.power.formats.powsybl.process import read_tables, require_library
from gasgrid.power.formats.powsybl.reading import Reading
from gasgrid.power.formats.powsybl.units import Units
from gasgrid.power.grid.net import Grid
from gasgrid_base.faults import few, refusal
from gasgrid_base.files import File

_NET_TABLES = {
    "bus": ("bus",),
    "branch": ("line", "trafo"),
    "unit": ("gen", "sgen", "ext_grid"),
    "load": ("load",),
    "shunt": ("shunt",),
    "DC link": ("dcline",),
    "switch": ("switch",),
}


def read_model(files: list[File]) -> Grid:
    """One model: the profiles of CGMES, or one XIIDM or UCTE file. Raises `InputError`."""
    files = list({file.text: file for file in files}.values())  # areas each come with a copy of the boundary
    kinds = {format_of(file) for file in files}
    kind, name = kinds.pop(), files[0].name
    if kind is None or kinds or (kind != "CGMES" and len(files) > 1):
        raise refusal(name, "format", f"several grids were given; give one: {few([file.name for file in files])}")
    require_library(name, kind)
    texts, findings = _checked(kind, files)
    return _to_grid(kind, read_tables(name, kind, texts, findings.out_of_service), findings)


def _checked(kind: Format, files: list[File]) -> tuple[list[str], Findings]:
    """The texts that the library may see, and what it will not tell."""
    if kind == "UCTE":
        return [files[0].text.lstrip()], ucte.review(files[0])
    check_size(files)
    if kind == "XIIDM":
        return [plain_xml(files[0])], xiidm.review(files[0])
    model = CimModel(files)
    return [plain_xml(each.file) for each in model.headers if not is_of_other_profile(each)], cim_audit.review(model)


def _to_grid(kind: Format, tables: Tables, findings: Findings) -> Grid:
    reading = Reading(kind, tables, findings)
    buses = Buses(reading)
    branches = Branches(reading, buses)
    units = Units(reading, buses, branches.boundary_points)
    read_loads(reading, buses, branches.boundary_points)
    read_links(reading, buses, units)
    read_shunts(reading, buses)
    case = reading.case
    case.faults.raise_any()
    read_tap_changers(reading, buses, branches.windings)
    choose_slacks(reading, units.by_id)
    read_response(reading, units.by_id)
    audit_tables(reading)
    case.gaps, case.notes = list(dict.fromkeys(case.gaps)), list(dict.fromkeys(case.notes))
    grid = to_grid(case)
    if kind == "CGMES":
        _keep_mrids(grid, reading, buses)
    return grid


def _keep_mrids(grid: Grid, reading: Reading, buses: Buses) -> None:
    """Every winding of a transformer has the transformer's."""
    for family, tables in _NET_TABLES.items():
        mrids = buses.file_ids if family == "bus" else reading.ids_by_name(family)
        for frame in (grid.net[table] for table in tables):
            by_group = frame["outage_group"].map(mrids) if "outage_group" in frame else None
            frame["origin_id"] = frame["name"].map(mrids).astype(object).where(frame["name"].isin(mrids), by_group)
