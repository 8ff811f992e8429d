"""A gas case of MPNG (MATPOWER-Natural Gas) as a network. Its units are psia, MMSCFD, MW and dollars."""

import math
import re
from collections.abc import Iterator
from statistics import fmean

from gasflow.formats.draft import Draft, Row
from gasflow.formats.mpng_fields import COLUMNS, OTHER_TABLES, SCALARS
from gasflow.formats.units import unit_of
from gasflow.network.document import Gas, GasNetwork
from gasflow.network.physics import drag, fuel_per_mw, power_coefficient
from gasgrid_base.faults import few, refusal
from gasgrid_base.fields import audit
from gasgrid_base.files import File
from gasgrid_base.gaps import gap
from gasgrid_base.matlab import Case, as_id, has_table, parse_case

# MPNG does not say what a standard cubic foot is. This is the usual one, at 60 F and 14.696 psia.
M3_PER_MMSCF = unit_of("m3", "MMscf").convert(1, Gas())
_KPA_PER_PSI = unit_of("kpa", "psia").factor
_ELECTRIC, _GAS_DRIVEN = 1, 2  # as `idx_comp` sets them; its comments have them the other way round
_ASSUMED_KM = 50.0
_ASSUMED_FRICTION = 0.01
_NO_EROSION_LIMIT = 1e6
_DEMAND_TOLERANCE = 1e-3  # MMSCFD, as in MPNG
_LEAST_REAL_EFFICIENCY = 0.3
_LARGEST = 1e30
_LATE_TABLE = re.compile(r"=[ \t]*\.\.\.[ \t]*\n[ \t]*\[")
_SCALED_TABLE = re.compile(
    r"^([ \t]*\w+\.([\w.]+)[ \t]*=)[ \t]*(\d[\d.]*(?:[eE][-+]?\d+)?)[ \t]*\.?\*(?=[ \t]*\[)", re.M
)


def is_mpng(file: File) -> bool:
    return has_table(file, r"node\.info")


def parse_mpng(file: File) -> Case:
    """MPNG's cases write a table times a number, as in `1e6*[...]`, and may begin it on the next line."""
    factors = {name: factor for _, name, factor in _SCALED_TABLE.findall(file.text)}
    text = _LATE_TABLE.sub(r"= [\n", _SCALED_TABLE.sub(r"\1", file.text))
    case = parse_case(File(file.name, text.encode()))
    for name in factors.keys() & case.tables.keys():
        try:
            factor = float(factors[name])
        except ValueError:
            raise refusal(file.name, name, f"{factors[name]!r} is not a number") from None
        table = case.tables[name]
        table.rows = [[cell if isinstance(cell, str) else cell * factor for cell in row] for row in table.rows]
    return case


def _flow(mmscfd: float) -> float:
    return mmscfd * M3_PER_MMSCF


