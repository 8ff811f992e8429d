"""The gas side's day ahead: a what-if and an impact document for each hour."""

import json
from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field

from gasflow import GasNetwork, Overlay, apply_overlay
from gasflow.formats.units import spellings, squeeze
from gasflow.network.document import Gas
from gasflow.results.models import Covered
from gasgrid.exchange.risk import PlantRisk
from gasgrid.studies.gas import check_sweep, sweep
from gasgrid.studies.gas_options import SweepOptions, network_of
from gasgrid.studies.profiles import HOUR, Profile
from gasgrid.studies.publishing import impact_of, risks_of
from gasgrid.studies.tasks import Run, Study, Task
from gasgrid_base.faults import Faults
from gasgrid_base.gaps import Gap, gap, reviewed, unaccepted
from gasgrid_base.workers import Progress, Workers, no_progress

_FLOW_UNITS = spellings(["flow_m3_per_day"])


class GasHour(BaseModel):
    start: datetime
    status: str = Field(description="Of the optimal flow in normal operation")
    demand_m3_per_day: float
    cost_per_hour: float | None
    curtailed_m3_per_day: float | None
    plants_lost: dict[str, list[str]] = Field(description="By contingency, for those that cost a plant fuel")
    impact: dict[str, Any] | None = Field(description="The document to publish; null while a gap is not accepted")


class GasDayResult(Covered):
    hours: list[GasHour]
    risk: list[PlantRisk]
    notes: list[str] = []


def network_at(network: GasNetwork, profile: Profile, hour: int) -> GasNetwork:
    """`gas_demand` scales every demand that has no column of its own. Plants burn what they are nominated."""
    factor, faults = profile.factor("gas_demand", hour), Faults()
    in_energy = []
    flows = {"demand": {each.id: each.flow_m3_per_day * factor for each in network.demands}}
    flows["plant"] = {each.id: each.flow_m3_per_day for each in network.plants}
    for series in (each for each in profile.series if each.kind in flows):
        if series.element not in flows[series.kind]:
            faults.add(f"series {series.id}", "id", f"the network has no such {series.kind}")
        elif unit := _FLOW_UNITS.get("flow" + squeeze(series.unit or "m3/day"), ("", None))[1]:
            flows[series.kind][series.element] = unit.convert(series.values[hour], network.gas)
            if unit.is_energy:
                in_energy.append(series.id)
        else:
            faults.add(f"series {series.id}", "unit", f"{series.unit!r} is not a unit of flow")
    faults.raise_any()
    changes = {
        f"{kind}s": [{"id": name, "flow_m3_per_day": f} for name, f in own.items()] for kind, own in flows.items()
    }
    return apply_overlay(network, Overlay.parse(changes | {"gaps": _heating_value_gaps(network.gas, in_energy)}))


def _heating_value_gaps(gas: Gas, series_in_energy: list[str]) -> list[Gap]:
    """A stored network does not say whether its heating value was stated, so the default counts as assumed."""
    default = Gas().heating_value_mj_per_m3
    if gas.heating_value_mj_per_m3 != default:
        return []
    message = f"Its energy is converted at the default heating value, {default:g} MJ/m3. State the network's own."
    return [gap("heating-value", f"series {name}", message) for name in series_in_energy]


def _day_ahead(task: Task, options: SweepOptions) -> Run:
    network, profile = network_of(task, options), Profile.parse(json.loads(task.all("gas-profile")[0]))
    check_sweep(network_at(network, profile, 0), options)

    def run(workers: Workers, progress: Progress) -> GasDayResult:
        day, starts = GasDayResult(hours=[], risk=[]), profile.starts()
        for hour, start in enumerate(starts):
            progress("hours", hour, len(starts))
            now = network_at(network, profile, hour)
            result = sweep(now, options, task.secret + start.isoformat().encode(), workers, no_progress)[1]
            period: dict[str, Any] = {"valid_from": start, "valid_until": start + HOUR, "forecast": True}
            lost = {c.id: sorted({p for s in (c.pre, c.post) if s for p in s.lost_share}) for c in result.contingencies}
            day.hours.append(
                GasHour(
                    start=start,
                    demand_m3_per_day=sum(e.flow_m3_per_day for e in (*now.demands, *now.plants) if e.in_service),
                    plants_lost={name: plants for name, plants in lost.items() if plants},
                    impact=None if unaccepted(result.gaps) else impact_of(result, **period).to_data(),
                    **result.normal.model_dump(include={"status", "cost_per_hour", "curtailed_m3_per_day"}),
                )
            )
            day.risk += risks_of(result, start)
            day.gaps = reviewed([*day.gaps, *result.gaps], options.accept)
            day.judged = result.judged.model_copy(update={"events": day.judged.events + result.judged.events})
            day.notes += [note for note in result.notes if note not in day.notes]
        return day

    return run


STUDIES = {"gas-day-ahead": Study(SweepOptions, GasDayResult, _day_ahead)}
