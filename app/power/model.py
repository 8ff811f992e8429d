"""A grid as per-unit arrays for the solvers. pandapower supplies the admittances and the switched topology."""

import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from app.power.grid import BRANCH_TABLES, BranchLimit, Grid, identify
from app.power.internals import BRANCH, BUS, Case, branch_admittances, internal_case
from app.power.units import Units, column, read_units
from gasgrid_base.arrays import Bools, Complexes, Floats, Ints
from gasgrid_base.elimination import Pattern, analyse
from gasgrid_base.faults import Faults, few, refusal
from gasgrid_base.graphs import connected_parts

DEFAULT_BAND = (0.9, 1.1)
UNRATED_MVA = 1e6


class Network(NamedTuple):
    tail: Ints
    head: Ints
    admittance: Complexes  # per branch: from-from, from-to, to-from, to-to
    rating: Floats  # per branch and end; infinite where there is none
    limits_current: bool
    shunt: Complexes
    island: Ints
    reference: Ints  # per island, the bus whose angle is zero
    unit_bus: Ints


@dataclass(frozen=True)
class Model:
    base_mva: float
    network: Network
    pattern: Pattern
    branch_table: Floats  # as pandapower's own solver takes it
    bus_ids: list[str]  # one for each of the solvers' buses
    bus_position: dict[str, int]  # every energised bus of the file; switches can fuse several into one
    net_bus_ids: dict[int, str]
    load: Complexes
    vm_min: Floats
    vm_max: Floats
    branch_ids: list[str]
    outage_groups: dict[str, list[int]]  # the branches that each possible outage takes
    circuits: Floats  # parallel circuits in each branch
    angle_limits: Floats
    units: Units
    notes: tuple[str, ...]

    @property
    def size(self) -> int:
        return len(self.bus_ids)

    def by_bus(self, per_unit: Floats | Bools) -> Floats:
        return np.bincount(self.network.unit_bus, per_unit, self.size).astype(float)


def _passive_case(net: Any) -> Case:
    """Units are ours to model. pandapower only needs to know which islands have a source of voltage."""
    net = copy.deepcopy(net)
    for table in ("sgen", "storage"):
        net[table]["in_service"] = False
    net.load["in_service"] &= ~column(net.load, "controllable", False)
    if "branch_name" in net.shunt:
        net.shunt["in_service"] &= net.shunt["branch_name"].isna()
    for table in ("gen", "ext_grid"):
        net[table]["vm_pu"] = 1.0
    net.gen["slack"], net.ext_grid["va_degree"] = True, 0.0
    if not any(
        (net[t].in_service.to_numpy() & net.bus.in_service[net[t].bus].to_numpy()).any() for t in ("gen", "ext_grid")
    ):
        raise refusal("grid", "gen", "no generator or external grid is in service")
    try:
        return internal_case(net)
    except (
        ArithmeticError,
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        UserWarning,
        NotImplementedError,
    ) as error:
        raise refusal("grid", "", f"pandapower cannot model this grid: {error}") from None


def build_model(grid: Grid, branch_limit: BranchLimit | None = None) -> Model:
    net, notes = grid.net, list(grid.notes)
    case, base = _passive_case(net), float(net.sn_mva)
    size = len(case.bus)
    energised = (case.bus_position >= 0) & (case.bus_position < size)
    net_bus_ids = {index: name for (_, index), name in identify(net, ["bus"]).items()}
    bus_position = {name: int(case.bus_position[index]) for index, name in net_bus_ids.items() if energised[index]}
    first_name = {position: name for name, position in reversed(bus_position.items())}
    dark = sorted({net_bus_ids[bus] for bus in net.load.bus[net.load.in_service] if not energised[bus]})
    if dark:
        notes.append(f"These buses have load but no source, and are left out: {few(dark)}.")

    sources, table = case.branch_source, case.branch.copy()
    order = np.argsort(_by_branch(net, sources, "source_row", np.inf), kind="stable")
    sources, table = [sources[b] for b in order], table[order]
    named = identify(net, BRANCH_TABLES)
    whole = [named.get((kind, index), f"{kind}-{index}") for kind, index, _ in sources]
    ids = [
        name + ("/hv", "/mv", "/lv")[w] * (kind == "trafo3w") for name, (kind, _, w) in zip(whole, sources, strict=True)
    ]
    _return_end_shunts(net, table, ids)
    tail, head = (table[:, end].astype(np.int64) for end in (BRANCH.F_BUS, BRANCH.T_BUS))
    admittance = branch_admittances(table)
    faults = Faults()
    for b in np.flatnonzero(~np.isfinite(admittance).all(axis=1)):
        faults.add(f"branch {ids[b]}", "impedance", "is zero or undefined; join the buses or give it a reactance")
    units = faults.attempt(read_units, net, energised, notes)
    vm_min, vm_max = _voltage_bands(net, case, energised, notes)
    for bus in np.flatnonzero(vm_min > vm_max):
        faults.add(f"bus {first_name[int(bus)]}", "min_vm_pu", "is above max_vm_pu")
    faults.raise_any()
    assert units is not None

    unit_bus = np.where(units.running, case.bus_position[units.net_bus], 0).astype(np.int64)
    island = connected_parts(size, tail, head)
    rank = np.lexsort((-units.p_max, ~units.is_slack, ~units.regulates))[: units.regulates.sum()]
    reference = unit_bus[rank][np.unique(island[unit_bus[rank]], return_index=True)[1]]
    limits_current = (branch_limit or grid.branch_limit) == "current"
    rating = _ratings(net, sources, case.bus[:, BUS.BASE_KV][np.column_stack([tail, head])], limits_current)
    angles = [_by_branch(net, sources, f"{end}_angle_degree", way * np.inf) for end, way in (("min", -1), ("max", 1))]
    return Model(
        base_mva=base,
        network=Network(
            tail=tail,
            head=head,
            admittance=admittance,
            rating=np.where((rating > 0) & (rating < UNRATED_MVA), rating / base, np.inf),
            limits_current=limits_current,
            shunt=case.bus[:, [BUS.GS, BUS.BS]] @ np.array([1, 1j]) / base,
            island=island,
            reference=reference,
            unit_bus=unit_bus,
        ),
        pattern=analyse(size, tail, head),
        branch_table=table,
        bus_ids=[first_name.get(bus, f"inner-{bus}") for bus in range(size)],
        bus_position=bus_position,
        net_bus_ids=net_bus_ids,
        load=case.bus[:, [BUS.PD, BUS.QD]] @ np.array([1, 1j]) / base,
        vm_min=vm_min,
        vm_max=vm_max,
        branch_ids=ids,
        outage_groups=_outage_groups(net, sources, whole),
        circuits=_by_branch(net, sources, "parallel", 1.0),
        angle_limits=np.radians(np.column_stack(angles)),
        units=units,
        notes=tuple(notes),
    )


