"""The scope's zero and the mains hum, learnt while the bridge does not conduct.

Hum cannot be fitted to the whole record: at 10 Hz, 50 and 60 Hz are harmonics of the current.
"""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from tenglab.analysis.dsp.mains import MAINS, SlopeHum, hum_terms
from tenglab.analysis.dsp.samples import in_blocks, moving_mean, runs
from tenglab.trace import Floats

Mask = NDArray[np.bool_]

_MIN_QUIET = 0.002  # of the record
_HUM_SIZES = (0.004, 0.04)  # likely amplitudes, as shares of the swing
_THIRD_HARMONIC = 0.1
_SEARCH_POINTS = 3000
_SECTORS = 16  # of a period of the mains


@dataclass(frozen=True)
class Floor:
    level: float
    u: float
    hum: Floats
    misfit: float
    """The rms by which the quiet stretches wander, beyond the noise."""


@dataclass(frozen=True)
class _Record:
    values: Floats
    smooth: Floats
    times: Floats
    width: int
    """Of the smoothing."""
    noise: float
    swing: float
    tolerance: float
    """How far from the baseline `smooth` may lie while no current flows."""


@dataclass(frozen=True)
class _HumFit:
    cost: float
    """−2·ln of the evidence."""
    level: float
    variance: float
    frequency: float
    amplitudes: Floats
    residuals: Floats


def find_floor(values: Floats, dt: float, period: float, noise: float) -> Floor | None:
    """For a current that is never negative. None where it never rests. `period` is in samples."""
    swing = float(np.ptp(values))
    noise = max(noise, 3e-4 * swing)
    width = round(min(period / 200, (1000 * noise / swing) ** 2)) | 1
    smooth = moving_mean(values, width)
    tolerance = 2.5 * noise / math.sqrt(width)
    times = dt * np.arange(len(values), dtype=np.float64)
    record = _Record(values, smooth, times, width, noise, swing, tolerance)
    lines = [_true_frequency(record, mains) for mains in MAINS if mains * dt < 0.1]
    polls = [SlopeHum.on(values, dt, line, noise) for line in lines]
    quiet = _quiet(record, smooth - _lower_envelope(record, polls))
    enough = max(1.7 * quiet.mean(), 0.15)
    # Drift and the hum's harmonics call for a wider tolerance. Only a long rest can earn it.
    for widening in (3, 9):
        wider = replace(record, tolerance=widening * tolerance)
        if enough > 1 or wider.tolerance > 0.03 * swing:
            break
        above = smooth - _lower_envelope(wider, polls)
        more = _quiet(wider, above)
        longer = more.mean() > max(enough, 1.1 * quiet.mean())
        if longer and above.min() > -2 * wider.tolerance and above[more].std() < 0.013 * swing:
            quiet = more
    if quiet.sum() < max(_MIN_QUIET * len(values), 4):
        return None
    return _fit(record, quiet, polls)


def _true_frequency(record: _Record, mains: float) -> float:
    """The grid's frequency strays by up to 0.2 %, which matters once a record lasts a second."""
    values, times = record.values, record.times
    if times[-1] < 0.5:
        return mains
    low = record.smooth < record.smooth.min() + 0.06 * record.swing
    rest = np.where(low, values - values[low].mean(), 0.0) * np.exp(-2j * np.pi * mains * times)
    width = max(round(0.1 / times[1]), 1)
    slow = np.add.reduceat(rest, np.arange(0, len(rest), width))
    size = 32 * len(slow) + 1024
    offsets = np.fft.fftfreq(size, width * times[1])
    power = np.abs(np.fft.fft(slow, size)) * (np.abs(offsets) < 0.002 * mains)
    return mains + float(offsets[power.argmax()])


