"""The options of each study and watch, which the client's methods take as keywords.

Generated from the specification by `make openapi`. Do not edit.
"""

from __future__ import annotations

from typing import Literal, NotRequired, TypedDict


class AnswerOptions(TypedDict):
    failure: NotRequired[Literal["isolation", "rupture"]]
    """
    A lost pipe is shut off at once, or first leaks from a full break at its middle
    """

    valve_minutes: NotRequired[float]
    """
    Until a ruptured pipe is shut off
    """

    horizon_minutes: NotRequired[float]
    """
    How long is simulated
    """

    accept: NotRequired[list[str] | str]
    """
    The codes of gaps whose assumption you take on. The result still lists them
    """

    pipe_law: NotRequired[Literal["panhandle_a", "panhandle_b", "weymouth", "darcy"] | None]
    pressure_margin: NotRequired[float]
    """
    The share by which the optimum keeps each plant above its trip pressure, if that curtails nothing
    """

    start: NotRequired[Literal["optimum", "given"]]
    """
    Events start from the optimal flow, or from the file's own set points
    """

    stage: NotRequired[Literal["pre", "post", "both"]]
    minutes_to_trip: NotRequired[bool]
    """
    Simulate each contingency that trips a plant
    """

    idempotency_key: NotRequired[str]
    """
    The same key and request give the same job. Default: a new key
    """


class DcLinkSetPoint(TypedDict):
    """
    A dispatch result's `dc_links` can be given as they are. What the link delivers follows from what it takes.
    """

    id: str
    p_from_mw: float
    """
    What it takes at its from bus
    """

    q_from_mvar: NotRequired[float | None]
    q_to_mvar: NotRequired[float | None]
    vm_from_pu: NotRequired[float | None]
    vm_to_pu: NotRequired[float | None]
    p_to_mw: NotRequired[float | None]
    from_bus: NotRequired[str | None]
    to_bus: NotRequired[str | None]


class DispatchOptions(TypedDict):
    accept: NotRequired[list[str] | str]
    """
    The codes of gaps whose assumption you take on. The result still lists them
    """

    branch_limit: NotRequired[Literal["current", "apparent-power"] | None]
    """
    What ratings limit. Default: by the grid's format
    """

    emergency_rating: NotRequired[Literal["a", "b", "c"]]
    """
    Which of the file's ratings applies after an event; a missing one falls back to a
    """

    emergency_factor: NotRequired[float]
    """
    Times its rating that a branch may carry after an event
    """

    emergency_voltage_margin: NotRequired[float]
    """
    In pu: how far a voltage may leave its band after an event
    """

    controls: NotRequired[Literal["locked", "normal", "always"]]
    """
    When switched shunts and tap changers move: never, in normal operation, or after events too
    """

    max_consequential_load_mw: NotRequired[float | None]
    """
    The most load that an outage may leave dark. Default: no limit
    """

    time_limit: NotRequired[float]
    """
    In seconds, for each dispatch or hour. Then the best so far is returned
    """

    mode: NotRequired[Literal["opf", "opf+gas", "scopf", "scopf+gas"] | None]
    """
    Default: scopf+gas with an impact document, and scopf without
    """

    preventive: NotRequired[bool]
    """
    Count on no re-dispatch or change of fuel, whatever the coupling says
    """

    moves_from: NotRequired[Literal["opf", "present"]]
    """
    What `moves` start from: the plain optimum, or the grid file's own dispatch
    """

    engine: NotRequired[Literal["auto", "pandapower", "ipopt"]]
    """
    auto takes pandapower's solver on small grids, and else IPOPT
    """

    idempotency_key: NotRequired[str]
    """
    The same key and request give the same job. Default: a new key
    """


