"""Seeded random PSS/E RAW networks.

Each comes with a twin for pypowsybl. The twin is the same file, but for what pypowsybl does not read, or reads against
the format: there it holds the equivalent, worked out here. Those places are the ones that test `self.twin`.
"""

import math
import random
from dataclasses import dataclass

REVISIONS = (30, 32, 33, 34, 35)
TWIN_REVISION = {30: 33, 34: 35}
SECTIONS = (
    *("bus", "load", "fixed shunt", "generator", "branch", "system switching device", "transformer", "area"),
    *("two-terminal dc", "vsc dc line", "impedance correction", "multi-terminal dc", "multi-section line", "zone"),
    *("inter-area transfer", "owner", "facts device", "switched shunt", "gne", "induction machine", "substation"),
)
_SINCE = {"fixed shunt": 31, "gne": 32, "induction machine": 33, "system switching device": 34, "substation": 34}
_OWNERS = (1, 1.0, 0, 1.0, 0, 1.0, 0, 1.0)
_TABLE = ((0.9, 0.8), (1.1, 1.3))


def raw_text(revision, sections, base=100.0):
    """A whole file, from the lines of each section."""
    order = [name for name in SECTIONS if _SINCE.get(name, 0) <= revision]
    if revision < 31:
        order.remove("switched shunt")
        order.insert(order.index("impedance correction"), "switched shunt")
    assert {name for name, lines in sections.items() if lines} <= set(order)
    lines = [f"0, {base}, {revision}, 0, 0, 60.0", "made up for the tests", ""]
    if revision >= 34:
        lines.append("0 / END OF SYSTEM-WIDE DATA, BEGIN BUS DATA")
    for name in order:
        lines += [*sections.get(name, ()), f"0 / END OF {name.upper()} DATA"]
    return "\n".join([*lines, "Q", ""])


@dataclass(frozen=True)
class RandomRaw:
    text: str
    twin: str
    ratings: dict[str, float]  # by gasgrid's id
    meshed_lines: list[str]  # those whose loss cuts nothing off
    expected_gaps: set[str]


def random_raw(seed):
    ours, twin = _Writer(seed, twin=False), _Writer(seed, twin=True)
    return RandomRaw(ours.write(), twin.write(), ours.ratings, ours.meshed_lines, ours.expected_gaps)


