"""The MATLAB-like case files of MATPOWER and GasModels, read as data. No code is run."""

import ast
import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from gasgrid_base.faults import Faults, refusal
from gasgrid_base.files import File
from gasgrid_base.limits import MAX_ELEMENTS

Cell = float | str

_TOKEN = re.compile(r"""'(?:[^']|'')*+'|"[^"]*"|%.*|\.\.\..*|[;\[\]{}]|(?:(?!\.\.\.)[^\s,;\[\]{}%])+""")
_ASSIGNMENT = re.compile(r"\s*([A-Za-z_]\w*)\.([A-Za-z_][\w.]*)\s*=(.*)")
_RETURN = re.compile(r"\s*return\b")
_ARITHMETIC = re.compile(r"(?=.*[*/^(])(?:[-+*/()\d.eE]|sqrt|\^(?!.*\^)){1,80}")
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.Pow: math.pow, ast.USub: operator.neg, ast.UAdd: operator.pos,
}  # fmt: skip
_HARMLESS = re.compile(r"\s*(?:(?:function\b.*|end|endfunction)\s*;?|;)?\s*(?:%.*)?")


@dataclass
class Table:
    rows: list[list[Cell]] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)  # on which each row ends


@dataclass
class Case:
    scalars: dict[str, Cell] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)

    def rows(self, table: str) -> list[list[Cell]]:
        return self.tables[table].rows if table in self.tables else []


def has_table(file: File, name: str) -> bool:
    return re.search(rf"^[ \t]*\w+\.{name}\s*=\s*\[", file.text, re.MULTILINE) is not None


def parse_case(file: File, most_rows: int = MAX_ELEMENTS) -> Case:
    """Code is refused, not skipped: some cases rescale their tables with it, and skipping would change the grid."""
    case, faults = Case(), Faults()
    table: Table | None = None
    row: list[Cell] = []
    columns: list[str] = []
    owners: dict[str, str] = {}  # the structure that each name was assigned in
    name, comment_depth = "", 0
    for number, line in enumerate(file.text.split("\n"), 1):
        if line.strip() in ("%{", "%}") or comment_depth:
            comment_depth = max(comment_depth + {"%{": 1, "%}": -1}.get(line.strip(), 0), 0)
            continue
        where = f"{file.name} line {number}"
        if table is None:
            if line.lstrip().startswith("%column_names%"):
                columns = line.split()[1:]
            if _RETURN.match(line) or (owners and line.lstrip().startswith("function")):
                break  # MATLAB would not reach what follows
            if _HARMLESS.fullmatch(line.strip()):
                continue
            if not (assignment := _ASSIGNMENT.match(line)):
                faults.add(where, "", f"MATLAB code is not run; save the case as plain tables: {line.strip()[:60]}")
                if len(faults) >= 20:
                    break
                continue
            owner, name, line = assignment.groups()
            if owners.setdefault(name, owner) != owner:
                faults.add(where, name, f"is given for both {owners[name]} and {owner}; keep one case in a file")
            if not line.lstrip().startswith(("[", "{")):
                values = [token for token in _TOKEN.findall(line) if token[0] not in "%;"]
                if len(values) == 1:
                    case.scalars[name] = _cell(values[0])
                elif (value := _constant(line.partition("%")[0].strip().removesuffix(";"))) is not None:
                    case.scalars[name] = value
                else:
                    faults.add(where, name, "must be one number or one quoted text")
                continue
            table = case.tables[name] = Table(columns=columns)
            columns = []
        tokens = [token for token in _TOKEN.findall(line) if token[0] not in "%[{"]
        continued = bool(tokens) and tokens[-1].startswith("...")
        for token in tokens[:-1] if continued else [*tokens, ";"]:
            if table is None:
                if token != ";":
                    faults.add(where, name, f"MATLAB code is not run: {token!r} follows the table")
                    break
            elif token not in (";", "]", "}"):
                row.append(_cell(token))
            else:
                if row:
                    table.rows.append(row)
                    table.lines.append(number)
                if len(table.rows) > most_rows:
                    raise refusal(file.name, name, f"more than the limit of {most_rows:,} rows")
                row, table = [], table if token == ";" else None
    if table is not None:
        faults.add(file.name, name, "the table is never closed; the file may be cut short")
    faults.raise_any()
    return case


def _cell(token: str) -> Cell:
    if token[0] in "'\"":
        return token[1:-1].replace("''", "'")
    try:
        return float(token)
    except ValueError:
        return token if (value := _constant(token)) is None else value


def _constant(text: str) -> float | None:
    """The value of plain arithmetic, such as 50/3 or 135/sqrt(3)."""
    if "**" in text or not _ARITHMETIC.fullmatch(text.replace(" ", "")):
        return None
    try:
        return _value(ast.parse(text.replace("^", "**"), mode="eval").body)
    except (SyntaxError, ArithmeticError, ValueError):
        return None


def _value(node: ast.expr) -> float:
    match node:
        case ast.Constant(int() | float() as number):
            return float(number)
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_value(operand))
        case ast.BinOp(left, operation, right) if type(operation) in _OPERATORS:
            return _OPERATORS[type(operation)](_value(left), _value(right))
        case ast.Call(ast.Name("sqrt"), [argument], []):
            return math.sqrt(_value(argument))
    raise ValueError


def as_id(cell: Cell) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
