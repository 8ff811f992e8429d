"""Choosing among GasLib's nominations."""

import re

import pytest

from gasflow import InputError, read_network
from gasgrid_base.files import File
from tests.gasflow.formats.test_formats import zipped
from tests.support.data import EXAMPLES, FIXTURES

NET = FIXTURES / "small.net"
HEAD, SCENARIO, TAIL = re.split(r"(<scenario\b.*</scenario>)", (FIXTURES / "small.scn").read_text("utf-8"), flags=re.S)


def nominations(*days):
    """Day n takes n thousand m3 an hour."""
    named = [re.sub(r"<scenario[^>]*>", f'<scenario id="s{day}">', SCENARIO) for day in days]
    return HEAD + "".join(text.replace('"200', f'"{day}') for day, text in zip(days, named, strict=True)) + TAIL


def day_of(net):
    return net.demands[0].flow_m3_per_day / 24e3


@pytest.fixture(scope="module")
def archive():
    days = {f"2026/day-{day}.scn": nominations(day) for day in range(1, 366)}
    copies = {"copy/day-7.scn": nominations(7), "copy/day-8.scn": nominations(500)}
    return zipped({"small.net": NET.read_bytes()} | days | copies)


@pytest.mark.parametrize(
    ("name", "day"), [("day-300", 300), ("day-2.scn", 2), ("s30", 30), ("day-7", 7), ("copy/day-8", 500)]
)
def test_a_scenario_is_chosen_by_its_file_or_its_id(archive, name, day):
    net = read_network(archive, scenario=name)
    assert (day_of(net), net.gaps) == (day, [])


def test_with_none_chosen_the_first_is_a_gap(archive):
    net = read_network(archive)
    assert (day_of(net), [gap.code for gap in net.gaps]) == (1, ["several-scenarios"])


def test_one_file_may_hold_several():
    assert day_of(read_network([NET, File("week.scn", nominations(3, 4).encode())], scenario="s4")) == 4


@pytest.mark.parametrize(("name", "cause"), [("day-8", "copy/day-8:s500"), ("day-999", "none called")])
def test_a_name_that_fits_two_or_none_is_refused(archive, name, cause):
    with pytest.raises(InputError, match=cause):
        read_network(archive, scenario=name)


def test_other_formats_have_none():
    with pytest.raises(InputError, match="only GasLib"):
        read_network(EXAMPLES / "gas14.json", scenario="s1")


def test_the_command_and_the_upload_pass_it_on(archive, run, service, tmp_path):
    (tmp_path / "year.zip").write_bytes(archive.data)
    status, result, _ = run("gas", "flow", "year.zip", "--scenario", "day-9", "--json")
    assert (status, result["pipes"][0]["flow_m3_per_day"]) == (0, pytest.approx(9 * 24e3))
    assert run("convert", "year.zip", "--scenario", "day-9", "--to", "net.json")[0] == 0
    assert day_of(read_network(tmp_path / "net.json")) == 9
    item = service.upload("gas/networks", archive.data, scenario="day-9")
    assert service.get(f"gas/networks/{item}/document")["demands"][0]["flow_m3_per_day"] == 9 * 24e3


def test_scenario_files_have_a_limit_of_their_own_and_hide_no_bomb():
    with pytest.raises(InputError, match="10,000 scenario files"):
        read_network(zipped({f"{k}.scn": b"x" for k in range(10_001)}))
    book = zipped({"xl/workbook.xml": bytes(2**20)}).data
    with pytest.raises(InputError, match="128 MiB"):
        read_network(zipped({f"{k}.scn": book for k in range(150)}))
