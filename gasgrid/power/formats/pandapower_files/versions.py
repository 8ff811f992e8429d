"""A file's format version, and the columns that `convert_format` would rename."""

import re
from typing import Any, NamedTuple

from gasgrid.power.formats.pandapower_files.saved import Row, SavedNet
from gasgrid_base.faults import refusal


class Version(NamedTuple):
    major: int
    minor: int = 0
    patch: int = 0
    released: bool = True  # a development version comes before its release


AUDITED = Version(3, 3, 0)
_VERSION = re.compile(r"v?(\d{1,6})(?:\.(\d{1,6}))?(?:\.(\d{1,6}))?(\.?(?:dev|a|b|rc))?")
_RENAMED = {
    "line": {"imax_ka": ["max_i_ka"]},
    "gen": {"qmin_mvar": ["min_q_mvar"], "qmax_mvar": ["max_q_mvar"]},
    "load": {f"const_{part}_percent": [f"const_{part}_p_percent", f"const_{part}_q_percent"] for part in "zi"},
    "impedance": {"r_pu": ["rft_pu", "rtf_pu"], "x_pu": ["xft_pu", "xtf_pu"]},
}
_OLD_SPELLINGS = (("tp_", "tap_"), ("_st_", "_step_"), ("_mid", "_neutral"), ("vsc", "vk"))


def format_version(saved: SavedNet) -> Version | None:
    """As pandapower takes it: never later than the release that wrote the file. None if the file does not say."""
    written_by, stated = (_parse(name, saved.entries.get(name)) for name in ("version", "format_version"))
    version = stated or written_by
    if stated and written_by and stated > written_by._replace(released=True):
        version = written_by
    if "sn_kva" in saved.entries or (version and version < Version(2)):
        advice = "a net from before pandapower 2 is in kW and has other signs; open it in pandapower and save it again"
        raise refusal("grid", "version", advice)
    if version and version > AUDITED:
        newest = ".".join(map(str, AUDITED[:3]))
        saved.add_gap("format-version", "net", f"The format is newer than {newest}, so a field may have a new meaning.")
    return version


def rename_columns(saved: SavedNet, version: Version | None) -> None:
    if version and version >= AUDITED:
        return
    for table, renamed in _RENAMED.items():
        for row in saved.rows(table).values():
            _rename(row, renamed)
    for table in ("trafo", "trafo3w"):
        old = [name for name in saved.columns.get(table, ()) if name.startswith(("tp", "vsc"))]
        respelt = {name: [_respell(name)] for name in old}
        for row in saved.rows(table).values():
            _rename(row, respelt)
    if "tap_step_degree" not in saved.columns.get("trafo3w", ()):
        for row in saved.rows("trafo3w").values():
            row.setdefault("tap_step_degree", 0.0)


def _parse(name: str, stated: Any) -> Version | None:
    if stated is None:
        return None
    found = _VERSION.match(stated if isinstance(stated, str) else repr(stated))
    if not found:
        raise refusal("grid", name, f"{stated!r} is not a version number")
    major, minor, patch = (int(part or 0) for part in found.groups()[:3])
    return Version(major, minor, patch, released=not found[4])


def _rename(row: Row, renamed: dict[str, list[str]]) -> None:
    """Where the new name has a value too, the old one stays, and the audit reports it."""
    for old, new in renamed.items():
        if old in row and not any(name in row for name in new):
            row.update(dict.fromkeys(new, row.pop(old)))


def _respell(name: str) -> str:
    for old, new in _OLD_SPELLINGS:
        name = name.replace(old, new)
    return name
