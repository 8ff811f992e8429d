"""pandapipes' pressure control holds its outlet by whatever it takes. Here it is either a regulator or a compressor."""

from collections.abc import Mapping

from gasflow.formats.draft import Draft
from gasgrid_base.faults import few

_CLEARLY_ABOVE = 1.001


def _highest_pressures(draft: Draft) -> dict[str, float]:
    """What each node would have with no flow, and so with no loss."""
    tables = {name: [row for row in rows if row.get("in_service", True)] for name, rows in draft.tables.items()}
    links = [row for name in ("pipes", "valves", "resistors", "regulators", "compressors") for row in tables[name]]
    onward: dict[str, list[tuple[str, float]]] = {}
    held = [(row["node"], row["pressure_kpa"]) for row in tables["supplies"] if "pressure_kpa" in row]
    for link in links:
        if "outlet_pressure_kpa" in link:
            held.append((link["to_node"], link["outlet_pressure_kpa"]))
        elif link.get("open", True):
            onward.setdefault(link["from_node"], []).append((link["to_node"], link.get("ratio", 1.0)))
            onward.setdefault(link["to_node"], []).append((link["from_node"], 1.0))
    highest: dict[str, float] = {}
    # Each round passes one more compressor. A loop through one would otherwise climb for ever.
    for _ in range(len(tables["compressors"]) + 1):
        waiting, held = sorted(held, key=lambda pair: pair[1]), []
        while waiting:
            node, kpa = waiting.pop()
            if kpa <= highest.get(node, 0.0):
                continue
            highest[node] = kpa
            for neighbour, ratio in onward.get(node, ()):
                (held if ratio > 1 else waiting).append((neighbour, kpa * ratio))
    return highest


def find_boosters(draft: Draft, solved_kpa: Mapping[str, float]) -> None:
    """A control that has to raise the pressure becomes a compressor that holds its outlet.

    Its inlet is as the saved results have it, or else at the most that it could be. So one in doubt stays a regulator,
    which never gives a plant more pressure than pandapipes would.
    """
    controls = [row for row in draft.tables["regulators"] if "outlet_pressure_kpa" in row]
    if not controls or draft.faults:
        return
    inlet_kpa = _highest_pressures(draft) | dict(solved_kpa)
    taken, boosters = {row["id"] for row in draft.tables["compressors"]}, []
    for control in controls:
        if control["outlet_pressure_kpa"] > _CLEARLY_ABOVE * inlet_kpa.get(control["from_node"], float("inf")):
            draft.tables["regulators"].remove(control)
            boosters.append(f"press_control-{control['id']}" if control["id"] in taken else control["id"])
            draft.add("compressors", **control | {"id": boosters[-1]})
    if boosters:
        draft.notes.append(
            f"These pressure controls raise the pressure, so they are compressors with no power limit: {few(boosters)}."
        )