class GasDayOptions(TypedDict):
    failure: NotRequired[Literal["isolation", "rupture"]]
    """
    A lost pipe is shut off at once, or first leaks from a full break at its middle
    """

    valve_minutes: NotRequired[float]
    """
    Until a ruptured pipe is shut off
    """

    horizon_minutes: NotRequired[float]
    """
    How long is simulated
    """

    accept: NotRequired[list[str] | str]
    """
    The codes of gaps whose assumption you take on. The result still lists them
    """

    pipe_law: NotRequired[Literal["panhandle_a", "panhandle_b", "weymouth", "darcy"] | None]
    pressure_margin: NotRequired[float]
    """
    The share by which the optimum keeps each plant above its trip pressure, if that curtails nothing
    """

    start: NotRequired[Literal["optimum", "given"]]
    """
    Events start from the optimal flow, or from the file's own set points
    """

    stage: NotRequired[Literal["pre", "post", "both"]]
    minutes_to_trip: NotRequired[bool]
    """
    Simulate each contingency that trips a plant
    """

    contingencies: NotRequired[list[str] | str]
    """
    pipes, compressors, units, supplies, regulators, events, or ids such as pipe:1-2
    """

    pairs: NotRequired[list[str] | str]
    """
    Kinds or ids, as for contingencies. Every two of them are also lost together
    """

    idempotency_key: NotRequired[str]
    """
    The same key and request give the same job. Default: a new key
    """


class GasOptions(TypedDict):
    accept: NotRequired[list[str] | str]
    """
    The codes of gaps whose assumption you take on. The result still lists them
    """

    pipe_law: NotRequired[Literal["panhandle_a", "panhandle_b", "weymouth", "darcy"] | None]
    idempotency_key: NotRequired[str]
    """
    The same key and request give the same job. Default: a new key
    """


class GasWatchOptions(TypedDict):
    failure: NotRequired[Literal["isolation", "rupture"]]
    """
    A lost pipe is shut off at once, or first leaks from a full break at its middle
    """

    valve_minutes: NotRequired[float]
    """
    Until a ruptured pipe is shut off
    """

    horizon_minutes: NotRequired[float]
    """
    How long is simulated
    """

    accept: NotRequired[list[str] | str]
    """
    The codes of gaps whose assumption you take on. The result still lists them
    """

    pipe_law: NotRequired[Literal["panhandle_a", "panhandle_b", "weymouth", "darcy"] | None]
    pressure_margin: NotRequired[float]
    """
    The share by which the optimum keeps each plant above its trip pressure, if that curtails nothing
    """

    start: NotRequired[Literal["optimum", "given"]]
    """
    Events start from the optimal flow, or from the file's own set points
    """

    stage: NotRequired[Literal["pre", "post", "both"]]
    minutes_to_trip: NotRequired[bool]
    """
    Simulate each contingency that trips a plant
    """

    contingencies: NotRequired[list[str] | str]
    """
    pipes, compressors, units, supplies, regulators, events, or ids such as pipe:1-2
    """

    pairs: NotRequired[list[str] | str]
    """
    Kinds or ids, as for contingencies. Every two of them are also lost together
    """

    paused: NotRequired[bool]
    """
    It then studies nothing and gives no verdict
    """

    interval_seconds: NotRequired[float | None]
    """
    Default: half the validity
    """

    valid_for_seconds: NotRequired[float | None]
    max_data_age_seconds: NotRequired[float | None]
    """
    A document expires this long after its oldest telemetry. Default: the validity
    """

    max_lag_seconds: NotRequired[float]
    """
    How long a document stands while newer overlays wait
    """


class OptimumOptions(TypedDict):
    accept: NotRequired[list[str] | str]
    """
    The codes of gaps whose assumption you take on. The result still lists them
    """

    pipe_law: NotRequired[Literal["panhandle_a", "panhandle_b", "weymouth", "darcy"] | None]
    pressure_margin: NotRequired[float]
    """
    The share by which the optimum keeps each plant above its trip pressure, if that curtails nothing
    """

    idempotency_key: NotRequired[str]
    """
    The same key and request give the same job. Default: a new key
    """


class PlanOptions(TypedDict):
    accept: NotRequired[list[str] | str]
    """
    The codes of gaps whose assumption you take on. The result still lists them
    """

    security: NotRequired[Literal["none", "n-1"] | None]
    """
    Default: the plan's
    """

    fidelity: NotRequired[Literal["power-transport", "joint-transport", "full-physics"] | None]
    """
    Default: the plan's
    """

    fixed_dispatch: NotRequired[bool]
    """
    Existing units stay at the grid file's output
    """

    method: NotRequired[Literal["auto", "milp", "search"]]
    """
    auto searches too, if the MILP is not soon done
    """

    gap: NotRequired[float]
    """
    At which a plan counts as optimal
    """

    time_limit: NotRequired[float]
    """
    In seconds, for each plan made
    """

    compare: NotRequired[list[Literal["independent", "load", "fidelity"]] | str]
    idempotency_key: NotRequired[str]
    """
    The same key and request give the same job. Default: a new key
    """


