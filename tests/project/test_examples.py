import json

import numpy as np
import pytest

from gasflow import Overlay, apply_overlay, read_network, what_if
from gasgrid.exchange import Impact
from gasgrid.power import Coupling, DispatchOptions, ScreenOptions, dispatch, read_grid, screen
from gasgrid.studies.publishing import impact_of
from tests.support.data import EXAMPLES, load


@pytest.mark.parametrize(
    ("shipped", "name", "overlay"),
    [
        ("impact14.json", "gas14.json", None),
        ("impact14-slow.json", "gas14.json", "long-pipe.json"),
        ("regional-impact.json", "regional-gas.json", None),
    ],
)
def test_a_ready_made_impact_document_is_what_its_network_gives(shipped, name, overlay):
    network = apply_overlay(read_network(EXAMPLES / name), Overlay.parse(load(overlay) if overlay else {}))
    made = impact_of(result := what_if(network, stage="pre", secret=b"example")).to_data()
    assert load(shipped)["scenarios"] == sorted(each.scenario for each in result.contingencies)
    real = np.isin(made["scenarios"], load(shipped)["scenarios"])  # it ships without decoys
    for field in ("d_pre", "e_pre_mw", "minutes_to_trip"):
        expected = np.array(made[field], float)[:, real]
        np.testing.assert_allclose(np.array(load(shipped)[field], float), expected, 0.01, 0.01)


def test_in_the_regional_example_n_1_is_not_enough():
    impact, coupling = Impact.parse(load("regional-impact.json")), Coupling.parse(load("regional-coupling.json"))
    study = read_grid(EXAMPLES / "regional-grid.json"), impact, coupling
    plain = dispatch(*study, DispatchOptions(mode="scopf"))
    against_gas = screen(*study, ScreenOptions(mode="opf+gas", units=json.loads(plain.model_dump_json())["units"]))
    assert (plain.verdict, against_gas.verdict) == ("secure", "insecure")
    assert (len(load("regional-gas.json")["nodes"]), np.sum(impact.d_pre, axis=0).max()) == (120, 4)