class _Writer:
    """A 230 kV ring with chords, and transformers down to lower voltages. Both twins make the same random draws."""

    def __init__(self, seed, *, twin):
        self.random, self.twin = random.Random(seed), twin
        self.features = REVISIONS[seed % len(REVISIONS)]
        self.revision = TWIN_REVISION.get(self.features, self.features) if twin else self.features
        self.separator = ", " if self.chance(0.7) or twin else "  "
        self.base = self.random.choice([100.0, 100.0, 50.0, 250.0])
        self.sections = {name: [] for name in SECTIONS}
        self.kv, self.ratings, self.meshed_lines, self.expected_gaps = {}, {}, [], set()
        self.terminals = []  # (bus, cells that say which equipment)

    def chance(self, share):
        return self.random.random() < share

    def between(self, low, high):
        return round(self.random.uniform(low, high), 6)

    def add(self, section, *cells):
        self.sections[section].append(self.separator.join(map(str, cells)))

    def write(self):
        ring = list(range(1, self.random.randint(5, 10)))
        self.add_bus(1, 230.0, 3)
        self.add_machine(1, "1", 0.0, (-9000, 9000), (0, 9000), self.between(1.0, 1.04))
        for bus in ring[1:]:
            self.add_site(bus, 230.0)
        for tail, head in zip(ring, ring[1:] + ring[:1], strict=True):
            self.add_line(tail, head, "1")
        for circuit in range(2, self.random.randint(3, 6)):
            self.add_line(*self.random.sample(ring, 2), str(circuit), on=self.chance(0.8))
        for number in range(self.random.randint(1, 3)):
            bus = 100 + number
            self.add_site(bus, 115.0)
            for circuit, high in enumerate(self.random.sample(ring, 2), 1):
                ends = [high, bus] if self.chance(0.6) else [bus, high]
                self.add_transformer(ends, f"T{circuit}", 1 if circuit == 1 or self.chance(0.8) else 0)
        if self.chance(0.7):
            self.add_three_windings(ring)
        tied = self.random.choice(ring[1:])
        if self.chance(0.4):
            self.add_tie(tied)
        if self.chance(0.3):
            self.add_bus(900, 230.0, 4)
        # pypowsybl cannot mix buses with and without nodes at one site, or have a record's own status in a substation.
        unfit = {bus for bus, cells in self.terminals if cells is None or cells[0] in ("'2'", "'3'")} | {1, tied}
        if self.features >= 34 and (fit := sorted(set(ring) - unfit)):
            self.add_substation(self.random.choice(fit))
        if self.features >= 33 and self.chance(0.05):
            self.expected_gaps.add("facts")
            self.add("facts device", "'F1'", 2, 0, 1, 0, 0, 1.0, 50, 9999, 0.9, 1.1, 1.0, 0, 0.05, 100, 1, 0, 0, 0, 0)
        if not self.twin:
            width = (0.0,) if self.revision >= 34 else ()
            self.add("impedance correction", 1, *(cell for point in _TABLE for cell in (*point, *width)))
        return raw_text(self.revision, self.sections, self.base)

    def add_bus(self, bus, kv, kind, shunt=(0.0, 0.0)):
        self.kv[bus] = kv
        if self.revision < 31:
            self.add("bus", bus, f"'B {bus}'", kv, kind, *shunt, 1, 1, 1.0, 0.0, 1)
            return
        self.add("bus", bus, f"'B {bus}'", kv, kind, 1, 1, 1, 1.0, 0.0)
        if any(shunt):
            self.add("fixed shunt", bus, "'1'", 1, *shunt)
            self.terminals.append((bus, ("'F'", "'1'")))

    def add_site(self, bus, kv):
        generates, regulates = self.chance(0.45), self.chance(0.8)
        shunt = (self.between(0, 1), self.between(-8, 12))
        self.add_bus(bus, kv, 2 if generates and regulates else 1, shunt if self.chance(0.3) else (0.0, 0.0))
        for number in range(self.random.randint(1, 2)):
            self.add_load(bus, str(number + 1))
        vm = self.between(0.99, 1.04)
        for number in range(self.random.randint(1, 2) if generates else 0):
            p = self.between(10, 45)
            mode = self.random.choice([0, 0, 1, 2, 3]) if self.features >= 32 else 0
            q_limits = (-self.between(5, 40), self.between(5, 40))
            # With no room to move, the swing alone makes up the losses after an outage, in both tools.
            self.add_machine(bus, f"G{number}", p, q_limits, (p, p), vm, mode, on=self.chance(0.9))
        if self.chance(0.2):
            self.add_switched_shunt(bus)

    def add_load(self, bus, name):
        p, q, on = self.between(5, 30), self.between(1, 9), int(self.chance(0.9))
        varying = [self.between(0, 6), self.between(0, 3), self.between(0, 6), -self.between(0, 3)]
        varying = varying if self.chance(0.4) else [0.0] * 4
        generation = (self.between(0, 4), self.between(0, 0.9), int(self.chance(0.6)))
        if self.twin:
            varying[3] *= -1  # pypowsybl takes a positive YQ for inductive
            if self.features >= 34:
                p, q = p - generation[0] * generation[2], q - generation[1] * generation[2]
        rest = (1, 0, *generation) if self.revision >= 34 and not self.twin else ()
        self.add("load", bus, f"'{name}'", on, 1, 1, p, q, *varying, 1, *rest)
        self.terminals.append((bus, ("'L'", f"'{name}'")) if on else (bus, None))

    def add_machine(self, bus, name, p, q_limits, p_limits, vm, mode=0, on=True):
        q, power_factor = self.between(-4, 4), self.between(0.9, 0.99) * self.random.choice([1, -1])
        step_up = (0.003, 0.12, 1.025) if self.chance(0.2) else (0, 0, 1.0)
        mvar = p * math.sqrt(1 - power_factor**2) / power_factor
        if self.twin and mode == 2:
            q_limits = (-abs(mvar), abs(mvar))
        if self.twin and mode == 3:
            q, q_limits = mvar, (mvar, mvar)
        since_35 = (0,) if self.revision >= 35 else ()
        wind = (mode, power_factor) if self.revision >= 32 else ()
        regulation = (q, *reversed(q_limits), vm, 0, *since_35)
        state = (int(on), 100, *reversed(p_limits), *since_35)
        self.add("generator", bus, f"'{name}'", p, *regulation, 100, 0, 1, *step_up, *state, *_OWNERS, *wind)
        self.terminals.append((bus, ("'M'", f"'{name}'")) if on else (bus, None))

    def add_switched_shunt(self, bus):
        step, steps = self.between(2, 5), self.random.randint(0, 3)
        if self.revision >= 35:
            head = ("'1'", 0, 0, 1, 1.05, 0.95, 0, 0, 100, "' '", step * steps, 1)
        else:
            head = (0, *((0, 1) if self.revision >= 32 else ()), 1.05, 0.95, 0, 100, "' '", step * steps)
        self.add("switched shunt", bus, *head, 3, step)
        self.terminals.append((bus, ("'S'", "'1'")))

    def rate(self, name):
        rating = self.ratings[name] = self.between(55, 260)
        return rating, 1.1 * rating, 1.2 * rating, *([0.0] * 9 if self.revision >= 34 else ())

    def add_line(self, tail, head, circuit, on=True, impedance=None):
        name, scale = f"{tail}-{head}-{circuit}", self.base / 100
        x = self.between(0.02, 0.09) * scale
        impedance = impedance or (x * self.between(0.05, 0.3), x, self.between(0, 0.06) / scale)
        shunts = [self.between(0, 0.002), self.between(-0.04, 0.02), self.between(0, 0.002), self.between(-0.04, 0.02)]
        shunts = shunts if self.chance(0.3) and head != 300 else [0.0] * 4
        metered = -head if self.chance(0.3) and not self.twin else head
        label = ("'a line'",) if self.revision >= 34 else ()
        self.add("branch", tail, metered, f"'{circuit}'", *impedance, *label, *self.rate(name), *shunts, int(on))
        for near, far in ((tail, head), (head, tail)):
            self.terminals.append((near, ("'B'", far, f"'{circuit}'") if on else None))
        if on and max(tail, head) < 100:
            self.meshed_lines.append(name)

    def add_tie(self, bus):
        """A loaded bus behind a line of no impedance, or behind a rated switching device."""
        self.add_bus(300, 230.0, 1)
        self.add_load(300, "1")
        if self.features < 34 or self.chance(0.5):
            # pypowsybl makes a zero 1e-4, and leaves voltage-dependent load out of the flow of a far smaller one.
            reactance = 2e-6 if self.twin else 0.0
            self.add_line(bus, 300, "Z", impedance=(0.0, reactance, 0.0))
            return
        rates = self.rate(f"{bus}-300-S")
        if self.twin:
            self.add("branch", bus, 300, "'S'", 0, 0.0001, 0, "'a switch'", *rates)
        else:
            self.add("system switching device", bus, 300, "'S'", 0.0001, *rates, 1, 1, 1, 2, "'a switch'")
        self.terminals.append((bus, ("'B'", 300, "'S'")))

    def add_three_windings(self, ring):
        status = self.random.choice([1, 1, 1, 1, 0, 2, 3])
        self.add_bus(200, 13.8, 1 if status in (1, 2) else 4)
        if status in (1, 2):
            self.add_load(200, "1")
        self.add_transformer([self.random.choice(ring), 100, 200], "T3", status)

    def add_transformer(self, buses, circuit, status):
        name = "-".join([*map(str, buses), circuit])
        cw, cz, cm = self.random.randint(1, 3), self.random.randint(1, 3), self.random.randint(1, 2)
        ratios = [self.between(0.97, 1.03) for _ in buses]
        legs = [complex(self.between(0.001, 0.003), self.between(0.03, 0.07)) * self.base / 100 for _ in buses]
        tables = [int(self.chance(0.25)) for _ in buses]
        if self.twin:
            (low, at_low), (high, at_high) = _TABLE
            factors = [at_low + (at_high - at_low) * (ratio - low) / (high - low) for ratio in ratios]
            legs = [z * factor if table else z for z, factor, table in zip(legs, factors, tables, strict=True)]
        pairs = [legs[0]] if len(buses) == 2 else [legs[0] + legs[1], legs[1] + legs[2], legs[2] + legs[0]]
        magnetising = (self.between(0, 0.001), -self.between(0, 0.01)) if cm == 1 else (self.between(0, 5e4), 0.006)
        ends = [*buses, 0][:3]
        self.add("transformer", *ends, f"'{circuit}'", cw, cz, cm, *magnetising, 2, "'a transformer'", status, 1, 1.0)
        star = (1.0, 0.0) if len(buses) == 3 else ()
        self.add("transformer", *(cell for z in pairs for cell in self.impedance_cells(z, cz)), *star)
        for number, (bus, ratio, table) in enumerate(zip(buses, ratios, tables, strict=True), 1):
            nominal = self.random.choice([0.0, self.kv[bus], 1.05 * self.kv[bus]])
            windv = {1: ratio, 2: ratio * self.kv[bus], 3: ratio * self.kv[bus] / (nominal or self.kv[bus])}[cw]
            if len(buses) == 2 and number == 2:
                self.add("transformer", windv, nominal)
            else:
                angle = self.between(-3, 3) if self.chance(0.25) else 0.0
                rates = self.rate(name if len(buses) == 2 else f"{name}/{number}")
                control = (0, 0, *((0,) if self.revision >= 35 else ()), 1.1, 0.9, 1.1, 0.9, 33)
                self.add("transformer", windv, nominal, angle, *rates, *control, 0 if self.twin else table, 0, 0)
            far = [other for other in buses if other != bus]
            self.terminals.append((bus, (f"'{len(buses)}'", *far, f"'{circuit}'") if status == 1 else None))

    def impedance_cells(self, z, cz):
        own_base = self.between(60, 300)
        own = z * own_base / self.base
        cells = {1: (z.real, z.imag), 2: (own.real, own.imag), 3: (own.real * own_base * 1e6, abs(own))}[cz]
        return *cells, own_base

    def add_substation(self, bus):
        """Two bars with a coupler, and a breaker for each terminal. The coupler or one line's breaker may be open."""
        terminals = [cells for at, cells in self.terminals if at == bus]
        ring_lines = [cells for cells in terminals if cells[0] == "'B'" and cells[-1] == "'1'"]
        opened = self.random.choice(["coupler", ring_lines[0], None])
        bars = [
            ring_lines.index(cells) + 1 if cells in ring_lines else self.random.randint(1, 2) for cells in terminals
        ]
        bars = [1 if cells[0] == "'M'" else bar for cells, bar in zip(terminals, bars, strict=True)]
        self.add("substation", 1, "'a substation'", 0.0, 0.0, 0.1)
        for node in range(1, len(terminals) + 3):
            self.add("substation", node, f"'N{node}'", bus, 1, 1.0, 0.0)
        self.add("substation", 0)
        self.add("substation", 1, 2, "'1'", "'coupler'", 2, int(opened != "coupler"), 1, 0.0001, 0, 0, 0)
        for node, (cells, bar) in enumerate(zip(terminals, bars, strict=True), 3):
            self.add("substation", bar, node, "'1'", f"'CB{node}'", 2, int(opened != cells), 1, 0.0001, 0, 0, 0)
        self.add("substation", 0)
        for node, cells in enumerate(terminals, 3):
            self.add("substation", bus, node, *cells)
        self.add("substation", 0)
        if opened:
            self.meshed_lines.clear()
