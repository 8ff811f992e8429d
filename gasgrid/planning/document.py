"""`gasgrid.plan`: what may be built, when it is needed, and what things cost."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from gasflow.network.document import Compressor, Diameter, Pipe, Price, Regulator
from gasgrid.power.events.coupling import FuelCurve
from gasgrid_base.documents import (
    WHOLE,
    Document,
    Flag,
    Name,
    Number,
    Record,
    Share,
    Title,
    Version,
    as_list,
    duplicate_ids,
    elements,
    is_number,
    listed,
)
from gasgrid_base.faults import Fault
from gasgrid_base.gaps import Accepting

Kind = Literal["line", "unit", "battery", "pipe", "compressor", "regulator", "retirement"]
Security = Literal["none", "n-1"]
Fidelity = Literal["power-transport", "joint-transport", "full-physics"]
Comparison = Literal["independent", "load", "fidelity"]

Money = Annotated[Number, Field(ge=0, le=1e15)]
Megawatts = Annotated[Number, Field(ge=0, le=1e6)]
Size = Annotated[Number, Field(gt=0, le=1e7)]
Factor = Annotated[Number, Field(ge=0, le=100)]
Hours = Annotated[Number, Field(ge=0, le=8784)]
Year = Annotated[int, Field(strict=True, ge=0, le=9999), WHOLE]
Count = Annotated[int, Field(strict=True, ge=1, le=50, description="How many alike may be built"), WHOLE]

CANDIDATE_TABLES = ("lines", "units", "batteries", "pipes", "compressors", "regulators")


class Stage(Record):
    """It lasts from its year to the next stage's. What it builds serves from its first day."""

    year: Year
    power_demand: Factor = 1.0
    gas_demand: Factor = 1.0
    carbon_price_per_t: Price | None = Field(None, description="Default: the plan's")
    budget: Money | None = None
    max_builds: dict[Kind, Annotated[int, Field(strict=True, ge=0, le=10**6), WHOLE]] = {}


class Period(Record):
    """A part of the day. The periods follow each other, and repeat to fill the year."""

    hours: Annotated[Hours, Field(gt=0)] = 1.0
    power_demand: Factor = 1.0
    gas_demand: Factor = 1.0


class Scenario(Record):
    id: Name
    weight: Annotated[Number, Field(gt=0, le=1e6)] = 1.0
    availability: dict[Name, list[Share]] = Field({}, description="By resource, such as wind: a share for each period")


class Commitment(Record):
    start_cost: Money = 0.0
    stop_cost: Money = 0.0
    min_up_hours: Hours = 0.0
    min_down_hours: Hours = 0.0


class UnitFacts(Record):
    """What a grid file does not say of a unit."""

    id: Name
    cost_per_mwh: Price | None = Field(None, description="In place of the grid's curve; without gas, if it is coupled")
    fixed_cost_per_year: Money = 0.0
    co2_t_per_mwh: Factor = 0.0
    resource: Name | None = Field(None, description="Its output is limited by this availability")
    capacity_credit: Share = 1.0
    capacity_factor: Share = 1.0
    commitment: Commitment | None = Field(None, description="With it, the unit can be switched off")


class ExistingUnit(UnitFacts):
    retirement_cost: Money | None = Field(None, description="With it, the unit may be retired")


class Timed(Record):
    id: Name
    earliest_year: Year = 0
    life_years: Annotated[Number, Field(gt=0, le=1000, description="With it, what is left is salvaged")] | None = None


class NewLine(Timed):
    from_bus: Name
    to_bus: Name
    r_pu: Annotated[Number, Field(ge=-1e3, le=1e3)] = 0.0
    x_pu: Annotated[Number, Field(ge=1e-6, le=1e3, description="On the grid's base")]
    b_pu: Annotated[Number, Field(ge=-1e3, le=1e3)] = 0.0
    rating_mw: Megawatts = Field(description="0 is unlimited")
    tap: Factor = 1.0
    shift_degree: Annotated[Number, Field(ge=-180, le=180)] = 0.0
    min_angle_degree: Annotated[Number, Field(ge=-360, le=0)] | None = None
    max_angle_degree: Annotated[Number, Field(ge=0, le=360)] | None = None
    cost: Money
    count: Count = 1


class NewUnit(Timed, UnitFacts):
    bus: Name
    min_mw: Megawatts = 0.0
    max_mw: Size
    gas_node: Name | None = None
    fuel: FuelCurve | None = None
    cost: Money
    count: Count = 1


class BatterySize(Record):
    mw: Size
    mwh: Size
    cost: Money


class NewBattery(Timed):
    bus: Name
    sizes: Annotated[list[BatterySize], Field(min_length=1, max_length=50, description="At most one is built")]
    efficiency: Annotated[Number, Field(ge=0.1, le=1, description="Of a round trip")] = 0.9
    cost_per_mwh: Price = Field(0.0, description="For each MWh in or out")


class PipeSize(Record):
    diameter_mm: Diameter
    cost: Money


class NewPipe(Timed, Pipe):
    """Either `diameter_mm` and `cost`, or `sizes` to choose one from."""

    diameter_mm: Diameter | None = None  # type: ignore[assignment]
    cost: Money | None = None
    sizes: Annotated[list[PipeSize], Field(max_length=50)] = []


