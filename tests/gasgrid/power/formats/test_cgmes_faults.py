"""CGMES, XIIDM and UCTE: what is refused, and what is a gap because the library would drop it."""

import importlib.util
import tempfile

import pytest

from gasgrid.power import read_grid
from gasgrid.power.formats.powsybl import library, markup, process
from gasgrid_base.faults import InputError
from gasgrid_base.files import File
from tests.support.powsybl_networks import (
    built,
    edited,
    exported,
    in_process,  # noqa: F401
    powsybl,
)

END = "</rdf:RDF>"


@pytest.fixture(scope="module")
def files():
    network = built("eurostag_tutorial_example1_network", "GEN")
    return sorted(exported(network, "CGMES 3.0"), key=lambda file: file.name)


@pytest.fixture
def library_unreached(monkeypatch):
    monkeypatch.setattr(process, "_run", lambda *_: pytest.fail("the library was given the files"))


@pytest.mark.usefixtures("library_unreached")
class TestBeforeTheLibrary:
    @pytest.mark.parametrize("profile", ["EQ", "SSH"])
    def test_a_missing_profile_is_named(self, files, profile):
        with pytest.raises(InputError, match=f"profile,? ({profile}, )?is missing") as error:
            read_grid([file for file in files if f"_{profile}" not in file.name])
        assert profile in str(error.value)

    def test_a_bus_branch_model_needs_its_topology(self):
        files = exported(built("ieee9"), "CGMES 2.4.15")
        with pytest.raises(InputError, match="TP profile is missing"):
            read_grid([file for file in files if "_TP" not in file.name])

    def test_a_missing_boundary_is_named(self):
        with pytest.raises(InputError, match="boundary files are missing"):
            read_grid(exported(powsybl.network.create_micro_grid_be_network(), "CGMES 2.4.15"))

    @pytest.mark.parametrize(
        ("old", "new", "message"),
        [
            (r"<cim:EnergyConsumer.p>.*", "", "LOAD: EnergyConsumer.p: is not stated"),
            (r"(<cim:ACLineSegment.x>)33", r"\g<1>33,5", "NHV1_NHV2_1: ACLineSegment.x: '33,5' is not a finite"),
            (r"<rdf:RDF", '<!DOCTYPE r [<!ENTITY a "b">]><rdf:RDF', "DTD and XML entities are not allowed"),
            (r"<rdf:RDF", "<!DOCTYPE r><rdf:RDF", "DTD and XML entities are not allowed"),
            (END, "<a>" * 40 + "</a>" * 40 + END, "nested deeper"),
            (END, "", "not well-formed XML"),
            (END, "<cim:DifferenceModel/>" + END, "give the full model"),
        ],
    )
    def test_a_fault_is_named(self, files, old, new, message):
        with pytest.raises(InputError, match=message):
            read_grid(edited(files, old, new))

    def test_two_snapshots_are_refused(self, files):
        later = edited(files, r"(<cim:EnergyConsumer.p>)600", r"\g<1>500")
        with pytest.raises(InputError, match="give one snapshot"):
            read_grid([*files, *later])

    def test_two_formats_are_refused(self, files):
        with pytest.raises(InputError, match="several grids"):
            read_grid([*files, *exported(built("ieee9"), "XIIDM")])

    def test_too_many_tags_are_refused(self, files, monkeypatch):
        monkeypatch.setattr(markup, "MAX_XML_TAGS", 100)
        with pytest.raises(InputError, match="XML tags"):
            read_grid(files)

    def test_without_the_library_the_extra_is_named(self, files, monkeypatch):
        monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
        with pytest.raises(InputError, match=r"gasgrid\[cgmes\]"):
            read_grid(files)


@pytest.mark.usefixtures("in_process")
def test_what_the_library_drops_is_a_gap(files):
    added = """
        <cim:StaticCondenser rdf:ID="_new"/>
        <cim:PowerElectronicsConnection rdf:ID="_park"/>
        <cim:EquivalentShunt rdf:ID="_adrift"/>
        <cim:OperationalLimitType rdf:ID="_type"/>
        <cim:OperationalLimitSet rdf:ID="_set">
            <cim:OperationalLimitSet.Equipment rdf:resource="#_GEN"/>
        </cim:OperationalLimitSet>
        <cim:CurrentLimit rdf:ID="_limit">
            <cim:OperationalLimit.OperationalLimitSet rdf:resource="#_set"/>
            <cim:OperationalLimit.OperationalLimitType rdf:resource="#_type"/>
            <cim:CurrentLimit.normalValue>100</cim:CurrentLimit.normalValue>
        </cim:CurrentLimit>
    """
    changed = edited(edited(files, END, added + END), "RegulatingControlModeKind.voltage", "ModeKind.powerFactor")
    assert {(gap.code, gap.element.split()[0]) for gap in read_grid(changed).gaps} == {
        ("unknown-field", "StaticCondenser"),
        ("dropped-equipment", "PowerElectronicsConnection"),
        ("dropped-equipment", "EquivalentShunt"),
        ("dropped-limit", "SynchronousMachine"),
        ("control-mode", "SynchronousMachine"),
        ("island-without-slack", "unit"),  # for that machine was the slack
    }


@pytest.mark.usefixtures("in_process")
def test_an_exception_of_the_library_is_a_refusal():
    files = edited(exported(built("ieee9"), "XIIDM"), 'voltageLevelId1="', 'voltageLevelId1="no')
    with pytest.raises(InputError, match="pypowsybl cannot read it as XIIDM"):
        read_grid(files)


def test_a_crash_of_the_library_is_a_refusal(files, tmp_path, monkeypatch):
    (script := tmp_path / "crash.py").write_text("import os; os._exit(134)")
    monkeypatch.setattr(library, "__file__", str(script))
    with pytest.raises(InputError, match="crashed"):
        read_grid(files)


def test_the_library_in_its_own_process_reads_utf_16_and_leaves_nothing_on_disk(files, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    renamed = edited(files, r'(?s)(rdf:ID="_LOAD">.*?name>)LOAD', r"\1Västerås")
    grid = read_grid([File("../" + file.name, file.text.encode("utf-16")) for file in renamed])
    assert (grid.net.load.name.tolist(), list(tmp_path.iterdir())) == (["Västerås"], [])
