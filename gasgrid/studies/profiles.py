"""`gasgrid.profile`: demand hour by hour, from JSON, CSV or XLSX."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field

from gasgrid_base.documents import Document, Number, Record, Title, Version, duplicate_ids, elements, listed, name_in
from gasgrid_base.faults import Fault, Faults, refusal
from gasgrid_base.fields import is_free_text, words
from gasgrid_base.files import File
from gasgrid_base.sheets import Sheet, is_number_cell, is_total, read_sheets, with_decimal_mark

MAX_HOURS = 744
HOUR = timedelta(hours=1)

_SIDES = {"gas_demand": "gas", "demand": "gas", "plant": "gas", "power_demand": "power", "load": "power"}
_SERIES = re.compile(r"gas_demand|power_demand|(?:demand|plant|load):.+")
_HEADER = re.compile(r"(.*?)\s*(?:[\[(]([^\[\]()]*)[\])])?")
_DOTTED = re.compile(r"(\d\d?)\.(\d\d?)\.(\d{4})")
_NUMERIC = re.compile(r"[\d\s.,%eE+-]+")
_DAY_HEADERS = ("day", "weekday", "day_of_week")
_TIME_HEADERS = ("time", "hour", "start", "timestamp", "datetime")

Headers = list[tuple[str, str]]  # each a name and its unit
Rows = list[tuple[int, list[Any]]]


class Series(Record):
    id: Title = Field(description="gas_demand or power_demand, which scale all of it; demand:ID, plant:ID or load:BUS")
    unit: Title = Field("", description="Default: a factor, m3/day, or MW")
    values: list[Annotated[Number, Field(ge=0, le=1e13)]]

    @property
    def kind(self) -> str:
        return self.id.partition(":")[0]

    @property
    def element(self) -> str:
        return self.id.partition(":")[2]


class Profile(Document):
    format: Literal["gasgrid.profile"] = "gasgrid.profile"
    version: Version = 1
    time_zone: Title | None = Field(None, description="Such as Europe/Berlin; needed where a time has no offset")
    hours: Annotated[list[Title], Field(min_length=1, max_length=MAX_HOURS, description="The start of each")]
    series: list[Series]

    @classmethod
    def cross_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        faults, hours = Faults(duplicate_ids(data, ["series"])), listed(data, "hours")
        if len(hours) <= MAX_HOURS:
            faults.attempt(_starts, hours, data.get("time_zone"))
        for _, fields in elements(data, "series"):
            name, unit = name_in(fields, "id") or "", str(fields.get("unit", "")).lower()
            if not _SERIES.fullmatch(name):
                faults.add(f"series {name}", "id", "must be gas_demand, power_demand, demand:ID, plant:ID or load:BUS")
            elif unit not in ("", "mw" if name.startswith("load:") else "%") and not name.startswith(
                ("demand:", "plant:")
            ):
                faults.add(
                    f"series {name}", "unit", f"{unit!r} is not known; a load is in MW, and a factor plain or in %"
                )
            if len(listed(fields, "values")) != len(hours):
                faults.add(f"series {name}", "values", f"needs one for each of the {len(hours)} hours")
        return iter(faults)

    def starts(self) -> list[datetime]:
        """Each with the offset in force at that hour."""
        return _starts(self.hours, self.time_zone)

    def factor(self, name: str, hour: int) -> float:
        return next((s.values[hour] / (100 if s.unit == "%" else 1) for s in self.series if s.id == name), 1.0)

    def for_side(self, side: str) -> "Profile":
        """Without the other utility's columns, which this one has no business keeping."""
        if not (own := [series for series in self.series if _SIDES[series.kind] == side]):
            raise refusal("profile", "series", f"has no column for the {side} side, such as {side}_demand")
        return self.model_copy(update={"series": own})


def _moment(text: Any) -> datetime:
    stated = _DOTTED.sub(lambda day: f"{day[3]}-{day[2]:0>2}-{day[1]:0>2}", str(text))
    stated = re.sub(r"^(\d{4})/(\d\d)/", r"\1-\2-", stated)
    moment = datetime.fromisoformat(re.sub(r" (\d:)", r" 0\1", stated))
    if not 1971 <= moment.year < 9000:
        raise ValueError
    return moment


@cache
def _zones() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def _starts(hours: Sequence[Any], zone_name: Any) -> list[datetime]:
    """When clocks go back, the second of two equal times is the later one."""
    try:
        zone = None if zone_name is None else ZoneInfo(_zones().get(zone_name.lower(), zone_name))
    except (LookupError, AttributeError, ValueError, TypeError, OSError):
        raise refusal("profile", "time_zone", f"{zone_name!r} is not a time zone such as Europe/Berlin") from None
    faults, starts, due = Faults(), [], None
    for text in hours:
        try:
            moment = _moment(text)
        except ValueError:
            faults.add(f"hour {text}", "time", "must be written as 2026-10-25 14:00 or 25.10.2026 14:00")
            due = None
            continue
        if moment.tzinfo is None:
            if zone is None:
                raise refusal("profile", "time_zone", "is needed, since the times state no offset from UTC")
            stated, later = moment, moment.replace(tzinfo=zone, fold=1)
            moment = later if later.astimezone(UTC) == due else moment.replace(tzinfo=zone)
            if moment.astimezone(UTC).astimezone(zone).replace(tzinfo=None) != stated:
                faults.add(f"hour {text}", "time", f"does not exist in {zone_name}: the clocks go forward")
                continue
        if due and moment.astimezone(UTC) != due:
            faults.add(
                f"hour {text}", "time", f"is not an hour after the one before; {due.astimezone(moment.tzinfo)} is"
            )
        starts.append(datetime.fromisoformat(moment.isoformat()))
        due = moment.astimezone(UTC) + HOUR
    faults.raise_any()
    return starts


