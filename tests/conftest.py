import pytest
from hypothesis import settings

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
