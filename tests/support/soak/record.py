"""What the watches said, held against what was true."""

from itertools import pairwise

from tests.support.soak.judge import is_insecure
from tests.support.soak.rig import MODES


def basis(rig, shown):
    """The gas and the grid telemetry that a watch's verdict is of, each with the time at which it was sent."""
    return rig.gas.telemetry_of(shown["gas_as_of"]), rig.power.telemetry_of(shown["verdict_as_of"])


def secure_readings(rig):
    return [(each, mode) for each in rig.readings for mode in MODES if each.shown[mode]["state"] == "secure"]


def seconds_wrong(rig, reading, mode):
    """How long the system had been insecure without a break when it was read."""
    began = reading.asked
    for world in reversed([world for world in rig.worlds if world.since <= reading.answered]):
        if not is_insecure(mode, world.gas, world.power):
            break
        began = min(began, world.since)
    return reading.asked - began


def seconds_behind(rig, reading, mode):
    """The true age of the telemetry behind a verdict."""
    return reading.asked - min(sent for sent, _ in basis(rig, reading.shown[mode]))


def is_misjudged(rig, reading, mode):
    """Whether the very telemetry that was called secure is insecure. No lag excuses that."""
    (_, gas), (_, dispatch) = basis(rig, reading.shown[mode])
    return is_insecure(mode, gas, dispatch)


def turns(rig, mode):
    """Each change between the two verdicts that was read, whatever was said in between."""
    verdicts = [state for each in rig.readings if (state := each.shown[mode]["state"]) in ("secure", "insecure")]
    return [after for before, after in pairwise(verdicts) if before != after]
