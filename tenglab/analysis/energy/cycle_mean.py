"""The area per cycle of a steady current, from every sample of its record."""

import math

import numpy as np

from tenglab.analysis.dsp.mains import MAINS
from tenglab.analysis.dsp.noise import FILTERED, slow_noise
from tenglab.analysis.dsp.samples import excess_scatter, moving_mean
from tenglab.quantity import Quantity
from tenglab.trace import Floats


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


def averaging_noise(values: Floats, period: float, dt: float, noise: float) -> float:
    """From the longest means over which both the current and the hum are still smooth."""
    width = int(min(period / 100, 1e-3 / dt))
    if (slow := slow_noise(values, width)) <= FILTERED * noise:
        return noise
    # Longer means see more of filtered noise, but also some of the signal.
    return float(np.clip(slow_noise(values, 2 * width), slow, 1.5 * slow))


def area_per_cycle(
    values: Floats, period: float, dt: float, noise: float, *, hum_free: bool = False
) -> Quantity:
    """`period` is in samples."""
    window = whole_cycle_window(len(values), period, dt) * period
    # Where between two samples the bridge turns on is unknown, and alike in every cycle if
    # the sample clock and the motion are in step.
    steps = np.diff(values)
    # An edge caught halfway is two steps, so compare each pair with the slope on either side.
    pairs = np.pad(np.abs(steps[1:-2] + steps[2:-1] - steps[:-3] - steps[3:]), 2)
    tallest = (pairs > np.roll(pairs, 1)) & (pairs >= np.roll(pairs, -1)) & (pairs > 16 * noise)
    tallest &= pairs >= np.maximum(np.roll(pairs, 2), np.roll(pairs, -2))
    jumps = np.where(tallest, pairs**2 / 12, 0.0)
    cycles = len(values) / period
    in_step = abs(period - round(period)) * cycles < 0.5
    edges = float(jumps @ (window if in_step else window**2))
    sums = np.concatenate([[0.0], np.cumsum(values)])
    known, scatter = noise**2 * period + float(jumps.sum()) / cycles, 0.0
    if cycles > 5:  # a few cycles differ by hum, which cancels from the result
        # Cut where least flows, or a wandering motor would move charge between the cycles.
        start = moving_mean(np.abs(values[: round(1.2 * period)]), round(period / 5)).argmin()
        cuts = np.arange(start, len(values), period)
        scatter = excess_scatter(np.diff(np.interp(cuts, np.arange(len(sums)), sums)), known)
    if hum_free:  # with uneven cycles, the window's ends cut the bursts at different phases
        scatter = max(scatter, _sliding_scatter(sums, period, known) / max(cycles - 1, 1))
    errors = {
        "scope noise": noise * float(np.linalg.norm(window)),
        "sampling of the current's edges": math.sqrt(edges),
        "cycle scatter": scatter,
    }
    return Quantity(float(window @ values), "V", errors) * Quantity(dt, "s")


def _sliding_scatter(sums: Floats, period: float, known: float) -> float:
    """How much one period's area depends on where it starts, beyond the `known` variance."""
    index = np.arange(len(sums), dtype=np.float64)
    starts = index[index + period <= index[-1]]
    areas = np.interp(starts + period, index, sums) - sums[: len(starts)]
    return math.sqrt(max(float(areas.var()) - 4 * known, 0.0))
