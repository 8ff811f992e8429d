"""What could change a verdict and was not judged is a gap, and no verdict is `secure` over one."""

import pytest

from gasgrid.power import DispatchOptions, ScreenOptions, dispatch, read_grid, screen
from gasgrid.power.grid.model import build_model
from gasgrid_base import InputError
from gasgrid_base.fields import is_free_text, words
from gasgrid_base.files import File
from gasgrid_base.gaps import gap, reviewed, verdict_of, verdict_of_all
from tests.support.data import EXAMPLES, FIXTURES, public
from tests.support.grids import matpower, scenarios

CASES = FIXTURES / "faults"
NOTHING = CASES / "nothing-checked"
SOUND = (NOTHING / "grid.m").read_text()


def codes(result):
    return [(each["code"], each["accepted"]) for each in result["gaps"]]


def test_only_a_complete_study_with_no_open_gap_is_secure():
    (closed,), (opened,) = (
        reviewed([gap("dc-link", "link 1", "left out")], accept) for accept in (["dc-link"], ["facts"])
    )
    assert verdict_of(violated=False, complete=True, gaps=[closed]) == "secure"
    assert verdict_of(violated=False, complete=True, gaps=[closed, opened]) == "unknown"
    assert verdict_of(violated=False, complete=False, gaps=[]) == "unknown"
    assert verdict_of(violated=True, complete=False, gaps=[opened]) == "insecure"
    assert [verdict_of_all(each) for each in ([], ["secure"], ["secure", "unknown"], ["unknown", "insecure"])] == [
        "unknown", "secure", "unknown", "insecure",
    ]  # fmt: skip
    assert reviewed([closed], []) == [opened]


def test_load_with_no_source_is_a_gap_with_its_megawatts_until_it_is_accepted(run):
    grid = CASES / "unserved-load-secure" / "grid.m"
    status, result, _ = run("power", "dispatch", grid, "--json")
    assert (status, result["verdict"], codes(result)) == (3, "unknown", [("unserved-load", False)])
    assert (result["gaps"][0]["element"], "200 MW" in result["gaps"][0]["message"]) == ("bus 3", True)
    assert "--accept unserved-load" in run("power", "dispatch", grid)[1]
    status, result, _ = run("power", "dispatch", grid, "--accept", "facts", "--accept", "unserved-load", "--json")
    assert (status, result["verdict"], codes(result)) == (0, "secure", [("unserved-load", True)])


def test_load_on_a_bus_that_the_file_isolates_is_no_gap():
    text = (CASES / "unserved-load-secure" / "grid.m").read_text().replace("\t3\t1\t200", "\t3\t4\t200")
    assert screen(read_grid(File("grid.m", text.encode()))).verdict == "secure"


@pytest.mark.parametrize(("impact", "code"), [("future.json", "impact-not-yet-valid"), ("empty.json", "impact-empty")])
def test_an_impact_document_that_says_nothing_of_now(run, impact, code):
    documents = "--impact", NOTHING / impact, "--coupling", NOTHING / "coupling.json"
    status, result, _ = run("power", "screen", NOTHING / "grid.m", "--mode", "opf+gas", *documents, "--json")
    assert (status, result["verdict"], codes(result)) == (3, "unknown", [(code, False)])


def test_a_coupled_plant_or_station_that_the_impact_leaves_out():
    impact, _ = scenarios({1: [0]})
    _, coupling = scenarios({1: [0], 2: [0]}, {3: [0]})
    result = dispatch(read_grid(EXAMPLES / "grid14.m"), impact, coupling, DispatchOptions(mode="opf+gas"))
    assert (result.verdict, result.judged.coupled_plants, result.judged.events) == ("unknown", 1, 1)
    assert [(g.code, g.element) for g in result.gaps] == [
        ("plant-not-in-impact", "plant P2"),
        ("station-not-in-impact", "station S3"),
    ]


def test_a_grid_with_no_rating_is_a_gap_and_one_with_some_counts_them():
    def screened(*ratings):
        return screen(
            read_grid(matpower([[1, 3], [2, 1, 50]], [[1], [1]], [[1, 2, 0, 0.05, 0, r] for r in ratings], []))
        )

    assert [(g.code, g.element) for g in screened(0, 0).gaps] == [("unrated", "grid")]
    result = screened(0, 90)
    assert (result.verdict, result.judged.rated_branches, result.judged.branches) == ("secure", 1, 2)


