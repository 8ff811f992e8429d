"""`gasgrid.impact`: what gas contingencies do to power plants (D) and to compressor load (E)."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, StrictInt

from gasgrid.exchange.common import Exchanged, Moment, matrix_faults, names, new_identity, period_faults, repeated_names
from gasgrid_base.documents import Flag, Name, Number, Share, listed
from gasgrid_base.faults import Fault

STAGES = ("pre", "post")
_SINCE_VERSION_2 = ("d_now", "data_as_of", "withdrawn")

Megawatts = Annotated[Number, Field(ge=-1e6, le=1e6)]
Minutes = Annotated[StrictInt | Number, Field(ge=0, le=1e6)]


class Column(NamedTuple):
    """One scenario in one stage, without its zeros."""

    scenario: str
    stage: str
    lost: dict[str, float]
    change_mw: dict[str, float]
    minutes: dict[str, float]


class Impact(Exchanged):
    """Rows are plants or stations and columns are scenarios. `pre` is before the gas side re-dispatches."""

    NEWEST_VERSION: ClassVar[int] = 2

    format: Literal["gasgrid.impact"] = "gasgrid.impact"
    plants: list[Name]
    stations: list[Name]
    e0_mw: list[Annotated[Megawatts, Field(ge=0)]] = Field(description="Each station's normal load")
    scenarios: list[Name] = Field(description="Opaque ids, in an order that tells nothing")
    d_pre: list[list[Share]] | None = Field(None, description="The share of a plant's output that is lost")
    e_pre_mw: list[list[Megawatts]] | None = Field(None, description="The change of a station's load")
    d_post: list[list[Share]] | None = None
    e_post_mw: list[list[Megawatts]] | None = None
    unsolved: list[Name] | None = Field(None, description="Scenarios that stand as a worst case, not a solution")
    minutes_to_trip: list[list[Minutes | None]] | None = Field(
        None, description="The plant keeps its fuel at least this long; null promises nothing"
    )
    answers: Name | None = Field(None, description="The supply-loss document whose scenarios these are")
    forecast: Flag | None = Field(None, description="It is for the hour from valid_from, and never the current one")
    d_now: list[Share] | None = Field(None, description="Version 2. The share of each plant that lacks fuel already")
    data_as_of: Moment | None = Field(None, description="Version 2. The time of the oldest telemetry behind it")
    withdrawn: Flag | None = Field(None, description="Version 2. The gas side no longer stands by any such document")

    @classmethod
    def cross_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        yield from period_faults(data)
        yield from repeated_names(data, "plants", "stations", "scenarios")
        if "e0_mw" in data and len(listed(data, "e0_mw")) != len(listed(data, "stations")):
            yield Fault(
                "document", "e0_mw", f"needs one value for each of the {len(listed(data, 'stations'))} stations"
            )
        pairs = [(f"d_{stage}", f"e_{stage}_mw") for stage in STAGES]
        stages = [pair for pair in pairs if any(data.get(field) is not None for field in pair)]
        if data.get("d_now") is not None and len(listed(data, "d_now")) != len(listed(data, "plants")):
            yield Fault("document", "d_now", f"needs one value for each of the {len(listed(data, 'plants'))} plants")
        if not stages and not data.get("withdrawn"):
            yield Fault("document", "d_post", "at least one stage, pre or post, is required")
        for pair in stages:
            for field, rows in zip(pair, ("plants", "stations"), strict=True):
                if data.get(field) is None and listed(data, rows):
                    yield Fault("document", field, "is required beside the other matrix of its stage")
                yield from matrix_faults(data, field, rows)
        yield from matrix_faults(data, "minutes_to_trip", "plants")
        if data.get("forecast") and not (data.get("valid_from") and data.get("valid_until")):
            yield Fault("document", "forecast", "needs valid_from and valid_until")
        for name in sorted(set(names(data, "unsolved")) - set(names(data, "scenarios"))):
            yield Fault("document", "unsolved", f"there is no scenario {name!r}")

    @classmethod
    def withdrawal(cls, **more: Any) -> Self:
        nothing: dict[str, Any] = {"plants": [], "stations": [], "e0_mw": [], "scenarios": []}
        return cls.parse(new_identity() | nothing | {"version": 2, "withdrawn": True} | more)

    def lacking_fuel(self) -> dict[str, float]:
        """`d_now` by plant, without its zeros."""
        return {plant: share for plant, share in zip(self.plants, self.d_now or (), strict=False) if share}

    def in_version(self, version: int) -> "Impact":
        """As a reader of that version is to get it.

        What version 1 cannot say becomes a document that expired long ago and in which every plant loses its fuel.
        """
        data = self.to_data()
        if version >= 2:
            return Impact.parse({"d_now": [0.0] * len(self.plants), "withdrawn": False} | data | {"version": 2})
        data = {field: value for field, value in data.items() if field not in _SINCE_VERSION_2} | {"version": 1}
        if not self.withdrawn and not self.lacking_fuel():
            return Impact.parse(data)
        kept = {
            field: data[field]
            for field in ("id", "issued_at", "plants", "stations", "e0_mw", "answers")
            if field in data
        }
        worst = {
            "scenarios": ["unknown"],
            "d_pre": [[1.0]] * len(self.plants),
            "e_pre_mw": [[0.0]] * len(self.stations),
        }
        return Impact.parse(kept | worst | {"valid_until": self.issued_at - timedelta(days=1)})

    def columns(self) -> Iterator[Column]:
        """Each scenario in each stage that is present."""
        for stage, d, e in (("pre", self.d_pre, self.e_pre_mw), ("post", self.d_post, self.e_post_mw)):
            for k, scenario in enumerate(self.scenarios if d is not None or e is not None else ()):
                lost, minutes = (_entries(self.plants, matrix, k) for matrix in (d, self.minutes_to_trip))
                yield Column(scenario, stage, lost, _entries(self.stations, e, k), minutes)


def _entries(rows: list[str], matrix: Sequence[Sequence[float | None]] | None, column: int) -> dict[str, float]:
    return {name: value for name, row in zip(rows, matrix or (), strict=False) if (value := row[column])}
