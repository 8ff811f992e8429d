"""The gas side's scenarios as sudden events on the grid."""

from collections.abc import Mapping

from gasgrid.exchange.impact import Column, Impact
from gasgrid.power.events.ties import Ties
from gasgrid.power.flow.event import Event


def gas_event(name: str, ties: Ties, shares: Mapping[str, float], change_mw: Mapping[str, float]) -> Event:
    """These shares of plants are lost, and these stations' loads change."""
    lost: dict[int, float] = {}
    for plant, share in shares.items():
        for unit in ties.plant_units[plant] if share else ():
            lost[unit] = max(lost.get(unit, 0.0), share)
    extra: dict[int, complex] = {}
    for station, mw in change_mw.items():
        bus = ties.station_bus[station]
        extra[bus] = extra.get(bus, 0) + mw * ties.station_load[station]
    return Event(name, lost=lost, extra_load=extra)


def event_name(column: Column) -> str:
    return f"gas:{column.scenario}:{column.stage}"


def gas_events(ties: Ties, impact: Impact) -> list[Event]:
    return [gas_event(event_name(column), ties, column.lost, column.change_mw) for column in impact.columns()]
