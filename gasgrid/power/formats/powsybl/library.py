"""pypowsybl, in a process of its own: it is native code, and a crash of it must not be ours.

Run as a script, this file reads a request from its input and writes the library's tables to its output, both as
JSON. So it imports nothing of gasgrid.
"""

import io
import json
import os
import sys
import zipfile
from pathlib import Path
from typing import Any

# These hold no equipment of their own: they are views of other tables, or can only be written.
VIEWS = frozenset(
    {"BRANCH", "INJECTION", "TERMINAL", "SELECTED_LOADING_LIMITS", "MINMAX_REACTIVE_LIMITS", "INTERNAL_CONNECTION"}
)
_WITHOUT_ONE_TABLE = ("secondaryVoltageControl",)  # only XIIDM has it, where it is found by its name

Tables = dict[str, list[dict[str, Any]]]


def load(request: dict[str, Any]) -> Any:
    """`texts` are the files, `suffix` tells the library their format, and `opened` are switches to open."""
    import pypowsybl

    pypowsybl.set_config_read(False)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for number, text in enumerate(request["texts"]):
            archive.writestr(f"grid{number or ''}{request['suffix']}", text)
    if request["suffix"] == ".xml":
        # By default it looks for a missing boundary in the user's home. The working folder is empty.
        nowhere = {"iidm.import.cgmes.boundary-location": str(Path.cwd() / "boundary")}
        network = pypowsybl.network.load_from_binary_buffer(stream, nowhere)
    else:
        network = pypowsybl.network.load_from_string(f"grid{request['suffix']}", request["texts"][0])
    if opened := sorted(set(request["opened"]) & set(network.get_switches(attributes=[]).index)):
        network.update_switches(id=opened, open=[True] * len(opened))
    return network


def frames(network: Any) -> dict[str, Any]:
    """Every table that the library has, with all its columns: of elements in capitals, and then of extensions."""
    import pypowsybl

    empty, found = pypowsybl.network.create_empty(), {}
    for name, kind in pypowsybl.network.ElementType.__members__.items():
        if name not in VIEWS:
            # Asked for all, it would add a column for each free-text property.
            columns = list(empty.get_elements(kind, all_attributes=True).columns)
            found[name] = network.get_elements(kind, attributes=columns)
    for extension in pypowsybl.network.get_extensions_names():
        if extension not in _WITHOUT_ONE_TABLE:
            found[extension] = network.get_extensions(extension)
    return {name: frame.reset_index() for name, frame in found.items()}


def answer(request: dict[str, Any]) -> dict[str, Any]:
    try:
        found = frames(load(request))
    except Exception as error:  # the library has one kind of exception for bad input, and others by accident
        return {"error": str(error) or type(error).__name__}
    return {"tables": {name: frame.to_dict("records") for name, frame in found.items()}}


if __name__ == "__main__":
    with os.fdopen(os.dup(1), "w") as output:
        os.dup2(2, 1)  # whatever the library prints must not mix with the answer
        json.dump(answer(json.load(sys.stdin.buffer)), output)
