"""MATPOWER cases, as text (.m) or saved from MATLAB (.mat)."""

from gasgrid.power.formats.matpower.mat_files import is_mat, parse_mat
from gasgrid.power.formats.matpower.reader import candidate_branches, read_matpower

__all__ = ["candidate_branches", "is_mat", "parse_mat", "read_matpower"]
