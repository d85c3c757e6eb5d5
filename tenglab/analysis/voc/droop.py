"""What drains the capacitor while the plate stands still: a resistance, and a steady current.

A meter or the capacitor's own leak takes a current in proportion to the voltage. The bridge's
blocking diodes take a steady one. Only the droop's slight bend tells the two apart.
"""

import math
from dataclasses import dataclass

import numpy as np

from tenglab.analysis.dsp.samples import block_means, student_factor
from tenglab.errors import MeasurementError
from tenglab.quantity import Quantity
from tenglab.trace import Floats, Trace

_CLEAR, _CERTAIN = 3.0, 5.0  # standard uncertainties
_SOAKING = 1.3  # a bend this many times a resistance's is the dielectric absorbing charge


@dataclass(frozen=True)
class Droop:
    """dV/dt = −(`steady` + `rate`·V)."""

    rate: Quantity
    steady: Quantity
    voltage: float
    """The record's mean."""
    doubt: float = 0.0
    """What share of `steady` could be a resistance's after all."""

    @classmethod
    def of(cls, record: Trace, offset: float, meter_rate: Quantity | None) -> "Droop":
        """`meter_rate` is 1/(R_m·C), where both are known."""
        fall, bend, voltage = _fit(record, offset)
        whole = (fall / voltage).with_unit("1/s")
        if meter_rate and whole.sigmas_from(meter_rate) < _CLEAR:
            return cls(whole, Quantity(0.0, "V/s"), voltage.value)
        least = meter_rate or Quantity(0.0, "1/s")
        rest, doubt = abs(whole.value - least.value) or 1.0, 0.0
        if (
            bend.sigmas_from(least) > _CLEAR
            and bend.value < _SOAKING * whole.value + _CLEAR * bend.u
        ):
            # A bend that noise could still have made keeps its own, far larger uncertainty.
            is_all = bend.sigmas_from(least) > _CERTAIN and bend.sigmas_from(whole) > -_CLEAR
            rate = whole if is_all else bend
        elif meter_rate is None and bend.u > rest / _CLEAR:
            # An unknown meter and a straight droop: any share of it may be the resistance's.
            rate, doubt = whole / 2, 1 / math.sqrt(3)
        else:
            rate, doubt = least, min(math.hypot(bend.u, bend.value - least.value) / rest, 0.5)
        return cls(rate, (fall - rate * voltage).with_unit("V/s"), voltage.value, doubt)

    def reverse_current(self, capacitor: Quantity) -> Quantity:
        """Of each of the two diodes that block."""
        current = (self.steady * capacitor / 2).with_unit("A")
        return current.with_error(self.doubt * current.value, "shape of the droop")

    def lift(self, end: Quantity, rate: Quantity) -> Quantity:
        """How far the steady current holds down a curve of this end and rate."""
        lift = self.steady / rate
        # A resistance in its place would take more at V_sat than it did during the droop.
        more = (end.value + lift.value) / self.voltage - 1
        return lift.with_error(self.doubt * more * lift.value, "shape of the droop")


def _fit(record: Trace, offset: float) -> tuple[Quantity, Quantity, Quantity]:
    """The fall in V/s at the record's mean voltage, its change for each volt, and that voltage."""
    record = block_means(record, 2000)
    times, volts = record.times, record.values - offset
    volts = volts * np.sign(volts[0])
    held = volts > 0.02 * volts[0]
    if np.count_nonzero(held) < 3:
        raise MeasurementError(
            "the capacitor drains within three readings of the plate stopping, as through a "
            "10 MΩ meter or probe; leave only an electrometer on it"
        )
    times, volts = times[held] - times[0], volts[held]
    mean = float(volts.mean())
    # Integrated once, the equation is linear in its two unknowns.
    above = np.append(0.0, np.cumsum(np.diff(times) * ((volts[1:] + volts[:-1]) / 2 - mean)))
    design = np.column_stack([np.ones_like(times), -times, -above])[:, : 2 + (len(times) > 5)]
    sizes = np.linalg.norm(design, axis=0) + 1e-300
    inverse = np.linalg.pinv(design / sizes) / sizes[:, None]
    solution = inverse @ volts
    freedom = len(times) - len(solution)
    noise = np.linalg.norm(volts - design @ solution) / math.sqrt(freedom) * student_factor(freedom)
    noise = max(noise, _last_digit(record.values) / math.sqrt(12))
    us = noise * np.linalg.norm(inverse, axis=1)
    fall = Quantity.measured(solution[1], us[1], "V/s", "fit of the droop")
    bend, u = (solution[2], us[2]) if len(solution) > 2 else (0.0, abs(fall.value) / mean)
    return fall, Quantity.measured(bend, u, "1/s", "bend of the droop"), Quantity(mean, "V")


def _last_digit(readings: Floats) -> float:
    """Of readings that were typed. A few of them can lie on a line by their rounding alone."""
    for digit in (1.0, 0.1, 0.01):
        if np.allclose(readings / digit, np.round(readings / digit), rtol=0, atol=1e-6):
            return digit
    return 0.0
