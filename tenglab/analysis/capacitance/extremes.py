"""The lowest value of a folded periodic curve, without the bias of picking a lowest sample.

A turn may be round (a sine), sharp (a reversal at speed) or flat (plates pressed together).
All are fitted and averaged by their evidence, so that doubt about the shape shows in the
uncertainty. The window narrows until the best shape fits to within the noise, and then once more,
since a wide window hides the small misfit at the turn that matters most.
"""

import math
from dataclasses import dataclass

import numpy as np

from tenglab.analysis.dsp.noise import noise_rms
from tenglab.analysis.dsp.samples import excess_scatter, moving_mean
from tenglab.trace import Floats

BINS = 256
_DEPTHS = (0.2, 0.08, 0.03, 0.01)  # each window's height, as a share of the whole swing
_VERTICES = np.sinh(np.linspace(-2.2, 2.2, 45)) / 15  # in half windows
_PILOT = 1 << 12
_MIN_BINS = 12
_MAX_OUTLIERS = 4
_COST_PER_TERM = 4.0  # in χ²; between Akaike's 2 and Schwarz's ln n


@dataclass(frozen=True)
class Extreme:
    value: float
    noise: float
    """The standard uncertainty from noise and from the doubt about the shape."""
    scatter: float
    """That from real differences between the cycles."""
    phase: float


@dataclass(frozen=True)
class Profile:
    """The mean cycle: for each bin that holds samples, their mean phase, mean value and number."""

    phase: Floats
    value: Floats
    count: Floats

    @classmethod
    def of(cls, phase: Floats, values: Floats) -> "Profile":
        turn = phase - np.floor(phase)
        bins = (turn * BINS).astype(np.intp)
        count = np.bincount(bins).astype(np.float64)
        held = count > 0
        means = (np.bincount(bins, column)[held] / count[held] for column in (turn, values))
        return cls(next(means), next(means), count[held])

    def at(self, phase: Floats) -> Floats:
        return np.interp(phase, self.phase, self.value, period=1.0)


@dataclass(frozen=True)
class _Fit:
    value: float
    u: float
    misfit: float
    """χ² above its expectation, in its standard deviations."""
    residuals: Floats


def lowest(
    profile: Profile, spread: Floats, phase: Floats, values: Floats, smear: float
) -> Extreme:
    """The profile's minimum.

    Each of `values` is a mean over `smear` cycles around its `phase`. `spread` is in proportion
    to their noise in each bin.
    """
    smooth = moving_mean(np.tile(profile.value, 3), 5)[len(profile.value) :][: len(profile.value)]
    bottom = int(smooth.argmin())
    x = _wrapped(profile.phase - profile.phase[bottom])
    excess = smooth - smooth[bottom]
    near = np.abs(_wrapped(phase - profile.phase[bottom])) < 0.2
    noise = max(noise_rms(values[near][:_PILOT]), 1e-5 * abs(smooth[bottom]))
    spread = spread / math.sqrt(np.mean(spread[np.abs(x) < 0.2] ** 2))
    sigma = noise * spread / np.sqrt(profile.count)
    attempts, fits = [], False
    for depth in _DEPTHS:
        depth_below = np.maximum(max(depth * excess.max(), 5 * np.median(sigma)) - excess, 0)
        centre = float(np.average(x, weights=depth_below))
        distance = np.abs(x - centre)
        reach = max(distance[depth_below > 0].max(), np.sort(distance)[:_MIN_BINS][-1])
        inside = np.flatnonzero(distance <= reach)
        blur = math.hypot(smear, 1 / BINS) / reach
        fit = _robust_fit((x[inside] - centre) / reach, profile.value[inside], sigma[inside], blur)
        attempts.append((fit, centre + profile.phase[bottom], reach))
        was_good = fits
        fits = fit.misfit < 3 * math.sqrt(1 + 2 * len(inside) / near.sum())  # the noise is unsure
        if was_good and fits:
            break
    fit, centre, reach = attempts[-1] if fits else min(attempts, key=lambda a: a[0].misfit)
    scatter = _cycle_scatter(
        profile, phase - centre, values, max(reach / 4, smear), centre, noise * spread[bottom]
    )
    return Extreme(fit.value, fit.u, scatter, centre % 1)


def _wrapped(phase: Floats) -> Floats:
    return phase - np.rint(phase)


