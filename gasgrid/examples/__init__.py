"""The example studies that ship with gasgrid."""

from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any


def example(name: str) -> bytes:
    return files(__name__).joinpath(name).read_bytes()


@dataclass(frozen=True)
class Example:
    title: str
    description: str
    files: dict[str, str]  # by the kind of thing that each is stored as
    options: dict[str, Any] = field(default_factory=dict)  # for the power side's studies


def _planning(name: str, title: str, description: str) -> Example:
    shared = {"network": "plan-gas.json", "grid": "plan-grid.m", "coupling": "plan-coupling.json"}
    return Example(f"{title} (synthetic)", description, shared | {"plan": f"plan-{name}.json"})


_REFERENCE = {"network": "gas14.json", "grid": "grid14.m", "coupling": "coupling14.json", "impact": "impact14.json"}
_REFERENCE |= {"gas-profile": "profile14.csv", "power-profile": "profile14.csv"}

EXAMPLES = {
    "reference": Example(
        "Reference study",
        "IEEE 14 and a 14-node gas system. Losing one pipe trips a plant and overloads a line.",
        _REFERENCE,
        {"branch_limit": "current"},
    ),
    "regional": Example(
        "118 buses and 120 gas nodes (synthetic)",
        "One trunk line feeds several plants, so a dispatch that is secure under N-1 is not secure against gas.",
        {"network": "regional-gas.json", "grid": "regional-grid.json", "coupling": "regional-coupling.json"}
        | {"impact": "regional-impact.json"},
    ),
    "slow-loss": Example(
        "A slow loss (synthetic)",
        "The reference study with G2 behind a long pipe, so that there is time to re-dispatch.",
        _REFERENCE | {"overlay": "long-pipe.json", "coupling": "coupling14-ramps.json", "impact": "impact14-slow.json"},
        {"branch_limit": "current", "mode": "opf+gas"},
    ),
    "cascade": Example(
        "A cascade (synthetic)",
        "A line outage stops a compressor, which trips a plant, which stops another, until a line is overloaded.",
        {"network": "cascade-gas.json", "grid": "cascade-grid.m", "coupling": "cascade-coupling.json"},
    ),
    "plan-integrated": _planning("integrated", "Plan: both networks at once", "Where to put a gas-fired unit."),
    "plan-timing": _planning("timing", "Plan: timing and N-1", "Three stages, circuits and pipe diameters."),
    "plan-batteries": _planning("batteries", "Plan: batteries", "Wind and solar scenarios, with a gas market."),
    "plan-fidelity": _planning("fidelity", "Plan: carbon and retirement", "A pipe that only the physics calls for."),
}
