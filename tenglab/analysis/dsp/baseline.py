"""Stage 7: the instrument's offset and drift under the cycles."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from tenglab.analysis.dsp.cycles import Cycles, Extent
from tenglab.analysis.dsp.floor import find_floor
from tenglab.analysis.dsp.noise import noise_span
from tenglab.analysis.dsp.samples import despiked, in_blocks, is_one_sided, moving_mean
from tenglab.trace import Floats

LONG_REST, MOSTLY = 0.2, 0.65  # as shares of the samples
SAMPLES_FOR_A_LEVEL = 50  # in one cycle
_MOST_SAMPLES = 200_000


@dataclass(frozen=True, eq=False)
class Baseline:
    levels: Floats
    """One for each cycle."""
    u: float
    one_sided: bool = False
    is_known: bool = True
    """False where the signal never shows it, so that it was taken as zero."""
    misfit: float = 0.0
    """The rms by which brief rests wander, beyond the noise."""
    hum: Floats | float = 0.0
    """What they show to be still in the cycles' values."""


def find_baseline(cycles: Cycles, *, rectified: bool = False) -> Baseline:
    """Tell the offset from the signal, which is positive if it is known to be `rectified`.

    A TENG passes no net charge in a whole cycle, so the mean is the offset. After a rectifier, or
    from droplets, the mean is signal, and the offset is the level at which the trace rests.
    """
    means = cycles.averages(cycles.values)
    if cycles.extent is not Extent.CYCLES:
        return _without_cycles(cycles, float(means[0]))
    mean = float(np.average(means, weights=cycles.durations))
    inside = _inside(cycles, cycles.values)
    rest, share = resting_level(inside, cycles.noise)
    # A drift can hide that the pulses all go one way.
    levelled = cycles.values - under(cycles, means - mean)
    one_sided = _is_one_sided(cycles, cycles.values) or _is_one_sided(cycles, levelled)
    if not rectified and (abs(mean) < 0.2 * abs(rest) or not one_sided):
        return Baseline(means, 0.0)
    low, high = float(inside.min()), float(inside.max())
    levels, period = np.full(len(cycles), rest), float(np.median(cycles.stops - cycles.starts))
    if len(cycles.trace) >= SAMPLES_FOR_A_LEVEL * len(cycles):
        own_levels, own_share = _resting_levels(cycles)
        if own_share > 1.05 * share:  # the offset drifts
            levels, share = own_levels, own_share
    above, reach = cycles.values - under(cycles, levels), _reach(cycles.noise, high - low)
    # A slow tail is a mode too, but a rectified current dips below it.
    dips = np.quantile(_inside(cycles, above), 0.002) < -1.4 * reach
    if share > (MOSTLY if rectified else LONG_REST) and not (rectified and dips):
        level, u = _mean_of_parts(above[_at_rest(cycles, above, reach, round(period / 30) | 1)])
        return Baseline(levels + level, u, one_sided=True)
    sign = 1 if rectified or high > -low else -1
    source = cycles.with_unclear_hum()
    drift = (levels - levels.mean()) * (share > LONG_REST and not dips)
    calm = despiked(sign * (source.values - under(cycles, drift)), 5 * cycles.noise)
    if not (floor := find_floor(calm, cycles.trace.dt, period, cycles.noise)):
        # It never rests, so the offset is unknown, though within its nearest approach to zero.
        return Baseline(0 * levels, min(abs(low), abs(high)) / math.sqrt(3), True, is_known=False)
    hum = sign * floor.hum + cycles.values - source.values
    return Baseline(drift + sign * floor.level, floor.u, True, misfit=floor.misfit, hum=hum)


def _at_rest(cycles: Cycles, above: Floats, reach: float, width: int) -> NDArray[np.bool_]:
    """Without the ends of each rest, at which a current under the noise still flows."""
    near, smooth = np.abs(above) <= reach, moving_mean(above, width)
    faint = cycles.noise / math.sqrt(width)
    smooth = smooth - resting_level(_inside(cycles, smooth), faint)[0]
    # Means show those ends, unless hum or slow noise takes them to both sides of the level.
    level_enough = np.abs(np.quantile(smooth, [0.02, 0.98])).min() < 3 * faint
    quiet = (
        np.abs(smooth) <= 3 * faint
        if level_enough
        else moving_mean(near.astype(float), width) > 0.9
    )
    return np.asarray(quiet if quiet.sum() > near.sum() / 4 else near)


