"""The leak across a TENG, from how the voltage of a known charge on it decays."""

import math

import numpy as np

from tenglab.analysis.dsp.samples import student_factor
from tenglab.quantity import Quantity
from tenglab.trace import Trace

_FAINT = 0.02  # volts; lower readings hold too much of the meter's offset
_LIFTS_DIFFER = 0.008  # the charge and the decay come from separate contacts


def leak_conductance(
    decay: Trace, charge: Quantity, delay: Quantity, label: str
) -> Quantity | None:
    """G = Q/(V₀·τ), whatever the capacitance of the meter and its cable.

    The TENG was given `charge` a time `delay` before the first reading. None if gone by then.
    """
    volts = decay.values * math.copysign(1, charge.value)
    count = int(np.argmax(np.append(volts, 0.0) < _FAINT))
    if count < 3:
        return None
    times, volts = decay.times[:count] - decay.times[0], volts[:count]
    weights = volts / volts[0]
    line, covariance = np.polyfit(times, np.log(volts), 1, w=weights, cov="unscaled")
    rest = weights * (np.log(volts) - np.polyval(line, times))
    noise = math.sqrt(rest @ rest / (count - 2)) * student_factor(count - 2)
    rate = Quantity.measured(
        -line[0], noise * math.sqrt(covariance[0, 0]), "1/s", f"decay, {label}"
    )
    lost = rate * delay
    start = Quantity(math.exp(line[1] + lost.value), "V") * (1 + lost - lost.value)
    conductance = (rate * abs(charge) / start).with_unit("S")
    return conductance.with_error(_LIFTS_DIFFER * abs(conductance.value), f"two lifts, {label}")
