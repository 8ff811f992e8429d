"""Choosing one of GasLib's nominations. An archive can hold thousands, so only those in question are parsed."""

import re
from pathlib import PurePosixPath
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

from gasflow.formats.draft import Draft
from gasflow.formats.gaslib_xml import parse_xml
from gasgrid_base.faults import few, refusal
from gasgrid_base.files import File

_SCENARIO_ROOT = re.compile(r"(?>\s+|<!--.*?-->|<[?!][^>]*>)*+<(?:[\w.-]+:)?boundaryValue[\s/>]", re.DOTALL)


def holds_scenarios(file: File) -> bool:
    return _SCENARIO_ROOT.match(file.text) is not None


def choose_scenario(files: list[File], name: str | None, draft: Draft) -> tuple[Element, Element]:
    """A file's root and the scenario in it. Without a `name` it is the first, and that there are others is a gap."""
    if name is not None:
        return _named(files, name, draft)
    root = parse_xml(files[0]) if files else Element("boundaryValue")
    scenarios = root.findall("scenario") or [Element("scenario")]
    if len(files) > 1 or len(scenarios) > 1:
        names = _choices(files)
        message = f"The first of {len(names):,} is used. Choose one with --scenario: {few(names, 4)}."
        draft.gap("several-scenarios", "scenario", message)
    return root, scenarios[0]


def _stem(file: File) -> str:
    return PurePosixPath(file.name).stem


def _names(file: File) -> set[str]:
    return {folder + name for folder in ("", f"{file.folder}/") for name in (file.name, _stem(file))}


def _choices(files: list[File]) -> list[str]:
    """What a user can ask for: one file's scenarios, or the files."""
    if len(files) == 1:
        return [each.get("id", "") for each in parse_xml(files[0]).findall("scenario")]
    stems = [_stem(file) for file in files]
    return stems if len(set(stems)) == len(stems) else [f"{file.folder}/{_stem(file)}" for file in files]


def _content(scenario: Element) -> list[tuple[str, dict[str, str]]]:
    return [(element.tag, element.attrib) for child in scenario for element in child.iter()]


def _named(files: list[File], name: str, draft: Draft) -> tuple[Element, Element]:
    """`name` is a file's, a scenario's id, or `file:id`."""
    file_name, _, scenario_id = name.rpartition(":")
    wanted: str | None
    if candidates := [file for file in files if name in _names(file)]:
        wanted = None
    elif file_name and (candidates := [file for file in files if file_name in _names(file)]):
        wanted = scenario_id
    else:
        candidates, wanted = [file for file in files if len(files) == 1 or escape(name) in file.text], name
    found = []
    for file in candidates:
        root = parse_xml(file)
        found += [(file, root, each) for each in root.findall("scenario") if wanted in (None, each.get("id"))]
    if same_id := [each for each in found if each[2].get("id") == name]:
        found = same_id
    if not found:
        offered = f"choose one of {few(_choices(files), 4)}" if files else "no .scn file was given"
        raise refusal("options", "scenario", f"there is none called {name!r}; {offered}")
    file, root, scenario = found[0]
    # GasLib-134 holds every day twice, in two folders.
    if any(_content(other) != _content(scenario) for _, _, other in found[1:]):
        full = [f"{each.folder}/{_stem(each)}:{other.get('id')}".lstrip("/") for each, _, other in found]
        raise refusal("options", "scenario", f"{name!r} fits {len(found)} that differ; choose one of {few(full, 4)}")
    draft.notes.append(f"The nomination is scenario {scenario.get('id')} of {file.name}.")
    return root, scenario
