"""The shipped reference study, and the public data that is kept outside the project."""

import importlib.util
import json
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "gasgrid" / "examples"
FIXTURES = ROOT / "tests" / "fixtures"
DATA = Path(os.environ.get("GASGRID_DATA", ROOT.parent / "shared" / "data"))


def load(name):
    return json.loads(next(path for folder in (EXAMPLES, FIXTURES) if (path := folder / name).exists()).read_text())


def public(name):
    found = sorted(DATA.glob(name))
    if not found:
        pytest.skip(f"the public data set {name} is not in GASGRID_DATA")
    return found[0]


def acflow():
    """An AC judge of MATPOWER cases that shares no code with gasgrid."""
    spec = importlib.util.spec_from_file_location("acflow", public("../tools/acflow.py"))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def faults(error):
    """What an InputError, as `pytest.raises` caught it, blames."""
    return {(fault.element, fault.field) for fault in error.value.faults}


def by_id(rows, field=None):
    return {row.id: getattr(row, field) if field else row for row in rows}
