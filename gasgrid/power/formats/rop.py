"""Unit costs from PSS/E's optimal power flow data, `.rop`."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import scipy

from gasgrid.power.formats.busbranch import add_costs
from gasgrid.power.formats.case import Cost
from gasgrid.power.formats.psse.layouts import Layout
from gasgrid.power.formats.psse.lines import Lines
from gasgrid.power.formats.psse.records import Record, parse
from gasgrid.power.grid.identity import Element, identify
from gasgrid.power.grid.net import UNIT_TABLES, Grid, column
from gasgrid_base.faults import Fault, Faults, InputError, few, refusal
from gasgrid_base.fields import MODELLED, NoEffect, Treatment, Unmodelled, fields
from gasgrid_base.files import File
from gasgrid_base.gaps import Gap, gap
from gasgrid_base.limits import MAX_ELEMENTS, MAX_RULE_LINES


def _layout(kind: str, *groups: tuple[str, Treatment]) -> Layout:
    table = fields(*groups)
    settled = frozenset(name for name, treatment in table.items() if not isinstance(treatment, Unmodelled))
    return Layout(kind, table, tuple(table), settled)


_LABEL = ("NAME", NoEffect("a label"))
_DISPATCH = _layout("generator dispatch", ("I ID DISP DSPTBL", MODELLED))
_TABLE = _layout("dispatch table", ("TBL PMAX PMIN FUELCOST CTYP STATUS CTBL", MODELLED))
_LINEAR = _layout("piecewise-linear cost", ("TBL", MODELLED), _LABEL, ("NPAIRS", MODELLED))
_QUADRATIC = _layout("piecewise-quadratic cost", ("TBL", MODELLED), _LABEL, ("COST NPAIRS", MODELLED))
_POLYNOMIAL = _layout(
    "polynomial cost",
    ("TBL", MODELLED),
    _LABEL,
    ("COST COSTLIN COSTQUAD", MODELLED),
    ("COSTEXP", Unmodelled("exponential-cost", "the exponential term is left out of the cost")),
    ("EXPN", NoEffect("the exponent of a term that is a gap")),
)
_POINT = _layout("point", ("X Y", MODELLED))
_CURVES = {1: _POLYNOMIAL, 2: _LINEAR, 3: _QUADRATIC}  # by CTYP
# In the file's order. One that is only named here is a gap unless it is empty.
_SECTIONS: tuple[Layout | str, ...] = (
    "bus voltage constraint", "adjustable bus shunt", "bus load", "adjustable bus load table", _DISPATCH, _TABLE,
    "generator reserve", "reactive capability", "adjustable branch reactance", _LINEAR, _QUADRATIC, _POLYNOMIAL,
)  # fmt: skip
_LAST_SECTIONS = "period reserve, branch flow, interface, linear dependency or DC line constraint"

_BARE_LABEL = re.compile(r"""^([ \t]*+\d++[ \t]*+,[ \t]*+)([A-Za-z][^,'"/\n]*+),""", re.MULTILINE)
_ALONE = r"[ \t]*+(?:/[^\n]*+)?\n\s*+"
_START = re.compile(rf"\s*+(?:@![^\n]*+\n\s*+)*+[01]{_ALONE}(?:0{_ALONE}|\d++[ \t,]++[-+.\d])")
_CHORDS = 20  # for each span of a piecewise-quadratic cost
_SAME_MW = 0.05


@dataclass
class Rop:
    name: str
    records: dict[str, list[Record]] = field(default_factory=dict)  # by their layout's kind
    gaps: list[Gap] = field(default_factory=list)


def is_rop(file: File) -> bool:
    """Its first line is a lone 0, the modification code."""
    return _START.match(file.text[:4000]) is not None


def read_rop(file: File) -> Rop:
    if file.text.count("\n") > MAX_RULE_LINES:
        raise refusal(file.name, "size", f"more than the limit of {MAX_RULE_LINES:,} lines")
    rop = Rop(file.name)
    try:
        _read_sections(rop, Lines(_BARE_LABEL.sub(r"\1'\2',", file.text)))
    except InputError as error:
        raise _in_file(rop, error.faults) from None
    return rop


def _in_file(rop: Rop, faults: Iterable[Fault]) -> InputError:
    return InputError(Fault(f"{rop.name} {fault.element}", fault.field, fault.message) for fault in faults)


def _read_sections(rop: Rop, lines: Lines) -> None:
    lines.take()
    for section in _SECTIONS:
        if isinstance(section, Layout):
            rop.records[section.kind] = _read_records(section, lines)
        elif unread := [line.number for line in lines.section(section)]:
            rop.gaps.append(_unread(rop, unread[0], section))
        if (end := lines.peek()) and end.ends_section:  # and not a Q, which ends every section that is left
            lines.take()
    while (line := lines.take()) and not line.ends_file:
        if not line.ends_section:
            rop.gaps.append(_unread(rop, line.number, _LAST_SECTIONS))
            return


def _unread(rop: Rop, line: int, section: str) -> Gap:
    return gap("opf-data", f"{rop.name} line {line}", f"Its {section} data is not used; only costs are read.")


def _read_records(layout: Layout, lines: Lines) -> list[Record]:
    records = []
    for line in lines.section(layout.kind):
        record = parse(layout, line)
        if "NPAIRS" in layout.table:
            count = record.integer("NPAIRS", None)
            record.parts = [parse(_POINT, lines.continuation(layout.kind), record) for _ in range(count)]
        records.append(record)
        if len(records) > MAX_ELEMENTS:
            raise record.refusal("", f"more than the limit of {MAX_ELEMENTS:,} records")
    return records


def apply_rop(grid: Grid, rop: Rop) -> tuple[list[Gap], list[str]]:
    """Replaces the costs of the units that it names. Returns its gaps and notes."""
    pricing, faults = _Pricing(grid, rop), Faults()
    for record in rop.records[_DISPATCH.kind]:
        faults.attempt(pricing.price, record)
    if faults:
        raise _in_file(rop, faults[:100])
    if not pricing.costs:
        raise refusal(rop.name, "", "it gives no unit a cost")
    add_costs(grid.net, pricing.costs)
    return [*rop.gaps, *pricing.gaps], list(dict.fromkeys(pricing.notes))


class _Pricing:
    def __init__(self, grid: Grid, rop: Rop) -> None:
        self._net, self._rop = grid.net, rop
        self._ids = identify(grid.net, UNIT_TABLES[:-1])
        self._units = {name.upper(): unit for unit, name in self._ids.items()}
        self._numbered = {layout.kind: _by_number(rop, layout) for layout in (_TABLE, *_CURVES.values())}
        dispatches, tables = rop.records[_DISPATCH.kind], rop.records[_TABLE.kind]
        self._sharing = Counter(record.number("DSPTBL") for record in dispatches)
        # The Grid Optimization Competition leaves these fields unused, and its files fill them with zeros.
        self._uses_shares = any(record.number("DISP", 1.0) for record in dispatches)
        self._uses_tables = any(record.number("STATUS", 1.0) for record in tables)
        self.costs: dict[Element, Cost] = {}
        self.gaps: list[Gap] = []
        self.notes: list[str] = []

    def price(self, dispatch: Record) -> None:
        name = f"{dispatch.text('I').lstrip('0')}-{dispatch.text('ID', '1')}"
        if (unit := self._units.get(name.upper())) is None:
            raise dispatch.refusal("ID", f"the grid has no such unit as {name!r}")
        if unit in self.costs:
            raise dispatch.refusal("ID", "duplicate id")
        table = self._find(_TABLE, dispatch, "DSPTBL")
        curve = self._find(_CURVES[table.code("CTYP", _CURVES, 1)], table, "CTBL")
        self.costs[unit] = self._cost(curve, scale=table.not_negative("FUELCOST", 1.0))
        if self._net[unit[0]].at[unit[1], "in_service"]:
            self.gaps += [each for record in (dispatch, table, curve, *curve.parts) for each in record.gaps()]
            doubts = self._doubts(unit, dispatch, table)
            self.gaps += [gap("dispatch-table", f"unit {self._ids[unit]}", message) for message in doubts]

    def _find(self, layout: Layout, record: Record, name: str) -> Record:
        if (found := self._numbered[layout.kind].get(number := record.integer(name, None))) is None:
            raise record.refusal(name, f"there is no {layout.kind} {number}")
        return found

    def _cost(self, curve: Record, scale: float) -> Cost:
        if curve.layout is _POLYNOMIAL:
            return Cost([scale * curve.number(term) for term in ("COST", "COSTLIN", "COSTQUAD")])
        points = [(mw, scale * y) for mw, y in _points(curve)]
        if curve.layout is _LINEAR:
            return Cost(points=points) if len(points) > 1 else Cost([points[0][1]])
        if len(points) > 2:
            self.notes.append(f"Each span of a piecewise-quadratic cost is followed by {_CHORDS} straight lines.")
        return _integrated(points, scale * curve.number("COST"))

    def _doubts(self, unit: Element, dispatch: Record, table: Record) -> list[str]:
        found, share = [], dispatch.number("DISP", 1.0) if self._uses_shares else 1.0
        if self._sharing[dispatch.number("DSPTBL")] > 1 or share != 1:
            found.append("It makes a share of its dispatch table's output. Here it moves alone, on the whole curve.")
        if not self._uses_tables:
            return found
        if not table.is_on("STATUS"):
            found.append("Its dispatch table is off, which would hold its output. Here it is dispatched.")
        low, high = table.number("PMIN", -9999.0), table.number("PMAX", 9999.0)
        limits = self._net[unit[0]].loc[unit[1]]
        if low > limits.get("min_p_mw", -np.inf) + _SAME_MW or high < limits.get("max_p_mw", np.inf) - _SAME_MW:
            found.append(f"Its dispatch table keeps it within {low:g} to {high:g} MW. Here the case's limits hold.")
        return found


def unpriced_units(grid: Grid) -> list[Gap]:
    """PSS/E holds the output of a unit with no dispatch record."""
    net, names = grid.net, []
    ids = identify(net, UNIT_TABLES[:-1])
    priced = {(row.et, row.element) for table in ("poly_cost", "pwl_cost") for row in net[table].itertuples()}
    for table in UNIT_TABLES[:-1]:
        rows = net[table]
        can_move = column(rows, "in_service", True) & (column(rows, "max_p_mw", 0.0) > column(rows, "min_p_mw", 0.0))
        names += [ids[table, index] for index in rows.index[can_move] if (table, index) not in priced]
    message = f"No dispatch record names {few(names)}. These run for free, where PSS/E would hold their output."
    return [gap("dispatch-table", "units", message)] if names else []


def _by_number(rop: Rop, layout: Layout) -> dict[int, Record]:
    found: dict[int, Record] = {}
    try:
        for record in rop.records[layout.kind]:
            if (first := found.setdefault(record.integer("TBL", None), record)) is not record:
                raise record.refusal("TBL", f"duplicate id; line {first.line} has it too")
    except InputError as error:
        raise _in_file(rop, error.faults) from None
    return found


def _points(curve: Record) -> list[tuple[float, float]]:
    """A point that is merely repeated, as for a unit with one output, counts once."""
    points = list(dict.fromkeys((part.number("X", None), part.number("Y", None)) for part in curve.parts))
    if not points or any(right[0] - left[0] < 1e-9 for left, right in pairwise(points)):
        raise curve.refusal("NPAIRS", "it needs points, in the order of rising MW")
    return points


def _integrated(slopes: list[tuple[float, float]], constant: float) -> Cost:
    """From points of MW and incremental cost. `constant` is the cost at 0 MW, which the first span is continued to."""
    (start, first_slope), (end, second_slope) = slopes[0], slopes[:2][-1]
    curvature = (second_slope - first_slope) / (end - start) if end > start else 0.0
    polynomial = [constant, first_slope - curvature * start, curvature / 2]
    if len(slopes) <= 2:
        return Cost(polynomial)
    corners, increments = np.array(slopes).T
    mw = np.unique([np.linspace(left, right, _CHORDS + 1) for left, right in pairwise(corners)])
    added = scipy.integrate.cumulative_trapezoid(np.interp(mw, corners, increments), mw, initial=0)
    cost = np.polyval(polynomial[::-1], start) + added
    return Cost(points=list(zip(mw.tolist(), cost.tolist(), strict=True)))
