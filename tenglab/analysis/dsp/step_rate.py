"""The motion's frequency in the increments of a charging curve, whose steps shrink as it fills."""

import numpy as np

from tenglab.analysis.dsp.bridge_period import Autocorrelation
from tenglab.analysis.dsp.cycles import Cycles
from tenglab.analysis.dsp.noise import noise_rms
from tenglab.analysis.dsp.samples import moving_mean, runs
from tenglab.errors import MeasurementError
from tenglab.quantity import Quantity
from tenglab.trace import Trace

MIN_SAMPLES_PER_CYCLE = 24
_RISE = (0.01, 0.8)  # the part of it in which the steps are still tall


def repeating_rate(slope: Trace) -> Quantity | None:
    """The rate at which the increments repeat, if that is beyond doubt."""
    total = np.cumsum(slope.codes)
    first, last = (int(np.argmax(total > share * total.max())) for share in _RISE)
    current = slope.codes[first:last]
    if len(current) < 3 * MIN_SAMPLES_PER_CYCLE:
        return None
    index = np.linspace(-1, 1, len(current))
    trend = np.polyval(np.polyder(np.polyfit(index, total[first:last], 3)), index)
    if trend.min() < 0.05 * trend.max():
        return None
    levelled = current / trend
    if np.quantile(levelled, 0.03) > 0.5 * levelled.mean():
        return None  # it never rests, so this is a beat between the steps and the samples
    try:
        match = Autocorrelation(levelled)
        period, warnings = match.period()
    except MeasurementError:
        return None
    if warnings or not MIN_SAMPLES_PER_CYCLE <= period <= len(current) / 3:
        return None
    period, u = match.refined(period)
    # Pulses come later in the stroke as the capacitor fills, which slows their beat.
    shift = 0.25 * (1 - trend.min() / trend.max()) * period**2 / len(current)
    samples = Quantity.measured(period, np.hypot(u, shift), "", "shifting steps")
    return (1 / (samples * slope.dt)).with_unit("Hz")


def hold_alike_bursts(steps: Cycles) -> bool:
    """Whether nearly all cycles hold one burst of current, or nearly all hold two."""
    width = round(float(np.median(steps.stops - steps.starts)) / 50)
    current = moving_mean(steps.values, width)
    usual = steps.per_sample(steps.averages(steps.values))
    noise = noise_rms(steps.values) / max(width, 1)  # the noise of increments cancels in a sum
    flowing = current > np.maximum(0.7 * usual, 6 * noise)
    marked = np.flatnonzero(flowing | (current < np.maximum(0.3 * usual, 2 * noise)))
    onsets = marked[runs(flowing[marked])[:, 0]]
    counts = np.diff(np.searchsorted(onsets, steps.bounds))[::2]
    return bool(max(np.mean(counts == 1), np.mean(counts == 2)) > 0.85)
