"""When things happen on the bench: the motion's period, and the switch's place in it."""

import numpy as np

from tenglab.analysis.dsp.mains import fitted_hum
from tenglab.analysis.dsp.noise import noise_rms
from tenglab.errors import MeasurementError
from tenglab.quantity import Quantity
from tenglab.trace import Floats, Trace

_LEAST_CONTROL_SWING = 0.3
_SEARCH = 0.2
_BINS = 25
"""Of 1 % of a period each, before an edge."""


def control_edges(control: Trace) -> Floats:
    """When a control signal rises. Empty if it is no square wave."""
    volts = control.values
    low, high = np.quantile(volts, [0.1, 0.9])
    near_a_level = np.minimum(abs(volts - low), abs(volts - high)) < 0.1 * (high - low)
    if high - low < _LEAST_CONTROL_SWING or near_a_level.mean() < 0.9:
        return np.empty(0)
    above = volts[near_a_level] > (low + high) / 2
    return np.asarray(control.times[near_a_level][1:][above[1:] & ~above[:-1]])


def frequency_of_edges(edges: Floats, dt: float, label: str) -> Quantity:
    periods = np.diff(edges)
    span = float(edges[-1] - edges[0])
    u = float(np.hypot(0.4 * dt, periods.std()))
    return len(periods) / Quantity.measured(span, u, "s", f"timing, {label}")


def repeat_frequency(trace: Trace, nominal: float, label: str) -> Quantity | None:
    """How often a record of four cycles or more repeats; None if it holds only noise."""
    values = trace.values - trace.values.mean()
    if values.std() < 1.5 * noise_rms(values):
        return None
    spectrum = np.fft.rfft(values, 2 * len(values))
    products = np.fft.irfft(abs(spectrum) ** 2)[: len(values)]
    energy = np.cumsum(values**2)
    # For each lag, 0 where the record matches its shifted self and 1 where they are unrelated.
    mismatch = 1 - 2 * products / (energy[::-1] + energy[-1] - np.append(0, energy[:-1]))

    def best_lag(around: float, reach: float) -> int:
        first = int(around - reach)
        return first + int(mismatch[first : int(around + reach) + 1].argmin())

    guess = 1 / (nominal * trace.dt)
    period = best_lag(guess, _SEARCH * guess)
    if mismatch[period] > 0.6 or abs(period / guess - 1) > 0.95 * _SEARCH:
        raise MeasurementError(
            f"the signal does not repeat near {nominal:.3g} Hz, as with a stalled motor or only "
            "hum on an open lead; check the motion, and [motion] frequency"
        )
    cycles = int(len(values) / period - 1.2)
    lag = Quantity.measured(best_lag(cycles * period, 0.1 * period), 0.5, "", f"timing, {label}")
    return (cycles / (lag * trace.dt)).with_unit("Hz")


def switch_lag(current: Trace, edges: Floats, at_rest: Trace) -> float | None:
    """How long before P-SSHI's rising edges the plate had turned, as a share of the period.

    The bridge's current dies as the plate turns, so a switch on time comes right at that moment.
    None where the current is too faint to tell, beside noise or the hum that shows `at_rest`.
    """
    period = float(np.median(np.diff(edges)))
    times, flow = current.times, current.values - at_rest.values.mean()
    edges = edges[edges > times[0] + _BINS * period / 100]
    bounds = edges[:, None] - period / 100 * np.arange(_BINS + 1)
    charge = np.interp(bounds, times, np.cumsum(flow)).mean(axis=0)
    bins = -np.diff(charge) / (period / 100 / current.dt)
    bins *= np.sign(bins.sum())
    level = float(bins[-8:].mean())
    noise = noise_rms(flow) / np.sqrt(len(edges) * period / 100 / current.dt)
    if level < 25 * max(noise, fitted_hum(at_rest.values, at_rest.dt).std()):
        return None
    quiet = np.flatnonzero(bins[:-8] < bins.min() + 0.1 * level)
    return float(quiet[-1]) / 100 if quiet.size else None
