"""A grid as per-unit arrays for the solvers. pandapower supplies the admittances and the switched topology."""

import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gasgrid.power.grid.bands import emergency_bands, normal_bands
from gasgrid.power.grid.criteria import Interfaces, Tolerances, VoltageCriteria
from gasgrid.power.grid.dc_links import DcLinks, read_dc_links
from gasgrid.power.grid.identity import Directory, inner_buses
from gasgrid.power.grid.net import BRANCH_TABLES, BranchLimit, Grid, Rating, column
from gasgrid.power.grid.pandapower_internals import BRANCH, BUS, Case, branch_admittances, internal_case
from gasgrid.power.grid.ratings import Source, by_branch, emergency_ratings, normal_ratings, review_ratings
from gasgrid.power.grid.regulation import Regulator, RemoteControl, read_regulators, remote_control, set_points
from gasgrid.power.grid.units import Units, read_units
from gasgrid.power.grid.unserved import islands_without_slack, review_dark_load
from gasgrid_base.arrays import Bools, Complexes, Floats, Ints
from gasgrid_base.block_elimination import BlockPattern, block_pattern
from gasgrid_base.elimination import Pattern, analyse
from gasgrid_base.faults import Faults, refusal
from gasgrid_base.gaps import Gap
from gasgrid_base.graphs import connected_parts


class Network(NamedTuple):
    tail: Ints
    head: Ints
    admittance: Complexes  # per branch: from-from, from-to, to-from, to-to
    rating: Floats  # per branch and end; infinite where there is none
    limits_current: Bools  # per branch; otherwise its rating limits apparent power
    shunt: Complexes
    # Per bus, the parts of its load at 1 pu that follow the voltage, and its square.
    current_load: Complexes
    admittance_load: Complexes
    island: Ints
    reference: Ints  # per island, the bus that angles are measured from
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
    buses: Directory
    listed_buses: Floats  # how many of the file's buses each stands for; none for a star point or an open end
    load: Complexes  # at 1 pu
    netted_generation: Floats  # per bus: what loads of negative MW take off its `load`
    stored_voltage: Complexes  # the file's own solution; NaN where it has none
    vm_min: Floats
    vm_max: Floats
    voltages: VoltageCriteria
    net_bus_position: Ints  # by the net's bus index; -1 where it is not energised
    branch_sources: list[Source]
    branch_ids: list[str]
    branch_limit: BranchLimit  # of the branches that do not state their own
    branches: Directory
    emergency_rating: Floats  # like `network.rating`, after an event
    outage_groups: dict[str, list[int]]  # the branches that each possible outage takes
    circuits: Floats  # parallel circuits in each branch
    angle_limits: Floats
    units: Units
    holds_angle: Bools  # per unit: one of several slacks in an island, which keep their angles and share no pick-up
    dc_links: DcLinks
    remote: RemoteControl
    regulators: tuple[Regulator, ...]
    notes: tuple[str, ...]
    gaps: tuple[Gap, ...]
    regulates_after_events: bool = False  # the regulators move after an event too
    interfaces: Interfaces = field(default_factory=Interfaces)
    accepted_in_normal: Tolerances = field(default_factory=dict)
    accepted_in_events: Tolerances = field(default_factory=dict)

    @property
    def size(self) -> int:
        return len(self.bus_ids)

    @cached_property
    def block_pattern(self) -> BlockPattern:
        return block_pattern(self.pattern, self.network.tail, self.network.head)

    @cached_property
    def has_angle_limits(self) -> bool:
        return bool(np.isfinite(self.angle_limits).any())

    @cached_property
    def judged_buses(self) -> Bools:
        return (self.listed_buses > 0) & self.voltages.monitored

    @cached_property
    def has_several_slacks(self) -> bool:
        return bool(self.holds_angle.any())

    @cached_property
    def has_automatic_controls(self) -> bool:
        """Whether the power flow can end at other taps, shunts or shares of reactive power than an optimiser chose."""
        shared = np.bincount(self.remote.group[self.remote.group >= 0]).max(initial=0) > 1
        return bool(shared) or any(len(each.steps) for each in self.regulators)

    def by_bus(self, per_unit: Floats | Bools) -> Floats:
        return np.bincount(self.network.unit_bus, per_unit, self.size).astype(float)


