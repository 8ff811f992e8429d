import pytest

from tests.support.fuzzing import SAMPLES, crashes


@pytest.mark.parametrize("parser", SAMPLES)
def test_a_sample_of_damaged_files_is_read_or_refused(parser):
    assert not {place: seed for place, (seed, _) in crashes(parser, 5).items()}
