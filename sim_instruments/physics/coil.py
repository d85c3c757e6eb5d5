"""The inductor, and the half cycle in which it rings with the TENG."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from tenglab.trace import Floats

WINDING_CAPACITANCE = 13.19e-12

_STEPS_PER_HALF_CYCLE = 128
_LONGEST_RING = 20  # half cycles; an overdamped current never returns to zero
_TURN_ON = 0.3e-6  # seconds in which a MOSFET closes
# Smaller parts change nothing, and would leave the modes too far apart for floating point.
_LEAST_CAPACITANCE, _LEAST_RESISTANCE = 1e-16, 1.0


@dataclass(frozen=True)
class Coil:
    """L and R in series, across which lie the winding's capacitance and the core's loss.

    The defaults meet the paper's two LCR readings.
    """

    capacitance: float = WINDING_CAPACITANCE
    inductance: float = 76.69e-3
    resistance: float = 234.3
    core_resistance: float = 9.58e6

    def impedance(self, frequency: float) -> complex:
        s = 2j * math.pi * frequency
        winding = self.resistance + s * self.inductance
        return 1 / (1 / winding + s * self.capacitance + 1 / self.core_resistance)

    def driven(self, rise: float) -> "Coil":
        """At the hundreds of volts of a flip, its core loses this many times more."""
        return replace(self, core_resistance=self.core_resistance / rise)

    def ring(self, capacitance: float, resistance: float) -> "Ring":
        """Close the loop on a capacitance, through this much resistance beside the coil's own."""
        return _ring(self, float(f"{capacitance:.5g}"), max(resistance, _LEAST_RESISTANCE))

    def half_swing(self, beside: float) -> tuple[float, float]:
        """Ringing alone with a little more capacitance: a half cycle's length, and what is left."""
        total = max(self.capacitance + beside, _LEAST_CAPACITANCE)
        duration = math.pi * math.sqrt(self.inductance * total)
        rate = self.resistance / self.inductance + 1 / (self.core_resistance * total)
        return duration, math.exp(-rate * duration / 2)


def plain_coil(inductance: float, resistance: float) -> Coil:
    """L and R that do not depend on frequency."""
    return Coil(0.0, inductance, resistance, math.inf)


@dataclass(frozen=True, eq=False)
class Ring:
    """The current that one volt drives out of the TENG, until a diode blocks its return."""

    times: Floats
    currents: Floats
    charge: float


@lru_cache(maxsize=256)
def _ring(coil: Coil, capacitance: float, resistance: float) -> Ring:
    """Solve the loop by its three modes. The fastest is the spike that charges the winding."""
    winding = max(coil.capacitance, _LEAST_CAPACITANCE)
    loop, core = 1 / resistance, 1 / coil.core_resistance
    slopes = [  # of the TENG's voltage, the coil's voltage and the current in its winding
        [-loop / capacitance, loop / capacitance, 0.0],
        [loop / winding, -(loop + core) / winding, -1 / winding],
        [0.0, 1 / coil.inductance, -coil.resistance / coil.inductance],
    ]
    rates, shapes = np.linalg.eig(slopes)
    charges = capacitance * shapes[0] * np.linalg.solve(shapes, [1.0, 0.0, 0.0])
    fast, *slow = np.argsort(rates.real)

    step = math.pi * math.sqrt(coil.inductance * (capacitance + winding)) / _STEPS_PER_HALF_CYCLE
    times = step * np.arange(_LONGEST_RING * _STEPS_PER_HALF_CYCLE, dtype=np.float64)
    currents = (np.exp(np.outer(times, rates[slow])) @ (-rates[slow] * charges[slow])).real
    if (ends := np.flatnonzero((currents[:-1] > 0) & (currents[1:] <= 0))).size:
        last, after = currents[ends[0] : ends[0] + 2]
        times = np.append(times[: ends[0] + 1], times[ends[0]] + step * last / (last - after))
        currents = np.append(currents[: ends[0] + 1], 0.0)
    charge = float((charges * -np.expm1(rates * times[-1])).sum().real)

    width = max(_TURN_ON, -3 / float(rates[fast].real))
    fine = np.union1d(times, np.linspace(0, min(width, times[-1]), 17))
    spike = 2 * charges[fast].real / width * np.sin(np.pi * np.minimum(fine / width, 1)) ** 2
    flow = np.interp(fine, times, currents) + spike
    area = float(np.diff(fine) @ (flow[1:] + flow[:-1])) / 2
    return Ring(fine, flow * charge / area, charge)
