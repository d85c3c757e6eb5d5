"""An inductor at its resonance with a capacitance, from an LCR meter's readings near it.

Between readings, 1/L and R are taken as linear in f², as a winding's own capacitance and its eddy
currents make them. A power law is the second opinion, and the two differ by the uncertainty.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tenglab import model
from tenglab.errors import MeasurementError
from tenglab.quantity import Quantity, propagate
from tenglab.roles import Impedance
from tenglab.units import format_value

_DISTINCT = 0.1
_NEAR_SELF_RESONANCE = 1.45


@dataclass(frozen=True)
class Resonance:
    frequency: Quantity
    inductance: Quantity
    resistance: Quantity
    alpha: Quantity
    switch_on_time: Quantity


def resonance(readings: Sequence[Impedance], capacitance: Quantity, label: str) -> Resonance:
    """The fixed point of f → L(f), R(f) → f. It takes readings at two frequencies or more."""
    lowest = min(readings, key=lambda reading: reading.frequency)
    if lowest.inductance.value <= 0 or lowest.inductance.value > 1e3:
        raise MeasurementError(
            "the LCR meter sees no inductor, as with an open lead; check its fixture"
        )
    frequency = 1 / (2 * math.pi * math.sqrt(lowest.inductance.value * capacitance.value))
    for _ in range(3):
        near, far = _neighbours(readings, frequency)
        frequency = _fixed_point(near, far, capacitance).value
    exact = _fixed_point(near, far, capacitance)
    inductance, resistance = _between(near, far, exact)
    values = (
        _with_interpolation_error(inductance, near, far, "inductance", frequency, label),
        _with_interpolation_error(resistance, near, far, "resistance", frequency, label),
        capacitance,
    )
    return Resonance(
        propagate(model.resonant_frequency, *values, unit="Hz"),
        values[0],
        values[1],
        propagate(model.alpha, *values, unit=""),
        propagate(model.switch_on_time, *values, unit="s"),
    )


def winding_capacitance(readings: Sequence[Impedance], state: Resonance) -> Quantity:
    """From how L rises between the lowest reading and a resonance: 1/L = 1/L₀ − ω²·C_w."""
    lowest = min(readings, key=lambda reading: reading.frequency)
    high, low = state.frequency, Quantity(lowest.frequency, "Hz")
    fall = 1 / lowest.inductance - 1 / state.inductance
    return (fall / (4 * math.pi**2 * (high**2 - low**2))).with_unit("F")


def really_kept(state: Resonance, capacitance: Quantity, winding: Quantity) -> Quantity:
    def kept(inductance: float, resistance: float, teng: float, winding: float) -> float:
        return model.kept_in_flip(inductance, resistance, teng, max(winding, 0.0))

    return propagate(kept, state.inductance, state.resistance, capacitance, winding, unit="")


def self_resonance_warnings(readings: Sequence[Impedance], state: Resonance) -> list[str]:
    lowest = min(readings, key=lambda reading: reading.frequency)
    rise = state.inductance.value / lowest.inductance.value
    if rise < _NEAR_SELF_RESONANCE:
        return []
    own = format_value(state.frequency.value / math.sqrt(1 - 1 / rise), "Hz", digits=2)
    return [
        f"the inductor is near its self-resonance (about {own}), so L reads {rise:.1f} times its "
        "low-frequency value and α flatters the circuit; use one with less winding capacitance"
    ]


def _neighbours(readings: Sequence[Impedance], frequency: float) -> tuple[Impedance, Impedance]:
    """The nearest reading, and one far enough from it to give a slope: beyond, if there is one."""
    near, *rest = sorted(readings, key=lambda r: abs(math.log(r.frequency / frequency)))
    rest = [r for r in rest if abs(math.log(r.frequency / near.frequency)) > _DISTINCT]
    if not rest:
        raise MeasurementError("the LCR meter offers one frequency only; L(f) needs two")
    beyond = [r for r in rest if (r.frequency - frequency) * (near.frequency - frequency) < 0]
    is_close = abs(math.log(near.frequency / frequency)) < _DISTINCT
    return near, (rest if is_close or not beyond else beyond)[0]


def _between(near: Impedance, far: Impedance, frequency: Quantity) -> tuple[Quantity, Quantity]:
    share = (frequency**2 - near.frequency**2) / (far.frequency**2 - near.frequency**2)
    inverse = 1 / near.inductance + share * (1 / far.inductance - 1 / near.inductance)
    resistance = near.resistance + share * (far.resistance - near.resistance)
    return 1 / inverse, resistance


def _fixed_point(near: Impedance, far: Impedance, capacitance: Quantity) -> Quantity:
    """Solve ω² = 1/(L·C) − (R/2L)² with 1/L = a − b·ω²; the small damping term by iteration."""
    omegas = [(2 * math.pi * reading.frequency) ** 2 for reading in (near, far)]
    b = (1 / near.inductance - 1 / far.inductance) / (omegas[1] - omegas[0])
    a = 1 / near.inductance + b * omegas[0]
    damping = 0.0
    for _ in range(3):
        squared = (a / capacitance - damping**2) / (1 + b / capacitance)
        if squared.value <= 0:
            raise MeasurementError(
                "this inductor does not ring with the TENG: its resistance is too high, or a lead "
                "is open; check its fixture"
            )
        frequency = squared**0.5 / (2 * math.pi)
        inductance, resistance = _between(near, far, frequency)
        damping = resistance.value / (2 * inductance.value)
    return frequency


def _with_interpolation_error(
    value: Quantity, near: Impedance, far: Impedance, name: str, frequency: float, label: str
) -> Quantity:
    first, second = getattr(near, name).value, getattr(far, name).value
    power = math.log(frequency / near.frequency) / math.log(far.frequency / near.frequency)
    other = first * (second / first) ** power if first * second > 0 else first
    return value.with_error((other - value.value) / math.sqrt(3), f"{name} interpolated, {label}")