def _robust_fit(x: Floats, y: Floats, sigma: Floats, blur: float) -> _Fit:
    """Sets aside the odd bin, such as the one in which the TENG's own current steps."""
    shapes, terms = _shapes(x, blur)
    weights = 1 / sigma
    fit = _averaged_fit(shapes, terms, y, weights)
    for _ in range(min(_MAX_OUTLIERS, len(x) // 10)):
        size = np.abs(fit.residuals)
        if size.max() < max(4.0, 6 * float(np.median(size))):
            break
        weights[size.argmax()] = 0.0
        fit = _averaged_fit(shapes, terms, y, weights)
    return fit


def _shapes(x: Floats, blur: float) -> tuple[Floats, Floats]:
    """Each shape's design matrix, whose first coefficient is the minimum, and its cost in terms."""
    # Round and sharp turns whose two sides differ, about any nearby vertex.
    d = x - _VERTICES[:, None]
    left, right = np.maximum(-d, 0), np.maximum(d, 0)
    corner = np.maximum(blur / 2 - np.abs(d), 0) ** 2 / (2 * blur)
    left2, right2 = left**2 + blur**2 / 12, right**2 + blur**2 / 12
    left3, right3, one = left * left2, right * right2, np.ones_like(d)
    # A flat's flanks get a step of their own, so its edges need only be found to within a bin.
    size, side = np.abs(x), np.sign(x)
    edges = np.sort(size)[3:-6]
    beyond = np.maximum(size - edges[:: len(edges) // 24 + 1, None], 0)
    flank, beyond2 = np.sign(beyond), beyond**2
    families = [
        [one[:1], x, x**2 + blur**2 / 12, x**3, x**4],
        [one, left2, right2, left3, right3, left2**2 + right2**2],
        [one, left + corner, right + corner, left2, right2, left3 + right3],
        [flank**0, flank, beyond, beyond2, beyond * beyond2, *side * [flank, beyond, beyond2]],
    ]
    counts = [len(family[0]) for family in families]
    shapes = np.zeros((sum(counts), max(map(len, families)), len(x)))
    for family, stop, count in zip(families, np.cumsum(counts), counts, strict=True):
        for row, term in enumerate(family):
            shapes[stop - count : stop, row] = term
    return shapes, np.repeat([5.0, 8.0, 8.5, 9.0], counts)


def _averaged_fit(shapes: Floats, terms: Floats, y: Floats, weights: Floats) -> _Fit:
    level, scale = y.min(), weights.max()
    design, target = shapes * (weights / scale), (y - level) * weights
    inverse = np.linalg.inv(design @ design.transpose(0, 2, 1) + 1e-11 * np.eye(shapes.shape[1]))
    solution = (inverse @ (design @ target)[..., None])[..., 0]
    residuals = target - (solution[:, None, :] @ design)[:, 0]
    chi2 = np.sum(residuals**2, axis=1)
    best = int(np.argmin(chi2 + _COST_PER_TERM * terms))
    freedom = max(int(np.count_nonzero(weights)) - terms[best], 1.0)
    excess = max(chi2[best] / freedom, 1.0)
    cost = chi2 / excess + _COST_PER_TERM * terms
    evidence = np.exp((cost.min() - cost) / 2)
    minima, (slope, bend) = solution[:, 0], solution[0, 1:3]
    if abs(slope) < bend / 2:
        minima[0] -= slope**2 / (4 * bend)  # the first shape's vertex may lie off the middle
    value = np.average(minima, weights=evidence)
    variance = np.average(excess * inverse[:, 0, 0] + (minima - value) ** 2, weights=evidence)
    misfit = (chi2[best] - freedom) / math.sqrt(2 * freedom)
    return _Fit(level + value / scale, math.sqrt(variance) / scale, misfit, residuals[best])


def _cycle_scatter(
    profile: Profile, phase: Floats, values: Floats, reach: float, centre: float, noise: float
) -> float:
    """The standard error of the cycles' mean, less the share that noise explains."""
    cycle = np.rint(phase)
    near = np.flatnonzero(np.abs(phase - cycle) <= reach)
    if not near.size:
        return 0.0
    index = (cycle[near] - cycle[near].min()).astype(np.intp)
    count = np.bincount(index)
    sums = np.bincount(index, values[near] - profile.at(phase[near] + centre))
    whole = count > count.max() / 2
    return excess_scatter(sums[whole] / count[whole], noise**2 * float(np.mean(1 / count[whole])))
