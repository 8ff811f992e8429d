"""`gasgrid.supply-loss`: which compressor stations lose their electricity together. The power side publishes it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from gasgrid.exchange.common import Exchanged, matrix_faults, new_identity, period_faults, repeated_names
from gasgrid_base.documents import Name
from gasgrid_base.faults import Fault
from gasgrid_base.opaque import opaque_id


def scenario_of(stations: Iterable[str]) -> str:
    """It depends on the stations alone, so it says nothing of the outages behind it, not even how many there are."""
    return opaque_id(b"gasgrid.supply-loss", "\n".join(sorted(stations)))


class SupplyLoss(Exchanged):
    format: Literal["gasgrid.supply-loss"] = "gasgrid.supply-loss"
    stations: list[Name]
    scenarios: list[Name] = Field(description="Opaque ids. The answer is an impact document with the same ones")
    lost: list[list[Annotated[int, Field(strict=True, ge=0, le=1)]]] = Field(description="Stations by scenarios")

    @classmethod
    def cross_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        yield from period_faults(data)
        yield from repeated_names(data, "stations", "scenarios")
        yield from matrix_faults(data, "lost", "stations")

    @classmethod
    def of(cls, groups: Iterable[frozenset[str]]) -> Self:
        columns = dict(sorted({scenario_of(group): group for group in groups}.items()))
        stations = sorted({station for group in columns.values() for station in group})
        lost = [[int(station in group) for group in columns.values()] for station in stations]
        return cls.parse(new_identity() | {"stations": stations, "scenarios": list(columns), "lost": lost})

    def groups(self) -> dict[str, list[str]]:
        """The stations of each scenario."""
        return {
            scenario: [station for station, row in zip(self.stations, self.lost, strict=True) if row[k]]
            for k, scenario in enumerate(self.scenarios)
        }
