"""One contingency's changes as an event."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gasgrid.power.events.islanding import Islanding
from gasgrid.power.flow.event import NOWHERE, Event, Order
from gasgrid.power.grid import identity
from gasgrid.power.grid.identity import Unresolved
from gasgrid.power.grid.net import column
from gasgrid.power.grid.regulation import shunt_draw
from gasgrid.power.grid.rules import Change
from gasgrid.power.rules.placed import Placed
from gasgrid_base.arrays import Complexes

_NOTHING = 1e-12


class Draws:
    """What each of the net's loads and shunts takes at 1 pu: in all, by the voltage, and by its square."""

    def __init__(self, placed: Placed) -> None:
        self._net, self._position = placed.net, placed.model.net_bus_position

    @cached_property
    def _tables(self) -> dict[str, dict[int, tuple[int, Complexes]]]:
        loads, shunts = self._net.load, self._net.shunt
        scale = column(loads, "scaling", 1.0) * ~column(loads, "controllable", False) / self._net.sn_mva
        p, q = column(loads, "p_mw", 0.0) * scale, column(loads, "q_mvar", 0.0) * scale
        parts = [
            p * column(loads, f"const_{k}_p_percent", 0.0) + 1j * q * column(loads, f"const_{k}_q_percent", 0.0)
            for k in "iz"
        ]
        drawn = {
            "load": np.column_stack([p + 1j * q, parts[0] / 100, parts[1] / 100]),
            "shunt": shunt_draw(self._net)[:, None] * [1, 0, 1],
        }
        return {
            name: {
                index: (int(self._position[bus]), row)
                for index, bus, on, row in zip(table.index, table["bus"], table["in_service"], drawn[name], strict=True)
                if on and self._position[bus] >= 0
            }
            for name, table in (("load", loads), ("shunt", shunts))
        }

    def of(self, sources: Sequence[identity.Element]) -> dict[identity.Element, tuple[int, Complexes]]:
        """With the bus of each that is in service."""
        for table, index in sources:
            if table not in self._tables and self._net[table]["in_service"][index]:
                raise Unresolved(f"it takes in {table} {index}, and only plain loads can be changed")
        return {(t, i): self._tables[t][i] for t, i in sources if i in self._tables.get(t, ())}


