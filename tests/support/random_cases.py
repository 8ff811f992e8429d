"""Seeded MATPOWER cases with every kind of equipment, and gasgrid's screening of them beside MATPOWER's own."""

from collections import Counter
from dataclasses import dataclass, field

import networkx as nx
import numpy as np

from gasgrid.power import ScreenOptions, read_grid, screen
from tests.support.data import by_id
from tests.support.octave import runpf

_OUTAGES = 2


@dataclass
class RandomCase:
    base: str
    bus: list = field(default_factory=list)
    gen: list = field(default_factory=list)
    branch: list = field(default_factory=list)
    more: str = ""

    def text(self, name):
        tables = "".join(
            f"mpc.{table} = [\n" + "".join("\t".join(map(repr, row)) + ";\n" for row in getattr(self, table)) + "];\n"
            for table in ("bus", "gen", "branch")
        )
        return f"function mpc = {name}\nmpc.version = '2';\nmpc.baseMVA = {self.base};\n{tables}{self.more}"

    def branch_ids(self):
        seen = Counter()
        for row in self.branch:
            seen[name := f"{row[0]}-{row[1]}"] += 1
            yield name if seen[name] == 1 else f"{name}#{seen[name]}"

    def dark_after(self, row):
        live = {each[0] for each in self.bus if each[1] != 4}
        graph = nx.Graph([b[:2] for k, b in enumerate(self.branch) if b[10] and k != row and live >= set(b[:2])])
        graph.add_nodes_from(live)
        load = {each[0]: each[2] for each in self.bus}
        return live - max(nx.connected_components(graph), key=lambda part: (len(part), sum(map(load.get, part))))


def _add_units(case, rng, numbers):
    def unit(bus, p, q, q_max, q_min, vg, p_max, p_min=0.0, on=1):
        case.gen.append([bus, p, q, q_max, q_min, vg, 100, on, p_max, p_min, *[0] * 11])

    # The swing is so large that it takes all the pick-up, as it does in MATPOWER.
    unit(numbers[0], 0, 0, 900, -900, rng.uniform(1, 1.04), 9e5, -9e5)
    for row in case.bus[1:]:
        kind, vg = (
            rng.choice(["none", "pv", "pq", "load", "off"], p=[0.45, 0.25, 0.1, 0.1, 0.1]),
            rng.uniform(0.99, 1.04),
        )
        if kind == "pv":
            row[1] = 2
            for _ in range(rng.integers(1, 3)):
                unit(row[0], rng.uniform(0, 20), 0, rng.uniform(3, 30), -rng.uniform(3, 30), vg, 20)
        elif kind == "pq":
            unit(row[0], rng.uniform(0, 10), rng.uniform(-3, 3), 5, -5, vg, 10)
        elif kind == "load":
            share, q = rng.uniform(0.2, 1), rng.uniform(-3, 5)
            unit(row[0], -12 * share, -q * share, max(-q, 0), min(-q, 0), vg, 0, -12)
        elif kind == "off":
            row[1] = 2
            unit(row[0], 30, 5, 50, -50, vg, 50, on=0)
    if rng.random() < 0.2 and (spare := [row for row in case.bus if row[0] not in {each[0] for each in case.gen}]):
        spare[-1][1], spare[-1][8] = 3, case.bus[0][8] + rng.uniform(-3, 3)
        unit(spare[-1][0], 0, 0, 900, -900, 1.01, 9e5, -9e5)
    if rng.random() < 0.03:
        case.gen[0][10:16] = 0, 100, -900, 900, -50, 50


def _add_curves(case, rng):
    for row in case.gen:
        if row[8:10] == [20, 0.0] and rng.random() < 0.3:
            row[10:16] = (
                2,
                18,
                1.2 * row[4],
                1.2 * row[3],
                row[4] * rng.uniform(0.4, 0.9),
                row[3] * rng.uniform(0.4, 0.9),
            )


def _add_dc_lines(case, rng, numbers):
    """In either direction, and at any bus but one with a dispatchable load, which MATPOWER would let hold voltage."""
    free = sorted(set(numbers) - {row[0] for row in case.gen if row[9] == -12})
    rows = []
    for _ in range(rng.integers(1, 3) if len(free) > 1 else 0):
        flow, (vf, vt), room = rng.uniform(-15, 15), rng.uniform(1, 1.03, 2), rng.uniform(2, 20)
        ends, on = rng.choice(free, 2, replace=False), int(rng.random() < 0.9)
        rows.append([*ends, on, flow, 0, 0, 0, vf, vt, -20, 20, -room, room, -room, room, *rng.uniform(0, [0.5, 0.03])])
    if rows:
        case.more = "mpc.dcline = [\n" + "".join(" ".join(map(str, row)) + ";\n" for row in rows) + "];\n"


