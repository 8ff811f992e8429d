import pytest

from gasgrid.power import Coupling, read_grid
from gasgrid.studies.publishing import impact_of
from tests.support.data import EXAMPLES, load


@pytest.fixture(scope="session")
def grid14():
    return read_grid(EXAMPLES / "grid14.m")


@pytest.fixture(scope="session")
def study14(grid14, sweep14):
    return grid14, impact_of(sweep14), Coupling.parse(load("coupling14.json"))
