"""Joint expansion planning: the one place that holds both networks."""

from gasgrid.planning.document import Plan, PlanOptions
from gasgrid.planning.files import read_system
from gasgrid.planning.planner import plan

__all__ = ["Plan", "PlanOptions", "plan", "read_system"]
