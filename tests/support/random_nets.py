"""Seeded pandapower nets: a meshed 110 kV grid with substations and feeders, and every kind of equipment."""

import copy
import functools
import random

import pandapower as pp
import pandas as pd
from pandapower.control import DiscreteShuntController, DiscreteTapControl
from pandapower.control.util.auxiliary import create_q_capability_characteristics_object

OPTIONS = {
    "trafo_model": ["pi"],
    "trafo3w_losses": ["mv", "lv", "star"],
    "switch_rx_ratio": [0.5, 5],
    "neglect_open_switch_branches": [True],
    "calculate_voltage_angles": [False, "auto"],
    "voltage_depend_loads": [False],
    "consider_line_temperature": [True],
    "enforce_p_lims": [True],
}
TAP_POSITIONS = range(-3, 4)
ENDS = ("from", "to")


def random_net(seed):
    return _Builder(seed).build()


@functools.cache
def _empty_net():
    return pp.create_empty_network(add_stdtypes=False)


class _Builder:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.between, self.pick = self.random.uniform, self.random.choice
        self.net = copy.deepcopy(_empty_net())
        self.net.sn_mva, self.net.f_hz = self.pick([1, 10, 100]), self.pick([50, 60])
        self.bus_indices = self.random.sample(range(200), 200)
        self.tap_rows, self.step_rows = [], []

    def chance(self, probability):
        return self.random.random() < probability

    def build(self):
        net = self.net
        ring = [self.bus(110) for _ in range(self.random.randint(4, 7))]
        for start, end in zip(ring, ring[1:] + ring[:1], strict=True):
            self.line(start, end)
        for _ in range(self.random.randint(1, 3)):
            self.chord(*self.random.sample(ring, 2))
        self.sources(ring)
        for bus in ring[1:]:
            self.customers(self.busbar(bus), 12, varying=0.02 if bus in net.gen.bus.to_list() else 0.25)
        for bus in self.random.sample(ring, 2):
            self.substation(bus)
        if self.chance(0.5):
            self.three_windings(self.pick(ring))
        if self.chance(0.15):
            self.line(self.pick(ring), self.bus(110, in_service=False))
        if self.chance(0.25):
            self.dc_line(ring)
        elif self.chance(0.25):
            self.svc(ring)
        if self.chance(0.3):
            self.curves()
        if self.chance(0.35):
            self.controllers()
        for name, rows in (("trafo", self.tap_rows), ("shunt", self.step_rows)):
            if rows:
                net[f"{name}_characteristic_table"] = pd.DataFrame(rows)
        for name in ("leakage_resistance_ratio_hv", "leakage_reactance_ratio_hv"):
            if self.chance(0.2):
                net.trafo[name] = self.between(0.2, 0.8)
        net.user_pf_options = {name: self.pick(values) for name, values in OPTIONS.items() if self.chance(0.15)}
        return net

    def bus(self, kv, **more):
        band = {"min_vm_pu": 0.92, "max_vm_pu": 1.08}
        return pp.create_bus(self.net, kv, index=self.bus_indices.pop(), **band, **more)

    def line(self, start, end, **more):
        is_high = self.net.bus.vn_kv[start] > 50
        return pp.create_line_from_parameters(
            self.net, start, end, self.between(5, 30) if is_high else self.between(0.5, 4),
            self.between(0.05, 0.2), self.between(0.2, 0.4), self.between(5, 15) if is_high else 200,
            self.between(0.3, 0.9), g_us_per_km=self.pick([0, 0.5]), df=self.pick([1, 1, 0.9]),
            parallel=self.pick([1, 1, 1, 2]), max_loading_percent=self.pick([100, 100, 80]),
            temperature_degree_celsius=self.between(0, 80), alpha=self.between(0.003, 0.005), **more,
        )  # fmt: skip

    def chord(self, start, end):
        kind = self.pick(["line", "open", "off", "impedance", "shifter"])
        if kind == "impedance":
            x = self.between(0.05, 0.2)
            pp.create_impedance(
                self.net, start, end, 0.02, x, 100, rtf_pu=0.021, xtf_pu=x * self.pick([1, 1.02]),
                gf_pu=0.001, bf_pu=0.01, gt_pu=0.0, bt_pu=0.02,
            )  # fmt: skip
        elif kind == "shifter":
            step = self.pick([{"tap_step_degree": 0.7}, {"tap_step_percent": 1.0}])
            pp.create_transformer_from_parameters(
                self.net, start, end, 100, 110, 110, 0.3, 12, 20, 0.05, **self.tap(["hv", "lv"]), **step,
                tap_changer_type="Ideal",
            )  # fmt: skip
        else:
            line = self.line(start, end, in_service=kind != "off")
            pp.create_switch(self.net, self.pick([start, end]), line, "l", closed=kind != "open")

    def sources(self, ring):
        net, (first, *others) = self.net, ring
        if self.chance(0.75):
            pp.create_ext_grid(net, first, 1.02, va_degree=self.pick([0, 0, 20]))
        else:
            pp.create_gen(net, first, 0, 1.02, slack=True, min_p_mw=-500, max_p_mw=500, controllable=True)
        self.random.shuffle(others)
        if self.chance(0.25):
            angle = net.ext_grid.va_degree.sum() + self.between(-3, 3)
            pp.create_ext_grid(net, others.pop(), 1.02, va_degree=angle)
        for bus in others[: self.random.randint(0, 2)]:
            for _ in range(self.pick([1, 1, 2])):
                room = self.pick([3, 40])
                pp.create_gen(
                    net, bus, self.between(5, 30), 1.02, scaling=self.pick([1, 0.8]), min_q_mvar=-room,
                    max_q_mvar=room, min_p_mw=0, max_p_mw=25, controllable=False, in_service=self.chance(0.9),
                )  # fmt: skip

    def plain_buses(self, buses):
        """Those with no load that depends on voltage."""
        load = self.net.load
        return [bus for bus in buses if bus not in load.bus[load.const_z_p_percent > 0].to_list()]

    def dc_line(self, ring):
        if len(ends := self.plain_buses(ring)) > 1:
            room, mw = self.pick([3, 60]), self.pick([0, 1, 1, -1, -1]) * self.between(5, 25)
            limits = {f"{end}_q_{side}_mvar": way * room for end, way in (("min", -1), ("max", 1)) for side in ENDS}
            pp.create_dcline(
                self.net, *self.random.sample(ends, 2), mw, 2, 0.3 * bool(mw), 1.02, 1.02, max_p_mw=30, **limits
            )

    def svc(self, ring):
        """runpp applies no limits to one, so they are wide. It cannot solve an `ssc` among phase shifts."""
        net = self.net
        if not (free := [bus for bus in ring if bus not in (*net.gen.bus, *net.ext_grid.bus)]):
            return
        bus, vm, holds = self.pick(free), self.between(1.0, 1.02), self.chance(0.7)
        pp.create_svc(net, bus, 20, -40, vm, 115 if holds else self.between(113, 116), controllable=holds)

    def curves(self):
        net = self.net
        gens = net.gen.index[~net.gen.slack & (net.gen.scaling == 1)]
        if not len(gens):
            return
        net.gen.loc[gens, ["id_q_capability_characteristic", "curve_style"]] = 0, "straightLineYValues"
        points = {"p_mw": [0.0, 15.0, 28.0], "q_min_mvar": [-9.0, -7.0, -2.0], "q_max_mvar": [12.0, 9.0, 2.0]}
        net["q_capability_curve_table"] = pd.DataFrame({"id_q_capability_curve": 0} | points)
        create_q_capability_characteristics_object(net)

    def controllers(self):
        """Mostly of taps that change the ratio alone. Any other is a gap once it would move, and so stands alone."""
        net, low = self.net, self.between(0.98, 1.02)
        if self.chance(0.1):
            DiscreteTapControl(net, net.trafo.index[-1], low, low + 0.03)
            return
        for table in ("trafo", "trafo3w"):
            rows = net[table][(net[table].tap_changer_type == "Ratio") & (net[table].tap_step_degree == 0)]
            for index, row in rows.iterrows():
                if not row.get("tap_at_star_point"):
                    side = "mv" if table == "trafo3w" and row.tap_side != "lv" else "lv"
                    DiscreteTapControl(net, index, low, low + 0.03, side=side, element=table)
        if self.chance(0.6):
            bus = self.pick(net.trafo.lv_bus[net.trafo.vn_lv_kv < 50].to_list())
            mvar, kv = self.pick([-1.2, -0.8, 1.0]), self.pick([20, 21])
            shunt = pp.create_shunt(net, bus, mvar, vn_kv=kv, step=self.pick([0, 2]), max_step=4)
            DiscreteShuntController(net, shunt, low + 0.015, tol=0.012)

    def busbar(self, bus):
        """The bus itself, or a new one behind a switch."""
        if self.chance(0.7):
            return bus
        section = self.bus(self.net.bus.vn_kv[bus])
        impedance = {"z_ohm": self.between(0.05, 0.5), "in_ka": 0.5} if self.chance(0.5) else {}
        pp.create_switch(self.net, bus, section, "b", **impedance)
        return section

    def tap(self, sides):
        return {
            "tap_side": self.pick(sides),
            "tap_neutral": self.pick([0, 0, 1]),
            "tap_pos": self.pick(TAP_POSITIONS),
            "tap_min": TAP_POSITIONS[0],
            "tap_max": TAP_POSITIONS[-1],
        }

    def changer(self, sides, voltages):
        kind = self.pick(["Ratio", "Ratio", "Symmetrical", "Tabular", None])
        tap = self.tap(sides) | {"tap_changer_type": kind, "tap_step_percent": self.between(0.5, 1.2)}
        tap["tap_step_degree"] = 90 if kind == "Symmetrical" else self.pick([0, 0, 30])
        if kind != "Tabular":
            return tap
        curve = len(self.tap_rows)
        for step in TAP_POSITIONS:
            values = {name: percent * (1 + 0.02 * step) for name, percent in voltages.items()}
            key = {"id_characteristic": curve, "step": step}
            self.tap_rows.append(key | {"voltage_ratio": 1 + 0.011 * step, "angle_deg": 0.2 * step} | values)
        return tap | {"tap_dependency_table": True, "id_characteristic_table": curve}

    def substation(self, high):
        net, low, shift = self.net, self.bus(20), self.pick([0, 30, 150])
        for count in range(self.pick([1, 2])):
            voltages = {"vk_percent": self.between(10, 14), "vkr_percent": 0.3}
            taps = self.changer(["hv", "lv"], voltages)
            if self.chance(0.15):
                taps |= {"tap2_side": "lv", "tap2_neutral": 0, "tap2_pos": 1, "tap2_min": -2, "tap2_max": 2}
                taps |= {"tap2_step_percent": 0.8, "tap2_step_degree": 0, "tap2_changer_type": "Ratio"}
            trafo = pp.create_transformer_from_parameters(
                net, high, low, self.pick([16, 25, 40]), self.pick([110, 112]), self.pick([20, 20.5]), pfe_kw=20,
                i0_percent=0.2, shift_degree=shift, parallel=self.pick([1, 1, 2]), df=self.pick([1, 0.9]),
                **voltages, **taps,
            )  # fmt: skip
            if count and self.chance(0.3):
                pp.create_switch(net, self.pick([high, low]), trafo, "t", closed=False)
        for _ in range(self.random.randint(1, 3)):
            self.line(low, further := self.bus(20))
            self.customers(low := self.busbar(further), 3)

    def three_windings(self, high):
        medium, low = self.bus(20), self.bus(10)
        voltages = {"vk_hv_percent": 10.1, "vk_mv_percent": 8.3, "vk_lv_percent": 12.2}
        voltages |= {"vkr_hv_percent": 0.3, "vkr_mv_percent": 0.32, "vkr_lv_percent": 0.35}
        trafo = pp.create_transformer3w_from_parameters(
            self.net, high, medium, low, 110, 20.4, 10, 40, 25, 15, pfe_kw=30, i0_percent=0.4,
            shift_mv_degree=self.pick([0, 30]), shift_lv_degree=self.pick([0, 150]),
            tap_at_star_point=self.chance(0.3), **voltages, **self.changer(["hv", "mv", "lv"], voltages),
        )  # fmt: skip
        self.customers(medium, 6)
        if self.chance(0.2):
            pp.create_switch(self.net, low, trafo, "t3", closed=False)
        else:
            self.customers(low, 4)

    def customers(self, bus, mw, varying=0.25):
        """`varying` is the chance that the load depends on voltage. Beside a generator that is a gap, so it is rare."""
        net = self.net

        def power():
            return mw * self.between(0.2, 1)

        load = {"q_mvar": power() / 3, "scaling": self.pick([1, 1, 0.7])}
        if self.chance(varying):
            shares = {f"const_{part}_percent": self.between(0, 50) for part in ("z_p", "i_p", "z_q", "i_q")}
            pp.create_load(net, bus, power(), **load, **shares)
            if self.chance(0.97):  # with more at this bus, runpp averages
                return
        pp.create_load(net, bus, power(), **load, in_service=self.chance(0.95))
        match self.random.randrange(11):
            case 0:
                pp.create_sgen(net, bus, power(), power() / 5, scaling=0.9, min_p_mw=0, max_p_mw=mw / 2)
            case 1:
                pp.create_storage(net, bus, self.pick([1, -1]) * power() / 2, 10, q_mvar=0.1, scaling=0.5)
            case 2:
                pp.create_motor(net, bus, power() / 2, 0.85, efficiency_percent=93, loading_percent=80, scaling=0.9)
            case 3:
                pp.create_ward(net, bus, power() / 2, power() / 5, power() / 3, -power() / 4)
            case 4:
                ohm = net.bus.vn_kv[bus] ** 2 / mw / 4
                pp.create_xward(net, bus, power() / 2, power() / 5, power() / 3, 0.1, ohm / 10, ohm, 1.01)
            case 5:
                pp.create_asymmetric_load(net, bus, power() / 4, power() / 4, 0.1, 0.1, 0.2, 0.0, scaling=0.8)
            case 6:
                pp.create_asymmetric_sgen(net, bus, power() / 4, power() / 4, 0.1, 0.1, 0.2, 0.0, scaling=0.8)
            case 7:
                kv = net.bus.vn_kv[bus] * self.pick([1, 1.05])
                pp.create_shunt(net, bus, -power() / 5, 0.01, vn_kv=kv, step=self.pick([0, 1, 2]), max_step=2)
            case 8:
                curve = len(self.step_rows)
                self.step_rows += [
                    {"id_characteristic": curve, "step": step, "p_mw": 0.01 * step, "q_mvar": -mw * step**2 / 20}
                    for step in range(3)
                ]
                table = {"step_dependency_table": True, "id_characteristic_table": curve}
                pp.create_shunt(net, bus, 1.0, step=self.pick([0, 1, 2]), max_step=2, **table)
