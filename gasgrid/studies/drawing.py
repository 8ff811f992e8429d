"""The networks that a task is about, as points and lines. Each side's code is loaded only if it has a network."""

import json
from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from pydantic import BaseModel, Field

from gasgrid.studies.layout import positions
from gasgrid.studies.tasks import Task
from gasgrid_base.documents import singular
from gasgrid_base.faults import InputError

if TYPE_CHECKING:
    from gasflow import GasNetwork
    from gasgrid.power.grid.net import Grid


class Point(BaseModel):
    id: str
    x: float = np.nan
    y: float = np.nan
    min_pressure_kpa: float | None = None
    sources: list[str] = Field([], description="Its supplies, or its units")
    plants: list[str] = Field([], description="The gas-fired plants at this node, or coupled to this bus")


class Line(BaseModel):
    id: str = Field(description="Such as pipe:1-2, branch:1-2 or dc_link:1")
    ends: tuple[int, int] = Field(description="Positions in `points`")
    candidate: bool = False


class Drawing(BaseModel):
    points: list[Point]
    lines: list[Line]


class Drawings(BaseModel):
    gas: Drawing | None = None
    grid: Drawing | None = None


def _placed(points: dict[str, Point], lines: Iterable[tuple[str, str, str]]) -> Drawing:
    place = {name: k for k, name in enumerate(points)}
    drawn = [Line(id=name, ends=(place[start], place[end])) for name, start, end in lines]
    ends = np.array([line.ends for line in drawn], np.int64).reshape(-1, 2).T
    given = np.array([(point.x, point.y) for point in points.values()], float)
    for point, (x, y) in zip(
        points.values(), positions(np.where(abs(given) < 1e12, given, np.nan), *ends), strict=True
    ):
        point.x, point.y = round(x, 5), round(y, 5)
    return Drawing(points=list(points.values()), lines=drawn)


def _gas(network: "GasNetwork") -> Drawing:
    from gasflow.network.validation import LINK_TABLES

    points = {n.id: Point(**n.model_dump(include=set(Point.model_fields), exclude_none=True)) for n in network.nodes}
    for supply in (each for each in network.supplies if each.in_service):
        points[supply.node].sources.append(supply.id)
    for plant in (each for each in network.plants if each.in_service):
        points[plant.node].plants.append(plant.id)
    links = ((table, link) for table in LINK_TABLES for link in getattr(network, table) if link.in_service)
    return _placed(points, ((f"{singular(table)}:{link.id}", link.from_node, link.to_node) for table, link in links))


def _grid(grid: "Grid", coupling: bytes | None = None) -> Drawing:
    from gasgrid.power.events.coupling import Coupling
    from gasgrid.power.events.ties import tie
    from gasgrid.power.grid.identity import identify
    from gasgrid.power.grid.model import build_model

    model = build_model(grid)
    points, net, units = {name: Point(id=name) for name in model.bus_ids}, model.network, model.units
    for index, geo in grid.net.bus.get("geo", {}).items():
        try:
            point = points[model.net_bus_ids[index]]
            point.x, point.y = map(float, json.loads(geo)["coordinates"])
        except (LookupError, TypeError, ValueError, RecursionError):
            continue
    for u in np.flatnonzero(units.running & ~units.is_converter):
        points[model.bus_ids[net.unit_bus[u]]].sources.append(units.ids[u])
    if coupling:
        with suppress(InputError):  # a study that has no use for its coupling does not check it
            for plant, own in tie(model, Coupling.parse(json.loads(coupling)), None).plant_units.items():
                for bus in {net.unit_bus[u] for u in own if units.running[u]}:
                    points[model.bus_ids[bus]].plants.append(plant)
    ends = zip(model.branch_ids, net.tail, net.head, strict=True)
    lines = [(f"branch:{name}", model.bus_ids[a], model.bus_ids[b]) for name, a, b in ends]
    for (_, index), name in identify(grid.net, ["dcline"]).items():
        link = grid.net.dcline.loc[index]
        start, end = (model.bus_position.get(model.net_bus_ids[link[side]]) for side in ("from_bus", "to_bus"))
        if link["in_service"] and start is not None and end is not None:
            lines.append((f"dc_link:{name}", model.bus_ids[start], model.bus_ids[end]))
    return _placed(points, lines)


def drawings(task: Task) -> Drawings:
    """A plan's networks are drawn with every candidate."""
    if task.kind == "plan":
        from gasgrid.studies.planning import with_every_candidate

        grid, network, new = with_every_candidate(task)
        found = Drawings(gas=network and _gas(network), grid=grid and _grid(grid))
        for line in (line for each in (found.gas, found.grid) if each for line in each.lines):
            line.candidate = line.id in new
        return found
    if task.one("network"):
        from gasgrid.studies.gas_options import GasOptions, network_of

        return Drawings(gas=_gas(network_of(task, GasOptions(overlay=task.options.get("overlay")))))
    from gasgrid.studies.power import grid_of

    return Drawings(grid=_grid(grid_of(task.all("grid")[0]), task.one("coupling")))
