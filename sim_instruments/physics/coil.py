"""The inductor, and the half cycle in which it rings with the TENG."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tenglab.trace import Floats

# Frequency, L and R at the paper's two states.
_F1, _L1, _R1 = 36_131.0, 80.91e-3, 296.0
_F2, _L2, _R2 = 54_678.0, 87.09e-3, 395.6

# L = L0/(1 - (f/f0)²) and R = R0 + k·f² through both points.
_SQUEEZE = (1 / _L1 - 1 / _L2) / (_F2**2 - _F1**2)
_L0 = 1 / (1 / _L1 + _SQUEEZE * _F1**2)
_WINDING_CAPACITANCE = _SQUEEZE / (2 * math.pi) ** 2
_K = (_R2 - _R1) / (_F2**2 - _F1**2)
_R0 = _R1 - _K * _F1**2

_STEPS_PER_HALF_CYCLE = 128


@dataclass(frozen=True)
class Coil:
    extra_capacitance: float = 0.0
    """Across it, beyond its own winding's."""

    def impedance(self, frequency: float) -> complex:
        omega = 2 * math.pi * frequency
        detuning = 1 - omega**2 * _L0 * (_WINDING_CAPACITANCE + self.extra_capacitance)
        return complex(_R0 + _K * frequency**2, omega * _L0 / (detuning or 1e-9))

    def ring(self, capacitance: float, resistance: float) -> "Ring":
        """Close the loop on a capacitance, through this much resistance beside the coil's own."""
        total = capacitance + _WINDING_CAPACITANCE + self.extra_capacitance
        omega = 1 / math.sqrt(_L0 * total)
        z = self.impedance(omega / (2 * math.pi))
        return ring(z.imag / omega, z.real + resistance, float(f"{capacitance:.5g}"))


@dataclass(frozen=True)
class FixedCoil:
    """L and R that do not depend on frequency, as in a SPICE netlist."""

    inductance: float
    resistance: float

    def ring(self, capacitance: float, resistance: float) -> "Ring":
        return ring(self.inductance, self.resistance + resistance, float(f"{capacitance:.5g}"))


@dataclass(frozen=True, eq=False)
class Ring:
    """The current that one volt drives round the loop, until a diode blocks its return."""

    times: Floats
    currents: Floats
    charge: float


@lru_cache(maxsize=256)
def ring(inductance: float, resistance: float, capacitance: float) -> Ring:
    """Step L·di/dt = 1 - q/C - R·i by the trapezoidal rule."""
    dt = math.pi * math.sqrt(inductance * capacitance) / _STEPS_PER_HALF_CYCLE
    damping = dt * (resistance + dt / (2 * capacitance)) / (2 * inductance)
    charge, times, currents = 0.0, [0.0], [0.0]
    for _ in range(20 * _STEPS_PER_HALF_CYCLE):  # an overdamped current never returns to zero
        last = currents[-1]
        push = dt * (1 - charge / capacitance) / inductance
        current = (last * (1 - damping) + push) / (1 + damping)
        step = dt if current > 0 else dt * last / (last - current)
        charge += step * (last + max(current, 0.0)) / 2
        times.append(times[-1] + step)
        currents.append(max(current, 0.0))
        if current <= 0:
            break
    return Ring(np.array(times), np.array(currents), charge)
