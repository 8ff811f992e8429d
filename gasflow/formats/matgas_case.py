"""A matgas file's rows, by column name and in SI units."""

import math
from collections.abc import Iterator, Mapping

from gasflow.formats.draft import Draft, Row
from gasflow.formats.matgas_fields import COLUMNS, NAMED, OTHER_TABLES, SCALARS, SHORT_STORAGE
from gasgrid_base.fields import MODELLED, Fields, Unmodelled, audit
from gasgrid_base.matlab import Case, Cell, Table, as_id

_IDS = {"id", "fr_junction", "to_junction", "junction_id"}
_SHORT_STORAGE_WIDTH = 9
# What each column is divided by in a per-unit file. GasModels scales power by the base flow.
_DIMENSIONS = {
    "pressure": "p_min p_max p_nominal p_loss inlet_p_min inlet_p_max outlet_p_min outlet_p_max",
    "length": "length elevation",
    "flow": "flow_min flow_max power_max injection_min injection_max injection_nominal withdrawal_min withdrawal_max "
    "withdrawal_nominal flow_injection_rate_min flow_withdrawal_rate_min flow_withdrawal_rate_max",
    "price": "bid_price offer_price",
    "mass": "base_gas_capacity total_field_capacity capacity",
}
_CHOICES = {
    "status": (0, 1),
    "junction_type": (0, 1),
    "is_dispatchable": (0, 1),
    "is_bidirectional": (0, 1),
    "directionality": (0, 1, 2),
    "flow_direction": (-1, 0, 1),
}


def read_rows(case: Case, bases: Mapping[str, float], draft: Draft) -> dict[str, list[Row]]:
    """Every known table's sound rows. Faults and gaps go to `draft`."""
    scale = {column: base for dimension, base in bases.items() for column in _DIMENSIONS[dimension].split()}
    extensions: dict[str, list[Table]] = {table: [] for table in COLUMNS}
    for name, table in case.tables.items():
        if name in COLUMNS or name in OTHER_TABLES or not table.rows:
            continue
        extended = next((known for known in COLUMNS if name.startswith(f"{known}_")), None)
        if extended is None or not table.columns:
            draft.gap("unknown-table", name, "This table is not known, so its rows were not used.")
        elif len(table.rows) != (count := len(case.rows(extended))):
            draft.faults.add(name, "", f"has {len(table.rows)} rows, but {extended} has {count}")
        else:
            extensions[extended].append(table)
    scalars = dict(case.scalars)
    if scalars.get("per_unit") == scalars.get("is_per_unit"):
        scalars.pop("per_unit", None)
    draft.gaps += audit(SCALARS, "matgas", [("matgas", scalars)])
    return {name: list(_rows(name, case.tables.get(name, Table()), extensions[name], scale, draft)) for name in COLUMNS}


def _layout(name: str, table: Table) -> Fields:
    if name != "storage" or not table.rows:
        return COLUMNS[name]
    if table.columns:
        return SHORT_STORAGE if "capacity" in table.columns else COLUMNS[name]
    # The short layout goes on with a name, where the long one has a number.
    after = table.rows[0][_SHORT_STORAGE_WIDTH:]
    return SHORT_STORAGE if not after or isinstance(after[0], str) else COLUMNS[name]


def _required(layout: Fields) -> list[str]:
    names = list(layout)
    last = max(
        names.index(name) for name in ("status", "construction_cost", "flow_withdrawal_rate_max") if name in names
    )
    return [name for name in names[: last + 1] if layout[name] == MODELLED]


def _named(columns: list[str], cells: list[Cell]) -> list[tuple[str, Cell]]:
    return [(columns[k] if k < len(columns) else f"column {k + 1}", cell) for k, cell in enumerate(cells)]


def _rows(name: str, table: Table, extensions: list[Table], scale: Mapping[str, float], draft: Draft) -> Iterator[Row]:
    layout = _layout(name, table)
    known, required = {**NAMED[name], **layout}, _required(layout)
    working: list[tuple[str, Row]] = []
    for position, cells in enumerate(table.rows):
        pairs = _named(table.columns or list(layout), cells)
        for extension in extensions:
            pairs += _named(extension.columns, extension.rows[position])
        stated: Row = dict(pairs)
        element, before = f"{name} {as_id(stated.get('id', cells[0]))}", len(draft.faults)
        if len(stated) < len(pairs):
            draft.faults.add(element, "column_names", "a column is named twice")
        if missing := [column for column in required if column not in stated]:
            draft.faults.add(element, missing[0], f"is required, and the row has only {len(cells)} columns")
        row: Row = {}
        for column, cell in stated.items():
            if column in _IDS:
                row[column] = as_id(cell)
            elif known.get(column) != MODELLED and not isinstance(known.get(column), Unmodelled):
                continue
            elif isinstance(cell, str) or math.isnan(cell):
                if column in required:
                    draft.faults.add(element, column, f"{cell!r} is not a number")
                elif cell and column not in ("lat", "lon") and known[column] == MODELLED:
                    draft.gap(
                        "unreadable-value", element, f"{column} is {cell!r}, which is no number and was not used."
                    )
            elif cell not in _CHOICES.get(column, (cell,)):
                draft.faults.add(element, column, f"is {cell:g}, and must be one of {_CHOICES[column]}")
            else:
                row[column] = cell * scale.get(column, 1.0)
        if len(draft.faults) == before:
            working += [(element, stated)] if row["status"] else []
            yield row
    draft.gaps += audit(known, name, working)