class EventBuilder:
    """Changes apply in their order. Raises `Unresolved` for one that cannot be made."""

    def __init__(self, placed: Placed, draws: Draws, islanding: Islanding) -> None:
        self._placed, self._model, self._draws, self._islanding = placed, placed.model, draws, islanding
        self._circuits_out: Counter[int] = Counter()
        self._buses_out: set[int] = set()
        self._lost: dict[int, float] = {}
        self._orders: list[Order] = []
        self._now: dict[identity.Element, tuple[int, Complexes]] = {}  # the loads and shunts that have been changed
        self._extra: defaultdict[int, Complexes] = defaultdict(lambda: np.zeros(3, complex))

    def apply(self, change: Change) -> None:
        element, placed = change.element, self._placed
        if element.kind == "branch":
            self._circuits_out.update(placed.branches(element))
        elif element.kind == "bus":
            self._buses_out.update(placed.buses(element))
        elif element.kind == "unit":
            self._change_units(change, placed.units(element))
        elif element.kind == "dc_link":
            self._change_links(change, placed.dc_links(element))
        else:
            self._change_draws(change, placed.finder.equipment(element))

    def _order(self, change: Change) -> tuple[float, float]:
        """The share of the present value that is kept, and what is added to the total."""
        kept = {"set": 0.0, "add": 1.0}.get(change.action, change.factor or 0.0)
        return kept, (change.mw or 0.0) / self._model.base_mva

    def _change_units(self, change: Change, units: list[int]) -> None:
        if change.action == "open":
            self._lost |= dict.fromkeys(units, 1.0)
            return
        kept, added = self._order(change)
        units = [u for u in units if u not in self._lost]
        if units:
            self._orders.append(Order(tuple(units), kept, added))

    def _change_links(self, change: Change, chosen: list[int]) -> None:
        links = self._model.dc_links
        kept, added = self._order(change)
        for k in chosen:
            sending, receiving, part = int(links.sending[k]), int(links.receiving[k]), added / len(chosen)
            if change.action == "open":
                self._lost |= {sending: 1.0, receiving: 1.0}
            else:
                delivered = float(part * (1 - links.loss_share[k]) - (1 - kept) * links.loss[k])
                self._orders += [Order((sending,), kept, -part), Order((receiving,), kept, delivered)]

    def _change_draws(self, change: Change, sources: list[identity.Element]) -> None:
        if not change.fixed_only:
            self._change_flexible_loads(change, sources)
        before = {source: self._now.get(source, drawn) for source, drawn in self._draws.of(sources).items()}
        total = complex(sum(drawn[0] for _, drawn in before.values()))
        wanted = self._wanted(change, total)
        if change.action in ("open", "scale"):
            factors = [1.0 if change.only == other else change.factor or 0.0 for other in ("mvar", "mw")]
            rest = 0j
        else:
            pairs = (wanted.real, total.real), (wanted.imag, total.imag)
            factors = [new / old if abs(old) > _NOTHING else 1.0 for new, old in pairs]
            rest = wanted - complex(factors[0] * total.real, factors[1] * total.imag)
        for source, (bus, drawn) in before.items():
            after = factors[0] * drawn.real + 1j * factors[1] * drawn.imag
            self._now[source] = bus, after
            self._extra[bus] += after - drawn
        if abs(rest) > _NOTHING:
            self._add_new_load(change, [bus for bus, _ in before.values()], rest)

    def _wanted(self, change: Change, total: complex) -> complex:
        """The total that `set` or `add` asks for."""
        start = total if change.action == "add" else 0j
        p = total.real if change.mw is None or change.only == "mvar" else start.real + change.mw / self._model.base_mva
        if change.only == "mw":
            return complex(p, total.imag)
        if change.mvar is not None:
            return complex(p, start.imag + change.mvar / self._model.base_mva)
        return complex(p, total.imag * (p / total.real if abs(total.real) > _NOTHING else 1.0))

    def _add_new_load(self, change: Change, loaded: list[int], load: complex) -> None:
        """Where there was none to scale."""
        element = change.element
        is_by_bus = (element.buses or element.row) and not element.circuit
        buses = set(loaded or (self._placed.energised(self._placed.finder.buses_of(element)) if is_by_bus else ()))
        if not buses and (element.id or element.row or element.buses):  # it is out of service
            return
        if len(buses) != 1:
            raise Unresolved("there is no load in service to scale, and no one energised bus to put it at")
        self._extra[buses.pop()] += np.array([load, 0, 0])

    def _change_flexible_loads(self, change: Change, sources: list[identity.Element]) -> None:
        """Dispatchable loads, which the solvers take as units."""
        units, element = self._model.units, change.element
        flexible = self._placed.running([source for source in sources if source[0] == "load"])
        if element.kind == "load" and not (element.id or element.circuit):
            drawing = units.running & ~units.generates & ~units.is_converter & (units.p_min < 0) & (units.p_max <= 0)
            if drawing.any():
                flexible = np.flatnonzero(
                    drawing & np.isin(units.net_bus, self._placed.finder.buses_of(element))
                ).tolist()
        if flexible and (change.action in ("set", "add") or change.only):
            raise Unresolved(
                f"it takes in the dispatchable load {units.ids[flexible[0]]}, which can only be opened or scaled"
            )
        if flexible:
            self._change_units(change, flexible)

    def event(self, name: str) -> Event:
        model, net = self._model, self._model.network
        kept = {b: max(1 - count / model.circuits[b], 0.0) for b, count in self._circuits_out.items()}
        dead = sorted(self._buses_out)
        if dead:
            kept |= dict.fromkeys(np.flatnonzero(np.isin(net.tail, dead) | np.isin(net.head, dead)).tolist(), 0.0)
        gone = [b for b, share in kept.items() if share == 0]
        return Event(
            name,
            branch_kept=kept,
            lost=self._lost,
            extra_load={bus: complex(extra[0]) for bus, extra in self._extra.items()},
            extra_parts={bus: (complex(e[1]), complex(e[2])) for bus, e in self._extra.items() if e[1:].any()},
            shunts_out=tuple(sorted(index for table, index in self._now if table == "shunt")),
            orders=tuple(self._orders),
            dark=self._islanding.dark_after(gone, dead) if gone or dead else NOWHERE,
        )
