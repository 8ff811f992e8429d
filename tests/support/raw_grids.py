"""Small RAW grids, written record by record."""

from gasgrid.power import ScreenOptions, read_grid, screen
from gasgrid.power.formats.psse import read_raw
from gasgrid_base.files import File
from tests.support.raw_networks import raw_text


def line(tail, head, revision=33, rating=100):
    name = "''," if revision >= 34 else ""
    return f"{tail},{head},'1',0.005,0.05,0,{name}{rating}"


def triangle(revision=33, **changed):
    """Three 230 kV buses, a swing at the first and 50 MW at the second. A keyword replaces a section's records."""
    sections = {
        "bus": ["1,'ONE',230,3", "2,'TWO',230,1", "3,'THREE',230,1"],
        "load": ["2,'1',1,1,1,50,10"],
        "generator": ["1,'1',50,0,300,-300,1.0"],
        "branch": [line(*ends, revision) for ends in ((1, 2), (1, 3), (2, 3))],
    }
    renamed = {"two_terminal_dc": "two-terminal dc", "multi_section_line": "multi-section line"}
    return raw_text(revision, sections | {renamed.get(k, k.replace("_", " ")): v for k, v in changed.items()})


def case_of(text):
    return read_raw(File("case.raw", text.encode()))


def screened(text, mode="opf", **options):
    return screen(read_grid(File("case.raw", text.encode())), options=ScreenOptions(mode=mode, **options))


def gaps_of(result):
    return [(gap.code, gap.element) for gap in result.gaps]
