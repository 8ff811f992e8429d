"""Reading a gas network from whatever files hold it. The format is told from the content."""

from collections.abc import Iterable

from gasflow.network.document import GasNetwork
from gasgrid_base.files import File, Source, gather
from gasgrid_base.frames import class_of

_OWN_FORMAT = GasNetwork.model_fields["format"].default


def read_network(sources: Source | Iterable[Source], *, scenario: str | None = None) -> GasNetwork:
    """One network, from paths, folders or `File`s. Raises `InputError` with every fault found.

    `scenario` chooses among GasLib's nominations, by a file's name or a scenario's id.

    Example:
        network = read_network("GasLib-134.zip", scenario="2011-11-01")
    """
    files = gather(sources)
    network = _read(files, scenario)
    guessed = [note for file in files for note in file.notes]
    return network.model_copy(update={"notes": network.notes + guessed}) if guessed else network


def _read(files: list[File], scenario: str | None) -> GasNetwork:
    if len(files) == 1 and scenario is None and files[0].is_json and _OWN_FORMAT in files[0].text:
        document = files[0].json()
        if isinstance(document, dict) and document.get("format") == _OWN_FORMAT and not class_of(document):
            return GasNetwork.parse(document)
    from gasflow.formats.by_content import read_by_content  # the other readers are slow to import

    return read_by_content(files, scenario)