class PowerDayOptions(TypedDict):
    accept: NotRequired[list[str] | str]
    """
    The codes of gaps whose assumption you take on. The result still lists them
    """

    branch_limit: NotRequired[Literal["current", "apparent-power"] | None]
    """
    What ratings limit. Default: by the grid's format
    """

    emergency_rating: NotRequired[Literal["a", "b", "c"]]
    """
    Which of the file's ratings applies after an event; a missing one falls back to a
    """

    emergency_factor: NotRequired[float]
    """
    Times its rating that a branch may carry after an event
    """

    emergency_voltage_margin: NotRequired[float]
    """
    In pu: how far a voltage may leave its band after an event
    """

    controls: NotRequired[Literal["locked", "normal", "always"]]
    """
    When switched shunts and tap changers move: never, in normal operation, or after events too
    """

    max_consequential_load_mw: NotRequired[float | None]
    """
    The most load that an outage may leave dark. Default: no limit
    """

    time_limit: NotRequired[float]
    """
    In seconds, for each dispatch or hour. Then the best so far is returned
    """

    mode: NotRequired[Literal["opf", "opf+gas", "scopf", "scopf+gas"] | None]
    """
    Default: scopf+gas with an impact document, and scopf without
    """

    preventive: NotRequired[bool]
    """
    Count on no re-dispatch or change of fuel, whatever the coupling says
    """

    moves_from: NotRequired[Literal["opf", "present"]]
    """
    What `moves` start from: the plain optimum, or the grid file's own dispatch
    """

    engine: NotRequired[Literal["auto", "pandapower", "ipopt"]]
    """
    auto takes pandapower's solver on small grids, and else IPOPT
    """

    idempotency_key: NotRequired[str]
    """
    The same key and request give the same job. Default: a new key
    """


class PowerWatchOptions(TypedDict):
    accept: NotRequired[list[str] | str]
    """
    The codes of gaps whose assumption you take on. The result still lists them
    """

    branch_limit: NotRequired[Literal["current", "apparent-power"] | None]
    """
    What ratings limit. Default: by the grid's format
    """

    emergency_rating: NotRequired[Literal["a", "b", "c"]]
    """
    Which of the file's ratings applies after an event; a missing one falls back to a
    """

    emergency_factor: NotRequired[float]
    """
    Times its rating that a branch may carry after an event
    """

    emergency_voltage_margin: NotRequired[float]
    """
    In pu: how far a voltage may leave its band after an event
    """

    controls: NotRequired[Literal["locked", "normal", "always"]]
    """
    When switched shunts and tap changers move: never, in normal operation, or after events too
    """

    max_consequential_load_mw: NotRequired[float | None]
    """
    The most load that an outage may leave dark. Default: no limit
    """

    time_limit: NotRequired[float]
    """
    In seconds, for each dispatch or hour. Then the best so far is returned
    """

    mode: NotRequired[Literal["opf", "opf+gas", "scopf", "scopf+gas"] | None]
    """
    Default: scopf+gas with an impact document, and scopf without
    """

    preventive: NotRequired[bool]
    """
    Count on no re-dispatch or change of fuel, whatever the coupling says
    """

    moves_from: NotRequired[Literal["opf", "present"]]
    engine: NotRequired[Literal["auto", "pandapower", "ipopt"]]
    """
    auto takes pandapower's solver on small grids, and else IPOPT
    """

    paused: NotRequired[bool]
    """
    It then studies nothing and gives no verdict
    """

    max_snapshot_age_seconds: NotRequired[float | None]
    """
    Default: 900 once there is a snapshot, and no limit before
    """

    max_data_age_seconds: NotRequired[float | None]
    """
    Of the gas telemetry behind the impact document. Default: the validity setting
    """

    max_lag_seconds: NotRequired[float]
    """
    How long a verdict stands while newer snapshots wait
    """


