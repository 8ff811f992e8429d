"""Induction machines, as the voltage-dependent load that their equivalent circuit gives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from gasgrid.power.formats.case import Bus
from gasgrid.power.formats.psse.reading import Reading
from gasgrid.power.formats.psse.records import Record
from gasgrid_base.arrays import Floats

_NO_CAGE = 999.0
_MECHANICAL, _POWER_LAW = 1, 1
_SLIPS = np.geomspace(1e-9, 0.9, 200)
_WIDEST_BAND = (0.8, 1.2)
_FIT_TOLERANCE = 0.005  # of the machine's apparent power


@dataclass(frozen=True)
class _Circuit:
    """In per unit of the machine: the stator, then the magnetising reactance beside the rotor's cages."""

    stator: complex
    magnetising: float
    common_leakage: float
    cages: list[complex]

    def powers(self, slip: Floats, vm: float) -> tuple[NDArray[np.complex128], Floats]:
        """What it draws, and the power across the air gap, which in per unit is the torque."""
        cages = np.sum([1 / (cage.real / slip + 1j * cage.imag) for cage in self.cages], axis=0)
        rotor = 1j * self.common_leakage + 1 / cages
        current = vm / (self.stator + 1 / (1 / rotor + 1 / (1j * self.magnetising)))
        rotor_current = (vm - self.stator * current) / rotor
        return vm * np.conj(current), np.abs(rotor_current) ** 2 * rotor.real


def read_induction_machine(reading: Reading, record: Record) -> None:
    _, _, bus, on = reading.attach(record, "I", "STAT")
    if not on:
        return
    scheduled = record.number("PSET", None)
    circuit = _circuit(record)
    if circuit is None:
        bus.load += scheduled
        message = f"The file gives no equivalent circuit. It draws {scheduled:g} MW here, and no Mvar."
        reading.add_gap("induction-machine", record, message)
        return
    if len(circuit.cages) > 1 and circuit.common_leakage:
        reading.add_gap("induction-machine", record, "X3 was taken as the leakage that its two cages have in common.")
    voltages = _band(bus)
    rated_kv = record.not_negative("RATEKV")
    to_rated = bus.kv / rated_kv if rated_kv and bus.kv else 1.0
    base = record.positive("MBASE", reading.case.base_mva)
    with np.errstate(all="ignore"):
        drawn = base * _drawn(record, circuit, scheduled / base, voltages * to_rated)
    if not np.isfinite(drawn).all():
        bus.load += scheduled
        message = f"It stalls at a voltage that its bus allows. It draws {scheduled:g} MW here, and no Mvar."
        reading.add_gap("induction-machine", record, message)
        return
    terms = np.vander(voltages, 3, increasing=True)
    parts = np.linalg.lstsq(terms, drawn)[0]
    bus.load += complex(parts[0])
    bus.current_load += complex(parts[1])
    bus.admittance_load += complex(parts[2])
    error = np.abs(terms @ parts - drawn).max()
    if error > _FIT_TOLERANCE * np.abs(drawn).max():
        reading.add_gap(
            "induction-machine", record, f"Its load is met only within {error:.3g} MVA over its bus's band."
        )


def _band(bus: Bus) -> Floats:
    """Beyond its band the bus is a violation already, so the load need be right only within it."""
    low = np.clip(bus.vm_min, _WIDEST_BAND[0], 0.95)
    high = np.clip(bus.vm_max, 1.05, _WIDEST_BAND[1])
    return np.linspace(low, high, 7, dtype=np.float64)


def _circuit(record: Record) -> _Circuit | None:
    cages = [complex(record.not_negative(f"R{n}", _NO_CAGE), record.not_negative(f"X{n}", _NO_CAGE)) for n in (1, 2)]
    cages = [cage for cage in cages if 0 < cage.real < _NO_CAGE]
    if not cages:
        return None
    stator = complex(record.not_negative("RA"), record.not_negative("XA"))
    return _Circuit(stator, record.positive("XM", 2.5), record.not_negative("X3"), cages)


def _drawn(record: Record, circuit: _Circuit, scheduled: float, voltages: Floats) -> NDArray[np.complex128]:
    """PSET holds at rated voltage. At any other, the slip moves along the driven load's torque curve."""
    mechanical = record.code("PCODE", (1, 2), _MECHANICAL) == _MECHANICAL

    def surplus_power(slip: Floats) -> Floats:
        electrical, torque = circuit.powers(slip, 1.0)
        return (torque * (1 - slip) if mechanical else electrical.real) - scheduled

    rated_slip = _stable_slip(surplus_power)
    load_torque = _torque_curve(record)
    scale = circuit.powers(rated_slip, 1.0)[1] / load_torque(1 - rated_slip)

    def at(vm: float) -> complex:
        slip = _stable_slip(lambda slip: circuit.powers(slip, vm)[1] - scale * load_torque(1 - slip))
        return complex(circuit.powers(slip, vm)[0][0])

    return np.array([at(vm) for vm in voltages])


def _torque_curve(record: Record) -> Callable[[Floats], Floats]:
    a, b, d, e = (record.number(name, 1.0) for name in "ABDE")
    if record.code("TCODE", (1, 2), _POWER_LAW) == _POWER_LAW:
        return lambda speed: speed**d
    return lambda speed: a * speed**2 + b * speed + (1 - a - b - d) + d * speed**e


def _stable_slip(surplus: Callable[[Floats], Floats]) -> Floats:
    """The root nearest to synchronous speed, as an array of one; NaN if there is none."""
    idle = _SLIPS[:1]
    motoring = surplus(idle)[0] < 0
    slips = np.concatenate([idle, _SLIPS[1:] if motoring else -_SLIPS])
    values = surplus(slips)
    crossed = np.flatnonzero((values < 0) != motoring)
    if not len(crossed) or not np.isfinite(values[: crossed[0] + 1]).all():
        return np.array([np.nan])
    before, after = slips[crossed[0] - 1], slips[crossed[0]]
    if before * after < 0:
        return idle
    return np.array([scipy.optimize.brentq(lambda slip: surplus(np.array([slip]))[0], before, after, disp=False)])
