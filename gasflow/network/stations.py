"""The piping on either side of a compressor or regulator, and the valves at the ends of a restricted pipe."""

from typing import Any, TypeVar

from gasflow.network.document import GasNetwork, Resistor, ShortPipe, Station

AnyStation = TypeVar("AnyStation", bound=Station)


def with_station_piping(network: GasNetwork) -> GasNetwork:
    """Each station's losses as resistors in series with it, which every solver knows. No result lists them."""
    nodes = {node.id: node for node in network.nodes}
    resistors = list(network.resistors)

    def piped(station: AnyStation) -> AnyStation:
        for side, end in (("inlet", "from_node"), ("outlet", "to_node")):
            for field, as_resistor in (
                (f"{side}_loss_kpa", "pressure_loss_kpa"),
                (f"{side}_drag_factor", "drag_factor"),
            ):
                if not getattr(station, field) or not station.in_service:
                    continue
                loss = {as_resistor: getattr(station, field)}
                outer = nodes[getattr(station, end)]
                # No id in a document can hold a tab, so this one is free.
                name = f"{type(station).__name__}\t{station.id}\t{field}"
                highest = outer.max_pressure_kpa if side == "inlet" else None
                nodes[name] = outer.model_copy(update={"id": name, "min_pressure_kpa": 0, "max_pressure_kpa": highest})
                ends = (outer.id, name) if side == "inlet" else (name, outer.id)
                piping: dict[str, Any] = {"id": name, "from_node": ends[0], "to_node": ends[1]}
                size = {"diameter_mm": getattr(station, f"{side}_diameter_mm")}
                resistors.append(Resistor.model_construct(None, **piping, **size, **loss))
                station = station.model_copy(update={end: name, field: None})
        return station

    stations = {table: [piped(each) for each in getattr(network, table)] for table in ("compressors", "regulators")}
    return network.model_copy(update=stations | {"nodes": list(nodes.values()), "resistors": resistors})


def pipe_ends(pipe: str) -> tuple[str, str]:
    """The ids of the valves at a restricted pipe's from and to ends, and of the nodes inside them."""
    return f"Pipe\t{pipe}\tfrom", f"Pipe\t{pipe}\tto"


def with_pipe_ends(network: GasNetwork) -> GasNetwork:
    """A link into each end of every pipe that an event restricts. It has no loss until the event throttles it."""
    restricted = {pipe for event in network.events for each in event.restrictions or () for pipe in each.pipes}
    if not restricted:
        return network
    nodes = {node.id: node for node in network.nodes}
    pipes, valves = list(network.pipes), list(network.short_pipes)
    for k, pipe in enumerate(network.pipes):
        inner = pipe_ends(pipe.id)
        if pipe.id not in restricted or not pipe.in_service or inner[0] in nodes:
            continue
        for name, outer in zip(inner, (pipe.from_node, pipe.to_node), strict=True):
            nodes[name] = nodes[outer].model_copy(update={"id": name, "min_pressure_kpa": 0})
            valves.append(ShortPipe.model_construct(id=name, from_node=outer, to_node=name))
        pipes[k] = pipe.model_copy(update={"from_node": inner[0], "to_node": inner[1]})
    return network.model_copy(update={"nodes": list(nodes.values()), "pipes": pipes, "short_pipes": valves})
