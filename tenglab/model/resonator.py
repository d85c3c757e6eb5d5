"""The series RLC loop that a closed switch makes of the TENG and the inductor."""

import math

import numpy as np

from tenglab.errors import InputError
from tenglab.model.teng import Numbers, require_positive

_NOTHING_KEPT = 1e-9  # not zero, which the closed forms divide by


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


def kept_in_flip(inductance: float, resistance: float, capacitance: float, winding: float) -> float:
    """The share of the voltage that a flip really keeps: next to none if the loop is overdamped.

    The TENG first shares its charge with the winding, and then carries only its own share of the
    ring's current. Without a winding's capacitance, this is `alpha`.

    Args:
        inductance: As an LCR meter reads it at the resonance, in H.
        resistance: Of the whole loop, with the inductor's as that meter reads it, in Ω.
        capacitance: The TENG's at that moment, in F.
        winding: The inductor's own capacitance, in F.
    """
    share = capacitance / (capacitance + winding)
    if (share * resistance) ** 2 >= 4 * inductance / capacitance:
        return _NOTHING_KEPT
    return max(share * float(alpha(inductance, share * resistance, capacitance)), _NOTHING_KEPT)


def resistance_of_alpha(alpha: float, inductance: float, capacitance: float) -> float:
    """Of the loop whose flip keeps `alpha`."""
    decrement = -math.log(alpha) / math.pi
    return 2 * math.sqrt(inductance / capacitance) * decrement / math.hypot(1, decrement)


def alpha_of_quality(quality: Numbers) -> Numbers:
    """α of a loop whose quality factor ω_d·L/R is `quality`."""
    require_positive(Q=quality)
    return np.exp(-np.pi / (2 * quality))


def quality_of_alpha(alpha: Numbers) -> Numbers:
    return -np.pi / (2 * np.log(alpha))
