"""Seeded damage to sample files. A reader may answer with a result or an InputError, and nothing else."""

import json
import random
import re
import traceback

from gasflow import InputError, read_network
from gasflow.formats.tables import write_tables
from gasgrid.power.formats import read_grid
from gasgrid.power.formats.rules import read_rules
from gasgrid.power.formats.rules.document import rules_json
from gasgrid.power.results.saved_grid import grid_json
from gasgrid.studies.profiles import read_profile
from gasgrid_base.files import File
from tests.support.data import EXAMPLES, FIXTURES

CASES = FIXTURES / "gas-cases"
RULES = FIXTURES / "rules"
NUMBERS = ["0", "-1", "1", "2", "0.5", "-0", "1e308", "-1e308", "1e-320", "1e999", "nan", "inf", "-Inf", "9" * 400]
TEXTS = ["1/0", "9^999", "x", "é", "²", "٣", "最大", "true", "null", "[]", "{}", "''", "...", "<a/>", ""]
TOKENS = [*NUMBERS, *TEXTS, *"[];,'% \n\""]
VALUES = [
    None,
    True,
    False,
    0,
    -1,
    1,
    2,
    0.5,
    1e308,
    -1e308,
    1e-320,
    10**400,
    float("nan"),
    "",
    "x",
    [],
    [1],
    {},
    {"a": 1},
]
WORD = re.compile(r"[\w.+-]+")
STATIONS = b"""<compressorStations><compressorStation id="lift"><compressors><turboCompressor id="c" drive="d">
<speedMin value="1000"/><speedMax value="5000"/>
<n_isoline_coeff_2 value="0.008"/><n_isoline_coeff_4 value="2"/><n_isoline_coeff_7 value="-1"/>
</turboCompressor></compressors><drives><gasTurbine id="d"><power_fun_coeff_2 value="0.6"/></gasTurbine></drives>
<configurations><configuration><stage><compressor id="c"/></stage></configuration></configurations>
</compressorStation></compressorStations>"""
DECISIONS = b"""<combinedDecisions><decisionGroup id="g"><decision id="d">
<compressorStation id="lift" value="1"/></decision></decisionGroup></combinedDecisions>"""
MORE_TABLES = {
    "settings.csv": b"setting,value\nHeating value (Btu/scf),1030\ntemperature (C),10\npipe law,weymouth\n",
    "events.csv": b"id,outage,supply,share\nstorm,pipe:L1,,\nstorm,,Interconnect,30%\n",
    "valves.csv": b"id,from,to,status\nv,RCPT,PLT,Closed\n",
    "gaps.csv": b"code,element,message\nunknown-field,a,b\n",
}
COSTS = b"unit,no_load_cost_per_hour,cost_per_mwh,cost_per_mwh_squared\n1,0,20,0.043\n2,5,30,0.01\n"


def _files(*paths):
    return [File.read(path) for path in paths]


def _tables():
    more = [File(name, data) for name, data in MORE_TABLES.items()]
    return _files(*sorted((CASES / "columns-dropped" / "status").iterdir())) + more


def _profile(files):
    return read_profile(files[0], "Europe/Berlin")


def _psse_rules():
    return _files(*(RULES / f"small.{suffix}" for suffix in ("con", "sub", "mon", "inl")))


def _gaslib():
    return [*_files(FIXTURES / "small.net", FIXTURES / "small.scn"), File("a.cs", STATIONS), File("a.cdf", DECISIONS)]


