"""Rules that accept the violations of a result, so that only new or worse ones decide later verdicts."""

from collections.abc import Mapping
from typing import Any

from gasgrid.power.grid.rules import Rules
from gasgrid_base.documents import listed
from gasgrid_base.faults import refusal

# A collapse, a lack of reserve or shed load is not a limit that anyone can live beyond.
ACCEPTABLE = (
    "loading_percent", "angle_degree", "interface_mw", "min_vm_pu", "max_vm_pu", "vm_drop_pu", "vm_rise_pu",
    "consequential_load_mw", "min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar",
)  # fmt: skip
_FIELDS = ("event", "element", "quantity", "value")


def is_result(data: Any) -> bool:
    return isinstance(data, Mapping) and {"verdict", "violations"} <= data.keys()


def is_acceptable(violation: Mapping[str, Any]) -> bool:
    """A cascade calls the gas loss that follows an outage `OUTAGE+gas-1:pre`."""
    of_gas = violation["event"].startswith("gas:") or "+gas-" in violation["event"]
    return violation.get("quantity") in ACCEPTABLE and not of_gas


def accepting(result_data: Any) -> Rules:
    """From a screening's or a dispatch's JSON: its violations, and those that it had accepted already.

    Those of gas events are left out: they are what the study is for, and a scenario's id does not outlive its document.
    So are those of an event with no solution, whose values are only from the way there.
    Raises `InputError` if none is left.
    """
    if not is_result(result_data):
        raise refusal("result", "violations", "give the JSON result of a screening or a dispatch")
    rows = [*listed(result_data, "accepted_violations"), *listed(result_data, "violations")]
    if not all(isinstance(row, Mapping) and isinstance(row.get("event"), str) for row in rows):
        raise refusal("result", "violations", "each must be an object that names its event")
    collapsed = {row["event"] for row in rows if row.get("quantity") == "voltage_collapse"}
    kept = [row for row in rows if is_acceptable(row) and row["event"] not in collapsed]
    if not kept:
        raise refusal("result", "violations", "it has none that can be accepted")
    notes = []
    if left := len(rows) - len(kept):
        which = "of gas events, of events with no solution, or of kinds never accepted"
        notes.append(f"The rules leave out {left} of their result's violations, {which}.")
    return Rules.parse({"accepted": [{field: row.get(field) for field in _FIELDS} for row in kept], "notes": notes})
