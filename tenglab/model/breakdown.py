"""Whether the air between a contact-separation TENG's plates stands its voltage."""

import numpy as np

from tenglab.model.cycle import Waveform
from tenglab.model.motion import MotionShape
from tenglab.model.teng import Numbers, Teng
from tenglab.trace import Floats

LEAST_BREAKDOWN_VOLTAGE = 327.0
"""Paschen's minimum for air: below it, no gap breaks down."""

# The usual fit of Paschen's law for air. It gives an open TENG the published 40 to 50 µC/m².
_PASCHEN_A, _PASCHEN_B = 273.75, 1.08  # V/(Pa·m), and a number
_PRESSURE = 101_325.0
_NARROWEST = 10e-6  # the fit fails below this, so narrower gaps are held to its value there


def breakdown_voltage(gap: Numbers) -> Numbers:
    """Of air at sea level, across this gap in m."""
    product = _PRESSURE * np.maximum(gap, _NARROWEST)
    fitted = _PASCHEN_A * product / (np.log(product) + _PASCHEN_B)
    return np.maximum(fitted, LEAST_BREAKDOWN_VOLTAGE)


def share_of_breakdown(
    teng: Teng, motion: MotionShape, waveform: Waveform, widest_gap: float | None
) -> float:
    """The most that the air's voltage reaches in a cycle, over what breaks it down.

    Without the `widest_gap`, in m, it is the worst case for any gap.
    """
    gap = np.interp(waveform.phase, np.linspace(0, 1, len(motion.gap)), motion.gap)
    limit = breakdown_voltage(gap * widest_gap) if widest_gap else LEAST_BREAKDOWN_VOLTAGE
    return float(np.max(np.abs(_across_the_air(teng, gap, waveform.voltage)) / limit))


def _across_the_air(teng: Teng, gap: Floats, terminal: Floats) -> Floats:
    """V_T is the air's voltage less the film's. The film is taken to have all of C_max."""
    passed = (teng.v_oc * gap - terminal) * teng.capacitance(gap)
    return np.asarray(terminal + passed / teng.c_max)
