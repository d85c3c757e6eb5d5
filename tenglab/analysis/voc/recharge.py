"""Whether a TENG charges a capacitor as strongly the second time as the first."""

import numpy as np

from tenglab.quantity import Quantity
from tenglab.trace import Trace

_START_UP_READINGS = 2


def change_in_output(first: Trace, second: Trace, time_constant: float) -> Quantity:
    """The relative change in where the curve heads, over the stretch that both curves cover."""
    count = min(len(first), len(second))
    ends = [
        _end(curve.part(_START_UP_READINGS, count), time_constant, f"ripple, charge {i}")
        for i, curve in enumerate((first, second), 1)
    ]
    return ends[1] / ends[0] - 1


def _end(curve: Trace, time_constant: float, cause: str) -> Quantity:
    decay = np.exp(-(curve.times - curve.times[0]) / time_constant)
    (_, end), covariance = np.polyfit(decay, curve.values, 1, cov=True)
    return Quantity.measured(end, np.sqrt(covariance[1, 1]), "", cause)