def random_case(seed):
    rng = np.random.default_rng(seed)
    case = RandomCase(str(rng.choice(["100", "100", "50/3", "250"])))
    scale, size = {"100": 1, "50/3": 1 / 6, "250": 2.5}[case.base], int(rng.integers(5, 22))
    numbers, angle = (rng.permutation(5 * size)[:size] + 1).tolist(), float(rng.choice([0, 30]))
    for number in numbers:
        load, shunt = (
            rng.uniform([0, -2], [16, 6]).tolist(),
            (rng.uniform([0, -4], [1, 8]) * (rng.random() < 0.25)).tolist(),
        )
        case.bus.append([number, 1, *load, *shunt, 1, 1, angle, int(rng.choice([0, 110, 230])), 1, 1.08, 0.93])
    case.bus[0][1] = 3
    _add_units(case, rng, numbers)
    ends = [(numbers[k], numbers[rng.integers(max(k - 4, 0) // 2, k)]) for k in range(1, size)]
    loops = [tuple(rng.choice(numbers, 2, replace=False).tolist()) for _ in range(size * 2 // 3)]
    for k, pair in enumerate([*ends, *loops, ends[0]]):
        x = rng.uniform(0.02, 0.12) * scale
        tap = rng.uniform(0.96, 1.04) * (rng.random() < 0.25)
        shift, on = rng.uniform(-3, 3) * (rng.random() < 0.1), int(k < size - 1 or rng.random() < 0.85)
        rating, charging = rng.uniform(70, 300) * (rng.random() < 0.9), rng.uniform(-0.01, 0.05) / scale
        impedance = [x * rng.uniform(0, 0.3), x, charging]
        case.branch.append(
            [*pair[:: rng.choice([1, -1])], *impedance, rating, 1.2 * rating, 0, tap, shift, on, -360, 360]
        )
    if rng.random() < 0.2:  # a line with a series capacitor
        case.bus.append([998, 1, 0, 0, 0, 0, 1, 1, angle, 110, 1, 1.08, 0.93])
        for start, x in ((numbers[1], 0.15), (numbers[-1], -0.05)):
            case.branch.append([start, 998, 0.002 * scale, x * scale, 0, 200, 0, 0, 0, 0, 1, -360, 360])
    if rng.random() < 0.3:  # an isolated bus, whose load, unit and line all count for nothing
        case.bus.append([999, 4, 25, 5, 0, 9, 1, 1, 0, 110, 1, 1.1, 0.9])
        case.gen.append([999, 10, 0, 9, -9, 1, 100, 1, 20, 0, *[0] * 11])
        case.branch.append([numbers[1], 999, 0.01, 0.1, 0.3, 50, 0, 0, 0, 0, 1, -360, 360])
    _add_curves(case, rng)
    if rng.random() < 0.3:
        _add_dc_lines(case, rng, numbers)
    for row in (*case.bus, *case.gen, *case.branch):
        row[:] = [cell.item() if isinstance(cell, np.generic) else cell for cell in row]
    return case


@dataclass
class Tally:
    cases: int = 0
    gaps: Counter = field(default_factory=Counter)
    verdicts: Counter = field(default_factory=Counter)
    outages: int = 0
    splitting: int = 0
    unsolved: int = 0  # states for which neither tool finds a solution within limits
    vm_pu: float = 0.0
    loading_percent: float = 0.0


def _compare(case, voltages, loadings, judged, tally):
    """Returns whether MATPOWER's solution breaks a limit."""
    their_voltages, mva = judged
    theirs = {
        name: 100 * s / row[5] for name, row, s in zip(case.branch_ids(), case.branch, mva, strict=True) if row[5]
    }
    assert voltages.keys() == their_voltages.keys()
    tally.vm_pu = max(tally.vm_pu, *(abs(voltages[bus] - vm) for bus, vm in their_voltages.items()))
    tally.loading_percent = max(tally.loading_percent, *(abs(loadings.get(k, 0) - v) for k, v in theirs.items()))
    assert tally.vm_pu < 1e-5
    assert tally.loading_percent < 0.1
    return max(theirs.values()) > 100.1 or not all(0.9299 < vm < 1.0801 for vm in their_voltages.values())


def check_seeds(seeds, folder):
    """Normal operation and some outages of each case agree with MATPOWER, or a gap names the cause."""
    cases, jobs, tally = {seed: random_case(seed) for seed in seeds}, {}, Tally(len(seeds))
    for seed, case in cases.items():
        (path := folder / f"case{seed}.m").write_text(case.text(path.stem))
        jobs[seed, None] = path, 0, []
        swings = {row[0] for row in case.bus if row[1] == 3}
        rows = [k for k, row in enumerate(case.branch) if row[10] and row[1] != 999]
        for row in np.random.default_rng(seed).choice(rows, _OUTAGES, replace=False).tolist():
            if not swings & (dark := case.dark_after(row)):
                jobs[seed, row] = path, row + 1, sorted(dark)
    results = {seed: screen(read_grid(jobs[seed, None][0])) for seed in seeds}
    for ((seed, row), (path, _, dark)), judged in zip(jobs.items(), runpf(jobs.values(), folder), strict=True):
        case, result = cases[seed], results[seed]
        codes = {gap.code for gap in result.gaps}
        assert not (codes and result.verdict == "secure"), seed
        if row is None:
            tally.gaps.update(codes)
            tally.verdicts[result.verdict] += 1
        # There is no event to compare where normal operation has no solution.
        if "reactive-limits" in codes or (row is not None and not result.buses):
            continue
        event, state = "normal" if row is None else f"branch:{list(case.branch_ids())[row]}", result
        if judged is None:
            assert by_id(result.events, "status").get(event) != "secure", (seed, event)
            tally.unsolved += 1
            continue
        if row is not None:
            state = screen(read_grid(path), options=ScreenOptions(detail=event)).profile
            tally.outages, tally.splitting = tally.outages + 1, tally.splitting + bool(dark)
        try:
            broken = _compare(
                case, by_id(state.buses, "vm_pu"), by_id(state.branches, "loading_percent"), judged, tally
            )
        except AssertionError as error:
            raise AssertionError(f"seed {seed}, {event}: {tally}") from error
        assert not broken or (result.verdict, by_id(result.events, "status")[event]) == ("insecure", "violated"), seed
    return tally
