"""CGMES, XIIDM and UCTE, by way of pypowsybl."""

from gasgrid.power.formats.powsybl.files import format_of, separate
from gasgrid.power.formats.powsybl.reader import read_model

__all__ = ["format_of", "read_model", "separate"]
