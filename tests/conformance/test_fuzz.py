import pytest

from tests.support.fuzzing import SAMPLES, crashes


@pytest.mark.conformance
@pytest.mark.parametrize("parser", SAMPLES)
def test_damaged_files_are_read_or_refused(parser):
    tried, found = crashes(parser, seconds=10)
    print(f"{parser}: {tried} inputs")
    assert not {place: seed for place, (seed, _) in found.items()}
