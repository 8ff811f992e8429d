"""The physics, stated once. The flow solver compiles these formulas and the optimiser differentiates them."""

import math
from dataclasses import dataclass
from typing import Any

from gasflow.network.document import Gas, Pipe, PipeLaw
from gasgrid_base.arrays import formula

Value = Any
"""A float, an array or a CasADi expression."""

GAS_CONSTANT = 8.314462618
AIR_KG_PER_MOL = 0.0289647
GRAVITY = 9.80665
DAY_SECONDS = 86_400.0

_EMPIRICAL_EFFICIENCY = 0.92
_EROSION_TO_SI = 0.3048 * math.sqrt(16.018463)  # v = C / sqrt(density) is stated in ft/s and lb/ft3

# F = constant * E * (Tb/pb)^base * D^diameter * ((p1^2 - p2^2) / (G^gravity * T * L * Z))^drop
_EMPIRICAL = {
    "panhandle_a": {"constant": 4.5965e-3, "base": 1.0788, "diameter": 2.6182, "gravity": 0.8539, "drop": 0.5394},
    "panhandle_b": {"constant": 1.002e-2, "base": 1.02, "diameter": 2.53, "gravity": 0.961, "drop": 0.51},
    "weymouth": {"constant": 3.7435e-3, "base": 1.0, "diameter": 2.667, "gravity": 1.0, "drop": 0.5},
}


@dataclass(frozen=True)
class Friction:
    """p1^2 - p2^2 = Z * (laminar * F + resistance * F^exponent), in kPa and m3/day."""

    resistance: float = 0.0
    exponent: float = 2.0
    laminar: float = 0.0


def specific_gas_constant(specific_gravity: float) -> float:
    return GAS_CONSTANT / (AIR_KG_PER_MOL * specific_gravity)


def ideal_sound_speed_squared(gas: Gas) -> float:
    """Pressure over density where Z is 1, in m2/s2."""
    return specific_gas_constant(gas.specific_gravity) * gas.temperature_k


def base_density(gas: Gas) -> float:
    ideal = 1e3 * gas.base_pressure_kpa / (specific_gas_constant(gas.specific_gravity) * gas.base_temperature_k)
    return gas.base_density_kg_per_m3 or ideal


def area_m2(diameter_mm: float) -> float:
    return math.pi / 4 * (diameter_mm / 1e3) ** 2


def drag(gas: Gas, velocity_heads: float, diameter_mm: float) -> float:
    """The resistance of a loss of so many velocity heads; for a pipe that is friction factor * L / D."""
    mass_flux = base_density(gas) / DAY_SECONDS / area_m2(diameter_mm)
    return velocity_heads * ideal_sound_speed_squared(gas) * mass_flux**2 / 1e6


def pipe_friction(pipe: Pipe, gas: Gas, law: PipeLaw | None) -> Friction:
    if law is None:
        law = "darcy" if pipe.friction_factor or pipe.roughness_mm else "panhandle_a"
    if law != "darcy":
        c = _EMPIRICAL[law]
        conductance = (
            c["constant"]
            * (pipe.efficiency or _EMPIRICAL_EFFICIENCY)
            * (gas.base_temperature_k / gas.base_pressure_kpa) ** c["base"]
            * pipe.diameter_mm ** c["diameter"]
        )
        column = gas.specific_gravity ** c["gravity"] * gas.temperature_k * pipe.length_km
        return Friction(column / conductance ** (1 / c["drop"]), 1 / c["drop"])
    per_factor = drag(gas, pipe.length_km * 1e6 / pipe.diameter_mm, pipe.diameter_mm) / (pipe.efficiency or 1) ** 2
    if pipe.friction_factor:
        return Friction(per_factor * pipe.friction_factor)
    assert pipe.roughness_mm
    # Nikuradse's rough-pipe factor plus 64/Re. The second is inverse to the flow, so its drop is linear.
    rough = (2 * math.log10(pipe.diameter_mm / pipe.roughness_mm) + 1.14) ** -2
    flow_per_reynolds = gas.viscosity_pa_s * math.pi * pipe.diameter_mm / 4e3 * DAY_SECONDS / base_density(gas)
    return Friction(per_factor * rough, 2.0, per_factor * 64 * flow_per_reynolds)


def climb(gas: Gas, rise_m: float) -> float:
    """ln(p1 / p2) of still gas over this rise, where Z is 1."""
    return GRAVITY * rise_m / ideal_sound_speed_squared(gas)


