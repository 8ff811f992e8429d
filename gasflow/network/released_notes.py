"""The gaps behind the notes of networks and results that were stored before there were gaps."""

import re
from collections.abc import Iterable

from gasgrid_base.fields import UNKNOWN_FIELD, is_free_text
from gasgrid_base.gaps import Gap, gap

_LEFT_OUT = re.compile(r"Not modelled: (.*?)(?: \(\d+\))?\.?", re.DOTALL)
_COLUMN = re.compile(r"the column or setting ['\"](.*)['\"] of .*")
_WITHOUT_EFFECT = re.compile(
    r"room to take more than the nominal flow"
    r"|rows of the table (?:sources|price_zone)|junction_data price_zone"
    r"|ext_grid that fixes only a temperature"
    r"|the file .*\.(?:svg|xsd|pdf)"
    r"|pipe heatTransferCoefficient|source coefficient-.-heatCapacity|(?:source|sink) flowM(?:in|ax)"
    r"|(?:compressorStation|controlValve) diameter(?:In|Out)"
    r"|scenario (?:scenarioProbability|contractDate|\w+Temperature)"
)
_CODES = {
    r"\w+ pressure(?:InMin|OutMax)": "station-limit",
    r"\w+ (?:pressureLoss|dragFactor)(?:In|Out)|press_control loss_coefficient": "station-loss",
    r"\w+ pressureDifferentialM(?:in|ax)": "pressure-differential",
    r"\w+ flowMin above zero": "minimum-flow",
    r"scenarios after the first": "several-scenarios",
    r"regulators' reduction limits": "regulator-range",
    r"storage injection and capacity|the content of mass_storage": "storage-inventory",
    r"the file .*": "unknown-file",
    r"rows of .*": "unknown-table",
    r"rows above the header .*|cells of column .*": "stray-cells",
}
_ASSUMED = {
    "No nomination (.scn) was given": "no-nomination",
    "The junctions' temperatures differ": "temperature",
    "No heating value is stated": "heating-value",
}


def gaps_in_notes(notes: Iterable[str]) -> list[Gap]:
    """Whatever a note leaves out is a gap, unless it is known to be without effect."""
    coded = ((_code_of(note), note) for note in notes)
    return [gap(code, "network", f"{note} Read its files again.") for code, note in coded if code]


def _code_of(note: str) -> str | None:
    if not (left_out := _LEFT_OUT.fullmatch(note)):
        return next((code for start, code in _ASSUMED.items() if note.startswith(start)), None)
    what = left_out[1]
    if column := _COLUMN.fullmatch(what):
        # The cells are gone, so only the header can show that they were remarks.
        return None if is_free_text(column[1], [0]) else UNKNOWN_FIELD
    if _WITHOUT_EFFECT.fullmatch(what):
        return None
    return next((code for pattern, code in _CODES.items() if re.fullmatch(pattern, what)), UNKNOWN_FIELD)
