"""Which tap positions count. Since pandapower 3, one counts only where its changer has a type."""

from gasgrid.power.formats.pandapower_files.saved import Row, SavedNet
from gasgrid.power.formats.pandapower_files.schema import WINDINGS
from gasgrid.power.formats.pandapower_files.versions import Version
from gasgrid_base.faults import few, refusal

_STEPPED = ("Ratio", "Symmetrical", "Ideal")
_NO_TYPE = (None, "None", "nan", "<NA>")  # pandas turns an empty cell into these when it makes a column text
_SIDES = {"trafo": ("hv", "lv"), "trafo3w": WINDINGS}


def settle_taps(saved: SavedNet, version: Version | None) -> None:
    """Give every tap changer the type that pandapower would, and report where its maker may have meant another."""
    ignored: list[str] = []
    for table, sides in _SIDES.items():
        for index, row in saved.rows(table).items():
            element = f"{table} {index}"
            for tap in ("tap", "tap2"):
                if row.get(f"{tap}_changer_type") in _NO_TYPE:
                    row.pop(f"{tap}_changer_type", None)
                doubt = _upgrade(row, tap) if version and version < Version(3) else _untyped(row, tap, version)
                row.pop(f"{tap}_phase_shifter", None)
                if not row.get("in_service", True) or not _is_off_neutral(row, tap):
                    continue
                _check_ideal(element, row, tap)
                if doubt := doubt or _incomplete(row, tap, sides):
                    saved.add_gap("tap-changer", element, doubt)
                elif f"{tap}_changer_type" not in row and not _is_tabular(row, tap):
                    ignored.append(element)
    if ignored:
        saved.notes.append(f"As in pandapower, a tap position with no tap_changer_type is ignored: {few(ignored)}.")


def _is_tabular(row: Row, tap: str) -> bool:
    return tap == "tap" and row.get("tap_dependency_table", False)


def _is_off_neutral(row: Row, tap: str) -> bool:
    position = row.get(f"{tap}_pos")
    return position is not None and position != row.get(f"{tap}_neutral", 0.0)


def _upgrade(row: Row, tap: str) -> str | None:
    """`convert_format` tells the type from the steps alone, whatever the old flag said."""
    percent, degree = row.get(f"{tap}_step_percent", 0.0), row.get(f"{tap}_step_degree", 0.0)
    was_ideal = row.get(f"{tap}_phase_shifter", row.get(f"{tap}_changer_type") == "Ideal")
    row.pop(f"{tap}_changer_type", None)
    if not percent and not degree:
        return None
    kind = row[f"{tap}_changer_type"] = "Ideal" if not percent else "Symmetrical" if degree == 90 else "Ratio"
    if was_ideal == (kind == "Ideal"):
        return None
    return f"pandapower 3 reads this old tap changer as {kind}, and so does gasgrid; pandapower 2 did not."


def _untyped(row: Row, tap: str, version: Version | None) -> str | None:
    """Where the file could be of either age, the tap counts as it did before pandapower 3."""
    flag = row.get(f"{tap}_phase_shifter")
    is_clearly_new = flag is None and (version is not None or "tap_dependency_table" in row)
    if f"{tap}_changer_type" in row or f"{tap}_pos" not in row or is_clearly_new:
        return None
    row[f"{tap}_changer_type"] = "Ideal" if flag else "Ratio"
    return f"The tap is applied, though pandapower 3 may ignore it: state its {tap}_changer_type."


def _check_ideal(element: str, row: Row, tap: str) -> None:
    if row.get(f"{tap}_changer_type") != "Ideal" or _is_tabular(row, tap):
        return
    if row.get(f"{tap}_step_percent") and row.get(f"{tap}_step_degree"):
        raise refusal(element, f"{tap}_step_percent", "an ideal phase shifter steps in percent or in degrees, not both")


def _incomplete(row: Row, tap: str, sides: tuple[str, ...]) -> str | None:
    """Why pandapower passes over a tap changer that has a type."""
    kind, ignored = row.get(f"{tap}_changer_type"), "so the tap position is ignored, as in pandapower."
    if kind is None and not _is_tabular(row, tap):
        return None
    if row.get(f"{tap}_side") not in sides:
        return f"{tap}_side is not one of {', '.join(sides)}, {ignored}"
    if _is_tabular(row, tap):
        return None
    if kind not in _STEPPED:
        return f"{tap}_changer_type is {kind!r} and tap_dependency_table is off, {ignored}"
    if f"{tap}_neutral" not in row:
        return f"{tap}_neutral is empty, {ignored}"
    if row.get("tap_at_star_point") and "tap_step_degree" not in row:
        return f"The tap is at the star point and tap_step_degree is empty, {ignored}"
    return None
