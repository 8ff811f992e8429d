import pytest

from gasgrid.power import read_rules
from gasgrid_base.faults import InputError
from gasgrid_base.files import File
from tests.support.data import FIXTURES

RULES = FIXTURES / "rules"


def read(text, name="upload"):
    """The name has no suffix unless a test gives one, so the content has to tell the format."""
    return read_rules(File(name, text.encode()))


def plain(rules):
    """As data, without defaults and sources."""
    if isinstance(rules, list):
        return list(map(plain, rules))
    if isinstance(rules, dict):
        return {field: plain(value) for field, value in rules.items() if field != "source"}
    return plain(rules.model_dump(mode="json", exclude_defaults=True)) if hasattr(rules, "model_dump") else rules


def refused(text, name="upload"):
    with pytest.raises(InputError) as error:
        read(text, name)
    return list(error.value.faults)


def codes(rules):
    return [gap.code for gap in rules.gaps]


def branch(*buses, circuit="1"):
    return {"kind": "branch", "buses": list(map(str, buses)), "circuit": circuit}


def at_bus(kind, bus, circuit=None):
    return {"kind": kind, "buses": [str(bus)]} | ({"circuit": circuit} if circuit else {})
