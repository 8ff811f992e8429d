"""Telling the formats of rules apart, and from every other file, by their first lines."""

import re
from pathlib import PurePosixPath
from typing import Literal, get_args

from gasgrid.power.formats.matpower import is_mat
from gasgrid.power.formats.pandapower_files import is_net_workbook
from gasgrid.power.formats.psse import is_raw
from gasgrid.power.formats.rules.change_table import is_change_table
from gasgrid.power.formats.rules.document import is_document
from gasgrid.power.formats.rules.headers import HEADER_WITHIN, find_header
from gasgrid.power.formats.rules.inl import starts_as_inl
from gasgrid.power.formats.rules.statements import words_of
from gasgrid_base.faults import InputError
from gasgrid_base.files import File
from gasgrid_base.matlab import has_table
from gasgrid_base.sheets import read_sheets

# A later one overrules an earlier, so those that are edited by hand come last.
Format = Literal["sub", "con", "mon", "inl", "change table", "tables", "document"]
FORMATS: tuple[Format, ...] = get_args(Format)

_HEAD = 200_000  # characters
_END = re.compile(r"^[ \t]*+END[ \t]*+(?:[/!].*)?$|[ \t]END[ \t]*+$", re.IGNORECASE | re.MULTILINE)
_OPENERS: dict[str, Format] = {
    **dict.fromkeys(("SUBSYSTEM", "SYSTEM"), "sub"),
    **dict.fromkeys(("CONTINGENCY", "SINGLE", "DOUBLE", "BUSDOUBLE", "PARALLEL", "CATEGORY"), "con"),
    **dict.fromkeys(("MONITOR", "VOLTAGE", "INTERFACE", "BRANCHES", "LINES"), "mon"),
}
_IN_ANY = ("SKIP", "BUSNUMBERS", "BUSNAMES", "ECHO", "INCLUDE")
_SUFFIXES: dict[str, Format] = {".sub": "sub", ".con": "con", ".mon": "mon", ".inl": "inl"}


def format_of(file: File) -> Format | None:
    if file.is_zip:
        return "tables" if file.is_workbook and _has_tables(file) else None
    if is_mat(file):
        return "change table" if is_change_table(file) else None
    if file.data.startswith(b"\x80") or file.text.lstrip().startswith("<"):
        return None
    if is_change_table(file):  # as a script, it may start with a bracket as JSON does
        return "change table"
    if file.is_json:
        return "document" if is_document(file) else None
    by_suffix = _SUFFIXES.get(PurePosixPath(file.name).suffix.lower())
    if (by_keyword := _by_keyword(file.text[:_HEAD])) and _END.search(file.text):
        return by_keyword
    if _is_inl(file):
        return "inl"
    if has_table(file, "bus") or (is_raw(file) and by_suffix != "inl"):
        return None
    return "tables" if _has_tables(file) else by_suffix


def _by_keyword(head: str) -> Format | None:
    """By the first statement that only one of PSS/E's files has."""
    keywords = (words[0].upper() for line in head.split("\n") if (words := words_of(line[:1000])))
    first = next(keywords, "")
    if first in _IN_ANY:
        first = next((word for word in keywords if word in _OPENERS), "")
    return _OPENERS.get(first)


def _is_inl(file: File) -> bool:
    try:
        return starts_as_inl(file.text[:_HEAD])
    except InputError:
        return False


def _has_tables(file: File) -> bool:
    try:
        sheets = read_sheets(file, first_rows=5 * HEADER_WITHIN)
    except InputError:
        return False
    return not (file.is_workbook and is_net_workbook(sheets)) and any(map(find_header, sheets))
