"""Stage 1: split a record where its log pauses, and put each piece on an even grid."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tenglab.trace import Floats, Trace
from tenglab.units import format_value

GAP_STEPS = 5.0
"""A step this many times the usual one is a gap."""
USUAL_QUANTILE = 0.98
"""Long steps that are commoner than this allows are the logger's habit, as with buffered lines."""
MOST_GROWTH = 4  # of the sample count, by resampling
SMOOTHING_WORTH_A_WARNING = 0.01  # of the variance


def gaps_of(trace: Trace, shortest: float = 0.0) -> NDArray[np.intp]:
    """The first sample after each gap that is longer than `shortest` seconds."""
    steps = np.diff(trace.stamps) if trace.stamps is not None else np.empty(0)
    usual = np.quantile(np.append(steps, trace.dt), USUAL_QUANTILE, method="lower")
    return np.flatnonzero(steps > max(GAP_STEPS * max(usual, trace.dt), shortest)) + 1


def joins_of(even: Trace) -> NDArray[np.intp]:
    """Where each piece but the first begins, in what `split_at_gaps` returns."""
    steps = np.diff(even.stamps) if even.stamps is not None else np.empty(0)
    return np.flatnonzero(np.abs(steps - even.dt) > even.dt / 100) + 1


def pieces_of(even: Trace) -> list[Floats]:
    return np.split(even.codes, joins_of(even))


def split_at_gaps(trace: Trace, bridged: float = 0.0) -> tuple[Trace, list[str]]:
    """The pieces end to end, as plain values. Gaps of up to `bridged` seconds are interpolated."""
    plain = Trace(trace.name, trace.unit, trace.values, trace.dt, trace.t0)
    if (stamps := trace.stamps) is None:
        return plain, []
    gaps = gaps_of(trace, bridged)
    firsts, lasts = stamps[np.append(0, gaps)], stamps[np.append(gaps, 0) - 1]
    dt = max(trace.dt, float(np.sum(lasts - firsts)) / (MOST_GROWTH * len(trace)))
    counts = np.round((lasts - firsts) / dt).astype(np.intp) + 1
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    times = np.repeat(firsts, counts) + dt * within
    values = np.interp(np.minimum(times, np.repeat(lasts, counts)), stamps, plain.codes)
    even = replace(plain, codes=values, dt=dt, t0=times[0], stamps=times if len(gaps) else None)
    steps, warnings = np.diff(stamps, prepend=stamps[0] - dt), []
    if len(gaps):
        lost = format_value(float(steps[gaps].sum()), "s", digits=3)
        warnings.append(f"the log has gaps of {lost} in all; they count as neither time nor cycles")
    steps[gaps] = dt
    if steps.max() > GAP_STEPS * dt:
        longest = format_value(float(steps.max()), "s", digits=3)
        warnings.append(f"gaps of up to {longest} were bridged; pulses in them are missed")
    before = np.average((plain.codes - values.mean()) ** 2, weights=steps + np.roll(steps, -1))
    if (lowered := 1 - values.var() / before if before else 0.0) > SMOOTHING_WORTH_A_WARNING:
        warnings.append(
            f"resampling the uneven times smooths the signal, and lowers its power by {lowered:.0%}"
        )
    return even, warnings
