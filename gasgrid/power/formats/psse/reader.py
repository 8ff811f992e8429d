"""From a RAW file to a bus-branch case, one kind of record after another."""

from collections.abc import Callable

from gasgrid.power.formats.case import BusBranch
from gasgrid.power.formats.psse import (
    branches,
    devices,
    induction,
    line_commutated,
    loads,
    machines,
    switched_shunts,
    transformers,
    voltage_source,
)
from gasgrid.power.formats.psse.reading import Reading
from gasgrid.power.formats.psse.records import Record
from gasgrid.power.formats.psse.sections import read_sections
from gasgrid_base.faults import refusal
from gasgrid_base.files import File
from gasgrid_base.limits import MAX_ELEMENTS

_MOST_LINES = 10 * MAX_ELEMENTS
_MOST_FAULTS = 100

_READERS: dict[str, Callable[[Reading, Record], None]] = {
    "bus": Reading.audit,
    "load": loads.read_load,
    "fixed shunt": loads.read_fixed_shunt,
    "switched shunt": switched_shunts.read_switched_shunt,
    "machine": machines.read_machine,
    "induction machine": induction.read_induction_machine,
    "branch": branches.read_branch,
    "transformer": transformers.read_transformer,
    "switching device": branches.read_switching_device,
    "multi-section line": branches.read_multi_section_line,
    "two-terminal DC line": line_commutated.read_two_terminal_line,
    "VSC DC line": voltage_source.read_vsc_line,
    "multi-terminal DC line": devices.read_multi_terminal_line,
    "FACTS device": devices.read_facts_device,
    "GNE device": devices.read_gne_device,
    "area": Reading.audit,
    "zone": Reading.audit,
    "inter-area transfer": Reading.audit,
    "owner": Reading.audit,
}


def read_raw(file: File) -> BusBranch:
    """The case, with a gap for all that it does not model. Raises `InputError`, naming each fault's line."""
    if file.text.count("\n") > _MOST_LINES:
        raise refusal(file.name, "size", f"more than the limit of {_MOST_LINES:,} lines")
    raw = read_sections(file.text)
    if not raw.records["bus"]:
        raise refusal(file.name, "bus", "there are no buses")
    reading = Reading(raw)
    case = reading.case
    reading.audit(raw.header)
    for kind, read in _READERS.items():
        for record in raw.records[kind]:
            case.faults.attempt(read, reading, record)
            if len(case.faults) >= _MOST_FAULTS:
                case.faults.raise_any()
    case.faults.raise_any()
    machines.settle_plants(reading)
    voltage_source.check_shares(reading)
    case.gaps = list(dict.fromkeys(case.gaps))
    case.notes = list(dict.fromkeys(case.notes))
    return case
