"""How a dispatch is to be found or judged."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from gasgrid.power.grid.net import BranchLimit, Rating
from gasgrid_base.documents import Flag, Name, Number, Record
from gasgrid_base.gaps import Accepting

Mode = Literal["opf", "opf+gas", "scopf", "scopf+gas"]
EngineChoice = Literal["auto", "pandapower", "ipopt"]


def _hyphenated(value: Any) -> Any:
    return value.replace("_", "-") if isinstance(value, str) else value


def _lower_case(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


class Criteria(Accepting):
    branch_limit: Annotated[BranchLimit, BeforeValidator(_hyphenated)] | None = Field(
        None, description="What ratings limit. Default: by the grid's format"
    )
    emergency_rating: Annotated[Rating, BeforeValidator(_lower_case)] = Field(
        "a", description="Which of the file's ratings applies after an event; a missing one falls back to a"
    )
    emergency_factor: Annotated[
        Number, Field(ge=0.1, le=100, description="Times its rating that a branch may carry after an event")
    ] = 1.0
    emergency_voltage_margin: Annotated[
        Number, Field(ge=0, le=0.5, description="In pu: how far a voltage may leave its band after an event")
    ] = 0.0
    controls: Literal["locked", "normal", "always"] = Field(
        "normal",
        description="When switched shunts and tap changers move: never, in normal operation, or after events too",
    )
    max_consequential_load_mw: Annotated[Number, Field(ge=0, le=1e9)] | None = Field(
        None, description="The most load that an outage may leave dark. Default: no limit"
    )
    time_limit: Annotated[
        Number,
        Field(gt=0, le=1e6, description="In seconds, for each dispatch or hour. Then the best so far is returned"),
    ] = 300.0


class SecurityOptions(Criteria):
    mode: Mode | None = Field(None, description="Default: scopf+gas with an impact document, and scopf without")
    preventive: Flag = Field(False, description="Count on no re-dispatch or change of fuel, whatever the coupling says")


class DispatchOptions(SecurityOptions):
    """For `dispatch`, such as `DispatchOptions(mode="opf+gas", emergency_rating="b")`."""

    moves_from: Literal["opf", "present"] = Field(
        "opf", description="What `moves` start from: the plain optimum, or the grid file's own dispatch"
    )
    engine: EngineChoice = Field("auto", description="auto takes pandapower's solver on small grids, and else IPOPT")


class UnitSetPoint(Record):
    """A dispatch result's `units` can be given as they are."""

    id: Name
    p_mw: Annotated[Number, Field(ge=-1e7, le=1e7)]
    q_mvar: Annotated[Number, Field(ge=-1e7, le=1e7)] | None = None
    vm_pu: Annotated[Number, Field(ge=0.1, le=2)] | None = None
    bus: Name | None = None
    regulated_bus: Name | None = None


class DcLinkSetPoint(Record):
    """A dispatch result's `dc_links` can be given as they are. What the link delivers follows from what it takes."""

    id: Name
    p_from_mw: Annotated[Number, Field(ge=-1e7, le=1e7, description="What it takes at its from bus")]
    q_from_mvar: Annotated[Number, Field(ge=-1e7, le=1e7)] | None = None
    q_to_mvar: Annotated[Number, Field(ge=-1e7, le=1e7)] | None = None
    vm_from_pu: Annotated[Number, Field(ge=0.1, le=2)] | None = None
    vm_to_pu: Annotated[Number, Field(ge=0.1, le=2)] | None = None
    p_to_mw: Number | None = None
    from_bus: Name | None = None
    to_bus: Name | None = None


class CascadeOptions(Criteria):
    """For `cascade`. A dispatch result's units can be given as `units=[u.model_dump() for u in result.units]`."""

    units: list[UnitSetPoint] | None = Field(None, description="The dispatch to judge. Default: the grid file's own")
    dc_links: list[DcLinkSetPoint] | None = Field(None, description="Its DC links. Default: as the grid file has them")


class ScreenOptions(SecurityOptions, CascadeOptions):
    """For `screen`, such as `ScreenOptions(mode="scopf", detail="branch:1-2")`."""

    detail: Annotated[str, Field(max_length=500)] | None = Field(
        None, description="Give the voltages and loadings after this event, or in `normal` operation"
    )


class SensitivityOptions(Accepting):
    """For `sensitivities`, such as `SensitivityOptions(branches=["1-2"], buses=["4"])`."""

    branches: list[Name] | None = Field(None, description="The monitored branches. Default: all")
    buses: list[Name] | None = Field(None, description="The monitored buses. Default: all")
