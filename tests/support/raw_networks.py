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
    shares: dict[str, float]  # by machine: its percentage of the Mvar that hold another bus
    controls: dict[str, "Control"]


@dataclass(frozen=True)
class Control:
    bus: int
    band: tuple[float, float]
    positions: list[float]  # Mvar, or further ratios; in the order that raises the voltage
    is_continuous: bool = False


def random_raw(seed, settled=None):
    """`settled` holds Mvar and further ratios by control. The twin has its shunts and taps there."""
    ours, twin = _Writer(seed, twin=False), _Writer(seed, twin=True, settled=settled)
    texts = ours.write(), twin.write()
    return RandomRaw(*texts, ours.ratings, ours.meshed_lines, ours.expected_gaps, ours.shares, ours.controls)


class _Writer:
    """A 230 kV ring with chords, and transformers down to lower voltages. Both twins make the same random draws."""

    def __init__(self, seed, *, twin, settled=None):
        self.random, self.twin, self.settled = random.Random(seed), twin, settled or {}
        self.features = REVISIONS[seed % len(REVISIONS)]
        self.revision = TWIN_REVISION.get(self.features, self.features) if twin else self.features
        self.separator = ", " if self.chance(0.7) or twin else "  "
        self.base = self.random.choice([100.0, 100.0, 50.0, 250.0])
        self.sections = {name: [] for name in SECTIONS}
        self.kv, self.ratings, self.meshed_lines, self.expected_gaps = {}, {}, [], set()
        self.shares, self.controls, self.held = {}, {}, {1}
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
        for share, add in ((0.35, self.add_remote_plants), (0.3, self.add_vsc_line), (0.2, self.add_statcom)):
            if self.chance(share) and (free := sorted(set(ring) - self.held)):
                self.held.add(bus := self.random.choice(free))
                self.terminals.append((bus, None))
                add(bus)
        # pypowsybl cannot mix buses with and without nodes at one site, or have a record's own status in a substation.
        unfit = {bus for bus, cells in self.terminals if cells is None or cells[0] in ("'2'", "'3'")} | {1, tied}
        if self.features >= 34 and (fit := sorted(set(ring) - unfit)):
            self.add_substation(self.random.choice(fit))
        if self.features >= 33 and self.chance(0.03):
            self.expected_gaps.add("facts")
            self.add(
                "facts device", "'F2'", 1, tied, 1, 5, 0, 1.0, 50, 9999, 0.9, 1.1, 1.0, 0, 0.05, 100, 1, 0, 0, 0, 0
            )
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
        self.held |= {bus} if generates else set()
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

    def add_remote_plants(self, held):
        """One or two plants behind lines of their own, the first with two machines."""
        vm = self.between(1.0, 1.03)
        # pypowsybl takes the bus's first terminal for the bus, and gives the control up if an outage takes that.
        self.add("load", held, "'R'", 1, 1, 1, 1.0, 0.0, 0, 0, 0, 0, 1)
        for bus, names in ((400, "AB"), (401, "A"))[: self.random.randint(1, 2)]:
            self.add_bus(bus, 230.0, 2)
            self.add_line(bus, held, "1")
            percent, room = self.between(20, 80), self.random.choice([8, 150, 150])
            for name in names:
                p = self.between(5, 20)
                self.add_machine(bus, name, p, (-room, room), (p, p), vm, remote=(held, percent))
                self.shares[f"{bus}-{name}"] = percent / len(names)

    def add_vsc_line(self, bus):
        """Without losses, of which pypowsybl has another model. Its other end feeds a loaded spur."""
        self.add_bus(500, 230.0, 1)
        self.add_load(500, "1")
        self.add_line(500, 1, "1")
        self.add("vsc dc line", "'V1'", 1, 0.0, *_OWNERS)
        mw, node, converters = self.between(-40, 40), (0,) if self.revision >= 35 else (), []
        for at, (kind, setting) in zip(self.random.sample([bus, 500], 2), [(1, 300.0), (2, mw)], strict=True):
            room, vm = self.random.choice([5, 80]), self.between(1.0, 1.03)
            converters.append((at, kind, 1, setting, vm, 0, 0, 0, 0, 0, 1, room, -room, 0, *node, 100))
        order = self.random.choice([1, -1])
        if self.twin:  # pypowsybl takes the first for the rectifier, whatever the sign of DCSET
            order = 1 if mw > 0 else -1
        for cells in converters[::order]:
            self.add("vsc dc line", *cells)

    def add_statcom(self, bus):
        """pypowsybl limits its susceptance and not its current, so it has room to spare."""
        node = (0,) if self.revision >= 35 else ()
        series = (9999, 0.9, 1.1, 1.0, 0, 0.05)
        self.add(
            "facts device", "'F1'", bus, 0, 1, 0, 0, self.between(1, 1.03), 900, *series, 100, 1, 0, 0, 0, 0, *node
        )

    def add_machine(self, bus, name, p, q_limits, p_limits, vm, mode=0, on=True, remote=(0, 100)):
        q, power_factor = self.between(-4, 4), self.between(0.9, 0.99) * self.random.choice([1, -1])
        step_up = (0.003, 0.12, 1.025) if self.chance(0.2) else (0, 0, 1.0)
        mvar = p * math.sqrt(1 - power_factor**2) / power_factor
        if self.twin and mode == 2:
            q_limits = (-abs(mvar), abs(mvar))
        if self.twin and mode == 3:
            q, q_limits = mvar, (mvar, mvar)
        since_35 = (0,) if self.revision >= 35 else ()
        wind = (mode, power_factor) if self.revision >= 32 else ()
        regulation = (q, *reversed(q_limits), vm, remote[0], *since_35)
        state = (int(on), remote[1], *reversed(p_limits), *since_35)
        self.add("generator", bus, f"'{name}'", p, *regulation, 100, 0, 1, *step_up, *state, *_OWNERS, *wind)
        self.terminals.append((bus, ("'M'", f"'{name}'")) if on else (bus, None))

    def add_switched_shunt(self, bus):
        step, steps = self.between(2, 5), self.random.randint(0, 3)
        mode, low, element = self.random.choice([0, 1, 1, 2]), self.between(0.99, 1.02), f"switched shunt {bus}"
        element += "-1" * (self.features >= 35)
        if mode:
            self.controls[element] = Control(bus, (low, low + 0.02), [step * n for n in range(4)], mode == 2)
            self.terminals.append((bus, None))
        mode, band, mvar = 0 if self.twin else mode, (low + 0.02, low), self.settled.get(element, step * steps)
        if self.revision >= 35:
            head = ("'1'", mode, 0, 1, *band, 0, 0, 100, "' '", mvar, 1)
        else:
            head = (mode, *((0, 1) if self.revision >= 32 else ()), *band, 0, 100, "' '", mvar)
        # pypowsybl takes the step that is nearest to BINIT.
        self.add("switched shunt", bus, *head, *((1, mvar) if self.twin and mvar else (3, step)))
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
                held = buses[1] if buses[0] < 100 else buses[0]
                controls = number == 1 and status == 1 and not table and held not in self.held and self.chance(0.3)
                element = f"transformer {name}" + "/1" * (len(buses) == 3)
                control = self.tap_changer(element, held if controls else 0, held == bus, ratio, windv)
                windv *= self.settled.get(element, 1.0) if controls else 1.0
                self.add("transformer", windv, nominal, angle, *rates, *control, 0 if self.twin else table, 0, 0)
            far = [other for other in buses if other != bus]
            self.terminals.append((bus, (f"'{len(buses)}'", *far, f"'{circuit}'") if status == 1 else None))

    def tap_changer(self, element, held, on_tapped_side, ratio, windv):
        """Its cells from COD to NTP. It has eight steps of 1%, and stands at the fourth or between two."""
        node, low = (0,) if self.revision >= 35 else (), self.between(0.98, 1.02)
        first = ratio - self.random.choice([0.03, 0.034])
        if held:
            ratios = [(first + 0.01 * step) / ratio for step in range(9)]
            self.controls[element] = Control(held, (low, low + 0.03), ratios if on_tapped_side else ratios[::-1])
        limits = ((first + 0.08) * windv / ratio, first * windv / ratio)
        return int(bool(held) and not self.twin), held, *node, *limits, low + 0.03, low, 9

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
