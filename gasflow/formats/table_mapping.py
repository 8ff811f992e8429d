"""`gasgrid.table-mapping`: what a planner's own sheets, headers and words mean. It is given beside the tables."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Field

from gasflow.formats.columns import COLUMNS, KINDS, kind_of
from gasflow.formats.table_cells import as_text
from gasflow.formats.units import squeeze
from gasgrid_base.documents import Document, Record, Title, Version, elements
from gasgrid_base.faults import Fault, Faults, refusal
from gasgrid_base.files import File
from gasgrid_base.sheets import Sheet, read_sheets

IGNORE = "ignore"

_FORMAT = "gasgrid.table-mapping"
_HEADER_ROWS = 10


def plain(cell: Any) -> str:
    """Alike in any case and spacing. Unlike `squeeze` it keeps signs, since `Flow +` is not `Flow -`."""
    return " ".join(unicodedata.normalize("NFKC", as_text(cell)).casefold().split())


class Rule(Record):
    sheet: Title = Field("", description="A sheet's name, or a table's such as pipes. Default: every sheet")
    header: Title = Field("", description="As the sheet has it. Without one, the rule is about the whole sheet")
    means: Title = Field(description="A header that gasgrid knows, with its unit; a table's name; or `ignore`")
    values: dict[Title, Title] = Field({}, description="Words of the column, and what each stands for")


class TableMapping(Document):
    format: Literal["gasgrid.table-mapping"] = "gasgrid.table-mapping"
    version: Version = 1
    rules: Annotated[list[Rule], Field(max_length=2000)] = []

    @classmethod
    def cross_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        seen = set()
        for _, rule in elements(data, "rules"):
            sheet, header, means = (str(rule.get(field, "")) for field in ("sheet", "header", "means"))
            element, key = f"mapping of {header or sheet}", squeeze(means)
            if not header and not sheet:
                yield Fault("mapping", "header", "a rule needs a header, a sheet or both")
            elif (plain(sheet), plain(header)) in seen:
                yield Fault(element, "header", "is mapped twice")
            elif key != IGNORE and not header and key not in KINDS:
                yield Fault(element, "means", f"{means!r} is no table such as pipes or plants, nor `ignore`")
            elif key != IGNORE and header and not any(key in known for known in COLUMNS.values()):
                yield Fault(element, "means", f"{means!r} is no known header such as `Length (mi)`, nor `ignore`")
            seen.add((plain(sheet), plain(header)))

    @cached_property
    def _by_place(self) -> dict[tuple[str, str], Rule]:
        return {(plain(rule.sheet), plain(rule.header)): rule for rule in self.rules}

    def rule(self, sheet: Sheet, table: str, header: Any) -> Rule | None:
        """The rule for this sheet, else that for its table, else that for all."""
        if not self.rules or header is None:
            return None
        found = (self._by_place.get((place, plain(header))) for place in (plain(sheet.name), table, ""))
        return next((rule for rule in found if rule), None)

    def meaning(self, sheet: Sheet, table: str, header: Any) -> Any:
        rule = self.rule(sheet, table, header)
        return rule.means if rule else header

    def kind_of(self, sheet: Sheet) -> str | None:
        if rule := self._by_place.get((plain(sheet.name), "")):
            return KINDS.get(squeeze(rule.means), IGNORE)
        rows = [(number, [self.meaning(sheet, "", cell) for cell in row]) for number, row in sheet.rows[:_HEADER_ROWS]]
        return kind_of(replace(sheet, rows=rows))


def is_mapping(file: File) -> bool:
    if not file.is_json or _FORMAT not in file.text:
        return False
    document = file.json()
    return isinstance(document, dict) and document.get("format") == _FORMAT


def _header_row(sheet: Sheet) -> int | None:
    """Of a sheet that holds a mapping."""
    rows = enumerate(sheet.rows[:_HEADER_ROWS])
    return next((at for at, (_, row) in rows if {"header", "means"} <= set(map(squeeze, row))), None)


def _from_sheet(sheet: Sheet, at: int) -> TableMapping:
    """Its columns are a rule's fields. `values` is written `in Betrieb = yes; stillgelegt = no`."""
    fields, rules = [squeeze(cell) for cell in sheet.rows[at][1]], []
    for number, row in sheet.rows[at + 1 :]:
        if len(row) > len(fields):
            raise refusal(f"{sheet.where} row {number}", "", "has more cells than the header")
        rule: dict[str, Any] = {f: as_text(cell) for f, cell in zip(fields, row, strict=False) if cell is not None}
        pairs = [re.split(r"\s*=\s*", pair.strip()) for pair in rule.get("values", "").split(";") if pair.strip()]
        if any(len(pair) != 2 for pair in pairs):
            raise refusal(f"{sheet.where} row {number}", "values", "must be written as `word = yes; other word = no`")
        rules.append(rule | {"values": dict(pairs)})
    return TableMapping.parse({"rules": rules})


def split_mapping(files: list[File]) -> tuple[TableMapping, list[Sheet]]:
    """The mapping among these files, which may be empty, and every other sheet."""
    faults, sheets, mappings = Faults(), [], []
    for file in files:
        if is_mapping(file):
            mappings.append(faults.attempt(TableMapping.parse, file.json()))
            continue
        for sheet in faults.attempt(read_sheets, file) or ():
            if (at := _header_row(sheet)) is None:
                sheets.append(sheet)
            else:
                mappings.append(faults.attempt(_from_sheet, sheet, at))
    faults.raise_any()
    rules = [rule.model_dump() for mapping in mappings if mapping for rule in mapping.rules]
    return TableMapping.parse({"rules": rules}), sheets
