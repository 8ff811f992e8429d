"""A pandapipes net saved as JSON, read as plain data."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gasflow.formats.draft import Draft, Row
from gasflow.formats.pandapipes_controls import find_boosters
from gasflow.formats.pandapipes_fields import COLUMNS, ENTRIES, OPTIONS, REFUSED
from gasflow.network.document import ATMOSPHERE_KPA, GasNetwork
from gasflow.network.physics import DAY_SECONDS, specific_gas_constant
from gasgrid_base.documents import is_number
from gasgrid_base.faults import refusal
from gasgrid_base.fields import audit
from gasgrid_base.frames import result_rows, split_net, unwrap

_NORMAL_K = 273.15
_SAME_TEMPERATURE_K = 0.5
_UNLIMITED = 1e13


class _Reader(Draft):
    def __init__(self, document: Any, file_name: str) -> None:
        super().__init__()
        self.source, self.entries = split_net(document, file_name)
        self.ids = {table: self._ids(table) for table in COLUMNS}
        self._element = ""

    def _ids(self, table: str) -> dict[Any, str]:
        """The rows' names if they all have one of their own, and otherwise their indices."""
        rows = self.source.get(table, {})
        names = {
            index: row["name"]
            for index, row in rows.items()
            if isinstance(row.get("name"), str) and row["name"].strip()
        }
        if len(set(names.values())) == len(rows):
            return names
        return {
            index: f"{table}-{index}" if table in ("ext_grid", "source", "mass_storage") else str(index)
            for index in rows
        }

    def rows(self, table: str) -> Iterator[tuple[Any, Row]]:
        for index, row in self.source.get(table, {}).items():
            self._element = f"{table} {self.ids[table][index]}"
            yield index, row

    def number(self, row: Row, column: str, default: float | None = None) -> float:
        if is_number(value := row.get(column, default)) and abs(value) < 1e30:
            return float(value)
        self.faults.add(self._element, column, "is required, as a finite number")
        return 1.0

    def flag(self, row: Row, column: str) -> bool:
        """A column that has lost its type holds 0 and 1."""
        if (value := row.get(column, True)) not in (True, False):
            self.faults.add(self._element, column, "must be true or false")
        return bool(value)

    def audit(self) -> None:
        for table, rows in self.source.items():
            names = self.ids.get(table, {})
            working = [(f"{table} {names.get(k, k)}", row) for k, row in rows.items() if row.get("in_service") != 0]
            if table in COLUMNS:
                self.gaps += audit(COLUMNS[table], table, working)
            elif table in REFUSED:
                for element, _ in working:
                    self.faults.add(element, "", "this kind of element cannot be modelled")
            elif table == "controller":
                for element, _ in working:
                    self.gap("controller", element, "It is not run, so what it controls keeps the saved value.")
            elif working and not table.endswith("_geodata"):
                self.gap("unknown-table", table, "This table is not known, so its rows were not used.")
        stated = {name: entry for name, entry in self.entries.items() if not name.startswith(("res_", "_"))}
        self.gaps += audit(ENTRIES, "net", [("net", stated)])
        if isinstance(options := unwrap(self.entries.get("user_pf_options"), "user_pf_options"), Mapping):
            self.gaps += audit(OPTIONS, "user_pf_options", [("user_pf_options", options)])

    def temperature(self) -> float:
        """The mean over the junctions in service. An external grid sets that of its own."""
        kelvin = {k: self.number(row, "tfluid_k") for k, row in self.rows("junction") if self.flag(row, "in_service")}
        for _, row in self.rows("ext_grid"):
            at = row.get("junction")
            if row.get("type") in ("t", "pt") and self.flag(row, "in_service") and is_number(at) and at in kelvin:
                kelvin[at] = self.number(row, "t_k", kelvin[at])
        if not (found := list(kelvin.values())):
            raise refusal("junction", "in_service", "the net has no junction in service")
        if max(found) - min(found) > _SAME_TEMPERATURE_K:
            message = f"Temperatures run from {min(found):g} to {max(found):g} K, and their mean is used throughout."
            self.gap("temperature", "junction", message)
        return float(np.mean(found))

    def diameter(self, row: Row) -> float:
        return self.number(row, "diameter_m") * 1e3 if "diameter_m" in row else self.number(row, "inner_diameter_mm")

    def placed(self, table: str, index: Any, row: Row, **columns: str) -> Row:
        """The id, the nodes named by `columns`, and whether it and those nodes are in service."""
        fields: Row = {"id": self.ids[table][index], "in_service": self.flag(row, "in_service")}
        for field, column in columns.items():
            at = row.get(column) if is_number(row.get(column)) else None
            fields[field] = self.ids["junction"].get(at, f"junction {at}")
            fields["in_service"] &= self.flag(self.source["junction"].get(at, {}), "in_service")
        return fields

    def absolute_kpa(self, junction: Any, gauge_bar: float) -> float:
        """pandapipes' gauge pressures are above the standard atmosphere at the junction's height."""
        height = self.number(self.source["junction"].get(junction if is_number(junction) else None, {}), "height_m", 0)
        return 100 * gauge_bar + ATMOSPHERE_KPA * math.pow(min(max(1 - 0.0065 * height / 288.15, 0), 2), 5.255)

    def read_fluid(self, temperature: float) -> float:
        """Returns the m3/day in one kg/s."""
        try:
            fluid = unwrap(self.entries["fluid"], "fluid")
            if not fluid["is_gas"]:
                raise refusal("fluid", "is_gas", "the net carries a liquid")
            found = {name: unwrap(value, name) for name, value in fluid["all_properties"].items()}
            density, z = _property(found["density"], _NORMAL_K), _property(found["compressibility"], 0)
            gas = {
                "specific_gravity": density * specific_gas_constant(1) * _NORMAL_K / (1e3 * ATMOSPHERE_KPA),
                "temperature_k": temperature,
                "base_temperature_k": _NORMAL_K,
                "compressibility": z,
                "compressibility_slope_per_kpa": (_property(found["compressibility"], 50) - z) / 5000,
                "viscosity_pa_s": _property(found["viscosity"], temperature),
            }
            if "x" in found["compressibility"]:
                self.gap("compressibility", "fluid", "Its table is replaced by a straight line from 0 to 50 bar.")
            if "lhv" in found:
                gas["heating_value_mj_per_m3"] = 3.6 * density * _property(found["lhv"], temperature)
            self.settings["gas"] = gas
            return DAY_SECONDS / density
        except (KeyError, TypeError, ValueError, AttributeError, IndexError, ArithmeticError):
            raise refusal("fluid", "all_properties", "needs a density, a viscosity and a compressibility") from None

    def read_links(self) -> None:
        ends = {"from_node": "from_junction", "to_node": "to_junction"}
        pipes = {}
        for index, row in self.rows("pipe"):
            length, diameter, roughness = self.number(row, "length_km"), self.diameter(row), self.number(row, "k_mm")
            pipes[index] = self.add(
                "pipes",
                **self.placed("pipe", index, row, **ends),
                length_km=length,
                diameter_mm=diameter,
                roughness_mm=roughness,
            )
            # pandapipes applies the coefficient once in each section.
            if loss := self.number(row, "loss_coefficient", 0) * self.number(row, "sections", 1):
                self.add(
                    "resistors",
                    **self._split(pipes[index], "to_node", f"pipe-{index}"),
                    drag_factor=loss,
                    diameter_mm=diameter,
                )
        for index, row in self.rows("valve"):
            opened, loss = self.flag(row, "opened"), self.number(row, "loss_coefficient", 0)
            if row.get("et") != "pi":
                link = self.placed(
                    "valve", index, row, **({"from_node": "junction", "to_node": "element"} if "et" in row else ends)
                )
            elif is_number(row.get("element")) and row["element"] in pipes:
                pipe = self.source["pipe"][row["element"]]
                end = "from_node" if pipe.get("from_junction") == row.get("junction") else "to_node"
                if pipe.get(ends[end]) != row.get("junction"):
                    self.faults.add(self._element, "junction", "is at neither end of its pipe")
                link = self._split(pipes[row["element"]], end, f"valve-{index}") | {"id": self.ids["valve"][index]}
            else:
                self.faults.add(self._element, "element", "there is no such pipe")
                continue
            if loss and opened:
                self.add(
                    "resistors", **link | {"id": f"valve-{index}"}, drag_factor=loss, diameter_mm=self.diameter(row)
                )
            else:
                self.add("valves", **link, open=opened)
        for index, row in self.rows("compressor"):
            link = self.placed("compressor", index, row, **ends)
            self.add("compressors", **link, ratio=self.number(row, "pressure_ratio"), bypass=True)
        for index, row in self.rows("press_control"):
            active = self.flag(row, "control_active")
            if active and row.get("controlled_junction") != row.get("to_junction"):
                self.faults.add(self._element, "controlled_junction", "only control of the outlet can be modelled")
            held = self.absolute_kpa(row.get("to_junction"), self.number(row, "controlled_p_bar")) if active else None
            link = self.placed("press_control", index, row, **ends)
            self.add("regulators", **link, outlet_pressure_kpa=held, bypass=not active)

    def solved_kpa(self) -> dict[str, float]:
        """By node, in a net that was saved after a run."""
        results = result_rows("res_junction", self.entries.get("res_junction"))
        return {
            self.ids["junction"][index]: self.absolute_kpa(index, row["p_bar"])
            for index, row in results.items()
            if index in self.ids["junction"] and is_number(row.get("p_bar")) and abs(row["p_bar"]) < 1e30
        }

    def _split(self, pipe: Row, end: str, name: str) -> Row:
        """Make room for a fitting at one end of a pipe; returns the fitting's id and ends."""
        old, new = pipe[end], f"{name}-inner"
        beside = next((node for node in self.tables["nodes"] if node["id"] == old), {})
        self.add("nodes", **beside | {"id": new})
        pipe[end] = new
        return {"id": name, "from_node": new, "to_node": old, "in_service": pipe["in_service"]}

    def read_connections(self, per_kg_s: float) -> None:
        for index, row in self.rows("ext_grid"):
            if row.get("type") not in ("p", "t", "pt"):
                self.faults.add(self._element, "type", "must be p, t or pt")
            elif row["type"] != "t":
                held = self.absolute_kpa(row.get("junction"), self.number(row, "p_bar"))
                # It takes gas back as freely as it gives it, which here only a store may.
                place = self.placed("ext_grid", index, row, node="junction")
                self.add("supplies", **place, pressure_kpa=held, kind="storage", min_flow_m3_per_day=-_UNLIMITED)
        for table, sign in (("source", 1), ("sink", -1), ("mass_storage", -1)):
            for index, row in self.rows(table):
                place = self.placed(table, index, row, node="junction")
                given = sign * self.number(row, "mdot_kg_per_s") * self.number(row, "scaling", 1) * per_kg_s
                if table == "mass_storage":
                    # pandapipes writes 0 for a content that nobody has stated.
                    content = self.number(row, "init_m_stored_kg", 0)
                    usable = max(content - self.number(row, "min_m_stored_kg", 0), 0) * per_kg_s / DAY_SECONDS
                    inventory = usable if content else None
                    self.add("supplies", **place, kind="storage", flow_m3_per_day=given, inventory_m3=inventory)
                elif given * sign < 0:
                    turned = place | {"id": f"{table}-{index}"}
                    self.add("supplies" if given > 0 else "demands", **turned, flow_m3_per_day=abs(given))
                else:
                    self.add("supplies" if sign > 0 else "demands", **place, flow_m3_per_day=abs(given))


