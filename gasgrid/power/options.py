"""How a dispatch is to be found or judged."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from gasgrid.power.dispatch.search import EngineChoice
from gasgrid.power.events.outages import Mode
from gasgrid.power.grid.net import BranchLimit, Rating
from gasgrid_base.documents import Flag, Name, Number, Record
from gasgrid_base.gaps import Accepting


def _hyphenated(value: Any) -> Any:
    return value.replace("_", "-") if isinstance(value, str) else value


def _lower_case(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


class Criteria(Accepting):
    branch_limit: Annotated[BranchLimit, BeforeValidator(_hyphenated)] | None = Field(
        None, description="Default: by the grid's format"
    )
    emergency_rating: Annotated[Rating, BeforeValidator(_lower_case)] = Field(
        "a", description="Which of the file's ratings applies after an event; a missing one falls back to a"
    )
    emergency_factor: Annotated[Number, Field(ge=0.1, le=100, description="Times its rating, after an event")] = 1.0
    emergency_voltage_margin: Annotated[Number, Field(ge=0, le=0.5, description="In pu, after an event")] = 0.0
    max_consequential_load_mw: Annotated[Number, Field(ge=0, le=1e9)] | None = Field(
        None, description="The most load that an outage may leave dark. Default: no limit"
    )
    time_limit: Annotated[Number, Field(gt=0, le=1e6, description="In seconds")] = 300.0


class SecurityOptions(Criteria):
    mode: Mode | None = Field(None, description="Default: scopf+gas with an impact document, and scopf without")
    preventive: Flag = Field(False, description="Count on no re-dispatch or change of fuel, whatever the coupling says")


class DispatchOptions(SecurityOptions):
    engine: EngineChoice = "auto"


class UnitSetPoint(Record):
    """A dispatch result's `units` can be given as they are."""

    id: Name
    p_mw: Annotated[Number, Field(ge=-1e7, le=1e7)]
    q_mvar: Annotated[Number, Field(ge=-1e7, le=1e7)] | None = None
    vm_pu: Annotated[Number, Field(ge=0.1, le=2)] | None = None
    bus: Name | None = None


class CascadeOptions(Criteria):
    units: list[UnitSetPoint] | None = Field(None, description="The dispatch to judge. Default: the grid file's own")


class ScreenOptions(SecurityOptions, CascadeOptions):
    detail: Annotated[str, Field(max_length=500)] | None = Field(
        None, description="Give the voltages and loadings after this event, or in `normal` operation"
    )


class SensitivityOptions(Accepting):
    branches: list[Name] | None = Field(None, description="The monitored branches. Default: all")
    buses: list[Name] | None = Field(None, description="The monitored buses. Default: all")