def _passive_case(net: Any) -> Case:
    """Units are ours to model. pandapower only needs to know which islands have a source of voltage."""
    net = copy.deepcopy(net)
    for table in ("sgen", "storage", "dcline"):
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


def build_model(grid: Grid, branch_limit: BranchLimit | None = None, emergency_rating: Rating = "a") -> Model:
    net, notes, gaps, faults = grid.net, list(grid.notes), list(grid.gaps), Faults()
    case, base = _passive_case(net), float(net.sn_mva)
    size = len(case.bus)
    energised = (case.bus_position >= 0) & (case.bus_position < size)
    buses, branches = Directory(net, ["bus"], "bus"), Directory(net, BRANCH_TABLES, "branch")
    net_bus_ids = {index: name for (_, index), name in buses.ids.items()}
    bus_position = {name: int(case.bus_position[index]) for index, name in net_bus_ids.items() if energised[index]}
    first_name = {position: name for name, position in reversed(bus_position.items())}
    bus_ids = [first_name.get(bus, f"inner-{bus}") for bus in range(size)]
    review_dark_load(net, energised, net_bus_ids, notes, gaps)

    sources, table = case.branch_source, case.branch.copy()
    order = np.argsort(by_branch(net, sources, "source_row", np.inf), kind="stable")
    sources, table = [sources[b] for b in order], table[order]
    whole = [branches.ids.get((kind, index), f"{kind}-{index}") for kind, index, _ in sources]
    ids = [
        name + ("/hv", "/mv", "/lv")[w] * (kind == "trafo3w") for name, (kind, _, w) in zip(whole, sources, strict=True)
    ]
    _return_end_shunts(net, table, ids)
    tail, head = (table[:, end].astype(np.int64) for end in (BRANCH.F_BUS, BRANCH.T_BUS))
    admittance = branch_admittances(table)
    for b in np.flatnonzero(~np.isfinite(admittance).all(axis=1)):
        faults.add(f"branch {ids[b]}", "impedance", "is zero or undefined; join the buses or give it a reactance")
    units = faults.attempt(read_units, net, energised, notes, gaps)
    vm_min, vm_max = normal_bands(net.bus[energised[net.bus.index]], case, notes)
    position = np.where(energised, case.bus_position, -1).astype(np.int64)
    regulators = faults.attempt(read_regulators, net, grid.controls, position, bus_position, ids)
    for bus in np.flatnonzero(vm_min > vm_max):
        faults.add(f"bus {bus_ids[bus]}", "min_vm_pu", "is above max_vm_pu")
    faults.raise_any()
    assert units is not None

    unit_bus, island = _unit_buses(case, units), connected_parts(size, tail, head)
    rank = np.lexsort((-units.p_max, ~units.can_fail, ~units.is_slack, ~units.regulates))[: units.regulates.sum()]
    reference = unit_bus[rank][np.unique(island[unit_bus[rank]], return_index=True)[1]]
    asked = np.where(units.regulated_net_bus == units.net_bus, unit_bus, position[units.regulated_net_bus])
    remote = remote_control(units, unit_bus, asked, island, bus_ids, gaps)
    units = replace(units, vm=set_points(units, remote, asked, bus_ids, gaps))
    dc_links = read_dc_links(net, units.sources, energised, gaps)
    slack_buses = np.unique(unit_bus[units.is_slack])
    several_slacks = np.bincount(island[slack_buses], minlength=len(reference)) > 1
    load = case.bus[:, [BUS.PD, BUS.QD]] @ np.array([1, 1j]) / base
    gaps += islands_without_slack(island, slack_buses, base * load.real, bus_ids)

    limits_current = np.full(len(ids), (branch_limit or grid.branch_limit) == "current")
    limits_current |= (by_branch(net, sources, "rated_by_current", 0.0) > 0) & (branch_limit is None)
    end_kv = case.bus[:, BUS.BASE_KV][np.column_stack([tail, head])]
    ratings = emergency_ratings(net, sources, normal_ratings(net, sources, end_kv, limits_current))
    review_ratings(ratings, emergency_rating, ids, notes, gaps)
    angles = [by_branch(net, sources, f"{end}_angle_degree", way * np.inf) for end, way in (("min", -1), ("max", 1))]
    listed = net.bus.index[energised[net.bus.index] & ~inner_buses(net)]
    return Model(
        base_mva=base,
        network=Network(
            tail=tail,
            head=head,
            admittance=admittance,
            rating=ratings["a"],
            limits_current=limits_current,
            shunt=case.bus[:, [BUS.GS, BUS.BS]] @ np.array([1, 1j]) / base,
            current_load=_load_part(net, case, energised, "i"),
            admittance_load=_load_part(net, case, energised, "z"),
            island=island,
            reference=reference,
            unit_bus=unit_bus,
        ),
        pattern=analyse(size, tail, head),
        branch_table=table,
        bus_ids=bus_ids,
        bus_position=bus_position,
        net_bus_ids=net_bus_ids,
        buses=buses,
        listed_buses=np.bincount(case.bus_position[listed], minlength=size).astype(float),
        load=load,
        netted_generation=_netted_generation(net, position, size),
        stored_voltage=_stored_voltage(net.bus.loc[listed], case),
        vm_min=vm_min,
        vm_max=vm_max,
        voltages=emergency_bands(net.bus[energised[net.bus.index]], case, emergency_rating, notes),
        net_bus_position=position,
        branch_sources=sources,
        branch_ids=ids,
        branch_limit=branch_limit or grid.branch_limit,
        branches=branches,
        emergency_rating=ratings[emergency_rating],
        outage_groups=_outage_groups(net, sources, whole),
        circuits=by_branch(net, sources, "parallel", 1.0),
        angle_limits=np.radians(np.column_stack(angles)),
        units=units,
        holds_angle=units.is_slack & several_slacks[island[unit_bus]],
        dc_links=dc_links,
        remote=remote,
        regulators=regulators or (),
        notes=tuple(notes),
        gaps=tuple(gaps),
    )


