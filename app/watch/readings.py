"""When each unit's output and each bus's load was last measured, and so how old a snapshot made by telemetry is."""

from collections import Counter
from datetime import UTC, datetime
from typing import Any, Self

import numpy as np
from pydantic import BaseModel

from app.runtime.problems import Refused
from app.watch.freshness import in_the_future
from gasgrid.power.formats.telemetry import Telemetry
from gasgrid.power.grid.identity import Directory
from gasgrid.power.grid.net import column

UNMETERED_SHARE = 0.05
"""Of the units' MW, and of the loads': what may go without ever being read, as small plant and stations' own use do."""

_UNIT_TABLES = ("ext_grid", "gen", "sgen", "storage")


class ReadingTimes(BaseModel):
    """Since the last whole file. Units, buses and DC links go by their ids."""

    file: datetime
    units: dict[str, datetime] = {}
    loads: dict[str, datetime] = {}
    dc_links: dict[str, datetime] = {}

    def after(self, net: Any, telemetry: Telemetry, measured: datetime) -> Self:
        """Only MW renew an element's time. Raises `Refused` if a reading is older than the one it would replace."""
        units, buses = Directory(net, _UNIT_TABLES, "unit"), Directory(net, ["bus"], "bus")
        later, now = self.model_copy(deep=True), datetime.now(UTC)
        for kind, directory, readings, times in (
            ("unit", units, telemetry.units, later.units),
            ("load", buses, telemetry.loads, later.loads),
            ("DC link", Directory(net, ["dcline"], "DC link"), telemetry.dc_links, later.dc_links),
        ):
            for reading in readings:
                name = directory.ids[directory.find(reading.id)]
                # A reading with no time of its own is the newest.
                if telemetry.measured_at and measured < times.get(name, measured) <= now:
                    raise Refused(409, "replayed", f"A newer reading of {kind} {name} has been accepted already.")
                if reading.p_mw is not None:
                    times[name] = measured
        return later

    def summary(self, net: Any) -> dict[str, Any]:
        """`as_of` is the time of the `oldest` value. Each table counts once any of it has been read."""
        by_table = {
            "units": self._oldest("the output of unit", self.units, _unit_mw(net)),
            "loads": self._oldest("the load at bus", self.loads, _load_mw(net)),
            "dc_links": self._oldest("the flow on DC link", self.dc_links, _link_mw(net)),
        }
        found = {table: oldest for table, oldest in by_table.items() if oldest}
        moment, what = min(found.values(), key=_age_order, default=(self.file, "its last whole file"))
        measured = {table: oldest[0].isoformat() for table, oldest in found.items()}
        return {"measured": measured, "as_of": moment.isoformat(), "oldest": what}

    def _oldest(self, kind: str, times: dict[str, datetime], mw: dict[str, float]) -> tuple[datetime, str] | None:
        if not times:
            return None
        counted = [(moment, f"{kind} {name}") for name, moment in times.items() if name in mw]
        unread = {name: size for name, size in mw.items() if name not in times}
        if sum(unread.values()) > UNMETERED_SHARE * sum(mw.values()):
            counted.append((self.file, f"{kind} {max(unread, key=unread.__getitem__)}, which is still the file's"))
        return min(counted, key=_age_order, default=None)


def _age_order(entry: tuple[datetime, str]) -> tuple[bool, datetime]:
    """The oldest first, and before those any whose age was lost when the clock went back."""
    return not in_the_future(entry[0].timestamp()), entry[0]


def _unit_mw(net: Any) -> dict[str, float]:
    """What each running unit can give. A slack unit's output is calculated, and so cannot be out of date."""
    ids, found = Directory(net, _UNIT_TABLES, "unit").ids, dict[str, float]()
    for table in _UNIT_TABLES[1:]:
        rows = net[table]
        output = np.abs(column(rows, "p_mw", 0.0) * column(rows, "scaling", 1.0))
        size = np.maximum(output, np.nan_to_num(column(rows, "max_p_mw", 0.0), posinf=0.0))
        counts = column(rows, "in_service", True) & ~column(rows, "slack", False)
        found |= {ids[table, index]: float(mw) for index, mw in zip(rows.index[counts], size[counts], strict=True)}
    return found


def _link_mw(net: Any) -> dict[str, float]:
    links, ids = net.dcline, Directory(net, ["dcline"], "DC link").ids.values()
    size = np.abs([column(links, field, 0.0) for field in ("p_mw", "min_p_mw", "max_p_mw")]).max(axis=0)
    running = column(links, "in_service", True)
    return {name: float(mw) for name, mw, runs in zip(ids, np.nan_to_num(size), running, strict=True) if runs}


def _load_mw(net: Any) -> dict[str, float]:
    ids, loads, found = Directory(net, ["bus"], "bus").ids, net.load, Counter[str]()
    fixed = column(loads, "in_service", True) & ~column(loads, "controllable", False)
    size = np.abs(column(loads, "p_mw", 0.0) * column(loads, "scaling", 1.0))
    for bus, mw in zip(loads["bus"][fixed], size[fixed], strict=True):
        found[ids["bus", bus]] += mw
    return dict(found)
