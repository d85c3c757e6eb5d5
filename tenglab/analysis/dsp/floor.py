"""Stage 7 for a rectified current that rests only briefly: its floor, with the hum upon it.

Hum that meets every rest at one phase passes for a level, and a valley passes for a trough of hum.
So the level is averaged over the kinds of hum that the rests and the slopes both allow.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from tenglab.analysis.dsp.mains import Line, lines_on_slopes
from tenglab.analysis.dsp.samples import in_blocks, moving_mean, runs
from tenglab.trace import Floats

LEAST_REST, AMPLE_REST = 0.002, 0.4  # of the record
HUM_SIZES = (0.004, 0.04)  # likely amplitudes, as shares of the swing
THIRD_HARMONIC = 0.1  # of the hum
VALLEY = 0.025  # of the swing: how near to its floor a current comes around a rest
CEILINGS = (0.015, 0.04, 0.12, 0.4)  # of the swing, from which the envelope is sought
_SEARCH_POINTS, _SECTORS = 3000, 16


@dataclass(frozen=True)
class Floor:
    level: float
    u: float
    hum: Floats
    misfit: float
    """The rms by which the rests wander, beyond the noise."""


def find_floor(values: Floats, dt: float, period: float, noise: float) -> Floor | None:
    """For a current that is never negative. None where it never rests. `period` is in samples."""
    swing = float(np.ptp(values))
    noise = max(noise, 3e-4 * swing)
    width = round(min(period / 200, (1000 * noise / swing) ** 2)) | 1
    smooth, tolerance = moving_mean(values, width), 2.5 * noise / math.sqrt(width)
    times, lines = dt * np.arange(len(values), dtype=np.float64), lines_on_slopes(values, dt, noise)
    above = smooth - _lower_envelope(smooth, times, lines, tolerance)
    quiet = _valley_floors(above, max(5 * tolerance, VALLEY * swing), tolerance, width)
    if quiet.sum() < max(LEAST_REST * len(values), 4):
        return None
    kinds = [(Line(0.0, np.zeros(2), math.inf), 0.0), *product(lines, swing * np.array(HUM_SIZES))]
    fits = [_ridge(values[quiet], times[quiet], noise, line, size, lines) for line, size in kinds]
    costs, levels, variances = np.array([fit[:3] for fit in fits]).T
    costs[1:] += 2 * math.log(max(len(fits) - 1, 1))  # even odds of no hum at all
    evidence, best = np.exp((costs.min() - costs) / 2), int(costs.argmin())
    level = float(np.average(levels, weights=evidence))
    variance = float(np.average(variances + (levels - level) ** 2, weights=evidence))
    fitted = kinds[best][0]
    hum = fits[best][3] @ _terms(times, fitted.frequency)
    misfit = _wander((values - hum)[quiet] - levels[best], noise)
    floors, hidden = [level + hum], 0.0
    sectors = (np.unique(np.floor(times[quiet] * s.frequency % 1 * _SECTORS)) for s in lines)
    every_phase = misfit < tolerance / 4 and all(len(met) == _SECTORS for met in sectors)
    if quiet.mean() < AMPLE_REST and not every_phase:  # so the slopes' hum may be the true one
        seen = {s: s.amplitudes @ _terms(times, s.frequency)[:2] for s in lines}
        floors.append(level + seen.get(fitted, np.zeros(1)))
        unseen = max((abs(wave[quiet].mean()) for wave in seen.values()), default=0.0)
        hidden = min(unseen, HUM_SIZES[0] * swing) / 2 * (not best)
    # No current is negative, so a dip under the floor shows how wrong that may be.
    dip = max(float(np.max(floor - smooth)) for floor in floors) - 1.8 * tolerance
    return Floor(level, math.hypot(variance**0.5, misfit / 2, max(dip, hidden)), hum, misfit)


def _terms(times: Floats, mains: float) -> Floats:
    """Rows of cosines and sines: the mains frequency and its third harmonic."""
    turn = np.exp(2j * np.pi * mains * times)
    return np.stack([turn.real, turn.imag, (turn**3).real, (turn**3).imag])


def _lower_envelope(smooth: Floats, times: Floats, lines: list[Line], tolerance: float) -> Floats:
    """The level, with or without hum, on which the most samples rest and under which none lie."""
    swing, found = float(np.ptp(smooth)), []
    low = np.flatnonzero(smooth < smooth.min() + CEILINGS[-1] * swing)
    low = np.append(low[:: len(low) // _SEARCH_POINTS + 1], smooth.argmin())
    for mains, ceiling in [(0.0, CEILINGS[0]), *product((s.frequency for s in lines), CEILINGS)]:
        terms = np.vstack([np.ones(len(low)), _terms(times[low], mains)[:2] * bool(mains)])
        fit, reach = np.array([smooth.min(), 0.0, 0.0]), ceiling * swing / tolerance
        # Fit what lies under a ceiling, and lower the ceiling to the noise above that fit.
        for step in range(max(math.ceil(2 * math.log2(reach)), 0) + 4):
            above = (smooth[low] - fit @ terms) / tolerance
            design = terms[:, under := above <= max(reach / 2 ** (step / 2), 1, above.min())]
            ridge = np.diag([0.0, 1e-3, 1e-3]) * under.sum()
            fit = np.linalg.solve(design @ design.T + ridge, design @ smooth[low][under])
        above = (smooth[low] - fit @ terms) / tolerance
        score = np.sum(abs(above) < 1) / (1 + np.sum(above < -1.6) / 5)
        # A large enough sine lies along any flank of the current, so size must earn its place.
        score /= 1 + math.hypot(*fit[1:]) / (0.1 * swing)
        score /= 1 + sum(line.chi2(mains, fit[1:]) for line in lines) / 9
        found.append((score / max(-above.min() / 2.5, 1.0) ** 3, mains, fit))
    _, mains, fit = max(found, key=lambda entry: entry[0])
    return np.asarray(fit[0] + fit[1:] @ _terms(times, mains)[:2])


def _valley_floors(above: Floats, rim: float, tolerance: float, width: int) -> NDArray[np.bool_]:
    """The floor of each valley, less the ends at which a current too small to see still flows."""
    quiet = np.zeros(len(above), np.bool_)
    for start, stop in runs(above < rim).tolist():
        if (lowest := above[start:stop].min()) <= rim / 3:
            floor = np.flatnonzero(above[start:stop] < lowest + 1.8 * tolerance)
            # The slower the current dies away, the longer it hides in the noise.
            first = start + math.ceil(1.5 * floor[0]) + width // 2 + 1
            last = stop - math.ceil(1.5 * (stop - start - 1 - floor[-1])) - width // 2 - 1
            quiet[first : max(last, 0)] = True
    return quiet


def _ridge(
    values: Floats, times: Floats, noise: float, line: Line, size: float, lines: list[Line]
) -> tuple[float, float, float, Floats]:
    """With hum near `size` and near `line`: −2·ln evidence, the level, its variance, amplitudes."""
    sizes = size * np.array([1, 1, THIRD_HARMONIC, THIRD_HARMONIC])
    design = np.vstack([np.ones(len(times)), sizes[:, None] * _terms(times, line.frequency)])
    normal = design @ design.T / noise**2 + np.diag([0.0, 1, 1, 1, 1])
    target = design @ values / noise**2
    normal[1:3, 1:3] += np.eye(2) * (size / line.u) ** 2
    target[1:3] += size * line.amplitudes / line.u**2
    inverse = np.linalg.inv(normal)
    solution = inverse @ target
    rest, amplitudes = values - solution @ design, solution[1:] * sizes
    cost = rest @ rest / noise**2 + solution[1:] @ solution[1:] + np.linalg.slogdet(normal)[1]
    cost += sum(other.chi2(line.frequency, amplitudes) for other in lines)
    return cost, solution[0], inverse[0, 0], amplitudes


def _wander(rest: Floats, noise: float) -> float:
    """The rms of the residuals' local means, less all that noise could explain."""
    width = max(len(rest) // 40, 1)
    means = in_blocks(rest, width).mean(axis=1)
    return math.sqrt(max(float(np.mean(means**2)) - 1.6 * noise**2 / width, 0.0))
