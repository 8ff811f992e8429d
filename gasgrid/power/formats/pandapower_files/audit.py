"""The gaps that follow from the table of fields alone."""

from gasgrid.power.formats.pandapower_files.saved import SavedNet
from gasgrid.power.formats.pandapower_files.schema import ELEMENTS, ENTRIES, OTHER_TABLES
from gasgrid_base.faults import few, refusal
from gasgrid_base.fields import UNKNOWN_FIELD, Unmodelled, audit

# runpp has no answer where one of these is empty, or has one that depends on how the file is loaded.
_NEEDED = ("in_service", "closed", "scaling", "q_mvar", "p_mw", "step", "parallel", "df", "g_us_per_km")
_NEEDED_ANGLES = ("shift_degree", "shift_mv_degree", "shift_lv_degree")
_NEEDED_BY = {"ext_grid": ("va_degree",), "motor": ("loading_percent", "efficiency_percent")}


def audit_fields(saved: SavedNet) -> None:
    stated = {name: entry for name, entry in saved.entries.items() if entry not in ({}, [])}
    for name in stated.keys() & ELEMENTS.keys():
        if stated[name] is not None:
            raise refusal(name, "_class", "must be a table, as to_json writes it")
    saved.gaps += audit(ENTRIES, "net", [("net", stated)])
    for table in saved.tables:
        treatment = OTHER_TABLES.get(table)
        if table in ELEMENTS:
            saved.gaps += audit(ELEMENTS[table], table, saved.in_service(table))
            _report_empty_cells(saved, table)
        elif isinstance(treatment, Unmodelled):
            for element, _ in saved.in_service(table):
                saved.add_gap(treatment.code, element, treatment.message)
        elif treatment is None and any(audit({}, table, saved.in_service(table))):
            saved.add_gap(UNKNOWN_FIELD, table, "This table is not known, so its rows were not used.")


def _report_empty_cells(saved: SavedNet, table: str) -> None:
    for name in (*_NEEDED, *_NEEDED_ANGLES, *_NEEDED_BY.get(table, ())):
        if name not in saved.columns[table] or name not in ELEMENTS[table] or table.endswith("_table"):
            continue
        if empty := [element for element, row in saved.in_service(table) if name not in row]:
            saved.add_gap("missing-value", table, f"{name} is empty, so pandapower's default is used: {few(empty)}.")
