"""Reading an operator's rules from whatever files hold them. None of the readers needs the grid."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from gasgrid.power.formats.rules.change_table import read_change_table
from gasgrid.power.formats.rules.con import count_contingencies, read_con
from gasgrid.power.formats.rules.document import read_document
from gasgrid.power.formats.rules.draft import MOST_FAULTS, check_events
from gasgrid.power.formats.rules.formats import FORMATS, Format, format_of
from gasgrid.power.formats.rules.inl import read_inl
from gasgrid.power.formats.rules.mon import read_mon
from gasgrid.power.formats.rules.sub import read_sub
from gasgrid.power.formats.rules.tables import read_tables
from gasgrid.power.grid.rules import Contingency, Interface, Rules, Subsystem, combined
from gasgrid_base.faults import Fault, Faults, InputError, refusal
from gasgrid_base.files import File, Source, gather
from gasgrid_base.sheets import read_sheets

_EXPECTED = "PSS/E .con, .sub, .mon or .inl, a MATPOWER change table, a table of rules, or a gasgrid.rules document"
_NEED_SUBSYSTEMS = ("con", "mon")


def read_rules(sources: Source | Iterable[Source]) -> Rules:
    """One document from PSS/E `.con`, `.sub`, `.mon` and `.inl` files, change tables, CSV, XLSX and documents.

    The order of the sources does not matter. To study a grid by them, give the same files to `read_grid`.

    Raises `InputError` with every fault found, each with its line.

        labels = [event.id for event in read_rules(["case.con", "case.sub"]).contingencies]
    """
    files, faults = gather(sources), Faults()
    formats = [format_of(file) for file in files]
    for file in (file for file, found in zip(files, formats, strict=True) if found is None):
        faults.add(file.name, "format", f"not rules that gasgrid reads: give {_EXPECTED}")
    faults.raise_any()
    told = sorted(
        ((found, file) for found, file in zip(formats, files, strict=True) if found),
        key=lambda each: (FORMATS.index(each[0]), each[1].name, each[1].data),
    )
    return joined(_read_each(told))


def is_rules(file: File) -> bool:
    """Whether it is in one of the formats of rules. It may still have faults."""
    try:
        return format_of(file) is not None
    except InputError:
        return False


def joined(documents: Sequence[Rules]) -> Rules:
    """Their rules, in this order. A subsystem that several define alike is kept once."""
    faults, first = Faults(), dict[str, Subsystem]()
    for subsystem in (each for document in documents for each in document.subsystems):
        earlier = first.setdefault(subsystem.id, subsystem)
        if (earlier.parts, earlier.without) != (subsystem.parts, subsystem.without):
            faults.add(subsystem.source or "rules", subsystem.id, f"is defined otherwise in {earlier.source}")
    faults += islice(_repeated(each for document in documents for each in document.contingencies), MOST_FAULTS)
    faults += islice(_repeated(each for document in documents for each in document.interfaces), MOST_FAULTS)
    faults.raise_any()
    kept = [[each for each in document.subsystems if first[each.id] is each] for document in documents]
    rules = combined([each.model_copy(update={"subsystems": own}) for each, own in zip(documents, kept, strict=True)])
    if rules is None:
        raise refusal("rules", "", "no file was given")
    return rules


def _repeated(rules: Iterable[Contingency | Interface]) -> Iterator[Fault]:
    first: dict[str, Contingency | Interface] = {}
    for rule in rules:
        if (earlier := first.setdefault(rule.id, rule)) is not rule:
            again = "it is given twice; a saved grid holds its rules already"
            message = again if earlier == rule else f"{earlier.source} has this label too"
            yield Fault(rule.source or "rules", rule.id, message)


def _read_each(told: list[tuple[Format, File]]) -> list[Rules]:
    """In the order given, though the files that refer to subsystems are read last."""
    count = sum(count_contingencies(file) for found, file in told if found == "con")
    check_events(", ".join(file.name for found, file in told if found == "con"), count)
    faults, documents, subsystems = Faults(), dict[int, Rules](), list[Subsystem]()
    for position, (found, file) in sorted(enumerate(told), key=lambda each: each[1][0] in _NEED_SUBSYSTEMS):
        if document := faults.attempt(_read, found, file, subsystems):
            documents[position] = document
            subsystems += document.subsystems
            count += len(document.contingencies) if found != "con" else 0
            check_events(file.name, count)
    faults.raise_any()
    return [documents[position] for position in sorted(documents)]


def _read(found: Format, file: File, subsystems: list[Subsystem]) -> Rules:
    match found:
        case "sub":
            return read_sub(file)
        case "con":
            return read_con(file, subsystems)
        case "mon":
            return read_mon(file, subsystems)
        case "inl":
            return read_inl(file)
        case "change table":
            return read_change_table(file)
        case "tables":
            return read_tables(file, read_sheets(file))
        case "document":
            return read_document(file)
