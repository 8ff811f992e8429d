"""Which files are CGMES, XIIDM or UCTE, told from their first lines and without the library."""

import re
from collections.abc import Iterable
from typing import Literal

from gasgrid_base.faults import InputError
from gasgrid_base.files import ZIP_ERRORS, File, gather

Format = Literal["CGMES", "XIIDM", "UCTE"]

_HEAD = 16_384  # bytes: room for a licence above the first tag
_SIGNS: dict[Format, re.Pattern[str]] = {
    "CGMES": re.compile(r"\A\s*<.*?[\"']https?://(?:iec\.ch/TC57/|cim\.ucaiug\.io/)", re.DOTALL),
    "XIIDM": re.compile(r"\A\s*<.*?[\"']http://www\.(?:powsybl\.org|itesla_project\.eu)/schema/iidm/", re.DOTALL),
    "UCTE": re.compile(r"\A\s*##(?:C \d{4}\.\d\d\.\d\d|N[ \t]*\r?\n\s*##Z)"),
}


def format_of(file: File) -> Format | None:
    """For an archive, that of the first such file in it: CGMES is exchanged as one zip for each profile."""
    if not file.is_zip:
        return _format_of_head(file.data[:_HEAD])
    if file.is_workbook:
        return None
    archive = file.archive()
    for member in archive.infolist():
        try:
            with archive.open(member) as stream:
                head = stream.read(_HEAD)
        except ZIP_ERRORS:
            continue
        if found := _format_of_head(head):
            return found
    return None


def _format_of_head(head: bytes) -> Format | None:
    try:
        text = head.decode(File("", head).encoding, "ignore")
    except (LookupError, InputError):
        return None
    return next((name for name, sign in _SIGNS.items() if sign.match(text)), None)


def separate(files: Iterable[File]) -> tuple[list[File], list[File]]:
    """The files of these formats, and the others. Their archives are unpacked, within the limits on all together."""
    files = list(files)
    archives = [file for file in files if file.is_zip and format_of(file)]
    if archives:
        files = [*gather(archives), *(file for file in files if file not in archives)]
    ours = [not file.is_zip and format_of(file) is not None for file in files]
    return (
        [file for file, own in zip(files, ours, strict=True) if own],
        [file for file, own in zip(files, ours, strict=True) if not own],
    )