@pytest.mark.parametrize(
    ("addition", "code"),
    [
        ("mpc.dcline = [1 2 1 10 9 0 0 1 1 0 50 0 0 0 0 1 0];\nmpc.dclinecost = [2 0 0 2 5 0];", "dc-link-cost"),
        ("mpc.dcline = [1 2 0 10 9 0 0 1 1 0 50 0 0 0 0 1 0];", None),
        ("mpc.if.map = [1 1];\nmpc.if.lims = [1 -Inf 900];", None),
        ("mpc.if.nomogram = [1 -10 10];", "interface-limits"),
        ("mpc.reserves.req = [60];", "reserves"),
        ("mpc.storage = [2 -50 0 1];", "unknown-field"),
        ("mpc.load_scale = 1.5;", "unknown-field"),
        ("mpc.bus_name = {'North'; 'South'};\nmpc.author = 'Planning';\nmpc.areas = [1 1];", None),
    ],
)
def test_every_entry_of_a_case_is_known_or_a_gap_and_converting_keeps_it(run, tmp_path, addition, code):
    (tmp_path / "grid.m").write_text(SOUND + addition)
    run("convert", "grid.m", "--to", "converted.json")
    run(
        "power", "screen", "grid.m", "--mode", "opf", "--save-grid", "saved.json", *(["--accept", code] if code else [])
    )
    for name in ("grid.m", "converted.json", "saved.json"):
        status, result, _ = run("power", "screen", name, "--mode", "opf", "--json")
        assert (status, set(codes(result))) == ((3, {(code, False)}) if code else (0, set())), name


def test_gaps_are_never_cut_short(run, tmp_path):
    buses = [[1, 3], [2], *([k, 1, 1] for k in range(3, 123))]
    (tmp_path / "grid.m").write_bytes(matpower(buses, [[1]], [[1, 2, 0, 0.05, 0, 99]], []).data)
    assert run("power", "screen", "grid.m", "--mode", "opf")[1].count("Gap [unserved-load]") == 120


def test_a_cost_of_reactive_power_is_a_gap_only_where_costs_count():
    costs = [[2, 0, 0, 2, 10, 0], [2, 0, 0, 2, 1, 0]]
    grid = read_grid(matpower([[1, 3], [2, 1, 50]], [[1]], [[1, 2, 0, 0.05, 0, 99]], costs))
    assert [g.code for g in dispatch(grid, options=DispatchOptions(mode="opf")).gaps] == ["reactive-costs"]
    assert screen(grid, options=ScreenOptions(mode="opf")).verdict == "secure"


def test_an_island_with_no_slack_is_a_gap():
    lines = [[1, 2, 0, 0.05, 0, 99], [3, 4, 0, 0.05, 0, 99]]
    grid = read_grid(matpower([[1, 3], [2, 1, 20], [3, 2], [4, 1, 30]], [[1], [3]], lines, []))
    assert [g.code for g in screen(grid, options=ScreenOptions(mode="opf")).gaps] == ["island-without-slack"]


def test_a_header_is_matched_in_full():
    assert words("Größe [м³] 上限") == ["grösse", "м3", "上限"]
    grid = File("grid.m", SOUND.encode())
    with pytest.raises(InputError, match="unknown column"):
        read_grid([grid, File("c.csv", "unit,cost_per_mwh,cost_per_mwh上限\n1,20,90\n".encode())])
    assert [g.code for g in read_grid([grid, File("c.csv", "unit,cost_per_mwh,c2é\n1,20,9\n".encode())]).gaps] == [
        "unknown-field"
    ]
    assert read_grid([grid, File("c.csv", b"unit,cost_per_mwh,Remarks\n1,20,new\n")]).gaps == ()
    assert not is_free_text("状态", ["停运"])


@pytest.mark.parametrize("name", ["grid14.m", "garver6.m", "cascade-grid.m", "plan-grid.m", "regional-grid.json"])
def test_the_bundled_grids_have_no_gap(name):
    assert dispatch(read_grid(EXAMPLES / name), options=DispatchOptions(mode="opf", engine="ipopt")).gaps == []


def test_no_pglib_case_has_a_gap():
    cases = sorted(public("pglib").glob("*.m"))
    assert len(cases) >= 11
    assert {path.name: gaps for path in cases if (gaps := build_model(read_grid(path)).gaps)} == {}


def test_the_files_own_solution_is_compared_with_ours(run, tmp_path):
    # A lossless line of 0.1 pu with 100 MW at its end: v = cos(d), and sin(2d) = 0.2.
    bus = [[1, 3], [2, 1, 100, 0, 0, 0, 1, 0.98, -5.77]]
    (tmp_path / "grid.m").write_bytes(matpower(bus, [[1]], [[1, 2, 0, 0.1, 0, 200]], []).data)
    stored = run("power", "screen", "grid.m", "--mode", "opf", "--json")[1]["stored_solution"]
    assert (stored["bus"], stored["largest_difference_pu"]) == ("2", pytest.approx(0.994936 - 0.98, abs=1e-6))
    assert run("power", "screen", NOTHING / "grid.m", "--json")[1]["stored_solution"] is None
