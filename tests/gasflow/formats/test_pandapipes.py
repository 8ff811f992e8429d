from tests.support.gas_peer import differences, judged_nets


def test_a_sample_of_random_nets_agrees_with_pandapipes():
    assert sum(differences(case) is not None for case in judged_nets(1000, 10)) >= 8