def erosion_coefficient(gas: Gas, diameter_mm: float, constant: float) -> float:
    """The flow at erosional velocity, in m3/day, is this times sqrt(p / Z) with p in kPa."""
    root_density = math.sqrt(1e3 / ideal_sound_speed_squared(gas))
    return area_m2(diameter_mm) * constant * _EROSION_TO_SI * root_density * DAY_SECONDS / base_density(gas)


def power_coefficient(gas: Gas, efficiency: float) -> float:
    """A compressor draws this times F * Z * (ratio^((gamma - 1) / gamma) - 1) MW: mass flow times adiabatic head."""
    gamma = gas.heat_capacity_ratio
    kg_per_s = base_density(gas) / DAY_SECONDS
    return kg_per_s * gamma / (gamma - 1) * ideal_sound_speed_squared(gas) / efficiency / 1e6


def fuel_per_mw(gas: Gas, drive_efficiency: float) -> float:
    """In m3/day."""
    return DAY_SECONDS / (drive_efficiency * gas.heating_value_mj_per_m3)


@formula
def compression_work(coefficient: Value, exponent: Value, z: Value, log_ratio: Value) -> Value:
    """Power per unit of flow."""
    return coefficient * z * (math.e ** (exponent * log_ratio) - 1)


@formula
def friction_drop(
    flow: Value, laminar: Value, resistance: Value, exponent: Value, smoothing: Value
) -> tuple[Value, Value]:
    """The loss of squared pressure and its slope. |F| is rounded off within `smoothing` of zero."""
    squared = flow * flow + smoothing * smoothing
    turbulent = resistance * squared ** ((exponent - 1) / 2)
    return (laminar + turbulent) * flow, laminar + turbulent * (1 + (exponent - 1) * flow * flow / squared)


@formula
def mean_pressure(inlet: Value, outlet: Value) -> tuple[Value, Value, Value]:
    """Along a pipe whose squared pressure falls linearly, with its slopes by each end's squared pressure."""
    total = inlet + outlet
    scale = 1 / (3 * total * total)
    return 2 / 3 * (total - inlet * outlet / total), (total + outlet) * scale, (total + inlet) * scale


@formula
def pipe_balance(
    inlet: Value, outlet: Value, drop: Value, z: Value, climb: Value
) -> tuple[Value, Value, Value, Value, Value]:
    """Zero where the squared pressures at the ends obey the pipe's law; then its slopes by inlet, outlet, drop and Z.

    This is the exact isothermal solution on a constant gradient, p1^2 - e^s p2^2 = Z drop (e^s - 1) / s with
    s = 2 climb / Z, divided by e^(s/2) to make it symmetric. The series for sinh(h) / h is safe on the level,
    and with that for cosh(h) it leaves only arithmetic.
    """
    h = climb / z
    hh = h * h
    stretch = 1 + hh * (1 / 6 + hh * (1 / 120 + hh * (1 / 5040)))
    stretch_slope = h * (1 / 3 + hh * (1 / 30 + hh * (1 / 840)))
    cosh = 1 + hh * (1 / 2 + hh * (1 / 24 + hh * (1 / 720 + hh * (1 / 40320))))
    up, down = cosh + h * stretch, cosh - h * stretch
    by_z = (inlet * down + outlet * up + z * drop * stretch_slope) * h / z - drop * stretch
    return inlet * down - outlet * up - z * drop * stretch, down, -up, -z * stretch, by_z


@formula
def fixed_drop(flow: Value, loss: Value, ramp: Value) -> tuple[Value, Value]:
    """A constant loss of pressure in the direction of flow, reached over flows of about `ramp`; and its slope."""
    size = (flow * flow + ramp * ramp) ** 0.5
    return loss * flow / size, loss * ramp * ramp / size**3


def linepack_per_kpa(gas: Gas, volume_m3: Value) -> Value:
    """The standard m3 that a volume holds for each kPa, where Z is 1."""
    return volume_m3 * 1e3 / (ideal_sound_speed_squared(gas) * base_density(gas))


def choked_flow_per_kpa(gas: Gas, diameter_mm: float) -> float:
    """In m3/day, out of an open end at the isothermal speed of sound."""
    speed = math.sqrt(gas.compressibility * ideal_sound_speed_squared(gas))
    return area_m2(diameter_mm) * 1e3 / speed * DAY_SECONDS / base_density(gas)
