"""The gaps of the library's tables, and of the equipment that never reached them."""

from gasgrid.power.formats.powsybl.columns import TABLES
from gasgrid.power.formats.powsybl.reading import Reading, Row
from gasgrid_base.fields import UNKNOWN_FIELD, Modelled, NoEffect, Unmodelled, audit
from gasgrid_base.gaps import gap

_WITHOUT_TABLE = {"LINE_COMMUTATED_CONVERTER": "A converter of a detailed DC grid is left out, with its power."}


def audit_tables(reading: Reading) -> None:
    gaps = reading.case.gaps
    off = {row["id"] for rows in reading.tables.values() for row in rows if row.get("connected") is False}
    off |= reading.findings.out_of_service
    for name, rows in reading.tables.items():
        table, live = TABLES.get(name), [row for row in rows if row.get("id") not in off]
        if table is None:
            gaps += [gap(UNKNOWN_FIELD, name, "The library's table is not known, so it was not used.")] * bool(live)
        elif isinstance(table, Unmodelled):
            gaps += [gap(table.code, _label(reading, name, row), table.message) for row in live]
        elif not isinstance(table, Modelled | NoEffect):
            gaps += audit(table, name, ((_label(reading, name, row), row) for row in live))
    for row in reading.tables["IDENTIFIABLE"]:
        if message := _WITHOUT_TABLE.get(row["type"]):
            gaps.append(gap("dc-link", f"converter {row['id']}", message))
    _find_dropped(reading)
    _compare_positions(reading)


def _label(reading: Reading, table: str, row: Row) -> str:
    identity = row.get("id", "")
    return reading.label(identity) if identity in reading.names else f"{table.lower()} {identity}".strip()


def _find_dropped(reading: Reading) -> None:
    """The library logs what it cannot convert, and goes on."""
    kept = {row["id"] for row in reading.tables["IDENTIFIABLE"]} | {row["alias"] for row in reading.tables["ALIAS"]}
    kept |= {row["value"] for row in reading.tables["PROPERTIES"] if row["key"] == "CGMES.EquivalentInjection"}
    for identity, label in reading.findings.equipment.items():
        if identity not in kept:
            message = "The library could not convert it, so it is left out."
            reading.case.gaps.append(gap("dropped-equipment", label, message))


def _compare_positions(reading: Reading) -> None:
    moved = [
        row["id"]
        for table, given, solved in (
            ("RATIO_TAP_CHANGER", "tap", "solved_tap_position"),
            ("PHASE_TAP_CHANGER", "tap", "solved_tap_position"),
            ("SHUNT_COMPENSATOR", "section_count", "solved_section_count"),
        )
        for row in reading.tables[table]
        if row[solved] is not None and abs(row[solved] - row[given]) > 0
    ]
    if moved:
        note = f"{len(moved)} taps and shunts start as scheduled, and the stored solution has them in other positions."
        reading.case.notes.append(note)
