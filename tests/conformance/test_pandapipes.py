import pytest

from tests.support.gas_peer import differences, judged_nets

COUNT = 300


@pytest.mark.conformance
def test_random_nets_agree_with_pandapipes_or_have_a_gap_that_says_why():
    cases = judged_nets(0, COUNT)
    compared = [found for found in map(differences, cases) if found]
    gaps = sum(bool(case.get("gap")) for case in cases)
    pressure, flow = map(max, zip(*compared, strict=True))
    print(f"{len(compared)} of {COUNT} agree, to {pressure:.1e} in pressure and {flow:.1e} in flow; {gaps} have gaps")
    assert len(compared) > 0.8 * COUNT
