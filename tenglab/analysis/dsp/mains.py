"""The mains frequencies, the terms that fit their hum, and a window that is blind to it."""

import math

import numpy as np

from tenglab.trace import Floats

MAINS = (50.0, 60.0)


def hum_terms(times: Floats, mains: float) -> Floats:
    """Rows of cosines and sines: the mains frequency and its third harmonic."""
    turn = np.exp(2j * np.pi * mains * times)
    third = turn**3
    return np.stack([turn.real, turn.imag, third.real, third.imag])


def fitted_hum(values: Floats, dt: float) -> Floats:
    """Whatever the values hold at either mains frequency."""
    times = dt * np.arange(len(values), dtype=np.float64)
    terms = np.vstack([np.ones(len(values)), *(hum_terms(times, mains) for mains in MAINS)])
    solution = np.linalg.lstsq(terms @ terms.T, terms @ values, rcond=1e-9)[0]
    return np.asarray(solution[1:] @ terms[1:])


def whole_cycle_window(count: int, period: float, dt: float) -> Floats:
    """Weights that average whole cycles of `period` samples and cancel 50 and 60 Hz as well.

    A boxcar of one period cancels that period's harmonics, and so does any convolution with it.
    The window is the cycles' boxcar convolved with one of each mains period, as far as they fit.
    """
    spare, boxes = count - 1.0 - period, []
    for mains in MAINS:
        if 1 < (length := 1 / (mains * dt)) <= spare - 1:
            boxes.append(length)
            spare -= length
    cycles = 1 + max(math.floor(spare / period), 0)
    rest = spare - (cycles - 1) * period
    window = np.clip(cycles * period - np.arange(count), 0, 1)
    for length in [*boxes, rest] if rest > 1 else boxes:
        sums = np.cumsum(window)
        whole, part = int(length), length % 1
        window = sums.copy()
        window[whole:] -= (1 - part) * sums[:-whole]
        window[whole + 1 :] -= part * sums[: -whole - 1]
    return np.asarray(window / window.sum())
