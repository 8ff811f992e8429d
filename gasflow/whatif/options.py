"""A what-if's choices and defaults, for those who name them without loading the optimiser."""

from typing import Literal

Start = Literal["optimum", "given"]
Stages = Literal["pre", "post", "both"]

DEFAULT_CONTINGENCIES = ("pipes", "events")
PRESSURE_MARGIN = 0.1
