"""Telling a gas network's format from its files' content."""

from gasflow.formats.gaslib import read_gaslib
from gasflow.formats.gaslib_xml import is_xml
from gasflow.formats.matgas import read_matgas
from gasflow.formats.mpng import is_mpng, read_mpng
from gasflow.formats.pandapipes import read_pandapipes
from gasflow.formats.table_mapping import is_mapping
from gasflow.formats.tables import read_tables
from gasflow.network.document import GasNetwork
from gasgrid_base.faults import refusal
from gasgrid_base.files import File
from gasgrid_base.frames import class_of
from gasgrid_base.matlab import has_table


def _is_whole(file: File) -> bool:
    if file.is_zip:
        return False
    return not is_mapping(file) if file.is_json else has_table(file, "junction") or is_mpng(file)


def read_by_content(files: list[File], scenario: str | None) -> GasNetwork:
    if markup := [file for file in files if is_xml(file)]:
        return read_gaslib(markup, [file.name for file in files if not is_xml(file)], scenario)
    if scenario is not None:
        raise refusal("options", "scenario", "only GasLib files hold scenarios to choose from")
    whole = [file for file in files if _is_whole(file)]
    if not whole:
        return read_tables(files)
    file = whole[0]
    if len(files) > 1:
        raise refusal(file.name, "", "holds a whole network, so it must be the only file; an overlay is given apart")
    if not file.is_json:
        return read_mpng(file) if is_mpng(file) else read_matgas(file)
    document = file.json()
    if class_of(document) == "pandapipesNet":
        return read_pandapipes(document, file.name)
    if class_of(document):
        raise refusal(file.name, "_class", f"holds a {class_of(document)}, not a gas network")
    return GasNetwork.parse(document)