class _Reader(Draft):
    def __init__(self, case: Case) -> None:
        super().__init__()
        self.case = case
        self.rows = {table: dict(self._rows(table)) for table in COLUMNS}
        self.faults.raise_any()
        self.gas = self._gas()

    def _numbers(self, table: str) -> Iterator[tuple[str, list[float]]]:
        """Each row by its number, which is how MPNG refers to it."""
        for number, cells in enumerate(self.case.rows(table), 1):
            names = list(COLUMNS.get(table, ()))
            for place, cell in enumerate(cells):
                if isinstance(cell, str) or not abs(cell) < _LARGEST:
                    column = names[place] if place < len(names) else f"column {place + 1}"
                    self.faults.add(f"{table} {number}", column, f"{cell!r} is not a finite number")
            yield str(number), [cell for cell in cells if isinstance(cell, float)]

    def _rows(self, table: str) -> Iterator[tuple[str, Row]]:
        names = list(COLUMNS[table])
        for number, cells in self._numbers(table):
            if len(cells) < len(names):
                self.faults.add(f"{table} {number}", names[len(cells)], f"is required: a row has {len(names)} numbers")
            more = [f"column {place + 1}" for place in range(len(names), len(cells))]
            yield number, dict(zip([*names, *more], cells, strict=False))

    def _gas(self) -> Gas:
        """Z_C is the exponent of a compressor's ratio, which is (gamma - 1) / gamma."""
        exponents = {number: row["Z_C"] for number, row in self.rows["comp"].items()}
        for number, exponent in exponents.items():
            if not 1e-3 <= exponent <= 0.5:
                raise refusal(f"comp {number}", "Z_C", f"is {exponent:g}, and must be between 0.001 and 0.5")
        if len(set(exponents.values())) > 1:
            self.gap("compressor-power", "comp", "Their Z_C differ, and the mean is used for all.")
        return Gas(heat_capacity_ratio=1 / (1 - fmean(exponents.values()))) if exponents else Gas()

    def read_nodes(self) -> None:
        demands, costs = dict(self._numbers("node.dem")), dict(self._numbers("node.demcost"))
        for table, found in (("node.dem", demands), ("node.demcost", costs)):
            if len(found) != len(self.rows["node.info"]):
                raise refusal(table, "", f"has {len(found)} rows, but node.info has {len(self.rows['node.info'])}")
        for node, row in self.rows["node.info"].items():
            if as_id(row["NODE_I"]) != node:
                self.faults.add(f"node.info {node}", "NODE_I", "must be its row's number, since MPNG goes by that")
            if abs(sum(demands[node]) - row["GD"]) > _DEMAND_TOLERANCE:
                self.faults.add(f"node.info {node}", "GD", "is not the sum of its row of node.dem")
            if len(costs[node]) != len(demands[node]):
                self.faults.add(f"node.demcost {node}", "", "needs a cost for each column of node.dem")
            limits = {"min_pressure_kpa": row["PRMIN"] * _KPA_PER_PSI, "max_pressure_kpa": row["PRMAX"] * _KPA_PER_PSI}
            self.add("nodes", id=node, **limits)
            for user, (demand, cost) in enumerate(zip(demands[node], costs[node], strict=False), 1):
                if demand:
                    taken = {"flow_m3_per_day": _flow(demand), "curtailment_price_per_m3": cost / M3_PER_MMSCF}
                    self.add("demands", id=f"{node}-{user}", node=node, **taken)

    def read_wells(self) -> None:
        for number, row in self.rows["well"].items():
            self.add(
                "supplies",
                id=f"well-{number}",
                node=as_id(row["WELL_NODE"]),
                in_service=row["WELL_STATUS"] != 0,
                flow_m3_per_day=_flow(min(max(row["G"], row["GMIN"]), row["GMAX"])),
                min_flow_m3_per_day=_flow(row["GMIN"]),
                max_flow_m3_per_day=_flow(row["GMAX"]),
                price_per_m3=row["COST_G"] / M3_PER_MMSCF,
            )

    def read_storage(self) -> None:
        for number, row in self.rows["sto"].items():
            # MPNG charges for what is left in store, so giving gas saves that.
            price = row["COST_OUT"] - row["COST_STO"]
            if row["S_STATUS"] and price < 0:
                self.gap("negative-price", f"sto {number}", "COST_STO is above COST_OUT, and its gas is taken as free.")
            if row["S_STATUS"] and (row["FSTOMIN"] > 0 or row["FSTOMAX"] < 0):
                self.gap("minimum-flow", f"sto {number}", "It must give or take gas, and here it may stand idle.")
            self.add(
                "supplies",
                id=f"storage-{number}",
                node=as_id(row["STO_NODE"]),
                kind="storage",
                in_service=row["S_STATUS"] != 0,
                flow_m3_per_day=0,
                max_flow_m3_per_day=_flow(max(row["FSTOMAX"], 0)),
                inventory_m3=_flow(max(row["STO_0"] - row["STOMIN"], 0)),
                price_per_m3=max(price, 0) / M3_PER_MMSCF,
            )

    def _geometry(self, row: Row) -> Row:
        """A Darcy pipe that obeys MPNG's law, flow = K sqrt(p1^2 - p2^2), exactly. What is not stated is assumed."""
        resistance = (_KPA_PER_PSI / _flow(row["K_O"])) ** 2 / self.gas.compressibility
        # The resistance is this times friction factor * km / mm^5.
        unit_pipe = drag(self.gas, 1e6, 1.0)
        diameter, length = 25.4 * row["DIAM"], row["LNG"]
        if not diameter:
            length = length or _ASSUMED_KM
            diameter = math.pow(unit_pipe * _ASSUMED_FRICTION * length / resistance, 1 / 5)
        friction_km = resistance * diameter**5 / unit_pipe
        length = length or friction_km / _ASSUMED_FRICTION
        return {"length_km": length, "diameter_mm": diameter, "friction_factor": friction_km / length}

    def read_pipes(self) -> None:
        for number, row in self.rows["pipe"].items():
            element = f"pipe {number}"
            if wrong := [name for name in ("DIAM", "LNG") if row[name] < 0] + ["K_O"] * (row["K_O"] < 1 / _LARGEST):
                self.faults.add(element, wrong[0], "must be positive")
                continue
            if not (row["DIAM"] and row["LNG"]):
                message = "DIAM or LNG is 0. Steady flows are exact, but linepack and minutes to trip rest on a guess."
                self.gap("pipe-geometry", element, message)
            if row["FMIN_O"] > 0 or row["FMAX_O"] < 0:
                self.gap("minimum-flow", element, "The file forces a flow through it, and here it may carry less.")
            limits = {
                "max_flow_m3_per_day": _flow(max(row["FMAX_O"], 0)),
                "max_reverse_flow_m3_per_day": _flow(max(-row["FMIN_O"], 0)),
            }
            self.add("pipes", **_ends(number, row), **limits, **self._geometry(row))

    def _stored_ratio(self, row: Row) -> float:
        inlet, outlet = (self.rows["node.info"].get(as_id(row[end]), {}).get("PR") for end in ("F_NODE", "T_NODE"))
        return float(min(max(outlet / inlet, 1.0), row["RATIO_C"])) if inlet and outlet else 1.0

    def _efficiency(self, element: str, name: str, exact: float, code: str) -> float:
        possible = min(max(exact, 0.01), 1.0)
        if possible != exact:
            self.gap(code, element, f"{name} means an efficiency of {exact:.3g}, and {possible:g} is used.")
        return possible

    def read_compressors(self) -> None:
        """MPNG's power is B_C * flow * (ratio^Z_C - 1), and its fuel BETA * power. Each gives an efficiency."""
        ideal = power_coefficient(self.gas, 1.0) * self.gas.compressibility * M3_PER_MMSCF
        for number, row in self.rows["comp"].items():
            element, link = f"comp {number}", _ends(number, row) | {"max_flow_m3_per_day": _flow(row["FMAX_C"])}
            if row["TYPE_C"] not in (_ELECTRIC, _GAS_DRIVEN):
                self.faults.add(element, "TYPE_C", "must be 1 for a power-driven compressor, or 2 for a gas-driven one")
            if row["RATIO_C"] < 1:
                self.gap("expander", element, "Its RATIO_C is below 1, so it is a regulator here, and makes no power.")
                self.add("regulators", **link, ratio=row["RATIO_C"])
                continue
            efficiency = ideal / row["B_C"] if row["B_C"] else math.inf
            machine: Row = {"efficiency": self._efficiency(element, "B_C", efficiency, "compressor-power")}
            if row["TYPE_C"] == _GAS_DRIVEN:
                thermal = fuel_per_mw(self.gas, 1.0) / _flow(row["BETA"]) if row["BETA"] else math.inf
                machine["drive"] = "gas"
                machine["drive_efficiency"] = self._efficiency(element, "BETA", thermal, "compressor-fuel")
            else:
                machine["electricity_price_per_mwh"] = 0  # MPNG counts it on the power side
            self.add("compressors", **link, **machine, ratio=self._stored_ratio(row), max_ratio=row["RATIO_C"])
        if wasteful := [c["id"] for c in self.tables["compressors"] if c["efficiency"] < _LEAST_REAL_EFFICIENCY]:
            self.notes.append(f"Warning: B_C gives these compressors far more power than a real one: {few(wasteful)}.")

    def audit(self) -> None:
        self.gaps += audit(SCALARS, "mgc", [("mgc", self.case.scalars)])
        for table, rows in self.rows.items():
            working = [(f"{table} {number}", row) for number, row in rows.items() if row.get("S_STATUS") != 0]
            self.gaps += audit(COLUMNS[table], table, working)
        for name, found in self.case.tables.items():
            if found.rows and name not in COLUMNS and name not in OTHER_TABLES:
                self.gap("unknown-table", name, "This table is not known, so its rows were not used.")
        # A case states the same for every pipe, and one line says that as well as forty.
        alike: dict[tuple[str, str], list[str]] = {}
        for each in self.gaps:
            alike.setdefault((each.code, each.message), []).append(each.element)
        self.gaps = [gap(code, few(names), message) for (code, message), names in alike.items()]


def _ends(number: str, row: Row) -> Row:
    return {"id": number, "from_node": as_id(row["F_NODE"]), "to_node": as_id(row["T_NODE"])}


def read_mpng(file: File) -> GasNetwork:
    reader = _Reader(parse_mpng(file))
    reader.settings = {"gas": reader.gas.model_dump(), "erosional_constant": _NO_EROSION_LIMIT}
    reader.read_nodes()
    reader.read_pipes()
    reader.read_compressors()
    reader.read_wells()
    reader.choose_pressure_sources({})
    reader.read_storage()
    reader.audit()
    reader.notes.append(
        "An MPNG gas case names no plants and no gas. Its pressure limits always hold here, compressors are set to "
        "the ratio of their nodes' stored pressures, and pipes have no limit on velocity."
    )
    return reader.finish()