def _by_branch(net: Any, sources: list[tuple[str, int, int]], name: str, default: float) -> Floats:
    tables = {
        kind: dict(zip(net[kind].index, column(net[kind], name, default), strict=True))
        for kind in {s[0] for s in sources}
    }
    return np.array([tables[kind][index] for kind, index, _ in sources], float)


def _outage_groups(net: Any, sources: list[tuple[str, int, int]], names: list[str]) -> dict[str, list[int]]:
    stated = {
        kind: net[kind]["outage_group"].dropna().to_dict() for kind in BRANCH_TABLES if "outage_group" in net[kind]
    }
    groups: dict[str, list[int]] = {}
    for b, (kind, index, _) in enumerate(sources):
        if kind != "switch":
            groups.setdefault(str(stated.get(kind, {}).get(index, names[b])), []).append(b)
    return groups


def _return_end_shunts(net: Any, table: Floats, ids: list[str]) -> None:
    """pandapower's transformers cannot hold charging, so the net has it as shunts. Here it rejoins its branch."""
    if "branch_name" not in net.shunt:
        return
    place = {name: b for b, name in enumerate(ids)}
    for shunt in net.shunt[net.shunt["branch_name"].isin(place)].itertuples():
        row, y = table[place[shunt.branch_name]], 2 * (shunt.p_mw - 1j * shunt.q_mvar) / net.sn_mva
        both = y * row[BRANCH.TAP] ** 2 if shunt.branch_end == "from" else 0j
        to_only = -both if shunt.branch_end == "from" else y
        row[[BRANCH.BR_G, BRANCH.BR_B, BRANCH.BR_G_ASYM, BRANCH.BR_B_ASYM]] += (
            both.real,
            both.imag,
            to_only.real,
            to_only.imag,
        )


def _voltage_bands(net: Any, case: Case, energised: Bools, notes: list[str]) -> tuple[Floats, Floats]:
    """Inner buses, which pandapower adds for star points and open ends, have no band of their own."""
    buses = net.bus[energised[net.bus.index]]
    low, high = column(buses, "min_vm_pu", np.nan), column(buses, "max_vm_pu", np.nan)
    # pandapower fills an unstated band with 0 and 2 as soon as any bus has one.
    low[low == 0], high[high == 2] = np.nan, np.nan
    if unstated := int(np.isnan(low + high).sum()):
        notes.append(f"{unstated} buses state no voltage band, so {DEFAULT_BAND[0]} to {DEFAULT_BAND[1]} pu is used.")
    vm_min, vm_max = np.zeros(len(case.bus)), np.full(len(case.bus), 2.0)
    np.maximum.at(vm_min, case.bus_position[buses.index], np.nan_to_num(low, nan=DEFAULT_BAND[0]))
    np.minimum.at(vm_max, case.bus_position[buses.index], np.nan_to_num(high, nan=DEFAULT_BAND[1]))
    return vm_min, vm_max


def _ratings(net: Any, sources: list[tuple[str, int, int]], bus_kv: Floats, limits_current: bool) -> Floats:
    """In MVA at each end's nominal voltage, as pandapower's `loading_percent` has them."""

    def read(name: str, default: float = np.nan) -> Floats:
        return _by_branch(net, sources, name, default)

    kind, winding = np.array([s[0] for s in sources], str), np.array([s[2] for s in sources], int)
    sides = [winding == 0, winding == 1, winding == 2]
    mva = np.select(
        [kind == "line", kind == "switch", kind == "trafo3w"],
        [
            read("max_i_ka") * np.sqrt(3) * bus_kv[:, 0],
            read("in_ka") * np.sqrt(3) * bus_kv[:, 0],
            np.select(sides, [read(f"sn_{side}_mva") for side in ("hv", "mv", "lv")]),
        ],
        read("sn_mva"),
    )
    share = read("max_loading_percent", 100.0) / 100
    rating = np.column_stack([mva * read("df", 1.0) * read("parallel", 1.0) * np.where(share > 0, share, 1.0)] * 2)
    three = kind == "trafo3w"
    if limits_current:
        rated_kv = np.column_stack([read("vn_hv_kv"), np.where(three & sides[1], read("vn_mv_kv"), read("vn_lv_kv"))])
        rating *= np.nan_to_num(bus_kv / rated_kv, nan=1.0)
    rating[three & sides[0], 1] = rating[three & ~sides[0], 0] = np.inf  # the star point is no terminal
    return rating