def _property(stored: Mapping[str, Any], at: float) -> float:
    """A fluid property: a constant, a straight line, or a table to interpolate."""
    if "value" in stored:
        return float(unwrap(stored["value"], "fluid"))
    if "slope" in stored:
        return float(unwrap(stored["offset"], "fluid") + unwrap(stored["slope"], "fluid") * at)
    x, y = ([float(unwrap(cell, "fluid")) for cell in unwrap(stored[axis], "fluid")] for axis in "xy")
    return float(np.interp(at, x, y))


def read_pandapipes(document: Any, file_name: str) -> GasNetwork:
    reader = _Reader(document, file_name)
    if not reader.source.get("junction"):
        raise refusal(file_name, "junction", "the net has no junctions")
    for index, row in reader.rows("junction"):
        place = {
            axis: value
            for axis, value in reader.source.get("junction_geodata", {}).get(index, {}).items()
            if axis in ("x", "y")
        }
        reader.add("nodes", id=reader.ids["junction"][index], elevation_m=reader.number(row, "height_m", 0), **place)
    per_kg_s = reader.read_fluid(reader.temperature())
    reader.read_links()
    reader.read_connections(per_kg_s)
    find_boosters(reader, reader.solved_kpa())
    reader.audit()
    if isinstance(name := reader.entries.get("name"), str):
        reader.settings["name"] = " ".join(name.split())[:500]
    reader.notes.append(
        "pandapipes states no pressure limits, prices, plants or drives: the minimum is one atmosphere, prices are the "
        "defaults, and compressors are electric and cannot go above a set ratio."
    )
    return reader.finish()
