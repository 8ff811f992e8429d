"""`gasgrid.coupling`: where the gas side's plants and stations connect to the grid. The power side keeps it."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from gasgrid.exchange.common import names
from gasgrid_base.documents import (
    Document,
    Flag,
    Name,
    Number,
    Record,
    Share,
    Version,
    duplicate_ids,
    elements,
    name_in,
)
from gasgrid_base.faults import Fault

Coefficient = Annotated[Number, Field(ge=0, le=1e9)]
Minutes = Annotated[Number, Field(ge=0, le=1e5)]


class FuelCurve(Record):
    """Standard m3 burnt in an hour at P MW: no_load + per_mwh * P + per_mwh_squared * P^2."""

    no_load_m3_per_hour: Coefficient = 0.0
    m3_per_mwh: Coefficient = 200.0
    m3_per_mwh_squared: Coefficient = 0.0

    def m3_per_day(self, p_mw: float) -> float:
        if p_mw < 1e-3:
            return 0.0
        return 24 * (self.no_load_m3_per_hour + self.m3_per_mwh * p_mw + self.m3_per_mwh_squared * p_mw**2)


class DualFuel(Record):
    switch_minutes: Minutes
    derate: Share = Field(0.0, description="The share of output that is lost on the other fuel")


class Ramp(Record):
    id: Name = Field(description="A unit of the grid")
    mw_per_minute: Annotated[Number, Field(ge=0, le=1e6)]


class CoupledPlant(Record):
    id: Name
    bus: Name
    units: Annotated[list[Name], Field(min_length=1)] | None = Field(None, description="Default: all at the bus")
    fuel: FuelCurve | None = None
    dual_fuel: DualFuel | None = None


class CoupledStation(Record):
    id: Name
    bus: Name
    power_factor: Annotated[Number, Field(ge=0.1, le=1)] = 1.0
    included_in_load: Flag = Field(False, description="The bus's load already holds the station's normal load")
    min_vm_pu: Annotated[Number, Field(ge=0, le=1.5, description="Below it the station stops")] = 0.9


class Coupling(Document):
    """Such as `Coupling.parse({"plants": [{"id": "G2", "bus": 2}]})`, which raises `InputError` with every fault."""

    format: Literal["gasgrid.coupling"] = "gasgrid.coupling"
    version: Version = 1
    plants: list[CoupledPlant] = []
    stations: list[CoupledStation] = []
    ramps: list[Ramp] = Field([], description="The units that may be re-dispatched after a gas event")
    response_minutes: Minutes | None = Field(None, description="From a gas event until the operator acts")

    @classmethod
    def cross_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        return duplicate_ids(data, ("plants", "stations", "ramps"))


def unmapped(impact: Mapping[str, Any], coupling: Mapping[str, Any]) -> Iterator[Fault]:
    """What an impact names and a coupling lacks; passing over it would hide a loss. Either may be raw and faulty."""
    for table in ("plants", "stations"):
        mapped = {name_in(fields, "id") for _, fields in elements(coupling, table)}
        for name in names(impact, table):
            if name not in mapped:
                yield Fault(f"{table[:-1]} {name}", "id", "unmapped: the impact names it, and the coupling does not")