class NewCompressor(Timed, Compressor):
    cost: Money


class NewRegulator(Timed, Regulator):
    cost: Money


class Market(Record):
    bids_per_m3: dict[Name, Price] = Field({}, description="By plant or new unit. Default: its curtailment price")


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Files = Annotated[list[Title], Field(max_length=20), BeforeValidator(_as_list, json_schema_input_type=list[str] | str)]


class Plan(Document):
    format: Literal["gasgrid.plan"] = "gasgrid.plan"
    version: Version = 1
    name: Title = ""
    grid: Files = Field([], description="File names beside the plan; in a JSON request, a stored id")
    gas_network: Files = []
    coupling: Files = []

    stages: Annotated[list[Stage], Field(min_length=1, max_length=100)] = [Stage(year=1)]
    last_year: Year | None = Field(None, description="Default: the last stage's")
    discount_rate: Annotated[Number, Field(ge=0, le=1)] = 0.0
    hours_per_year: Hours = Field(8760.0, description="0 counts only what is built")
    periods: Annotated[list[Period], Field(min_length=1, max_length=744)] = [Period()]
    scenarios: Annotated[list[Scenario], Field(min_length=1, max_length=1000)] = [Scenario(id="base")]

    lost_load_price_per_mwh: Price | None = Field(None, description="Without it, no load may be shed")
    curtail_firm_gas: Flag = Field(False, description="At the network's prices. Interruptible demand always may be")
    spill_price_per_mwh: Price = 0.0
    carbon_price_per_t: Price = 0.0
    reserve_margin: Factor | None = None
    budget: Money | None = None
    market: Market | None = Field(None, description="With it, plants burn only the gas that they win in the market")

    security: Security = "none"
    outages: list[Literal["branches", "units", "pipes", "compressors"]] = ["branches", "pipes"]
    outage_hours_per_year: Hours | None = Field(None, description="With it, an outage may curtail, at the prices")
    fidelity: Fidelity = "full-physics"

    existing_units: list[ExistingUnit] = []
    lines: list[NewLine] = []
    units: list[NewUnit] = []
    batteries: list[NewBattery] = []
    pipes: list[NewPipe] = []
    compressors: list[NewCompressor] = []
    regulators: list[NewRegulator] = []

    @classmethod
    def cross_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        yield from duplicate_ids(data, (*CANDIDATE_TABLES, "existing_units", "scenarios"))
        years = [year for _, stage in elements(data, "stages") if is_number(year := stage.get("year"))]
        if any(later <= earlier for earlier, later in pairwise(years)):
            yield Fault("document", "stages", "their years must rise")
        if is_number(last := data.get("last_year")) and last < max(years, default=1):
            yield Fault("document", "last_year", "is before the last stage")
        for element, pipe in elements(data, "pipes"):
            if [pipe.get(field) is None for field in ("diameter_mm", "cost")] != [bool(pipe.get("sizes"))] * 2:
                yield Fault(element, "sizes", "give either this, or diameter_mm and cost")
        for element, unit in elements(data, "units"):
            if is_number(low := unit.get("min_mw")) and is_number(high := unit.get("max_mw")) and low > high:
                yield Fault(element, "min_mw", "is above max_mw")
            if unit.get("fuel") and not unit.get("gas_node"):
                yield Fault(element, "gas_node", "is required beside fuel")
        for element, line in elements(data, "lines"):
            if str(line.get("from_bus", 0)) == str(line.get("to_bus", 1)):
                yield Fault(element, "to_bus", "is the same as from_bus")
        yield from _availability_faults(data)


def _availability_faults(data: Mapping[str, Any]) -> Iterator[Fault]:
    units = [unit for table in ("units", "existing_units") for _, unit in elements(data, table)]
    needed, periods = (
        sorted({str(u["resource"]) for u in units if u.get("resource")}),
        len(listed(data, "periods")) or 1,
    )
    for element, scenario in list(elements(data, "scenarios")) or [("scenario base", {})]:
        if isinstance(stated := scenario.get("availability", {}), Mapping):
            for resource in dict.fromkeys([*needed, *stated]):
                if resource not in needed:
                    yield Fault(element, "availability", f"no unit has the resource {resource!r}")
                elif len(listed(stated, resource)) != periods:
                    yield Fault(element, "availability", f"{resource!r} needs a share for each of {periods} periods")


class PlanOptions(Accepting):
    security: Security | None = Field(None, description="Default: the plan's")
    fidelity: Fidelity | None = Field(None, description="Default: the plan's")
    fixed_dispatch: Flag = Field(False, description="Existing units stay at the grid file's output")
    method: Literal["auto", "milp", "search"] = Field(
        "auto", description="auto searches too, if the MILP is not soon done"
    )
    gap: Annotated[Number, Field(ge=1e-7, le=0.5, description="At which a plan counts as optimal")] = 1e-4
    time_limit: Annotated[Number, Field(gt=0, le=1e6, description="In seconds, for each plan made")] = 300.0
    compare: Annotated[list[Comparison], BeforeValidator(as_list, json_schema_input_type=list[Comparison] | str)] = []
