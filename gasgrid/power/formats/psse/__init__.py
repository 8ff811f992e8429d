"""PSS/E RAW, revisions 29 to 35. `layouts` lists every field, and docs/raw.md what becomes of the equipment."""

from gasgrid.power.formats.psse.header import is_raw
from gasgrid.power.formats.psse.reader import read_raw

__all__ = ["is_raw", "read_raw"]
