"""Running the library, and turning each way in which it can fail into an `InputError`."""

import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Collection

from gasgrid.power.formats.powsybl import library
from gasgrid.power.formats.powsybl.files import Format
from gasgrid.power.formats.powsybl.library import Tables
from gasgrid_base.faults import refusal
from gasgrid_base.limits import MAX_ELEMENTS, MAX_IMPORT_SECONDS

_SUFFIXES: dict[Format, str] = {"CGMES": ".xml", "XIIDM": ".xiidm", "UCTE": ".uct"}
_BOUNDED = ("BUS_FROM_BUS_BREAKER_VIEW", "LINE", "TWO_WINDINGS_TRANSFORMER", "GENERATOR", "LOAD")


def require_library(name: str, kind: Format) -> None:
    if importlib.util.find_spec("pypowsybl") is None:
        raise refusal(name, "format", f"reading {kind} needs the extra `cgmes`: pip install 'gasgrid[cgmes]'")


def read_tables(name: str, kind: Format, texts: list[str], opened: Collection[str]) -> Tables:
    """The library gets texts, never a name or a path. Its temporary folder is ours, and is removed."""
    request = json.dumps({"texts": texts, "suffix": _SUFFIXES[kind], "opened": sorted(opened)}).encode()
    answer = json.loads(_run(name, request))
    if "error" in answer:
        raise refusal(name, "", f"pypowsybl cannot read it as {kind}: {answer['error']}")
    tables: Tables = answer["tables"]
    for table in _BOUNDED:
        if len(tables[table]) > MAX_ELEMENTS:
            raise refusal(name, table.lower(), f"more than the limit of {MAX_ELEMENTS:,} elements")
    return tables


def _run(name: str, request: bytes) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"TMPDIR": folder, "GRAALVM_OPTIONS": f"-Djava.io.tmpdir={folder}"}
        try:
            done = subprocess.run(
                [sys.executable, "-P", library.__file__],
                input=request,
                capture_output=True,
                cwd=folder,
                env=environment,
                timeout=MAX_IMPORT_SECONDS,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise refusal(name, "size", f"not read within the limit of {MAX_IMPORT_SECONDS} seconds") from None
    if done.returncode or not done.stdout:
        raise refusal(name, "", f"pypowsybl crashed while reading it, with status {done.returncode}")
    return done.stdout
