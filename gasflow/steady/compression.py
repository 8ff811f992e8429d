"""The ratio that a compressor reaches in each of its states, and the power that this takes. Compiled."""

import numpy as np

from gasflow.network.physics import compression_work
from gasflow.steady.states import AT_LEAST_RATIO, AT_POWER, BYPASSED, OPEN, Record
from gasgrid_base.arrays import compiled

MIN_Z = 0.3


@compiled
def at_suction(work: float, z_slope: float, inlet: float) -> float:
    """An edge's coefficient of work, with Z at its inlet."""
    return float(work * max(1 + z_slope * np.sqrt(max(inlet, 0.0)), MIN_Z))


@compiled
def gain_at_full_power(setting: Record, work: float, exponent: float, flow: float) -> tuple[float, float]:
    """And its slope by flow. Below the flow that its set ratio allows, a tangent stands in: the curve has a pole."""
    if work == 0 or setting.gain <= 1 or setting.max_power == np.inf:
        return np.inf, 0.0
    at = max(flow, setting.max_power / compression_work(work, exponent, 1.0, np.log(setting.gain) / 2))
    rise = setting.max_power / (work * at)
    gain = (1 + rise) ** (2 / exponent)
    slope = -2 / exponent * gain * rise / ((1 + rise) * at)
    return gain + slope * (flow - at), slope


@compiled
def duty(
    setting: Record, state: int, work: float, exponent: float, inlet: float, outlet: float, flow: float
) -> tuple[float, float, float]:
    """A working compressor's gain, its power, and that one's slope by flow."""
    if state == BYPASSED or setting.gain <= 1:
        return 1.0, 0.0, 0.0
    if state == OPEN:
        gain = setting.gain
    elif state == AT_LEAST_RATIO:
        gain = setting.least_gain
    elif state == AT_POWER:
        gain = min(gain_at_full_power(setting, work, exponent, flow)[0], setting.gain)
    else:
        gain = min(max(outlet / inlet, 1.0), setting.gain) if inlet > 0 else 1.0
    per_flow = compression_work(work, exponent, 1.0, np.log(gain) / 2)
    if flow <= 0:
        return gain, 0.0, 0.0
    if per_flow * flow >= setting.max_power:
        return gain, setting.max_power, 0.0
    return gain, per_flow * flow, per_flow