# By parser: its reader, and a sound input.
SAMPLES = {
    "matgas": (read_network, lambda: _files(CASES / "matgas-per-unit" / "pu.m")),
    "matgas-storage": (read_network, lambda: _files(CASES / "matgas-storage" / "open.m")),
    "gaslib": (read_network, _gaslib),
    "gas-tables": (read_network, _tables),
    "gas-workbook": (read_network, lambda: [File("a.xlsx", write_tables(read_network(_tables())))]),
    "gas-document": (read_network, lambda: _files(EXAMPLES / "gas14.json")),
    "pandapipes": (read_network, lambda: _files(FIXTURES / "ring-pandapipes.json")),
    "profile": (_profile, lambda: _files(EXAMPLES / "profile14.csv")),
    "matpower": (read_grid, lambda: _files(EXAMPLES / "grid14.m")),
    "cost-table": (read_grid, lambda: [*_files(EXAMPLES / "grid14.m"), File("costs.csv", COSTS)]),
    "pandapower": (read_grid, lambda: [File("a.json", grid_json(read_grid(EXAMPLES / "grid14.m")).encode())]),
    "con": (read_rules, lambda: _files(RULES / "small.con")),
    "sub-and-mon": (read_rules, lambda: _files(RULES / "small.sub", RULES / "small.mon")),
    "inl": (read_rules, lambda: _files(RULES / "small.inl")),
    "change-table": (read_rules, lambda: _files(RULES / "changes.m")),
    "rule-tables": (read_rules, lambda: _files(*sorted(RULES.glob("*.csv")))),
    "rules-document": (read_rules, lambda: [File("a.json", rules_json(read_rules(_psse_rules())))]),
    "rop": (read_grid, lambda: _files(FIXTURES / "small-33.raw", RULES / "small.rop")),
    "raw": (read_grid, lambda: _files(FIXTURES / "small-33.raw")),
}


def _damaged_text(text, rng):
    lines, found = text.split("\n"), list(WORD.finditer(text))
    how, at = rng.random(), rng.randrange(len(lines))
    if how < 0.75 and found:
        word = rng.choice(found)
        new = rng.choice(TOKENS) if how < 0.6 else rng.choice(found)[0]
        return text[: word.start()] + new + text[word.end() :]
    if how < 0.95:
        lines[at : at + 1] = rng.choice([[], [lines[at]] * 2, [rng.choice(lines)], [lines[at][: rng.randrange(40)]]])
        return "\n".join(lines)
    return text[: rng.randrange(len(text) + 1)]


def _damaged_data(data, rng):
    """One value, deep inside, is replaced or removed. pandapower and pandapipes keep JSON inside strings."""
    if isinstance(data, str) and data.startswith(("{", "[")):
        return json.dumps(_damaged_data(json.loads(data), rng))
    if not data or not isinstance(data, dict | list) or rng.random() < 0.04:
        return rng.choice(VALUES)
    keys = list(data) if isinstance(data, dict) else range(len(data))
    key = rng.choices(keys, [len(str(data[each])) ** 0.7 + 1 for each in keys])[0]
    data = data.copy()
    if rng.random() < 0.04:
        del data[key]
    else:
        data[key] = _damaged_data(data[key], rng)
    return data


def damaged(file, rng):
    if file.is_zip or rng.random() < 0.03:
        data = bytearray(file.data)
        data[rng.randrange(len(data))] = rng.randrange(256)
        return File(file.name, bytes(data))
    text = file.text
    for _ in range(rng.choice([1, 1, 2, 3])):
        text = json.dumps(_damaged_data(json.loads(text), rng)) if file.is_json else _damaged_text(text, rng)
    return File(file.name, text.encode())


def crashes(parser, count, first_seed=0):
    """By the place of each crash, the first seed and input that cause it."""
    read, sample = SAMPLES[parser]
    sound, found = sample(), {}
    read(sound)
    for tried in range(1, count + 1):
        rng, files = random.Random(first_seed + tried), list(sound)
        at = rng.randrange(len(files))
        files[at] = damaged(files[at], rng)
        try:
            read(files)
        except InputError:
            pass
        except Exception as error:
            ours = [
                frame for frame in traceback.extract_tb(error.__traceback__) if "site-packages" not in frame.filename
            ]
            place = f"{type(error).__name__} at {ours[-1].filename}:{ours[-1].lineno}"
            found.setdefault(place, (first_seed + tried, files))
    return found