def _unit_buses(case: Case, units: Units) -> Ints:
    at = case.bus_position[units.net_bus]
    for u, (table, index) in enumerate(units.sources):
        if table == "xward":
            at[u] = case.xward_source[index]
    return np.where(units.running, at, 0).astype(np.int64)


def _load_part(net: Any, case: Case, energised: Bools, kind: str) -> Complexes:
    """Per bus, the load of constant current (`i`) or constant impedance (`z`)."""
    loads = net.load[energised[net.load["bus"]] & ~column(net.load, "controllable", False)]
    scale = column(loads, "scaling", 1.0) * column(loads, "in_service", True) / (100 * net.sn_mva)
    p = column(loads, "p_mw", 0.0) * column(loads, f"const_{kind}_p_percent", 0.0)
    q = column(loads, "q_mvar", 0.0) * column(loads, f"const_{kind}_q_percent", 0.0)
    part = np.zeros(len(case.bus), complex)
    np.add.at(part, case.bus_position[loads["bus"]], scale * (p + 1j * q))
    return part


def _netted_generation(net: Any, position: Ints, size: int) -> Floats:
    loads = net.load[(position[net.load["bus"]] >= 0) & ~column(net.load, "controllable", False)]
    p = column(loads, "p_mw", 0.0) * column(loads, "scaling", 1.0) * column(loads, "in_service", True)
    return np.bincount(position[loads["bus"]], np.maximum(-p, 0) / net.sn_mva, size).astype(float)


def _stored_voltage(buses: Any, case: Case) -> Complexes:
    voltage, angle = np.full(len(case.bus), np.nan, complex), np.radians(column(buses, "stored_va_degree", 0.0))
    voltage[case.bus_position[buses.index]] = column(buses, "stored_vm_pu", np.nan) * np.exp(1j * angle)
    return voltage


def _outage_groups(net: Any, sources: list[Source], names: list[str]) -> dict[str, list[int]]:
    stated = {
        kind: net[kind]["outage_group"].dropna().to_dict() for kind in BRANCH_TABLES if "outage_group" in net[kind]
    }
    groups: dict[str, list[int]] = {}
    for b, (kind, index, _) in enumerate(sources):
        if kind in BRANCH_TABLES:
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
