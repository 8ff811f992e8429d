"""A lossless ring on which flows are known in closed form."""

import pytest

from gasgrid.power.formats.busbranch import to_grid
from tests.support.rings import ring_case


@pytest.fixture(scope="session")
def ring():
    return to_grid(ring_case())
