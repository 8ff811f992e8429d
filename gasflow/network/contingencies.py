"""The contingencies that a circuit can suffer, by kind and by name."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from math import comb

from gasflow.network.circuit import Circuit
from gasflow.network.document import Compressor, Event
from gasflow.network.operation import Contingency
from gasflow.network.stations import pipe_ends
from gasgrid_base.faults import Faults

KINDS = {
    "pipes": "pipe",
    "compressors": "compressor",
    "units": "unit",
    "supplies": "supply",
    "regulators": "regulator",
    "events": "event",
}

MOST_PAIRS = 20_000


def list_contingencies(circuit: Circuit, wanted: Iterable[str], pairs: Iterable[str] = ()) -> list[Contingency]:
    """`wanted` holds kinds (`pipes`) and ids (`pipe:1-2`, or `pipe:1-2+pipe:1-5` for both at once).

    `pairs` names a set in the same way, and adds every two of it at once.
    """
    known, faults = _singles(circuit), Faults()
    known |= {f"event:{event.id}": _event(circuit, event, known) for event in circuit.network.events}
    chosen = _select(known, wanted, faults, "contingencies")
    paired = _select(known, pairs, faults, "pairs")
    if comb(len(paired), 2) > MOST_PAIRS:
        faults.add("options", "pairs", f"{len(paired)} contingencies make more than {MOST_PAIRS:,} pairs")
    elif len(paired) == 1:
        faults.add("options", "pairs", "a pair needs two contingencies, and this names one")
    faults.raise_any()
    both = [together(f"{first.id}+{second.id}", [first, second]) for first, second in combinations(paired, 2)]
    return list({each.id: each for each in (*chosen, *both)}.values())


def _select(known: dict[str, Contingency], wanted: Iterable[str], faults: Faults, option: str) -> list[Contingency]:
    names, joint = set(), []
    for item in wanted:
        # An id may itself hold a plus sign, so each one is tried.
        halves = [(item[:at], item[at + 1 :]) for at, sign in enumerate(item) if sign == "+"]
        halves = [(first, second) for first, second in halves if first in known and second in known]
        if item in KINDS:
            names |= {name for name in known if name.startswith(KINDS[item] + ":")}
        elif item in known:
            names.add(item)
        elif halves:
            joint.append(together(item, [known[name] for name in halves[0]]))
        else:
            faults.add("options", option, f"{item!r} is not one of {', '.join(KINDS)} or an element in service")
    events = sorted(name for name in names if name.startswith("event:"))
    elements = [name for name in known if name in names and not name.startswith("event:")]
    return [known[name] for name in (*elements, *events)] + joint


def _singles(circuit: Circuit) -> dict[str, Contingency]:
    known = {}
    for e, (name, link) in enumerate(circuit.links.items()):
        passes_gas = isinstance(link, Compressor) and link.bypass
        known[name] = Contingency(name, stopped=(e,)) if passes_gas else Contingency(name, (e,))
        if isinstance(link, Compressor) and link.units and link.units > 1:
            known[f"unit:{link.id}"] = Contingency(f"unit:{link.id}", lost_units={e: 1 / link.units})
    for s, supply in enumerate(circuit.supplies):
        known[f"supply:{supply.id}"] = Contingency(f"supply:{supply.id}", derates={s: 1.0})
    return known


def _event(circuit: Circuit, event: Event, known: dict[str, Contingency]) -> Contingency:
    """An element that is out of service already changes nothing."""
    parts = [known[name] for name in dict.fromkeys(event.outages) if name in known]
    for derate in (each for each in event.derates if each.share):
        supplies = [s for s, supply in enumerate(circuit.supplies) if supply.id in derate.supplies]
        machines = [
            e
            for e, link in enumerate(circuit.links.values())
            if isinstance(link, Compressor) and {link.id, link.station} & set(derate.stations or ())
        ]
        shares = dict.fromkeys(supplies, derate.share), dict.fromkeys(machines, derate.share)
        parts.append(Contingency(derates=shares[0], power_derates=shares[1]))
    for restriction in event.restrictions or ():
        ends = {f"short_pipe:{end}" for pipe in restriction.pipes for end in pipe_ends(pipe)}
        squared = (restriction.max_pressure_kpa / circuit.pressure_unit) ** 2
        parts.append(Contingency(restrictions={e: squared for e, name in enumerate(circuit.links) if name in ends}))
    return together(f"event:{event.id}", parts)


def together(name: str, parts: Sequence[Contingency]) -> Contingency:
    restrictions: dict[int, float] = {}
    for part in parts:
        restrictions |= {e: min(limit, restrictions.get(e, limit)) for e, limit in part.restrictions.items()}
    return Contingency(
        name,
        edges=tuple(sorted({e for part in parts for e in part.edges})),
        derates=_compounded(part.derates for part in parts),
        stopped=tuple(sorted({e for part in parts for e in part.stopped})),
        power_derates=_compounded(part.power_derates for part in parts),
        lost_units={e: share for part in parts for e, share in part.lost_units.items()},
        restrictions=restrictions,
    )


def _compounded(losses: Iterable[Mapping[int, float]]) -> dict[int, float]:
    """Each loss takes its share of what the others leave."""
    lost: dict[int, float] = {}
    for loss in losses:
        lost |= {at: 1 - (1 - lost.get(at, 0.0)) * (1 - share) for at, share in loss.items()}
    return lost
