"""The series RLC loop that a closed switch makes of the TENG and the inductor."""

import numpy as np

from tenglab.errors import InputError
from tenglab.model.teng import Numbers, require_positive


def resonant_frequency(inductance: Numbers, resistance: Numbers, capacitance: Numbers) -> Numbers:
    """The damped resonance, in Hz.

    Args:
        inductance: In H.
        resistance: Of the whole loop, in Ω.
        capacitance: The TENG's at that moment, in F.
    """
    require_positive(inductance=inductance, capacitance=capacitance)
    require_positive(resistance=resistance, may_be_zero=True)
    squared = 1 / (inductance * capacitance) - (resistance / (2 * inductance)) ** 2
    if np.any(squared <= 0):
        raise InputError(
            "the loop is overdamped (R ≥ 2·√(L/C)), so the TENG's voltage never flips; "
            "use a larger inductor or less resistance"
        )
    return np.sqrt(squared) / (2 * np.pi)


def switch_on_time(inductance: Numbers, resistance: Numbers, capacitance: Numbers) -> Numbers:
    """Half a period of the resonance, which is how long a flip takes.

    Args:
        inductance: In H.
        resistance: Of the whole loop, in Ω.
        capacitance: The TENG's at that moment, in F.
    """
    return 0.5 / resonant_frequency(inductance, resistance, capacitance)


def alpha(inductance: Numbers, resistance: Numbers, capacitance: Numbers) -> Numbers:
    """The share of the voltage that survives a flip.

    Args:
        inductance: In H.
        resistance: Of the whole loop, in Ω.
        capacitance: The TENG's at that moment, in F.
    """
    duration = switch_on_time(inductance, resistance, capacitance)
    return np.exp(-resistance * duration / (2 * inductance))


def alpha_of_quality(quality: Numbers) -> Numbers:
    """α of a loop whose quality factor ω_d·L/R is `quality`."""
    require_positive(Q=quality)
    return np.exp(-np.pi / (2 * quality))


def quality_of_alpha(alpha: Numbers) -> Numbers:
    return -np.pi / (2 * np.log(alpha))