def _mean_of_parts(values: Floats) -> tuple[float, float]:
    """With a u from the scatter of eight parts, so that slow noise counts."""
    means = in_blocks(values, max(len(values) // 8, 1)).mean(axis=1)
    return float(values.mean()), float(means.std()) / math.sqrt(max(len(means) - 1, 1))


def _without_cycles(cycles: Cycles, mean: float) -> Baseline:
    """The rest around an event; in a window, the mean, unless that is no more than chance."""
    values, (start, stop) = cycles.values, cycles.bounds
    if cycles.extent is Extent.EVENT and (around := np.delete(values, np.s_[start:stop])).size > 8:
        values, mean = around, float(around.mean())
    elif (rest := resting_level(values, cycles.noise))[1] > LONG_REST:
        values, mean = (
            values[np.abs(values - rest[0]) <= _reach(cycles.noise, np.ptp(values))],
            rest[0],
        )
    u = _mean_of_parts(values)[1]
    level = mean if abs(mean) > 3 * u or cycles.extent is Extent.EVENT else 0.0
    one_sided = _is_one_sided(cycles, cycles.values - level)
    return Baseline(np.full(1, level), math.hypot(u, mean - level), one_sided)


def _is_one_sided(cycles: Cycles, values: Floats) -> bool:
    low, high = (np.median(cycles.reduce(extreme, values)) for extreme in (np.minimum, np.maximum))
    noise = noise_span(cycles.noise, len(values)) / 2
    return is_one_sided(float(low), float(np.median(_inside(cycles, values))), float(high), noise)


def _inside(cycles: Cycles, values: Floats) -> Floats:
    """Samples from all over the cycles, and from no pause or knock."""
    index = np.arange(cycles.bounds[0], cycles.bounds[-1], len(values) // _MOST_SAMPLES + 1)
    return np.asarray(values[index[np.searchsorted(cycles.bounds, index, "right") % 2 == 1]])


def _reach(noise: float, swing: float) -> float:
    return 3 * noise + 1e-3 * swing


def resting_level(values: Floats, noise: float) -> tuple[float, float]:
    """The mode, by mean shift from the shortest fifth of the samples; and their share near it."""
    ordered = np.sort(values)
    count = max(len(ordered) // 5, 1)
    level = ordered[np.argmin(ordered[count:] - ordered[:-count]) + count // 2]
    for _ in range(3):
        near = values[np.abs(values - level) <= _reach(noise, ordered[-1] - ordered[0])]
        level = near.mean()
    return float(level), len(near) / len(values)


def _resting_levels(cycles: Cycles) -> tuple[Floats, float]:
    """Each cycle's own resting level, and the usual share of its samples that lie there."""
    levels = np.zeros(len(cycles))
    for _ in range(2):  # the second pass sees the cycles without their tilt
        flat, spans = cycles.values - under(cycles, levels), cycles.bounds.reshape(-1, 2)
        rests, shares = np.transpose([resting_level(flat[a:b], cycles.noise) for a, b in spans])
        levels += rests
    return levels, float(np.median(shares))


def under(cycles: Cycles, levels: Floats) -> Floats:
    """The offset under each sample: each cycle's level, tilted as it drifts.

    Level steps would leave a sawtooth, which outweighs the charge of narrow pulses. A tilt needs
    both neighbours to bear it out, so that scatter and a sudden step give none.
    """
    flat = cycles.per_sample(levels)
    if len(cycles) > 2:
        middles = (cycles.starts + cycles.stops) / 2
        slopes = np.diff(levels) / np.diff(middles)
        gentler = np.median([slopes[:-1], slopes[1:], np.zeros(len(slopes) - 1)], axis=0)
        tilt = np.arange(0.5, len(flat))
        tilt -= cycles.per_sample(middles)
        tilt *= cycles.per_sample(np.pad(gentler, 1, mode="edge"))
        flat += tilt
    return flat


def without_drift(cycles: Cycles) -> Floats:
    """A charge less its drift, which shows as the change from one cycle to the next."""
    values, index = cycles.values, np.arange(len(cycles.trace), dtype=np.float64)
    if cycles.extent is not Extent.CYCLES:
        return values
    levels, joined = cycles.averages(values), cycles.starts[1:] == cycles.stops[:-1]
    if (
        len(cycles) > 1
        and joined.all()
        and np.ptp(cycles.durations) < 0.05 * cycles.durations.mean()
    ):
        # Alike cycles have alike means, which are far less noisy than their ends.
        at = (cycles.starts + cycles.stops) / 2
    else:
        at = np.unique(np.append(cycles.starts, cycles.stops))
        width = round(float(np.median(cycles.stops - cycles.starts)) / 50)
        levels = np.interp(at - 0.5, index, moving_mean(values, width))
    return np.asarray(values - make_interp_spline(at, levels, k=1)(index))
