"""The one place where gas results become a document for the other utility."""

import math
import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from gasflow import GasNetwork
from gasflow.network.released_notes import gaps_in_notes
from gasflow.results.models import WhatIfResult
from gasgrid.exchange.common import new_identity
from gasgrid.exchange.impact import STAGES, Impact
from gasgrid.exchange.risk import PlantRisk, plant_risks
from gasgrid.studies.decoys import with_decoys
from gasgrid.studies.matrices import Matrices, impact_matrices
from gasgrid_base.faults import few
from gasgrid_base.gaps import Gap, Unpublishable, unaccepted

_DECIMALS = 4


def _check_gaps(gaps: Iterable[Gap] | None, notes: Iterable[str]) -> None:
    """A result that was stored before there were gaps has only its notes to show them."""
    if still_open := unaccepted(gaps_in_notes(notes) if gaps is None else gaps):
        raise Unpublishable(still_open)


def impact_of(
    result: WhatIfResult, *, scenarios_at_least: int = 0, idle_stations: Iterable[str] = (), **period: Any
) -> Impact:
    """The document for the power side. Raises `Unpublishable` while a gap is not accepted.

    Those of the `idle_stations` that the result lacks are listed with no load.
    """
    _check_gaps(result.gaps if "gaps" in result.model_fields_set else None, result.notes)
    impact = _impact(result, idle_stations, **period)
    if result.answers:  # the power side chose its scenarios
        return impact
    # Only the gas side knows which contingency each scenario is, so that serves as the secret.
    secret = repr([(each.id, each.scenario) for each in result.contingencies]).encode()
    return with_decoys(impact, secret, scenarios_at_least)


def impacts_of_day(day: Mapping[str, Any]) -> list[Impact]:
    """Every hour's document, from a day-ahead's result as JSON data; or `Unpublishable`."""
    _check_gaps(map(Gap.model_validate, day["gaps"]) if "gaps" in day else None, day["notes"])
    return [Impact.parse(hour["impact"]) for hour in day["hours"]]


def risks_of(result: WhatIfResult, start: datetime) -> list[PlantRisk]:
    """For the gas side's own use, whatever the gaps."""
    return plant_risks(_impact(result), start)


def _lacking_now(result: WhatIfResult) -> dict[str, float]:
    """The share of its fuel that each plant lacks in normal operation. Older results have only its curtailment."""
    curtailed = (plant for plant in result.normal.plants if plant.curtailed_m3_per_day > 0)
    shares = {p.id: p.curtailed_m3_per_day / (p.flow_m3_per_day + p.curtailed_m3_per_day) for p in curtailed}
    return shares | result.lacking_fuel


def _rounded_up(share: float) -> float:
    return min(math.ceil(round(share * 10**_DECIMALS, 6)) / int(10**_DECIMALS), 1.0)


def _on_top(lost: float, lacking: float) -> float:
    """What a scenario takes of the fuel that a plant still has."""
    return _rounded_up((lost - lacking) / (1 - lacking)) if lost > lacking else 0.0


def _impact(result: WhatIfResult, idle_stations: Iterable[str] = (), **period: Any) -> Impact:
    """Built from nothing, field by field, so that only what is named here can leave.

    Columns are sorted by their opaque ids, which hides the ranking. Shares are rounded up, and minutes down.
    """
    columns = sorted(result.contingencies, key=lambda each: each.scenario)
    normal_mw = dict.fromkeys(idle_stations, 0.0) | result.station_power_mw
    stations, now = sorted(normal_mw), _lacking_now(result)
    data = new_identity() | {
        "plants": result.plants,
        "stations": stations,
        "e0_mw": [round(normal_mw[station], _DECIMALS) for station in stations],
        "scenarios": [column.scenario for column in columns],
    }
    for name in STAGES:
        stages = [getattr(column, name) for column in columns]
        if all(stages):
            data[f"d_{name}"] = [
                [_on_top(stage.lost_share.get(plant, 0), now.get(plant, 0)) for stage in stages]
                for plant in result.plants
            ]
            data[f"e_{name}_mw"] = [
                [round(stage.power_mw.get(station, 0) - normal_mw[station], _DECIMALS) + 0.0 for stage in stages]
                for station in stations
            ]
    times = [column.pre.minutes_to_trip for column in columns if column.pre and column.pre.minutes_to_trip is not None]
    if times:
        data["minutes_to_trip"] = [
            [math.floor(t[plant]) if plant in t else None for t in times] for plant in result.plants
        ]
    unsolved = [c.scenario for c in columns if any(stage and stage.status == "unsolved" for stage in (c.pre, c.post))]
    if now:
        data["d_now"] = [_rounded_up(now.get(plant, 0)) for plant in result.plants]
    data["version"] = 2 if now or period.get("data_as_of") else 1
    return Impact.parse(data | {"unsolved": unsolved or None, "answers": result.answers} | period)


def what_if_matrices(result_json: bytes) -> Matrices:
    """For the gas side's own use: the columns have the contingencies' real names."""
    result = WhatIfResult.model_validate_json(result_json)
    real = {each.scenario: each.id for each in result.contingencies}
    matrices = impact_matrices(_impact(result))
    return {name: {**each, "columns": [real.get(c, c) for c in each["columns"]]} for name, each in matrices.items()}


def revealing_names(network: GasNetwork, result: WhatIfResult) -> list[str]:
    """Plants and stations are published by name, so a name built from a node's gives that node away."""
    names = [node.id for node in network.nodes] + [pipe.id for pipe in network.pipes]
    private = {name.lower() for name in names if len(name) >= 3}

    def reveals(name: str) -> bool:
        cuts = [0, *(at for match in re.finditer(r"[\W_]", name) for at in match.span()), len(name)]
        return any(name[start:end].lower() in private for start in cuts for end in cuts)

    if found := [name for name in (*result.plants, *result.station_power_mw) if reveals(name)]:
        advice = "Rename the plant, or give the compressor a `station` name."
        return [f"These names would be published, and hold a node's or pipe's name: {few(found)}. {advice}"]
    return []
