"""Small tools for sampled signals: local means, and what averaging can and cannot remove."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tenglab.analysis.dsp.noise import resolution
from tenglab.trace import Floats, Trace

_BY_CHANCE = 0.0062  # the odds of 2.5 standard deviations


def code_step(trace: Trace) -> float:
    """The digitiser's step in SI units, also where a file holds its codes as volts."""
    whole = 1.0 if trace.codes.dtype.kind in "iu" else 0.0
    return (resolution(trace.codes) or whole) * abs(trace.scale)


def rounding_error(step: float, noise: float) -> float:
    """The rms error of a level's mean that no averaging removes, where noise is under a code."""
    if not step:
        return 0.0
    dither = max((noise / step) ** 2 - 1 / 12, 0.0)
    return step / math.sqrt(12) * math.exp(-2 * math.pi**2 * dither)


def moving_mean(values: Floats, width: int) -> Floats:
    """The centred mean of `width` samples, made odd, with the ends mirrored."""
    from scipy.ndimage import uniform_filter1d  # slow to load, and `inspect` needs none

    half = min(width // 2, len(values) - 1)
    return np.asarray(uniform_filter1d(values, 2 * half + 1, mode="mirror")) if half else values


def halved(values: Floats) -> Floats:
    """The mean of each pair of samples."""
    return (values[:-1:2] + values[1::2]) / 2


def is_one_sided(low: float, rest: float, high: float, noise: float) -> bool:
    """Whether pulses leave the resting level, or zero, in one direction only."""
    return bool(min(rest - low, high - rest, abs(low), abs(high)) < noise + 0.03 * (high - low))


def schmitt_edges(values: Floats, low: float, high: float) -> tuple[Floats, NDArray[np.bool_]]:
    """Each passage from one level to the other, timed by its area; and whether it rises."""
    height = np.clip((values - low) / (high - low), 0, 1)
    settled = np.flatnonzero((height == 0) | (height == 1))
    changes = np.flatnonzero(np.diff(height[settled]))
    before, after = settled[changes], settled[changes + 1]
    area = np.add.reduceat(height, np.stack([before, after], axis=1).ravel())[::2]
    rising = height[after] == 1
    return np.where(rising, after - area, before + area) - 0.5, rising


def despiked(values: Floats, limit: float) -> Floats:
    """With each sample that lies over `limit` outside both its neighbours put between them."""
    before, after = np.r_[values[1], values[:-1]], np.r_[values[1:], values[-2]]
    between = np.clip(values, np.minimum(before, after), np.maximum(before, after))
    return np.where(np.abs(values - between) > limit, between, values)


def in_blocks(values: NDArray[Any], width: int) -> NDArray[Any]:
    """Rows of `width` samples, without those left over."""
    return values[: len(values) // width * width].reshape(-1, width)


def block_means(trace: Trace, limit: int) -> Trace:
    """At most `limit` means of equal blocks, each timed at its middle."""
    width = -(-len(trace) // limit)
    if width == 1:
        return trace
    stamps = None if trace.stamps is None else in_blocks(trace.stamps, width).mean(axis=1)
    means = in_blocks(trace.codes, width).mean(axis=1, dtype=np.float64)
    t0 = trace.t0 + trace.dt * (width - 1) / 2
    return replace(trace, codes=means, dt=trace.dt * width, t0=t0, stamps=stamps, rails=None)


def runs(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The start and stop of each stretch of True, one row each."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def student_factor(freedom: float) -> float:
    """Widens a standard error whose noise was itself learnt from few samples."""
    return math.sqrt(freedom / (freedom - 2)) if freedom >= 3 else 3.0


def excess_scatter(values: Floats, noise_variance: float) -> float:
    """The standard error of the mean of `values`, less all that their noise could explain."""
    from scipy.special import chdtri

    count = len(values)
    if count < 2:
        return 0.0
    explained = noise_variance * float(chdtri(count - 1, _BY_CHANCE)) / (count - 1)
    excess = max(float(values.var(ddof=1)) - explained, 0.0)
    return math.sqrt(excess / count) * student_factor(max(count - 1, 3))
