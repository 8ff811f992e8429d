import json
import sys

import pytest
from hypothesis import settings

from app.cli.main import run_in_this_process
from gasflow import GasNetwork, what_if
from tests.support.data import load

pytest_plugins = ["tests.support.services"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def gas14():
    return GasNetwork.parse(load("gas14.json"))


@pytest.fixture(scope="session")
def sweep14(gas14):
    return what_if(gas14)


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """The command in this process: its exit status, its output (parsed, with --json), and its errors."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["gasgrid", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            run_in_this_process()
        out, err = capsys.readouterr()
        return ended.value.code, json.loads(out) if "--json" in arguments else out, err

    return command
