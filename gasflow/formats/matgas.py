"""matgas, the MATLAB-like format of GasModels.jl. Columns are read by position, because header comments vary."""

import json
import math
from collections.abc import Iterator
from typing import Any

from gasflow.formats.draft import Draft, Row
from gasflow.network import ATMOSPHERE_KPA, GasNetwork
from gasflow.physics import AIR_KG_PER_MOL, DAY_SECONDS, specific_gas_constant
from gasgrid_base.faults import few, refusal
from gasgrid_base.files import File
from gasgrid_base.matlab import Case, as_id, has_table, parse_case

_ENDS = "id fr_junction to_junction"
_PIPE = f"{_ENDS} diameter length friction_factor p_min p_max status"
_PORTS = "inlet_p_min inlet_p_max outlet_p_min outlet_p_max"
_MACHINE = f"{_ENDS} c_ratio_min c_ratio_max power_max flow_min flow_max {_PORTS} status"
_EXCHANGE = "id junction_id low high nominal is_dispatchable status"
# Columns after the bar may be absent.
_COLUMNS = {
    "junction": "id p_min p_max p_nominal junction_type status | pipeline_name edi_id lat lon",
    "pipe": f"{_PIPE} | is_bidirectional",
    "ne_pipe": f"{_PIPE} construction_cost |",
    "compressor": f"{_MACHINE} | operating_cost directionality",
    "ne_compressor": f"{_MACHINE} construction_cost | operating_cost directionality",
    "short_pipe": f"{_ENDS} status | is_bidirectional",
    "valve": f"{_ENDS} status |",
    "resistor": f"{_ENDS} drag diameter status | is_bidirectional",
    "loss_resistor": f"{_ENDS} p_loss status | is_bidirectional",
    "regulator": f"{_ENDS} reduction_factor_min reduction_factor_max flow_min flow_max status |",
    "receipt": f"{_EXCHANGE} | offer_price",
    "delivery": f"{_EXCHANGE} | bid_price",
    "transfer": f"{_EXCHANGE} | bid_price offer_price",
    "storage": "id junction_id pressure_nominal flow_injection_rate_min flow_injection_rate_max "
    "flow_withdrawal_rate_min flow_withdrawal_rate_max capacity status |",
}
_TEXT = {"id", "fr_junction", "to_junction", "junction_id", "pipeline_name", "edi_id"}
_USED_EXTENSIONS = {"flow_direction", "flow_min", "flow_max", "is_bidirectional", "elevation"}
_UNLIMITED = 1e13
_BASE_TEMPERATURE_K = 288.15


