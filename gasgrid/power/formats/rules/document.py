"""The `gasgrid.rules` document as a file."""

import json
import re
from collections.abc import Mapping
from typing import Any

from gasgrid.power.formats.rules.draft import check_events, in_file
from gasgrid.power.grid.rules import TABLES, Rules
from gasgrid_base.documents import label, listed
from gasgrid_base.faults import InputError, printable
from gasgrid_base.files import File

_AS_WRITTEN = re.compile(r'\s*\{\s*"format"\s*:\s*"gasgrid\.rules"')
_RULE_TABLES = [table for table in TABLES if table not in ("gaps", "notes")]


def is_document(file: File) -> bool:
    """One that is written by hand may leave its format out."""
    if _AS_WRITTEN.match(file.text):
        return True
    if '"pandapowerNet"' in file.text[:200] or not isinstance(data := file.json(), Mapping):
        return False
    if "format" in data:
        return bool(data["format"] == "gasgrid.rules")
    return data.keys() <= Rules.model_fields.keys() and not data.keys().isdisjoint(_RULE_TABLES)


def read_document(file: File) -> Rules:
    data, name = file.json(), printable(file.name, 200)
    check_events(name, len(listed(data, "contingencies")))
    for table in _RULE_TABLES:
        for position, rule in enumerate(listed(data, table)):
            if isinstance(rule, dict):
                rule.setdefault("source", f"{name} {printable(label(table, position, rule), 250)}")
    try:
        return Rules.parse(data)
    except InputError as error:
        raise in_file(name, error) from None


def rules_json(rules: Rules) -> bytes:
    """With a line for each rule and no default values, so that it can be read, edited and compared."""
    data = {"format": rules.format, "version": rules.version, **rules.model_dump(mode="json", exclude_defaults=True)}
    entries = [f" {_compact(field)}: {_listed(value)}" for field, value in data.items()]
    return ("{\n" + ",\n".join(entries) + "\n}\n").encode()


def _listed(value: Any) -> str:
    if not isinstance(value, list):
        return _compact(value)
    return "[\n" + ",\n".join(f"  {_compact(rule)}" for rule in value) + "\n ]"


def _compact(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
