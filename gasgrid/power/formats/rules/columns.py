"""The columns of operators' tables of rules: their usual headers, and how each cell is read."""

from collections.abc import Callable
from typing import Any

from gasgrid_base.fields import words
from gasgrid_base.records import flag, text
from gasgrid_base.sheets import Sheet

Read = Callable[[Sheet, Any], Any]

# A spreadsheet stores a cell that shows 110% as 1.1.
_LARGEST_FRACTION = 2


def _spelt(**spellings: str) -> dict[str, str]:
    """By each spelling, the name that it stands for."""
    return {key(each): name for name, others in spellings.items() for each in (name, *others.split(",")) if each}


def key(header: object) -> str:
    return "".join(words(str(header).replace("%", " percent ")))


KINDS = _spelt(
    branch="branches, line, lines, transformer, trafo, xfmr, cable",
    unit="units, generator, gen, machine",
    bus="buses, busbar",
    load="loads",
    shunt="shunts, capacitor, reactor",
    dc_link="dc line, hvdc",
)
ACTIONS = _spelt(
    open="trip, disconnect, remove, outage, out, block",
    set="set to",
    increase="add, change, raise",
    decrease="reduce, lower",
    scale="multiply",
)
HEADERS = _spelt(
    # The element:
    kind="type, element type, element kind, equipment type, device type",
    element="element id, element name, equipment, device, facility",
    id="",
    name="",
    branch="branch id, branch name, line, line id, line name",
    unit="unit name, generator, machine, gen",
    unit_id="generator id, gen id, machine id",
    bus="bus number, bus no, bus id, bus num",
    from_bus="from, from bus number, from number, from bus no, bus from, fbus",
    to_bus="to, to bus number, to number, to bus no, bus to, tbus",
    third_bus="tertiary, tertiary bus, last bus, last bus number",
    circuit="ckt, circuit id, ckt id",
    subsystem="",
    area="",
    row="",
    # Contingencies:
    event="contingency, contingency label, contingency name, contingency id, ctg, ctg label, event name, event id",
    label="",
    action="",
    mw="amount mw, change mw",
    mvar="amount mvar, change mvar",
    percent="amount percent, change percent",
    factor="",
    probability="prob, frequency, category",
    with_gas="",
    # Limits:
    normal_mva="normal rating, normal rating mva, rating mva, rate a, rate a mva",
    emergency_mva="emergency rating, emergency rating mva",
    normal_percent="normal limit percent, normal loading percent",
    emergency_percent="emergency limit percent, emergency loading percent",
    min_vm_pu="vmin, vmin pu, min voltage, min voltage pu, normal vmin, normal vmin pu",
    max_vm_pu="vmax, vmax pu, max voltage, max voltage pu, normal vmax, normal vmax pu",
    emergency_min_vm_pu="emergency vmin, emergency vmin pu, emergency min voltage, emergency min voltage pu",
    emergency_max_vm_pu="emergency vmax, emergency vmax pu, emergency max voltage, emergency max voltage pu",
    max_drop_pu="max drop, voltage drop, voltage drop pu",
    max_rise_pu="max rise, voltage rise, voltage rise pu",
    interface="interface name, interface id, flowgate",
    reversed="reverse",
    min_mw="",
    max_mw="",
    emergency_min_mw="",
    emergency_max_mw="",
    limit_mw="rating mw",
    emergency_limit_mw="emergency rating mw",
    monitored="monitor",
    ignored="ignore",
    excluded="exclude",
    # Accepted violations:
    quantity="",
    value="accepted value",
    limit="",
    # Response:
    participation="participation factor, participation percent, apf",
    droop="droop pu",
    droop_percent="",
    reserve_mw="reserve, up reserve mw",
    down_reserve_mw="down reserve",
)
SHEET_NAMES = _spelt(
    contingencies="contingency, contingency list",
    monitored="monitor, monitored elements, monitored branches, monitored buses",
    ignored="ignore, ignored elements, ignored branches, ignored buses, unmonitored",
    excluded="exclude, exclusions, excluded events, excluded elements",
    with_gas="",
)


def kind_named(name: str) -> str | None:
    """Of a sheet such as `Monitored branches`."""
    found = {KINDS[word] for word in words(name) if word in KINDS}
    return found.pop() if len(found) == 1 else None


def _number(sheet: Sheet, cell: Any) -> float:
    return sheet.number(cell)


def _whole(sheet: Sheet, cell: Any) -> int:
    if not (value := sheet.number(cell)).is_integer():
        raise ValueError(f"{cell!r} is not a whole number")
    return int(value)


def _share(sheet: Sheet, cell: Any) -> float:
    return sheet.number(cell[:-1].strip()) / 100 if str(cell).endswith("%") else sheet.number(cell)


def _percent(sheet: Sheet, cell: Any) -> float:
    if isinstance(cell, str):
        return sheet.number(cell.removesuffix("%").strip())
    if isinstance(cell, float) and 0 < abs(cell) < _LARGEST_FRACTION:
        raise ValueError(f"may be {cell:g}% or {100 * cell:g}%; store it as text, with the percent sign")
    return sheet.number(cell)


def _one_of(choices: dict[str, str]) -> Read:
    def read(sheet: Sheet, cell: Any) -> str:
        if (found := choices.get(key(cell))) is None:
            raise ValueError(f"{str(cell)!r} is not one of {', '.join(dict.fromkeys(choices.values()))}")
        return found

    return read


NUMBERS: dict[str, Read] = {
    **{name: _number for name in HEADERS.values() if name.endswith(("mw", "mvar", "_mva", "_pu"))},
    **{name: _percent for name in HEADERS.values() if name.endswith("percent")},
    **dict.fromkeys(("factor", "value"), _number),
    **dict.fromkeys(("participation", "droop"), _share),
    "row": _whole,
}
READERS: dict[str, Read] = {
    **dict.fromkeys(HEADERS.values(), text),
    **NUMBERS,
    **dict.fromkeys(("reversed", "monitored", "ignored", "excluded", "with_gas"), flag),
    "kind": _one_of(KINDS),
    "action": _one_of(ACTIONS),
}
