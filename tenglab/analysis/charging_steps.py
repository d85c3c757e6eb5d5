"""The cycles of a charging curve, found in its increments, which are the bridge's current."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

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
BURSTS = (0.4, 3.2)  # in a cycle: a press, a release and perhaps a bounce; pauses lower it
SHRUNK = 0.4  # of the first steps; smaller ones are easily missed
AGREE = 0.03  # between two estimates of the rate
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
    found = filter(None, (_cycles_of(slope, curve, frequency) for slope in slopes))
    if frequency:
        if not ((told := next(found, None)) and told.rate):
            return None, Quantity(frequency, "Hz"), ()
        return told, told.rate, (*told.rhythm, *kept(frequency, told.rate, "")[1])
    steps = next((steps for steps in found if _is_resolved(steps.rate, slopes[0])), None)
    rates = [r for r in map(_repeating_rate, slopes) if r and _is_resolved(r, slopes[0])]
    if steps and steps.rate:
        alike = [rate for rate in rates if abs(steps.rate.value / rate.value - 1) < AGREE]
        if alike or not rates:
            return steps, alike[0] if alike and is_steady(steps) else steps.rate, steps.rhythm
    # Marking steps one by one follows a hand, but can miscount those that shrink or are coarsely
    # sampled. So where the whole current repeats at another rate, that rate wins.
    return (None, rates[0], ()) if rates else (None, None, (NO_STEPS,))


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
    cut = partial(
        find_cycles, frequency=frequency, processing=Processing(nominal=True), kind=Kind.BRIDGE
    )
    try:
        rises = (steps := cut(slope)).reduce(np.add, slope.codes)
        if (
            0 < rises[-1] < SHRUNK * rises.max()
            and np.ptp(steps.durations) > 0.05 * steps.durations.mean()
        ):
            first = cut(slope.part(0, steps.bounds[1::2][rises > SHRUNK * rises.max()][-1]))
            steps = first if is_steady(first) and len(first) > 3 else steps
    except MeasurementError:
        return None
    assert steps.rate
    rises = steps.reduce(np.add, steps.values)
    before, among = (slope.codes[:end].sum() for end in steps.bounds[[0, -1]])
    typical = float(np.median(rises))
    missed = among - before - rises.sum() > typical / 2 or before > 2.5 * rises.max()
    blurred = np.median(steps.durations) < FEWEST_SAMPLES * max(curve.dt, slope.dt / 2)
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


def _tall_part(slope: Trace) -> Trace:
    total = np.cumsum(slope.codes)
    return slope.part(*(int(np.argmax(total > share * total.max())) for share in TALL_STEPS))


def _is_resolved(rate: Quantity | None, finest: Trace) -> bool:
    """A beat between the steps and the samples has no bursts of current in a cycle, or many."""
    if rate is None or (period := 1 / (rate.value * finest.dt)) > len(tall := _tall_part(finest)):
        return rate is not None
    current = moving_mean(tall.codes, width := round(period / 50) | 1)
    usual, noise = moving_mean(current, round(2 * period)), noise_rms(tall.codes) / width
    low, high = np.maximum(0.4 * usual, 2 * noise), np.maximum(usual, 6 * noise) + 1e-300
    _, rising = schmitt_edges((current - low) / np.maximum(high - low, 1e-300), 0.0, 1.0)
    return bool(BURSTS[0] < rising.sum() * period / len(tall) < BURSTS[1])


def _repeating_rate(slope: Trace) -> Quantity | None:
    """The rate at which the increments repeat once they are levelled, if that is beyond doubt."""
    current = _tall_part(slope).codes
    if len(current) < 3 * FEWEST_SAMPLES:
        return None
    index = np.linspace(-1, 1, len(current))
    trend = np.polyval(np.polyder(np.polyfit(index, np.cumsum(current), 3)), index)
    if trend.min() < 0.05 * trend.max():
        return None
    levelled = current / trend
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
