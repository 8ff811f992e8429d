"""The gas network and its document, `gasgrid.gas-network`. Pressures are absolute; flows are standard m3/day."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from gasflow.network.released_notes import gaps_in_notes
from gasflow.network.validation import network_faults
from gasgrid_base.documents import WHOLE, Document, Flag, Name, Number, Record, Share, Title, Version
from gasgrid_base.faults import Fault
from gasgrid_base.gaps import Gap

ATMOSPHERE_KPA = 101.325
_USUAL_MAX_RATIO = 3.0

PipeLaw = Literal["panhandle_a", "panhandle_b", "weymouth", "darcy"]

Pressure = Annotated[Number, Field(ge=0, le=1e5)]
HeldPressure = Annotated[Number, Field(gt=0, le=1e5)]
Flow = Annotated[Number, Field(ge=0, le=1e13)]
SignedFlow = Annotated[Number, Field(ge=-1e13, le=1e13)]
Price = Annotated[Number, Field(ge=0, le=1e9)]
Efficiency = Annotated[Number, Field(ge=0.01, le=1)]
Ratio = Annotated[Number, Field(ge=1, le=100)]
Temperature = Annotated[Number, Field(ge=150, le=500)]
Diameter = Annotated[Number, Field(ge=1, le=1e4)]
DragFactor = Annotated[Number, Field(ge=0, le=1e12)]


class Gas(Record):
    """One gas at one temperature throughout."""

    specific_gravity: Annotated[Number, Field(ge=0.05, le=3)] = 0.6
    temperature_k: Temperature = 288.15
    compressibility: Annotated[Number, Field(ge=0.2, le=2, description="Z, at zero pressure if it has a slope")] = 0.9
    compressibility_slope_per_kpa: Annotated[Number, Field(ge=-1e-4, le=1e-4)] = 0.0
    heat_capacity_ratio: Annotated[Number, Field(gt=1, le=2)] = 1.4
    base_temperature_k: Temperature = 288.15
    base_pressure_kpa: Annotated[Number, Field(ge=50, le=200)] = ATMOSPHERE_KPA
    base_density_kg_per_m3: Annotated[Number, Field(ge=0.01, le=5, description="Default: ideal gas")] | None = None
    heating_value_mj_per_m3: Annotated[Number, Field(ge=1, le=200)] = 36.0
    viscosity_pa_s: Annotated[Number, Field(ge=0, le=1e-3)] = 1.1e-5


class Node(Record):
    id: Name
    min_pressure_kpa: Pressure = ATMOSPHERE_KPA
    max_pressure_kpa: HeldPressure | None = None
    elevation_m: Annotated[Number, Field(ge=-5000, le=9000)] = 0.0
    x: Number | None = None
    y: Number | None = None


class Link(Record):
    """Anything that joins two nodes. Positive flow runs from `from_node` to `to_node`."""

    id: Name
    from_node: Name
    to_node: Name
    max_flow_m3_per_day: Flow | None = None
    max_reverse_flow_m3_per_day: Flow | None = Field(None, description="Default: as forward. 0 is a check valve")
    in_service: Flag = True


class Pipe(Link):
    length_km: Annotated[Number, Field(gt=0, le=2e4)]
    diameter_mm: Diameter
    efficiency: Annotated[Number, Field(ge=0.01, le=1.5)] | None = Field(None, description="0.92; 1 under Darcy")
    friction_factor: Annotated[Number, Field(gt=0, le=10, description="Darcy's")] | None = None
    roughness_mm: Annotated[Number, Field(gt=0, le=100)] | None = None


class Valve(Link):
    open: Flag = True
    switchable: Flag = Field(False, description="The optimiser may open or shut it")


class ShortPipe(Link):
    """A connection with no pressure loss."""


class Resistor(Link):
    """A local loss: a drag factor with its diameter, or a fixed drop."""

    drag_factor: DragFactor | None = None
    diameter_mm: Diameter | None = None
    pressure_loss_kpa: Pressure | None = None


class Station(Link):
    """A compressor or regulator. Its pressure limits hold at its nodes while it works, and not while it is bypassed."""

    min_inlet_pressure_kpa: Pressure | None = None
    max_outlet_pressure_kpa: HeldPressure | None = None
    inlet_loss_kpa: Pressure | None = None
    outlet_loss_kpa: Pressure | None = None
    inlet_drag_factor: DragFactor | None = None
    outlet_drag_factor: DragFactor | None = None
    inlet_diameter_mm: Diameter | None = None
    outlet_diameter_mm: Diameter | None = None


class Regulator(Station):
    """Delivers the lower of `outlet_pressure_kpa` and `ratio` times its inlet pressure."""

    outlet_pressure_kpa: HeldPressure | None = None
    ratio: Annotated[Number, Field(gt=0, le=1)] = 1.0
    bypass: Flag = Field(False, description="Passes reverse flow, where otherwise it closes")


class Compressor(Station):
    """Holds `outlet_pressure_kpa` if it has one, and otherwise `ratio`, until it meets a limit."""

    ratio: Ratio = 1.0
    outlet_pressure_kpa: HeldPressure | None = None
    min_ratio: Ratio = 1.0
    max_ratio: Ratio | None = Field(None, description="Default: its set ratio, or 3 if it holds its outlet")
    efficiency: Efficiency = 0.8
    drive: Literal["electric", "gas"] = "electric"
    drive_efficiency: Efficiency = Field(0.35, description="Shaft power over fuel burnt, for a gas drive")
    max_power_mw: Annotated[Number, Field(ge=0, le=1e5)] | None = None
    bypass: Flag = Field(False, description="Passes gas at ratio 1 in reverse, and when it is lost or stopped")
    two_way: Flag = Field(False, description="Can be set to compress in reverse")
    direction: Literal["forward", "reverse"] = "forward"
    electricity_price_per_mwh: Price = 50.0
    station: Name | None = Field(None, description="The name under which its load is published. Default: its id")
    units: Annotated[int, Field(strict=True, ge=1, le=100), WHOLE] | None = Field(
        None, description="How many equal machines share its power and flow limits. Default: 1"
    )

    @property
    def highest_ratio(self) -> float:
        usual = _USUAL_MAX_RATIO if self.outlet_pressure_kpa else 1.0
        return self.max_ratio or max(self.ratio, self.min_ratio, usual)


class Connection(Record):
    id: Name
    node: Name
    in_service: Flag = True


class Supply(Connection):
    """Holds `pressure_kpa` if it has one, and otherwise its flow. Storage that is filling has a negative flow."""

    kind: Literal["well", "import", "storage", "lng"] = "well"
    pressure_kpa: HeldPressure | None = None
    max_pressure_kpa: HeldPressure | None = Field(
        None, description="The most at which it can deliver. Default: `pressure_kpa`, or else its node's maximum"
    )
    flow_m3_per_day: SignedFlow | None = None
    min_flow_m3_per_day: SignedFlow | None = None
    max_flow_m3_per_day: Flow | None = Field(None, description="Default: its flow, or unlimited if it holds pressure")
    inventory_m3: Flow | None = Field(None, description="Gas left in store, which must last `horizon_hours`")
    price_per_m3: Price = 0.1


class Demand(Connection):
    flow_m3_per_day: Flow
    firm: Flag = Field(True, description="Interruptible demand is curtailed first")
    priority: Annotated[int, Field(strict=True, ge=0, le=1000), WHOLE] | None = Field(
        None, description="The lowest number is curtailed last. Default: 1 if firm, 2 for a firm plant, else 3"
    )
    curtailment_price_per_m3: Price | None = Field(None, description="Where stated, it decides and not `priority`")


class Plant(Demand):
    """A power plant's fuel. Its id is published, so it should say nothing about the network."""

    min_pressure_kpa: Pressure | None = Field(None, description="Default: its node's minimum")


