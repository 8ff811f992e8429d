"""What a whole-file snapshot keeps of the one before it: its rules and its costs, unless it brings its own."""

from gasgrid.power.formats import is_costs, is_grid, is_rules
from gasgrid.studies.power import bundle, grid_of, unbundle
from gasgrid.studies.tasks import canonical
from gasgrid_base.faults import refusal
from gasgrid_base.files import File

_CARRIED = "carried-rules.json"


def inherited(files: list[File], before: bytes) -> list[File]:
    """The files to add to these. `before` is the content of the snapshot before."""
    earlier = unbundle(before)
    lacks_rules = not any(map(is_rules, files)) and not _carried_rules(files)
    lacks_costs = not any(map(is_costs, files))
    kept = _carried_rules(earlier) if lacks_rules else []
    for file in earlier:
        wanted = [lacks for holds, lacks in ((is_rules, lacks_rules), (is_costs, lacks_costs)) if holds(file)]
        if any(wanted) and not all(wanted):
            message = "holds both the rules and the costs so far, so a snapshot must bring both anew, or neither"
            raise refusal(file.name, "", message)
        if any(wanted):
            kept.append(file)
    return kept


def _carried_rules(files: list[File]) -> list[File]:
    """A grid that gasgrid saved has its rules inside it. Here they are as a file of their own."""
    saved = [file for file in files if file.is_json and "gasgrid_rules" in file.text and is_grid(file)]
    rules = grid_of(bundle(saved)).rules if saved else None
    return [File(_CARRIED, canonical(rules))] if rules else []
