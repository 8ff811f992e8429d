"""What holds voltages besides a unit at its own bus: plants that hold another bus, switched shunts and tap changers."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gasgrid.power.grid.identity import Directory
from gasgrid.power.grid.net import VoltageControl, column
from gasgrid.power.grid.units import Units
from gasgrid_base.arrays import Bools, Floats, Ints
from gasgrid_base.faults import Faults
from gasgrid_base.gaps import Gap, gap

DEAD_BAND_SLACK = 1e-4  # pu: a solved case often leaves a controlled bus just at the edge

_SAME_SETTING = 1e-6
_SAME_VOLTAGE = 1e-4
_LEAST_SHARE = 1e-3


@dataclass(frozen=True)
class RemoteControl:
    """A group is the buses whose units together hold one bus, unless that is just one bus holding itself."""

    unit_target: Ints  # per unit: the bus whose voltage it holds, or else its own
    group: Ints  # per bus; -1 for none
    share: Floats  # per bus: its part of its group's reactive power
    held: Ints  # per group


def remote_control(
    units: Units, unit_bus: Ints, asked: Ints, island: Ints, bus_ids: list[str], gaps: list[Gap]
) -> RemoteControl:
    """`asked` is the bus that each unit's file has it hold, or -1 if that is not energised."""
    target, size = unit_bus.copy(), len(island)
    for bus in np.unique(unit_bus[units.regulates & (asked != unit_bus)]):
        here = np.flatnonzero(units.regulates & (unit_bus == bus))
        wanted = np.unique(asked[here])
        if len(wanted) == 1 and wanted[0] >= 0 and island[wanted[0]] == island[bus]:
            target[here] = wanted[0]
            continue
        cause = "are to hold different buses" if len(wanted) > 1 else "are to hold a bus that is not connected to it"
        gaps.append(gap("remote-voltage-control", f"bus {bus_ids[bus]}", f"Its units {cause}. They hold their own."))
    held = np.unique(target[target != unit_bus])
    members = units.regulates & np.isin(target, held)
    group = np.full(size, -1, np.int64)
    group[unit_bus[members]] = np.searchsorted(held, target[members])
    share = np.bincount(unit_bus[members], np.maximum(units.reactive_share[members], _LEAST_SHARE), size).astype(float)
    share[group >= 0] /= np.bincount(group[group >= 0], share[group >= 0])[group[group >= 0]]
    return RemoteControl(target, group, share, held)


def set_points(units: Units, remote: RemoteControl, asked: Ints, bus_ids: list[str], gaps: list[Gap]) -> Floats:
    """Per unit, at the bus that it holds. A bus has one, which is that of its last generator, or else converter."""
    in_group = units.regulates & np.isin(remote.unit_target, remote.held)
    vm = np.where((remote.unit_target == asked) & ~np.isnan(units.regulated_vm), units.regulated_vm, units.vm)
    for bus in np.unique(remote.unit_target[in_group | (units.regulates & units.is_converter)]):
        here = np.flatnonzero(units.regulates & (remote.unit_target == bus))
        chosen = vm[here[np.argsort(~units.is_converter[here], kind="stable")][-1]]
        if np.abs(vm[here] - chosen).max() > _SAME_VOLTAGE:
            message = f"It is to be held at different voltages. {chosen:g} pu is used."
            gaps.append(gap("voltage-set-point", f"bus {bus_ids[bus]}", message))
        vm[here] = chosen
    return vm


@dataclass(frozen=True)
class Regulator:
    """A voltage control on the solvers' buses. Its setting is a shunt's susceptance, or a tap's further ratio.

    One that cannot be modelled has no steps.
    """

    control: VoltageControl
    bus: int
    start: float = 0.0  # its setting in the file
    steps: Floats = field(default_factory=lambda: np.zeros(0))  # in the order that raises the voltage
    shunt: int = -1  # the net's index of it
    shunt_bus: int = -1
    branch: int = -1

    @property
    def is_continuous(self) -> bool:
        return self.control.shunt is not None and self.control.shunt.continuous

    def wanted_way(self, setting: float, vm: float) -> int:
        """1 if it would now move to raise the voltage, -1 to lower it, and 0 if it would stay."""
        control = self.control
        way = int(vm < control.low_pu - DEAD_BAND_SLACK) - int(vm > control.high_pu + DEAD_BAND_SLACK)
        if not len(self.steps):
            return way if (control.can_raise if way > 0 else control.can_lower) else 0
        return way if way and self.next_step(setting, way) != setting else 0

    def next_step(self, setting: float, way: int) -> float:
        """The setting itself if there is none."""
        steps = self.steps[::way]
        ahead = steps[(steps - setting) * np.sign(steps[-1] - steps[0]) > _SAME_SETTING]
        return float(ahead[0]) if len(ahead) else setting


def read_regulators(
    net: Any, controls: Sequence[VoltageControl], position: Ints, bus_position: dict[str, int], branch_ids: list[str]
) -> tuple[Regulator, ...]:
    """Those that are in service, and watch an energised bus. `position` is by the net's bus index; -1 if dark."""
    if not controls:
        return ()
    shunts = {name: index for (_, index), name in Directory(net, ["shunt"], "shunt").ids.items()}
    branches, faults, found = {name: b for b, name in enumerate(branch_ids)}, Faults(), []
    present, driven = -shunt_draw(net).imag, set[object]()
    for control in controls:
        if (bus := bus_position.get(control.bus)) is None:
            continue
        device = (control.shunt and control.shunt.shunt, control.tap and (control.tap.branch, control.tap.end))
        if device in driven or not any(device):  # a device can follow only one bus
            found.append(Regulator(control, bus))
        elif control.shunt and control.shunt.shunt not in shunts:
            faults.add(control.element, "shunt", f"the grid has no shunt {control.shunt.shunt!r}")
        elif control.shunt:
            row = net.shunt.index.get_loc(index := shunts[control.shunt.shunt])
            at, steps = int(position[net.shunt["bus"].iat[row]]), np.array(control.shunt.steps_mvar) / net.sn_mva
            if at >= 0 and net.shunt["in_service"].iat[row]:
                found.append(Regulator(control, bus, present[row], np.sort(steps), shunt=index, shunt_bus=at))
        elif control.tap and min(control.tap.ratios) <= 0:
            faults.add(control.element, "ratios", "must be above zero")
        elif control.tap and control.tap.branch in branches:
            found.append(
                Regulator(control, bus, 1.0, np.array(control.tap.ratios), branch=branches[control.tap.branch])
            )
        driven.add(device)
    faults.raise_any()
    return tuple(found)


def shunt_draw(net: Any) -> Any:
    """Per row of the net's shunts: what it takes at 1 pu, in per unit."""
    shunts = net.shunt
    bus_kv = net.bus["vn_kv"][shunts["bus"]].to_numpy(float)
    size = column(shunts, "step", 1.0) * (bus_kv / column(shunts, "vn_kv", bus_kv)) ** 2 / net.sn_mva
    return size * (column(shunts, "p_mw", 0.0) + 1j * column(shunts, "q_mvar", 0.0))


def still_working(
    regulators: Sequence[Regulator], lost_shunts: Collection[int], branch_kept: Floats, dark: Collection[int]
) -> Bools:
    """Per regulator: it is modelled, and an event has left both it and the bus that it watches."""
    return np.array(
        [
            len(each.steps) > 0
            and each.shunt not in lost_shunts
            and each.bus not in dark
            and each.shunt_bus not in dark
            and (each.branch < 0 or branch_kept[each.branch] > 0)
            for each in regulators
        ],
        bool,
    )
