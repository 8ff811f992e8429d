"""`gasgrid.impact`: what gas contingencies do to power plants (D) and to compressor load (E)."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, StrictInt

from gasgrid.exchange.common import Exchanged, matrix_faults, names, period_faults, repeated_names
from gasgrid_base.documents import Flag, Name, Number, Share, listed
from gasgrid_base.faults import Fault

STAGES = ("pre", "post")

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
        if not stages:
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

    def columns(self) -> Iterator[Column]:
        """Each scenario in each stage that is present."""
        for stage, d, e in (("pre", self.d_pre, self.e_pre_mw), ("post", self.d_post, self.e_post_mw)):
            for k, scenario in enumerate(self.scenarios if d is not None or e is not None else ()):
                lost, minutes = (_entries(self.plants, matrix, k) for matrix in (d, self.minutes_to_trip))
                yield Column(scenario, stage, lost, _entries(self.stations, e, k), minutes)


def _entries(rows: list[str], matrix: Sequence[Sequence[float | None]] | None, column: int) -> dict[str, float]:
    return {name: value for name, row in zip(rows, matrix or (), strict=False) if (value := row[column])}