class SensitivityOptions(TypedDict):
    accept: NotRequired[list[str] | str]
    """
    The codes of gaps whose assumption you take on. The result still lists them
    """

    branches: NotRequired[list[str] | None]
    """
    The monitored branches. Default: all
    """

    buses: NotRequired[list[str] | None]
    """
    The monitored buses. Default: all
    """

    idempotency_key: NotRequired[str]
    """
    The same key and request give the same job. Default: a new key
    """


class TransientOptions(TypedDict):
    failure: NotRequired[Literal["isolation", "rupture"]]
    """
    A lost pipe is shut off at once, or first leaks from a full break at its middle
    """

    valve_minutes: NotRequired[float]
    """
    Until a ruptured pipe is shut off
    """

    horizon_minutes: NotRequired[float]
    """
    How long is simulated
    """

    accept: NotRequired[list[str] | str]
    """
    The codes of gaps whose assumption you take on. The result still lists them
    """

    pipe_law: NotRequired[Literal["panhandle_a", "panhandle_b", "weymouth", "darcy"] | None]
    pressure_margin: NotRequired[float]
    """
    The share by which the optimum keeps each plant above its trip pressure, if that curtails nothing
    """

    start: NotRequired[Literal["optimum", "given"]]
    """
    Events start from the optimal flow, or from the file's own set points
    """

    contingency: str
    """
    Such as pipe:1-2
    """

    idempotency_key: NotRequired[str]
    """
    The same key and request give the same job. Default: a new key
    """


class UnitSetPoint(TypedDict):
    """
    A dispatch result's `units` can be given as they are.
    """

    id: str
    p_mw: float
    q_mvar: NotRequired[float | None]
    vm_pu: NotRequired[float | None]
    bus: NotRequired[str | None]
    regulated_bus: NotRequired[str | None]


class WhatIfOptions(TypedDict):
    failure: NotRequired[Literal["isolation", "rupture"]]
    """
    A lost pipe is shut off at once, or first leaks from a full break at its middle
    """

    valve_minutes: NotRequired[float]
    """
    Until a ruptured pipe is shut off
    """

    horizon_minutes: NotRequired[float]
    """
    How long is simulated
    """

    accept: NotRequired[list[str] | str]
    """
    The codes of gaps whose assumption you take on. The result still lists them
    """

    pipe_law: NotRequired[Literal["panhandle_a", "panhandle_b", "weymouth", "darcy"] | None]
    pressure_margin: NotRequired[float]
    """
    The share by which the optimum keeps each plant above its trip pressure, if that curtails nothing
    """

    start: NotRequired[Literal["optimum", "given"]]
    """
    Events start from the optimal flow, or from the file's own set points
    """

    stage: NotRequired[Literal["pre", "post", "both"]]
    minutes_to_trip: NotRequired[bool]
    """
    Simulate each contingency that trips a plant
    """

    contingencies: NotRequired[list[str] | str]
    """
    pipes, compressors, units, supplies, regulators, events, or ids such as pipe:1-2
    """

    pairs: NotRequired[list[str] | str]
    """
    Kinds or ids, as for contingencies. Every two of them are also lost together
    """

    detail: NotRequired[bool]
    """
    Give each stage's pressures and flows
    """

    idempotency_key: NotRequired[str]
    """
    The same key and request give the same job. Default: a new key
    """


class CascadeOptions(TypedDict):
    accept: NotRequired[list[str] | str]
    """
    The codes of gaps whose assumption you take on. The result still lists them
    """

    branch_limit: NotRequired[Literal["current", "apparent-power"] | None]
    """
    What ratings limit. Default: by the grid's format
    """

    emergency_rating: NotRequired[Literal["a", "b", "c"]]
    """
    Which of the file's ratings applies after an event; a missing one falls back to a
    """

    emergency_factor: NotRequired[float]
    """
    Times its rating that a branch may carry after an event
    """

    emergency_voltage_margin: NotRequired[float]
    """
    In pu: how far a voltage may leave its band after an event
    """

    controls: NotRequired[Literal["locked", "normal", "always"]]
    """
    When switched shunts and tap changers move: never, in normal operation, or after events too
    """

    max_consequential_load_mw: NotRequired[float | None]
    """
    The most load that an outage may leave dark. Default: no limit
    """

    time_limit: NotRequired[float]
    """
    In seconds, for each dispatch or hour. Then the best so far is returned
    """

    units: NotRequired[list[UnitSetPoint] | None]
    """
    The dispatch to judge. Default: the grid file's own
    """

    dc_links: NotRequired[list[DcLinkSetPoint] | None]
    """
    Its DC links. Default: as the grid file has them
    """

    idempotency_key: NotRequired[str]
    """
    The same key and request give the same job. Default: a new key
    """


