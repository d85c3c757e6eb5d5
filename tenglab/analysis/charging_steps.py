"""The cycles of a charging curve, found in its increments, which are the bridge's current."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tenglab.analysis.dsp.autocorrelation import Autocorrelation
from tenglab.analysis.dsp.cycles import Cycles
from tenglab.analysis.dsp.marks import MIN_SAMPLES
from tenglab.analysis.dsp.noise import noise_rms, resolution
from tenglab.analysis.dsp.pipeline import find_cycles, kept
from tenglab.analysis.dsp.processing import Processing
from tenglab.analysis.dsp.rhythm import Kind, bridge_period
from tenglab.analysis.dsp.samples import halved, moving_mean, schmitt_edges
from tenglab.errors import MeasurementError
from tenglab.quantity import Quantity
from tenglab.trace import Trace

NO_STEPS = "the curve shows no clear steps; give --frequency for the figures per cycle"
FEWEST_SAMPLES = 24  # in a cycle; with fewer, the steps beat with the samples
CLEAR_INCREMENT = 25  # times the curve's noise
TALL_STEPS = (0.01, 0.8)  # the part of the rise in which the steps have not yet shrunk away
MOST_BURSTS = 4  # in a cycle: a press and a release, each with a bounce
EVEN = 0.2  # the spread of a machine's periods
_TRIES = 4


def find_steps(
    curve: Trace, frequency: float | None, reference: Trace | None
) -> tuple[Cycles | None, Quantity | None, tuple[str, ...]]:
    """The cycles where the curve shows them one by one; their rate; and warnings."""
    if reference:
        cut = find_cycles(_slope(curve), frequency, processing=Processing(reference=reference))
        return cut, cut.rate, cut.rhythm
    slopes = list(_slopes(curve))
    steps = next(filter(None, (_cycles_of(slope, curve, frequency) for slope in slopes)), None)
    if frequency:
        if not (steps and steps.rate):
            return None, Quantity(frequency, "Hz"), ()
        return steps, steps.rate, (*steps.rhythm, *kept(frequency, steps.rate, "")[1])
    # Marking steps one by one follows a hand, but can miscount those that shrink or are coarsely
    # sampled. So where the whole current repeats at another rate, that rate wins.
    rate = next(filter(None, map(_repeating_rate, slopes)), None)
    if steps and steps.rate and not (rate and abs(steps.rate.value / rate.value - 1) > 0.03):
        return steps, rate if rate and is_steady(steps) else steps.rate, steps.rhythm
    return None, rate, () if rate else (NO_STEPS,)


def is_steady(steps: Cycles) -> bool:
    return bool(np.ptp(np.quantile(steps.durations, [0.05, 0.95])) < EVEN * steps.durations.mean())


def _slope(curve: Trace) -> Trace:
    return replace(curve, codes=np.diff(curve.codes), t0=curve.t0 + curve.dt / 2)


def _slopes(curve: Trace) -> Iterator[Trace]:
    """The curve's increments over ever longer blocks, from the first that clears the noise."""
    tries, noise = 0, np.inf
    while len(curve) >= 4 * MIN_SAMPLES and tries < _TRIES:
        slope, noise = (
            _slope(curve),
            min(noise, noise_rms(curve.codes)),
        )  # blurred steps are no noise
        if slope.codes.max() > CLEAR_INCREMENT * noise:
            tries += 1
            yield slope
        curve = replace(curve, codes=halved(curve.codes), dt=2 * curve.dt, t0=slope.t0)


def _cycles_of(slope: Trace, curve: Trace, frequency: float | None) -> Cycles | None:
    """The cycles of `slope`, unless they miss steps or are only the digitiser's."""
    try:
        steps = find_cycles(slope, frequency, processing=Processing(nominal=True), kind=Kind.BRIDGE)
    except MeasurementError:
        return None
    assert steps.rate
    rises = steps.reduce(np.add, slope.codes)
    before, among = (slope.codes[:end].sum() for end in steps.bounds[[0, -1]])
    typical = float(np.median(rises))
    missed = among - before - rises.sum() > typical / 2 or before > 2.5 * rises.max()
    blurred = np.median(steps.durations) < FEWEST_SAMPLES * max(curve.dt, slope.dt / 2)
    blurred |= not (frequency or 1 <= _bursts_per_cycle(steps) <= MOST_BURSTS)
    if missed or blurred or steps.belies_frequency or typical < 2.5 * resolution(curve.codes):
        return None
    if is_steady(steps) and len(steps) > 3:
        # Pulses come later in the stroke as the capacitor fills, which slows their beat.
        shift = 0.25 * abs(1 - rises[-1] / rises.max()) / len(steps)
        if frequency and abs(steps.rate.value / frequency - 1) < 2 * shift:
            return replace(steps, rate=Quantity(frequency, "Hz"))
        return replace(
            steps, rate=steps.rate.with_error(shift * steps.rate.value, "shifting steps")
        )
    complete = among + 1.5 * typical > 0.97 * slope.codes.sum()
    return steps if complete and rises.min() > 20 * noise_rms(curve.codes) else None


def _bursts_per_cycle(steps: Cycles) -> float:
    """A beat between the steps and the samples has none, or many."""
    current = moving_mean(steps.values, round(float(np.median(steps.stops - steps.starts)) / 50))
    usual = np.maximum(steps.per_sample(steps.averages(steps.values)), 1e-300)
    at, rising = schmitt_edges(current / usual, 0.4, 1.2)
    return float(np.median(np.diff(np.searchsorted(at[rising], steps.bounds))[::2]))


def _repeating_rate(slope: Trace) -> Quantity | None:
    """The rate at which the increments repeat once they are levelled, if that is beyond doubt."""
    total = np.cumsum(slope.codes)
    first, last = (int(np.argmax(total > share * total.max())) for share in TALL_STEPS)
    if last - first < 3 * FEWEST_SAMPLES:
        return None
    index = np.linspace(-1, 1, last - first)
    trend = np.polyval(np.polyder(np.polyfit(index, total[first:last], 3)), index)
    if trend.min() < 0.05 * trend.max():
        return None
    levelled = slope.codes[first:last] / trend
    if np.quantile(levelled, 0.03) > 0.5 * levelled.mean():
        return None  # it never rests, so this is a beat between the steps and the samples
    match = Autocorrelation(levelled)
    period, warnings = bridge_period(match, noise_rms(levelled))
    if warnings or not FEWEST_SAMPLES <= period <= len(levelled) / 3:
        return None
    period, u = match.refined(period)
    shift = 0.25 * (1 - trend.min() / trend.max()) * period**2 / len(levelled)
    samples = Quantity.measured(period, np.hypot(u, shift), "", "shifting steps")
    return (1 / (samples * slope.dt)).with_unit("Hz")
