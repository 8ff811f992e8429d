import pytest

from tests.support.fuzzing import SAMPLES, crashes

SLOW_TO_READ = ("matpower", "cost-table", "pandapower", "raw", "rop", "gas-workbook")


@pytest.mark.conformance
@pytest.mark.parametrize("parser", SAMPLES)
def test_damaged_files_are_read_or_refused(parser):
    found = crashes(parser, 80 if parser in SLOW_TO_READ else 600)
    assert not {place: seed for place, (seed, _) in found.items()}