class CascadeWatchOptions(TypedDict):
    accept: NotRequired[list[str] | str]
    """
    The codes of gaps whose assumption you take on. The result still lists them
    """

    branch_limit: NotRequired[Literal["current", "apparent-power"] | None]
    """
    What ratings limit. Default: by the grid's format
    """

    emergency_rating: NotRequired[Literal["a", "b", "c"]]
    """
    Which of the file's ratings applies after an event; a missing one falls back to a
    """

    emergency_factor: NotRequired[float]
    """
    Times its rating that a branch may carry after an event
    """

    emergency_voltage_margin: NotRequired[float]
    """
    In pu: how far a voltage may leave its band after an event
    """

    controls: NotRequired[Literal["locked", "normal", "always"]]
    """
    When switched shunts and tap changers move: never, in normal operation, or after events too
    """

    max_consequential_load_mw: NotRequired[float | None]
    """
    The most load that an outage may leave dark. Default: no limit
    """

    time_limit: NotRequired[float]
    """
    In seconds, for each dispatch or hour. Then the best so far is returned
    """

    units: NotRequired[list[UnitSetPoint] | None]
    """
    The dispatch to judge. Default: the grid file's own
    """

    dc_links: NotRequired[list[DcLinkSetPoint] | None]
    """
    Its DC links. Default: as the grid file has them
    """

    paused: NotRequired[bool]
    """
    It then studies nothing and gives no verdict
    """

    max_snapshot_age_seconds: NotRequired[float | None]
    """
    Default: 900 once there is a snapshot, and no limit before
    """

    max_data_age_seconds: NotRequired[float | None]
    """
    Of the gas telemetry behind the impact document. Default: the validity setting
    """

    max_lag_seconds: NotRequired[float]
    """
    How long a verdict stands while newer snapshots wait
    """


class ScreeningOptions(TypedDict):
    accept: NotRequired[list[str] | str]
    """
    The codes of gaps whose assumption you take on. The result still lists them
    """

    branch_limit: NotRequired[Literal["current", "apparent-power"] | None]
    """
    What ratings limit. Default: by the grid's format
    """

    emergency_rating: NotRequired[Literal["a", "b", "c"]]
    """
    Which of the file's ratings applies after an event; a missing one falls back to a
    """

    emergency_factor: NotRequired[float]
    """
    Times its rating that a branch may carry after an event
    """

    emergency_voltage_margin: NotRequired[float]
    """
    In pu: how far a voltage may leave its band after an event
    """

    controls: NotRequired[Literal["locked", "normal", "always"]]
    """
    When switched shunts and tap changers move: never, in normal operation, or after events too
    """

    max_consequential_load_mw: NotRequired[float | None]
    """
    The most load that an outage may leave dark. Default: no limit
    """

    time_limit: NotRequired[float]
    """
    In seconds, for each dispatch or hour. Then the best so far is returned
    """

    units: NotRequired[list[UnitSetPoint] | None]
    """
    The dispatch to judge. Default: the grid file's own
    """

    dc_links: NotRequired[list[DcLinkSetPoint] | None]
    """
    Its DC links. Default: as the grid file has them
    """

    mode: NotRequired[Literal["opf", "opf+gas", "scopf", "scopf+gas"] | None]
    """
    Default: scopf+gas with an impact document, and scopf without
    """

    preventive: NotRequired[bool]
    """
    Count on no re-dispatch or change of fuel, whatever the coupling says
    """

    detail: NotRequired[str | None]
    """
    Give the voltages and loadings after this event, or in `normal` operation
    """

    idempotency_key: NotRequired[str]
    """
    The same key and request give the same job. Default: a new key
    """
