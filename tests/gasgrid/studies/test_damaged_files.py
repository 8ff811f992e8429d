import pytest

from tests.support.fuzzing import SAMPLES, crashes


@pytest.mark.parametrize("parser", SAMPLES)
def test_a_sample_of_damaged_files_is_read_or_refused(parser):
    assert not {place: seed for place, (seed, _) in crashes(parser, 5).items()}


def test_a_slack_junction_that_is_given_twice_is_refused_and_does_not_crash():
    assert not crashes("matgas-storage", 1, first_seed=2009)
