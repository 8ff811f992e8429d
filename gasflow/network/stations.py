"""The piping on either side of a compressor or regulator."""

from typing import Any, TypeVar

from gasflow.network.document import GasNetwork, Resistor, Station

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