class Matgas(Draft):
    """A matgas case as a network, with what else it says: the units of its flows, and its unbuilt candidates."""

    def __init__(self, file: File) -> None:
        super().__init__()
        self.case: Case = parse_case(file)
        if str(self.case.scalars.get("units", "si")).lower() != "si":
            raise refusal(file.name, "units", "only matgas files in 'si' units are read")
        self._read_gas()
        per_unit = self.scalar("is_per_unit", 0) != 0
        self._kpa = (self.scalar("base_pressure") if per_unit else 1) / 1e3
        self._km = (self.scalar("base_length") if per_unit else 1) / 1e3
        self.flow_base = self.scalar("base_flow") if per_unit else 1
        self.faults.raise_any()
        self._nodes = {row["id"]: self._node(row) for row in self.rows("junction")}
        self._closed = {row["id"] for row in self.rows("junction") if not row["status"]}
        self._read_links()
        self._read_exchanges()
        self.candidates: list[tuple[str, Row, float]] = [
            (table, read(row), row["construction_cost"])
            for table, read in (("pipes", self._pipe), ("compressors", self._compressor))
            for row in self.rows(f"ne_{table[:-1]}")
            if row["status"]
        ]
        if self.candidates:
            self.notes.append(f"{len(self.candidates)} expansion candidates are not built; `gasgrid plan` weighs them.")
        for name, table in self.case.tables.items():
            if name.removesuffix("_data") not in _COLUMNS:
                self.leave_out(f"rows of the table {name}", len(table.rows))
            elif name.endswith("_data"):
                for column in set(table.columns) - _USED_EXTENSIONS:
                    self.leave_out(f"{name} {column}", len(table.rows))

    def scalar(self, name: str, default: float | None = None) -> float:
        value = self.case.scalars.get(name, default)
        if isinstance(value, str | None) or not math.isfinite(value) or (value <= 0 and default != 0):
            self.faults.add("matgas", name, "is required, as a positive number")
            return 1.0
        return value

    def rows(self, table: str) -> Iterator[Row]:
        required, _, optional = (part.split() for part in _COLUMNS[table].partition("|"))
        rows, extension = self.case.rows(table), self.case.tables.get(f"{table}_data")
        if extension and len(extension.rows) != len(rows):
            self.faults.add(f"{table}_data", "", f"has {len(extension.rows)} rows, but {table} has {len(rows)}")
            extension = None
        for position, cells in enumerate(rows):
            row: Row = dict(zip(required + optional, cells, strict=False))
            if extension:
                extra = zip(extension.columns, extension.rows[position], strict=False)
                row |= {column: cell for column, cell in extra if column in _USED_EXTENSIONS}
            element, sound = f"{table} {as_id(cells[0])}", len(cells) >= len(required)
            if not sound:
                self.faults.add(element, required[len(cells)], f"the row has {len(cells)} of {len(required)} columns")
            for column, cell in list(row.items()):
                if column in _TEXT:
                    row[column] = as_id(cell)
                elif isinstance(cell, str) and column in optional:
                    del row[column]
                elif isinstance(cell, str) or math.isnan(cell):
                    self.faults.add(element, column, f"{cell!r} is not a number")
                    sound = False
            if sound:
                yield row

    def flow(self, stated: float) -> float:
        """In m3/day."""
        return stated * self.flow_base * DAY_SECONDS / self.density

    def _limit(self, stated: float) -> float | None:
        return max(flow, 0.0) if (flow := self.flow(stated)) < _UNLIMITED else None

    def _read_gas(self) -> None:
        gravity, temperature = self.scalar("gas_specific_gravity", 0.6), self.scalar("temperature", 288.706)
        gravity = self.scalar("gas_molar_mass", gravity * AIR_KG_PER_MOL) / AIR_KG_PER_MOL
        ideal = specific_gas_constant(gravity) * temperature
        # The pipe law knows the gas only through its sound speed, so Z is whatever gives the file's.
        speed = self.scalar("sound_speed", math.sqrt(self.scalar("compressibility_factor", 1.0) * ideal))
        ideal_density = 1e3 * ATMOSPHERE_KPA / (specific_gas_constant(gravity) * _BASE_TEMPERATURE_K)
        self.density = self.scalar("standard_density", ideal_density)
        self.settings["gas"] = {
            "specific_gravity": gravity,
            "temperature_k": temperature,
            "compressibility": speed * speed / ideal,
            "heat_capacity_ratio": self.scalar("specific_heat_capacity_ratio", 1.4),
            "base_density_kg_per_m3": self.density,
        }
        self.notes.append(f"Mass flows are converted at {self.density:.5g} kg per standard m3.")

    def _node(self, row: Row) -> Row:
        limits = {"min_pressure_kpa": row["p_min"] * self._kpa, "max_pressure_kpa": row["p_max"] * self._kpa}
        place = {"x": row.get("lon"), "y": row.get("lat")} if row.get("lon") or row.get("lat") else {}
        return self.add("nodes", id=row["id"], **limits, **place, elevation_m=row.get("elevation"))

    def _link(self, row: Row, *limited: tuple[str, str]) -> Row:
        """The fields of every link. The pressure limits named in `limited` go to the junction at that end."""
        ends = [row["fr_junction"], row["to_junction"]]
        for end, prefix in limited:
            node = self._nodes.get(row[end])
            if node and "construction_cost" not in row and row["status"]:
                node["min_pressure_kpa"] = max(node["min_pressure_kpa"], row[f"{prefix}p_min"] * self._kpa)
                node["max_pressure_kpa"] = min(node["max_pressure_kpa"], row[f"{prefix}p_max"] * self._kpa)
        forward, reverse = self._limit(row.get("flow_max", math.inf)), self._limit(-row.get("flow_min", -math.inf))
        if row.get("flow_direction") == -1 and "c_ratio_min" not in row and "reduction_factor_min" not in row:
            ends, forward = ends[::-1], reverse
        if row.get("flow_direction", 0) != 0 or row.get("is_bidirectional") == 0 or row.get("directionality") == 1:
            reverse = 0.0
        if reverse is None and forward is not None:
            reverse = _UNLIMITED
        return {
            "id": row["id"],
            "from_node": ends[0],
            "to_node": ends[1],
            "max_flow_m3_per_day": forward,
            "max_reverse_flow_m3_per_day": None if reverse == forward else reverse,
            "in_service": bool(row["status"]) and not self._closed & set(ends),
        }

    def _pipe(self, row: Row) -> Row:
        size = {"length_km": row["length"] * self._km, "diameter_mm": row["diameter"] * 1e3}
        return (
            self._link(row, ("fr_junction", ""), ("to_junction", ""))
            | size
            | {"friction_factor": row["friction_factor"]}
        )

    def _compressor(self, row: Row) -> Row:
        link = self._link(row, ("fr_junction", "inlet_"), ("to_junction", "outlet_"))
        reversible = link["max_reverse_flow_m3_per_day"] != 0
        return link | {
            "ratio": max(row["c_ratio_min"], 1.0),
            "min_ratio": max(row["c_ratio_min"], 1.0),
            "max_ratio": row["c_ratio_max"],
            "max_power_mw": row["power_max"] / 1e6 if row["power_max"] < 1e11 else None,
            "drive": "gas",
            "bypass": reversible,
            "two_way": reversible and row.get("directionality", 0) == 0,
        }

    def _read_links(self) -> None:
        for row in self.rows("pipe"):
            self.add("pipes", **self._pipe(row))
        for row in self.rows("compressor"):
            self.add("compressors", **self._compressor(row))
        for table in ("short_pipe", "valve"):
            for row in self.rows(table):
                self.add(f"{table}s", **self._link(row), switchable=table == "valve" or None)
        for row in self.rows("resistor"):
            self.add("resistors", **self._link(row), drag_factor=row["drag"], diameter_mm=row["diameter"] * 1e3)
        for row in self.rows("loss_resistor"):
            self.add(
                "resistors",
                **self._link(row) | {"id": f"loss-{row['id']}"},
                pressure_loss_kpa=row["p_loss"] * self._kpa,
            )
        for row in self.rows("regulator"):
            link = self._link(row)
            self.add("regulators", **link, bypass=link["max_reverse_flow_m3_per_day"] != 0)
            self.leave_out(
                "regulators' reduction limits", row["reduction_factor_min"] > 0 or row["reduction_factor_max"] < 1
            )
        if compressors := self.tables["compressors"]:
            self.notes.append(
                "matgas states no drives, efficiencies or set points: compressors burn gas, have efficiency 0.8 and "
                "are set to their lowest ratio. Their operating_cost is not used."
            )
            if tiny := [each["id"] for each in compressors if each.get("max_power_mw", 1) < 0.01]:
                self.notes.append(f"power_max is read in watts, which leaves under 10 kW for compressors {few(tiny)}.")

    def _exchange(self, table: str, name: str, row: Row, **fields: Any) -> Row:
        working = bool(row["status"]) and row["junction_id"] not in self._closed
        return self.add(table, id=name, node=row["junction_id"], in_service=working, **fields)

    def _price(self, per_kg: float | None) -> float | None:
        return per_kg * self.density if per_kg and per_kg > 0 else None

    def _read_exchanges(self) -> None:
        capacity: dict[str, float | None] = {}
        for row in self.rows("receipt"):
            low, high = (row["low"], row["high"]) if row["is_dispatchable"] else (row["nominal"],) * 2
            fields = {"min_flow_m3_per_day": self.flow(low), "max_flow_m3_per_day": min(self.flow(high), _UNLIMITED)}
            price = self._price(row.get("offer_price"))
            self._exchange(
                "supplies", row["id"], row, flow_m3_per_day=self.flow(row["nominal"]), price_per_m3=price, **fields
            )
            if row["is_dispatchable"]:
                capacity[row["id"]] = self._limit(row["high"])
        for table, prefix in (("delivery", ""), ("transfer", "transfer-")):
            for row in self.rows(table):
                flow, name = self.flow(row["nominal"]), prefix + row["id"]
                if flow < 0:
                    self._exchange(
                        "supplies", name, row, flow_m3_per_day=-flow, price_per_m3=self._price(row.get("offer_price"))
                    )
                    continue
                flexible = bool(row["is_dispatchable"])
                price = self._price(row.get("bid_price")) if flexible else None
                self._exchange(
                    "demands", name, row, flow_m3_per_day=flow, firm=not flexible, curtailment_price_per_m3=price
                )
                self.leave_out("room to take more than the nominal flow", flexible and row["high"] > row["nominal"])
        for row in self.rows("storage"):
            most = self._limit(row["flow_withdrawal_rate_max"])
            self._exchange(
                "supplies", f"storage-{row['id']}", row, kind="storage", flow_m3_per_day=0, max_flow_m3_per_day=most
            )
            self.leave_out("storage injection and capacity")
        for row in self.rows("junction"):
            if row["junction_type"] == 1:
                here = [s for s in self.tables["supplies"] if s["node"] == row["id"] and s["in_service"]]
                here.sort(key=lambda supply: supply["id"] not in capacity)
                slack = here[0] if here else self.add("supplies", id=f"slack-{row['id']}", node=row["id"])
                slack["pressure_kpa"] = row["p_nominal"] * self._kpa
        self.choose_pressure_sources(capacity)
        self.notes.append("matgas names no plants. Prices that it states are read per kg; the others are the defaults.")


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