def _lower_envelope(record: _Record, polls: list[SlopeHum]) -> Floats:
    """The level, with or without hum, on which the most samples rest and under which none lie."""
    low = np.flatnonzero(record.smooth < record.smooth.min() + 0.4 * record.swing)
    low = np.append(low[:: len(low) // _SEARCH_POINTS + 1], record.smooth.argmin())
    smooth = record.smooth[low]
    best, best_score = (0.0, np.zeros(3)), -math.inf
    for line in [0.0, *(poll.frequency for poll in polls)]:
        terms = np.vstack([np.ones(len(low)), hum_terms(record.times[low], line)[:2] * bool(line)])
        for start in (0.015, 0.04, 0.12, 0.4) if line else (0.015,):
            solution = _descend(record, smooth, terms, start * record.swing)
            above = (smooth - solution @ terms) / record.tolerance
            support = np.count_nonzero(abs(above) < 1) / (1 + np.count_nonzero(above < -1.6) / 5)
            # A large enough sine lies along any flank of the current, so size must earn its place.
            score = support / (1 + math.hypot(*solution[1:]) / (0.1 * record.swing))
            score /= 1 + sum(poll.chi2(line, solution[1:]) for poll in polls) / 9
            score /= max(-above.min() / 2.5, 1.0) ** 3  # even one brief rest lies lower
            if score > best_score:
                best, best_score = (line, solution), score
    line, solution = best
    return np.asarray(solution[0] + solution[1:] @ hum_terms(record.times, line)[:2])


def _descend(record: _Record, smooth: Floats, terms: Floats, ceiling: float) -> Floats:
    """Fit what lies under a ceiling, and lower the ceiling to the noise above that fit."""
    solution = np.array([smooth.min(), 0.0, 0.0])
    halvings = max(math.ceil(2 * math.log2(ceiling / record.tolerance)), 0)
    for step in range(halvings + 4):
        above = smooth - solution @ terms
        under = above <= max(ceiling / 2 ** (step / 2), record.tolerance, above.min())
        design = terms[:, under]
        ridge = np.diag([0.0, 1.0, 1.0]) * (1e-3 * len(design[0]))
        solution = np.linalg.solve(design @ design.T + ridge, design @ smooth[under])
    return solution


def _quiet(record: _Record, above: Floats) -> Mask:
    """The floor of each valley, less the ends at which a current too small to see still flows."""
    rim = max(5 * record.tolerance, 0.025 * record.swing)
    quiet = np.zeros(len(above), np.bool_)
    for start, stop in runs(above < rim).tolist():
        valley = above[start:stop]
        if (lowest := valley.min()) > rim / 3:
            continue
        floor = np.flatnonzero(valley < lowest + 1.8 * record.tolerance)
        # The slower the current dies away, the longer it hides in the noise.
        first = start + math.ceil(1.5 * floor[0]) + record.width // 2 + 1
        last = stop - math.ceil(1.5 * (len(valley) - 1 - floor[-1])) - record.width // 2 - 1
        quiet[first : max(last, 0)] = True
    return quiet


def _fit(record: _Record, quiet: Mask, polls: list[SlopeHum]) -> Floor:
    """Average the levels that no hum, and small or large hum at each frequency, would imply."""
    values, times = record.values[quiet], record.times[quiet]
    fits = [_fit_hum(values, times, record.noise, None, 0.0, polls)]
    for poll, size in product(polls, _HUM_SIZES):
        fits.append(_fit_hum(values, times, record.noise, poll, size * record.swing, polls))
    costs, levels, variances = np.array([(f.cost, f.level, f.variance) for f in fits]).T
    costs[1:] += 2 * math.log(max(len(fits) - 1, 1))  # even odds of no hum at all
    evidence = np.exp((costs.min() - costs) / 2)
    level = float(np.average(levels, weights=evidence))
    variance = float(np.average(variances + (levels - level) ** 2, weights=evidence))
    best = fits[int(costs.argmin())]
    misfit = _wander(best.residuals, record.noise)
    hum = best.amplitudes @ hum_terms(record.times, best.frequency)
    u_baseline = _dip(record, level + hum)
    if not _rests_suffice(record, quiet, polls, misfit):
        u_baseline = max(u_baseline, _u_of_brief_rests(record, quiet, polls, level, best.frequency))
    return Floor(level, math.hypot(math.sqrt(variance), misfit / 2, u_baseline), hum, misfit)


def _dip(record: _Record, floor: Floats | float) -> float:
    """No current is negative, so a dip under the floor shows how wrong that may be."""
    return max(float(np.max(floor - record.smooth)) - 1.8 * record.tolerance, 0.0)


def _rests_suffice(record: _Record, quiet: Mask, polls: list[SlopeHum], misfit: float) -> bool:
    """Whether the rests are long, or else meet the hum at every phase and fit it cleanly."""
    if quiet.mean() > 0.4:
        return True
    times = record.times[quiet]
    sectors = (np.unique((times * p.frequency % 1 * _SECTORS).astype(np.intp)) for p in polls)
    return misfit < record.tolerance / 4 and all(len(met) == _SECTORS for met in sectors)


def _u_of_brief_rests(
    record: _Record, quiet: Mask, polls: list[SlopeHum], level: float, fitted: float
) -> float:
    """How far `level` is at odds with the hum that the conducting stretches show.

    A valley of the current passes for a trough of hum, which lifts the level by its amplitude. And
    hum that meets every rest at one phase passes for a level.
    """
    seen = {p.frequency: p.amplitudes @ hum_terms(record.times, p.frequency)[:2] for p in polls}
    if fitted:
        return _dip(record, level + seen[fitted])
    hidden = max((abs(float(hum[quiet].mean())) for hum in seen.values()), default=0.0)
    # Larger hum would have shown in the rests themselves.
    return max(_dip(record, level), min(hidden, _HUM_SIZES[0] * record.swing) / 2)


def _fit_hum(
    values: Floats,
    times: Floats,
    noise: float,
    hum: SlopeHum | None,
    size: float,
    seen: list[SlopeHum],
) -> _HumFit:
    """Least squares with amplitudes near `size`, and near what the conducting stretches show."""
    frequency = hum.frequency if hum else 0.0
    sizes = size * np.array([1, 1, _THIRD_HARMONIC, _THIRD_HARMONIC])
    design = np.vstack([np.ones(len(times)), sizes[:, None] * hum_terms(times, frequency)])
    normal = design @ design.T / noise**2 + np.diag([0.0, 1, 1, 1, 1])
    target = design @ values / noise**2
    if hum:
        normal[1:3, 1:3] += np.eye(2) * (size / hum.u) ** 2
        target[1:3] += size * hum.amplitudes / hum.u**2
    inverse = np.linalg.inv(normal)
    solution = inverse @ target
    rest, amplitudes = values - solution @ design, solution[1:] * sizes
    cost = rest @ rest / noise**2 + solution[1:] @ solution[1:] + np.linalg.slogdet(normal)[1]
    cost += sum(poll.chi2(frequency, amplitudes) for poll in seen)
    return _HumFit(cost, solution[0], inverse[0, 0], frequency, amplitudes, rest)


def _wander(rest: Floats, noise: float) -> float:
    """The rms of the residuals' local means, less all that noise could explain."""
    width = max(len(rest) // 40, 1)
    means = in_blocks(rest, width).mean(axis=1)
    return math.sqrt(max(float(np.mean(means**2)) - 1.6 * noise**2 / width, 0.0))