Names = Annotated[list[Name], Field(min_length=1)]


class Derate(Record):
    supplies: list[Name] = []
    stations: Names | None = Field(None, description="Compressors, by id or by `station`")
    share: Share = Field(description="What is lost of a supply's flow and capacity, or of a compressor's power")


class Restriction(Record):
    """Gas enters these pipes at no more than this pressure, from either end."""

    pipes: Names
    max_pressure_kpa: HeldPressure


class Event(Record):
    """A named contingency: elements lost together, written `kind:id`, others cut back, and pipes restricted."""

    id: Name
    outages: list[Annotated[str, Field(max_length=220)]] = []
    derates: list[Derate] = []
    restrictions: list[Restriction] | None = None


class GasNetwork(Document):
    """Nodes, the links between them, and what gives and takes gas there.

    `GasNetwork.parse` takes JSON data, and raises `InputError` with every fault. `to_data` gives the data back.

    Example:
        network = GasNetwork.parse(json.loads(Path("gas14.json").read_text()))
    """

    format: Literal["gasgrid.gas-network"] = "gasgrid.gas-network"
    version: Version = 1
    name: Title = ""
    pipe_law: PipeLaw | None = Field(None, description="Default: Darcy where a pipe states friction, else Panhandle A")
    erosional_constant: Annotated[Number, Field(ge=10, le=1e6, description="C of API RP 14E, US units")] = 100.0
    horizon_hours: Annotated[Number, Field(ge=0.1, le=1e5)] = 24.0
    gas: Gas = Gas()
    nodes: Annotated[list[Node], Field(min_length=1)]
    pipes: list[Pipe] = []
    compressors: list[Compressor] = []
    valves: list[Valve] = []
    short_pipes: list[ShortPipe] = []
    regulators: list[Regulator] = []
    resistors: list[Resistor] = []
    supplies: list[Supply] = []
    demands: list[Demand] = []
    plants: list[Plant] = []
    events: list[Event] = []
    notes: list[Annotated[str, Field(max_length=2000)]] = Field([], description="What cannot change an answer")
    gaps: list[Gap] = Field([], validate_default=True, description="What could, and is not modelled. Omitted if empty")

    @field_validator("gaps")
    @classmethod
    def _with_those_in_notes(cls, gaps: list[Gap], info: ValidationInfo) -> list[Gap]:
        return list(dict.fromkeys([*gaps, *gaps_in_notes(info.data.get("notes", ()))]))

    def to_data(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True, exclude=None if self.gaps else {"gaps"})

    @classmethod
    def cross_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        return network_faults(data)


TABLES: dict[str, type[Record]] = {
    "nodes": Node,
    "pipes": Pipe,
    "compressors": Compressor,
    "valves": Valve,
    "short_pipes": ShortPipe,
    "regulators": Regulator,
    "resistors": Resistor,
    "supplies": Supply,
    "demands": Demand,
    "plants": Plant,
    "events": Event,
}
