import io

import numpy as np
import pytest
import scipy.io

from gasgrid.power import read_rules
from gasgrid_base.files import File
from gasgrid_base.limits import MAX_EVENTS
from tests.gasgrid.power.formats.rules.reading import RULES, plain, read, refused
from tests.support.octave import matpower_folder


def table(*rows):
    return "\n".join(["function t = t", "define_constants;", "t = [", *rows, "];"])


def test_rows_with_one_label_are_one_event():
    rules, fixed = read_rules(RULES / "changes.m"), {"fixed_only": True}
    assert {event.id: plain(event.changes) for event in rules.contingencies} == {
        "1": [{"element": {"kind": "branch", "row": 3}}],
        "2": [{"element": {"kind": "unit", "row": 2}}, {"element": {"kind": "branch", "row": 7}}],
        "3": [{"element": {"kind": "load"}, "action": "scale", "factor": 1.05}],
        "4": [{"element": {"kind": "load", "area": "1"}, "action": "set", "mw": 240, "only": "mw", **fixed}],
        "5": [{"element": {"kind": "load", "row": 9}, "action": "add", "mvar": 5, "only": "mvar", **fixed}],
        "6": [{"element": {"kind": "load", "row": 4}, "action": "add", "mw": 12.5}],
    }
    assert [change.source for change in rules.contingencies[1].changes] == ["changes.m line 8", "changes.m line 13"]


def test_the_tables_that_matpower_ships_are_read():
    assert len(read_rules(matpower_folder() / "data" / "contab_ACTIVSg200.m").contingencies) == 245
    older_style = read_rules(matpower_folder() / "most" / "examples" / "ex_contab.m")
    assert [event.changes[0].element.kind for event in older_style.contingencies] == ["unit", "branch"]


def test_a_mat_file():
    stream = io.BytesIO()
    scipy.io.savemat(stream, {"chgtab": np.array([[7, 0, 3, 2, 11, 1, 0.0]])})
    rules = read_rules(File("table.mat", stream.getvalue()))
    assert plain(rules.contingencies) == [{"id": "7", "changes": [{"element": {"kind": "branch", "row": 2}}]}]


def test_an_areas_branches_include_its_ties():
    changes = read(table("1 0 CT_TAREABRCH 2 BR_STATUS CT_REP 0")).contingencies[0].changes
    assert [(each.element.area, each.element.ties) for each in changes] == [("2", False), ("2", True)]


@pytest.mark.parametrize(
    "row",
    [
        "1 0 CT_TBRCH 1 BR_STATUS CT_REP 1",
        "1 0 CT_TBRCH 1 BR_STATUS CT_ADD 0",
        "1 0 CT_TBRCH 1 RATE_A CT_REP 0",
        "1 0 CT_TBRCH 1.5 BR_STATUS CT_REP 0",
        "1 0 CT_TBRCH k BR_STATUS CT_REP 0",
        "1 0 CT_TGEN 1 PMAX CT_REP 0",
        "1 0 CT_TGENCOST 1 CT_MODCOST_F CT_REL 2",
        "1 0 CT_TAREABUS 1 PD CT_ADD 2",
        "1 0 CT_TLOAD 0 CT_LOAD_DIS_P CT_REL 2",
        "1 0 CT_TLOAD 0 CT_LOAD_ALL_P CT_REL Inf",
        "1 0 CT_TLOAD 0 CT_LOAD_ALL_P CT_REL 1 + 1",
    ],
)
def test_what_cannot_be_modelled_is_refused_with_its_line(row):
    assert [fault.element for fault in refused(table(row))] == ["upload line 4"]


def test_code_is_refused_and_so_is_a_table_that_is_cut_short():
    text = table("1 0 CT_TBRCH 1 BR_STATUS CT_REP 0")
    assert "not run" in refused(text + "\nt(:, 4) = 2;")[0].message
    assert "cut short" in refused(text.removesuffix("];"))[0].message


def test_a_table_over_the_limit_is_refused():
    assert refused(table(*["1 0 CT_TBRCH 1 BR_STATUS CT_REP 0"] * (MAX_EVENTS + 1)))[0].field == "size"
