"""Joint expansion planning: the one place that holds both networks."""

from app.planning.document import Plan, PlanOptions
from app.planning.files import read_system
from app.planning.planner import plan

__all__ = ["Plan", "PlanOptions", "plan", "read_system"]