def read_profile(file: File, time_zone: str | None = None) -> Profile:
    """`time_zone` serves where the file states none."""
    if file.is_json:
        data = file.json()
        return Profile.parse({"time_zone": time_zone} | data if isinstance(data, dict) else data)
    tables = []
    for sheet in read_sheets(file):
        for position, (_, row) in enumerate(sheet.rows[:10]):
            headers = [_header(cell) for cell in row]
            if len(row) > 1 and any(name in _TIME_HEADERS for name, _ in headers):
                tables.append(
                    (sheet, *_with_units(sheet, headers, _without_totals(headers, sheet.rows[position + 1 :])))
                )
                break
    if not tables:
        raise refusal(file.name, "time", "no header row with a column `time` was found")
    for sheet, headers, _ in tables[1:]:
        if any(_SERIES.fullmatch(name) for name, _ in headers):
            raise refusal(sheet.where, "", "is a second profile; put every series on one sheet")
    return _from_table(*tables[0], time_zone)


def _header(cell: Any) -> tuple[str, str]:
    """`Demand: north [MMSCFD]` is the series demand:north and its unit."""
    match = _HEADER.fullmatch(" ".join(str(cell or "")[:300].split()))
    assert match is not None
    kind, colon, element = match[1].partition(":")
    return "_".join(words(kind)) + colon + element.strip(), (match[2] or "").strip()


def _without_totals(headers: Headers, rows: Rows) -> Rows:
    """A total has its label in place of a time."""
    at = next(place for place, (name, _) in enumerate(headers) if name in _TIME_HEADERS)
    return [(number, row) for number, row in rows if not (at < len(row) and is_total(row[at]))]


def _with_units(sheet: Sheet, headers: Headers, rows: Rows) -> tuple[Headers, Rows]:
    """The headers with what a row of units under them adds, and the rows without that one."""
    if not rows or any(is_number_cell(cell) or isinstance(cell, datetime) for cell in rows[0][1]):
        return headers, rows
    (number, units), joined = rows[0], list(headers)
    for place, ((name, unit), cell) in enumerate(zip(headers, units, strict=False)):
        stated = str(cell or "").strip("[]() -")
        if name in _TIME_HEADERS and stated[:1].isdigit():
            return headers, rows  # an hour whose values cannot be read
        if not stated or (name in _TIME_HEADERS and stated.lower() not in _zones()):
            continue
        if unit and words(unit) != words(stated):
            raise refusal(f"{sheet.where} row {number}", name, f"is in {stated} here, and in {unit} in its header")
        joined[place] = (name, stated)
    return joined, rows[1:]


def _holds_remarks(name: str, cells: list[Any]) -> bool:
    """Any other column must be a series, so that a misspelt one is refused and not dropped."""
    stated = [cell for cell in cells if cell is not None]
    if _SERIES.fullmatch(name) or any(_NUMERIC.fullmatch(str(cell)) for cell in stated):
        return False
    return name in _DAY_HEADERS or is_free_text(name, stated)


def _from_table(sheet: Sheet, headers: Headers, rows: Rows, time_zone: str | None) -> Profile:
    if len(rows) > MAX_HOURS:
        raise refusal(sheet.where, "time", f"more than the limit of {MAX_HOURS} hours")
    faults, at = Faults(), next(k for k, (name, _) in enumerate(headers) if name in _TIME_HEADERS)
    sheet = with_decimal_mark(sheet, (cell for _, row in rows for k, cell in enumerate(row) if k != at))

    def cell(row: list[Any], column: int) -> Any:
        return row[column] if column < len(row) else None

    def value(number: int, row: list[Any], column: int) -> float:
        try:
            return sheet.number(cell(row, column) if cell(row, column) is not None else "")
        except ValueError as error:
            faults.add(f"{sheet.where} row {number}", headers[column][0], str(error))
            return 0.0

    def time(stated: Any) -> str:
        """A workbook holds a time as a fraction of a day, which can fall just short of the hour."""
        return (
            (stated + timedelta(seconds=1)).isoformat(timespec="minutes")
            if isinstance(stated, datetime)
            else str(stated)
        )

    for number, row in rows:
        if any(each is not None and (k >= len(headers) or not headers[k][0]) for k, each in enumerate(row)):
            faults.add(f"{sheet.where} row {number}", "", "has a value under no header")
    series = [
        {"id": name, "unit": unit, "values": [value(number, row, k) for number, row in rows]}
        for k, (name, unit) in enumerate(headers)
        if k != at and name and not _holds_remarks(name, [cell(row, k) for _, row in rows])
    ]
    hours = [time(cell(row, at)) for _, row in rows]
    profile = faults.attempt(
        Profile.parse, {"time_zone": headers[at][1] or time_zone, "hours": hours, "series": series}
    )
    faults.raise_any()
    assert profile is not None
    return profile
