import io
from datetime import UTC, datetime, timedelta

import pytest
import xlsxwriter

from gasflow import InputError
from gasgrid.power import read_grid
from gasgrid.power.grid.model import build_model
from gasgrid.studies.gas_day import network_at
from gasgrid.studies.power_day import grid_at
from gasgrid.studies.profiles import read_profile
from gasgrid_base.files import File
from tests.support.data import EXAMPLES, by_id, faults


def table(times, header="time (Europe/Berlin),gas_demand", cells="1"):
    return File("day.csv", "\n".join([header, *(f"{time},{cells}" for time in times)]).encode())


@pytest.mark.parametrize(
    ("day", "clock", "first"),
    [
        ("2027-03-28", [0, 1, *range(3, 24)], datetime(2027, 3, 27, 23, tzinfo=UTC)),
        ("2027-10-31", [0, 1, 2, *range(2, 24)], datetime(2027, 10, 30, 22, tzinfo=UTC)),
    ],
)
def test_a_daylight_saving_day_has_23_or_25_hours(day, clock, first):
    starts = read_profile(table(f"{day} {hour:02}:00" for hour in clock)).starts()
    assert starts == [first + timedelta(hours=k) for k in range(len(clock))]
    with pytest.raises(InputError, match=r"clocks go forward|not an hour after"):
        read_profile(table(f"{day} {hour:02}:00" for hour in range(24)))


def test_times_with_no_offset_need_a_zone():
    plain = table(["2027-01-18 00:00"], "time,gas_demand")
    with pytest.raises(InputError) as error:
        read_profile(plain)
    assert faults(error) == {("profile", "time_zone")}
    assert read_profile(plain, "America/New_York").starts() == [datetime(2027, 1, 18, 5, tzinfo=UTC)]


def test_a_workbook_a_german_csv_and_json_say_the_same():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"default_date_format": "dd.mm.yyyy hh:mm"}) as book:
        sheet = book.add_worksheet()
        rows = [
            ["Forecast"],
            ["Time (Europe/Berlin)", "Gas demand"],
            *([datetime(2027, 1, 18, h), 0.5 + h] for h in (7, 8)),
        ]
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    files = [
        File("a.xlsx", stream.getvalue()),
        File(
            "b.csv",
            "TIME [EUROPE/BERLIN];GAS_DEMAND;Remark\r\n18.1.2027 7:00;7,5;cold\r\n\r\n18.01.2027 08:00;8,5".encode(
                "utf-16"
            ),
        ),
        File(
            "c.json",
            b'{"hours":["2027-01-18T06:00Z","2027-01-18T07:00Z"],"series":[{"id":"gas_demand","values":[7.5,8.5]}]}',
        ),
    ]
    for profile in map(read_profile, files):
        assert profile.starts() == [datetime(2027, 1, 18, hour, tzinfo=UTC) for hour in (6, 7)]
        assert [profile.factor("gas_demand", hour) for hour in (0, 1)] == [7.5, 8.5]


def test_every_fault_of_a_table_is_listed():
    with pytest.raises(InputError) as error:
        read_profile(table(["2027-01-18 00:00", "noon"], "time (UTC),gas_demand,wind", "x,1"))
    blamed = {
        ("day.csv row 2", "gas_demand"),
        ("day.csv row 3", "gas_demand"),
        ("hour noon", "time"),
        ("series wind", "id"),
    }
    assert faults(error) == blamed


def test_each_side_takes_its_own_columns(gas14):
    header = "time (UTC),gas_demand (%),demand:load-3 (MMSCFD),power_demand,load:14 (MW),load:7"
    profile = read_profile(table(["2027-01-18 00:00"], header, "50,100,2,10,3"))
    flows = by_id(network_at(gas14, profile.for_side("gas"), 0).demands, "flow_m3_per_day")
    assert (flows["load-4"], flows["load-3"]) == (1e6, pytest.approx(2.83e6, rel=3e-3))
    model = build_model(grid_at(read_grid(EXAMPLES / "grid14.m"), profile.for_side("power"), 0))
    assert 100 * model.load.real.sum() == pytest.approx(2 * (259 - 14.9) + 10 + 3)
    assert "load-3" not in profile.for_side("power").model_dump_json()
