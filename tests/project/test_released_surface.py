"""What a released program may use still exists, and the command line and the routes offer the same options."""

import importlib

import pytest

from gasgrid.studies.tasks import study_of
from tests.project.surface import surface
from tests.support.data import load

COMMANDS = {
    "flow": ("gas flow", "gas/flows"),
    "optimization": ("gas optimize", "gas/optimizations"),
    "what-if": ("gas what-if", "gas/what-ifs"),
    "transient": ("gas transient", "gas/transients"),
    "answer": ("gas answer", "gas/answers"),
    "gas-day-ahead": ("gas day-ahead", "gas/day-aheads"),
    "dispatch": ("power dispatch", "power/dispatches"),
    "screening": ("power screen", "power/screenings"),
    "cascade": ("power cascade", "power/cascades"),
    "sensitivities": ("power sensitivities", "power/sensitivities"),
    "power-day-ahead": ("power day-ahead", "power/day-aheads"),
    "plan": ("plan", "plans"),
}


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize("kind", ["names", "flags", "routes", "settings"])
def test_nothing_released_is_gone(today, kind):
    released = set(load("released-surface.json")[kind])
    assert len(released) > 20
    assert released - set(today[kind]) == set()


@pytest.mark.parametrize("package", ["power", "exchange", "planning"])
def test_the_first_names_are_the_same_things(package):
    old, new = (importlib.import_module(f"{root}.{package}") for root in ("app", "gasgrid"))
    assert [getattr(old, name) for name in new.__all__] == [getattr(new, name) for name in old.__all__]


@pytest.mark.parametrize("kind", COMMANDS)
def test_each_option_is_a_flag_and_a_field(today, kind):
    command, route = COMMANDS[kind]
    for option in study_of(kind).options.model_fields:
        flag = "dispatch" if option in ("units", "dc_links") else option.replace("_", "-")
        assert f"gasgrid {command} --{flag}" in today["flags"]
        assert f"POST /v1/{route} .{option}" in today["routes"]
