"""matgas, the MATLAB-like format of GasModels.jl, as a network."""

import json
import math
from typing import Any

from gasflow.formats.draft import Draft, Row
from gasflow.formats.matgas_case import read_rows
from gasflow.network.document import ATMOSPHERE_KPA, GasNetwork
from gasflow.network.physics import AIR_KG_PER_MOL, DAY_SECONDS, specific_gas_constant
from gasgrid_base.faults import few, refusal
from gasgrid_base.files import File
from gasgrid_base.matlab import Case, has_table, parse_case

_UNLIMITED = 1e13
_BASE_TEMPERATURE_K = 288.15
_GASMODELS_AIR_KG_PER_MOL = 0.02896
_MOST_UNITS = 100
_INTERRUPTIBLE_PRIORITY, _LAST_PRIORITY = 3, 1000
_TOKEN_FLOW = 0.01  # kg/s: files give so small a minimum only to fix a direction


class Matgas(Draft):
    """A matgas case as a network, with what else it says: the units of its flows, and its unbuilt candidates."""

    def __init__(self, file: File) -> None:
        super().__init__()
        self.case: Case = parse_case(file)
        if str(self.case.scalars.get("units", "si")).lower() != "si":
            raise refusal(file.name, "units", "only matgas files in 'si' units are read")
        bases = self._bases(self._read_gas())
        self.flow_base = bases.get("flow", 1.0)
        self.faults.raise_any()
        self.rows = read_rows(self.case, bases, self)
        self._nodes = {row["id"]: self._node(row) for row in self.rows["junction"]}
        self._closed = {row["id"] for row in self.rows["junction"] if not row["status"]}
        self._read_links()
        capacity = self._read_receipts()
        self._read_withdrawals()
        self._read_storage()
        self._hold_slack_pressures(capacity)
        self.choose_pressure_sources(capacity)
        self.notes.append("matgas names no plants. Prices that it states are read per kg; the others are the defaults.")
        self.candidates: list[tuple[str, Row, float]] = [
            (table, read(row, f"ne_{table[:-1]}"), row["construction_cost"])
            for table, read in (("pipes", self._pipe), ("compressors", self._compressor))
            for row in self.rows[f"ne_{table[:-1]}"]
            if row["status"]
        ]
        if self.candidates:
            self.notes.append(f"{len(self.candidates)} expansion candidates are not built; `gasgrid plan` weighs them.")

    def scalar(self, name: str, default: float | None = None) -> float:
        value = self.case.scalars.get(name, default)
        if isinstance(value, str | None) or not (1e-30 < value < 1e30 or value == default == 0):
            self.faults.add("matgas", name, "is required, as a positive number")
            return 1.0
        return value

    def flow(self, kg_per_s: float) -> float:
        """In m3/day."""
        return kg_per_s * DAY_SECONDS / self.density

    def _limit(self, kg_per_s: float) -> float | None:
        return max(flow, 0.0) if (flow := self.flow(kg_per_s)) < _UNLIMITED else None

    def _bases(self, sound_speed: float) -> dict[str, float]:
        if not self.scalar("is_per_unit", 0):
            return {}
        pressure, length = self.scalar("base_pressure"), self.scalar("base_length")
        flow = self.scalar("base_flow", pressure / sound_speed)
        mass = flow * length / sound_speed
        return {"pressure": pressure, "length": length, "flow": flow, "price": 1 / flow, "mass": mass}

    def _read_gas(self) -> float:
        """Returns the speed of sound."""
        gravity, temperature = self.scalar("gas_specific_gravity", 0.6), self.scalar("temperature", 288.706)
        per_mol = self.scalar("R", 8.314) * temperature
        molar_mass = self.scalar("gas_molar_mass", gravity * _GASMODELS_AIR_KG_PER_MOL)
        speed = self.scalar("sound_speed", math.sqrt(per_mol / molar_mass))
        estimated_density = 1e3 * ATMOSPHERE_KPA * gravity * _GASMODELS_AIR_KG_PER_MOL / per_mol
        if "gas_molar_mass" in self.case.scalars:
            gravity = molar_mass / AIR_KG_PER_MOL
        # A linked file's energy_factor gives volumes at GasModels' own estimate of the density.
        if "energy_factor" not in self.case.scalars:
            estimated_density = 1e3 * ATMOSPHERE_KPA / (specific_gas_constant(gravity) * _BASE_TEMPERATURE_K)
        self.density = self.scalar("standard_density", estimated_density)
        self.settings["gas"] = {
            "specific_gravity": gravity,
            "temperature_k": temperature,
            # The pipe law knows the gas only through its sound speed, so Z is whatever gives the file's.
            "compressibility": speed * speed / (specific_gas_constant(gravity) * temperature),
            "heat_capacity_ratio": self.scalar("specific_heat_capacity_ratio", 1.4),
            "base_density_kg_per_m3": self.density,
        }
        self.notes.append(f"Mass flows are converted at {self.density:.5g} kg per standard m3.")
        return speed

    def _node(self, row: Row) -> Row:
        limits = {"min_pressure_kpa": row["p_min"] / 1e3, "max_pressure_kpa": row["p_max"] / 1e3}
        place = {"x": row.get("lon"), "y": row.get("lat")} if row.get("lon") or row.get("lat") else {}
        return self.add("nodes", id=row["id"], **limits, **place, elevation_m=row.get("elevation"))

    def _tighten(self, row: Row, end: str, prefix: str = "") -> None:
        """GasModels applies a built link's pressure limits to the junction at its end."""
        node = self._nodes.get(row[end])
        if node and "construction_cost" not in row and row["status"]:
            node["min_pressure_kpa"] = max(node["min_pressure_kpa"], row[f"{prefix}p_min"] / 1e3)
            node["max_pressure_kpa"] = min(node["max_pressure_kpa"], row[f"{prefix}p_max"] / 1e3)

    def _link(self, row: Row, table: str) -> Row:
        ends = [row["fr_junction"], row["to_junction"]]
        element, working = f"{table} {row['id']}", bool(row["status"]) and not self._closed & set(ends)
        low, high = row.get("flow_min", -math.inf), row.get("flow_max", math.inf)
        if working and max(low, -high) > _TOKEN_FLOW:
            self.gap("minimum-flow", element, "The file forces a flow through it, and here it may carry less.")
        forward, reverse = self._limit(high), self._limit(-low)
        if row.get("flow_direction") == 1 or row.get("is_bidirectional") == 0 or row.get("directionality") == 1:
            reverse = 0.0
        if row.get("flow_direction") == -1:
            forward = 0.0
        if forward == 0 and reverse != 0:
            if not table.endswith(("compressor", "regulator")):
                ends, forward, reverse = ends[::-1], reverse, 0.0
            elif working:
                self.gap("reverse-only", element, "It may only carry gas backwards; before re-dispatch it does both.")
        if reverse is None and forward is not None:
            reverse = _UNLIMITED
        return {
            "id": row["id"],
            "from_node": ends[0],
            "to_node": ends[1],
            "max_flow_m3_per_day": forward,
            "max_reverse_flow_m3_per_day": None if reverse == forward else reverse,
            "in_service": working and not forward == reverse == 0,
        }

    def _pipe(self, row: Row, table: str) -> Row:
        self._tighten(row, "fr_junction")
        self._tighten(row, "to_junction")
        size = {"length_km": row["length"] / 1e3, "diameter_mm": row["diameter"] * 1e3}
        return self._link(row, table) | size | {"friction_factor": row["friction_factor"]}

    def _compressor(self, row: Row, table: str) -> Row:
        self._tighten(row, "fr_junction", "inlet_")
        self._tighten(row, "to_junction", "outlet_")
        link = self._link(row, table)
        if link["in_service"] and row["c_ratio_min"] < 1:
            self.gap("compressor-range", f"{table} {row['id']}", "c_ratio_min is below 1, and here it cannot throttle.")
        reversible = link["max_reverse_flow_m3_per_day"] != 0
        units = row.get("num_compressor_units", 1.0)
        return link | {
            "units": int(units) if 1 < units <= _MOST_UNITS and "construction_cost" not in row else None,
            "ratio": max(row["c_ratio_min"], 1.0),
            "min_ratio": max(row["c_ratio_min"], 1.0),
            "max_ratio": row["c_ratio_max"],
            "max_power_mw": row["power_max"] / 1e6 if row["power_max"] < 1e11 else None,
            "drive": "gas",
            "bypass": reversible,
            "two_way": reversible and row.get("directionality", 0) == 0,
        }

    def _read_links(self) -> None:
        for row in self.rows["pipe"]:
            self.add("pipes", **self._pipe(row, "pipe"))
        for row in self.rows["compressor"]:
            self.add("compressors", **self._compressor(row, "compressor"))
        for table in ("short_pipe", "valve"):
            for row in self.rows[table]:
                self.add(f"{table}s", **self._link(row, table), switchable=table == "valve" or None)
        for row in self.rows["resistor"]:
            drag = {"drag_factor": row["drag"], "diameter_mm": row["diameter"] * 1e3}
            self.add("resistors", **self._link(row, "resistor"), **drag)
        for row in self.rows["loss_resistor"]:
            link = self._link(row, "loss_resistor") | {"id": f"loss-{row['id']}"}
            self.add("resistors", **link, pressure_loss_kpa=row["p_loss"] / 1e3)
        for row in self.rows["regulator"]:
            link = self._link(row, "regulator")
            self.add("regulators", **link, bypass=link["max_reverse_flow_m3_per_day"] != 0)
        if compressors := self.tables["compressors"]:
            self.notes.append(
                "matgas states no drives, efficiencies or set points: compressors burn gas, have efficiency 0.8 and "
                "are set to their lowest ratio."
            )
            if tiny := [each["id"] for each in compressors if each.get("max_power_mw", 1) < 0.01]:
                self.notes.append(f"power_max is read in watts, which leaves under 10 kW for compressors {few(tiny)}.")

    def _exchange(self, table: str, name: str, row: Row, **fields: Any) -> Row:
        working = bool(row["status"]) and row["junction_id"] not in self._closed
        return self.add(table, id=name, node=row["junction_id"], in_service=working, **fields)

    def _price(self, table: str, row: Row, column: str) -> float | None:
        if (per_kg := row.get(column)) is None:
            return None
        if per_kg < 0 and row["status"]:
            self.gap("negative-price", f"{table} {row['id']}", f"{column} is negative, and is taken as 0.")
        return float(max(per_kg, 0.0) * self.density)

    def _read_receipts(self) -> dict[str, float | None]:
        """Returns the capacity of each that is dispatchable."""
        capacity: dict[str, float | None] = {}
        for row in self.rows["receipt"]:
            low = high = nominal = row["injection_nominal"]
            if row["is_dispatchable"]:
                low, high = row["injection_min"], row["injection_max"]
                capacity[row["id"]] = self._limit(high)
            limits = {"min_flow_m3_per_day": self.flow(low), "max_flow_m3_per_day": min(self.flow(high), _UNLIMITED)}
            price = self._price("receipt", row, "offer_price")
            self._exchange("supplies", row["id"], row, flow_m3_per_day=self.flow(nominal), price_per_m3=price, **limits)
        return capacity

    def _priorities(self) -> dict[float, int]:
        """Ours, by GasModels' `priority`. That weighs a dispatchable delivery, so the highest is curtailed last."""
        weights = {row.get("priority", 1.0) for row in self.rows["delivery"] if row["is_dispatchable"]}
        ranked = enumerate(sorted(weights, reverse=True), _INTERRUPTIBLE_PRIORITY)
        return {weight: min(rank, _LAST_PRIORITY) for rank, weight in ranked} if len(weights) > 1 else {}

    def _read_withdrawals(self) -> None:
        """A negative withdrawal is a supply. One that is dispatchable across zero is both."""
        priorities = self._priorities()
        for table, prefix in (("delivery", ""), ("transfer", "transfer-")):
            for row in self.rows[table]:
                name, flexible = prefix + row["id"], bool(row["is_dispatchable"])
                low = high = nominal = row["withdrawal_nominal"]
                if flexible:
                    low, high = row["withdrawal_min"], row["withdrawal_max"]
                    nominal = min(max(nominal, low), high)
                if low < 0:
                    supply = {
                        "flow_m3_per_day": self.flow(max(-nominal, 0.0)),
                        "min_flow_m3_per_day": self.flow(max(-high, 0.0)),
                        "max_flow_m3_per_day": min(self.flow(-low), _UNLIMITED),
                        "price_per_m3": self._price(table, row, "offer_price"),
                    }
                    self._exchange("supplies", name if prefix else f"delivery-{name}", row, **supply)
                if nominal < 0:
                    continue
                firm = not flexible or low == nominal > 0
                if 0 < low < nominal and row["status"]:
                    self.gap("minimum-flow", f"{table} {row['id']}", "It may be curtailed below its withdrawal_min.")
                # Files write a bid of 0 where they have none, and gas that is worth nothing would never be served.
                price = None if firm else self._price(table, row, "bid_price") or None
                demand = {"flow_m3_per_day": self.flow(nominal), "firm": firm, "curtailment_price_per_m3": price}
                priority = None if firm or prefix else priorities.get(row.get("priority", 1.0))
                self._exchange("demands", name, row, **demand, priority=priority)

    def _read_storage(self) -> None:
        for row in self.rows["storage"]:
            if "initial_field_capacity_percent" in row:
                kg = row["total_field_capacity"] * row["initial_field_capacity_percent"] - row["base_gas_capacity"]
                if not 0 <= row["initial_field_capacity_percent"] <= 1:
                    self.faults.add(f"storage {row['id']}", "initial_field_capacity_percent", "is a share, from 0 to 1")
            else:
                kg = row.get("capacity", math.inf)
            if row["status"] and max(row["flow_injection_rate_min"], row["flow_withdrawal_rate_min"]) > 0:
                self.gap("minimum-flow", f"storage {row['id']}", "It has a least rate, and here it may stand idle.")
            store = {
                "kind": "storage",
                "flow_m3_per_day": 0,
                "max_flow_m3_per_day": min(self.flow(row["flow_withdrawal_rate_max"]), _UNLIMITED),
                "inventory_m3": min(max(kg, 0.0) / self.density, _UNLIMITED),
            }
            self._exchange("supplies", f"storage-{row['id']}", row, **store)

    def _hold_slack_pressures(self, capacity: dict[str, float | None]) -> None:
        """A slack junction fixes a pressure, and gives no gas beyond that of its receipts."""
        for row in self.rows["junction"]:
            if row["junction_type"] != 1 or not row["status"]:
                continue
            node, held = self._nodes[row["id"]], row["p_nominal"] / 1e3
            node |= {"min_pressure_kpa": min(node["min_pressure_kpa"], held), "max_pressure_kpa": held}
            here = [s for s in self.tables["supplies"] if s["node"] == row["id"] and s.get("in_service", True)]
            if here:
                min(here, key=lambda supply: supply["id"] not in capacity)["pressure_kpa"] = held
            else:
                self.add("supplies", id=f"slack-{row['id']}", node=row["id"], pressure_kpa=held, max_flow_m3_per_day=0)


def read_matgas(file: File) -> GasNetwork:
    return Matgas(file).finish()


def candidates_in(files: list[File]) -> bytes | None:
    """A matgas file's unbuilt pipes and compressors with their costs, as JSON; None for any other format."""
    if len(files) != 1 or files[0].is_zip or files[0].is_json or not has_table(files[0], "junction"):
        return None
    tables: dict[str, list[Row]] = {}
    for table, row, cost in Matgas(files[0]).candidates:
        tables.setdefault(table, []).append({k: v for k, v in row.items() if v is not None} | {"cost": cost})
    return json.dumps(tables).encode()
