"""The instrument's offset under the cycles of a current, or of the voltage on a resistor."""

from dataclasses import dataclass

import numpy as np

from tenglab.analysis.dsp.cycles import Cycles
from tenglab.analysis.dsp.rhythm import is_one_sided
from tenglab.trace import Floats

_SAMPLES_FOR_A_LEVEL = 50


@dataclass(frozen=True, eq=False)
class Offset:
    levels: Floats
    """One for each cycle."""
    u: float
    one_sided: bool


def find_offset(cycles: Cycles) -> Offset:
    """Tell the offset from the signal.

    A TENG passes no net charge in a whole cycle, so the mean is the offset. After a rectifier, or
    from droplets, the mean is signal, and the offset is the level at which the trace rests.
    """
    values = cycles.values
    means = cycles.averages(values)
    mean = float(np.average(means, weights=cycles.durations))
    whole = slice(cycles.bounds[0], cycles.bounds[-1])
    inside = values[whole]
    rest, share = _resting_level(inside[:: len(inside) // 200_000 + 1], cycles.noise)
    balanced = abs(mean) < 0.2 * abs(rest)
    # A drift can hide that the pulses all go one way.
    levelled = inside - baseline(cycles, means - mean)[whole]
    if balanced or not (is_one_sided(inside) or is_one_sided(levelled)):
        return Offset(means, 0.0, one_sided=False)
    levels = np.full(len(cycles), rest)
    if len(inside) >= _SAMPLES_FOR_A_LEVEL * len(cycles):
        own_levels, own_share = _resting_levels(cycles)
        if own_share > 1.05 * share:  # the offset drifts
            levels, share = own_levels, own_share
    if share > 0.2:
        return Offset(levels, cycles.noise / 10, one_sided=True)
    # It never rests, so the offset is unknown, though within its nearest approach to zero.
    nearest = min(abs(float(inside.min())), abs(float(inside.max())))
    return Offset(np.zeros(len(cycles)), nearest / np.sqrt(3), one_sided=True)


def baseline(cycles: Cycles, levels: Floats) -> Floats:
    """The offset under each sample: each cycle's level, tilted as it drifts.

    Level steps would leave a sawtooth, which outweighs the charge of narrow pulses. A tilt needs
    both neighbours to bear it out, so that scatter and a sudden step give none.
    """
    flat = cycles.per_sample(levels)
    if len(cycles) < 3:
        return flat
    middles = (cycles.starts + cycles.stops) / 2
    slopes = np.diff(levels) / np.diff(middles)
    gentler = np.median([slopes[:-1], slopes[1:], np.zeros(len(slopes) - 1)], axis=0)
    tilt = np.arange(0.5, len(flat))
    tilt -= cycles.per_sample(middles)
    tilt *= cycles.per_sample(np.pad(gentler, 1, mode="edge"))
    flat += tilt
    return flat


def _resting_levels(cycles: Cycles) -> tuple[Floats, float]:
    """Each cycle's own resting level, and the usual share of its samples that lie there."""
    levels = np.zeros(len(cycles))
    for _ in range(2):  # the second pass sees the cycles without their tilt
        flat = cycles.values - baseline(cycles, levels)
        spans = cycles.bounds.reshape(-1, 2)
        rests, shares = np.transpose([_resting_level(flat[a:b], cycles.noise) for a, b in spans])
        levels += rests
    return levels, float(np.median(shares))


def _resting_level(values: Floats, noise: float) -> tuple[float, float]:
    """The level at which most samples lie, and their share."""
    ordered = np.sort(values)
    count = max(len(ordered) // 5, 1)
    densest = int(np.argmin(ordered[count:] - ordered[:-count]))
    level = float(ordered[densest + count // 2])
    reach = 3 * noise + 1e-3 * float(ordered[-1] - ordered[0])
    for _ in range(3):
        near = values[np.abs(values - level) <= reach]
        level = float(near.mean())
    return level, len(near) / len(values)
