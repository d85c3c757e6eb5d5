"""When things happen on the bench: the motion's period, and the switch's place in it."""

from dataclasses import replace

import numpy as np

from tenglab.analysis.dsp.autocorrelation import Autocorrelation
from tenglab.analysis.dsp.mains import find_hum
from tenglab.analysis.dsp.noise import noise_rms
from tenglab.analysis.dsp.samples import schmitt_edges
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
    at, rising = schmitt_edges(volts, 0.9 * low + 0.1 * high, 0.1 * low + 0.9 * high)
    return np.asarray(control.t0 + control.dt * np.ceil(at[rising]))


def repeat_frequency(trace: Trace, nominal: float, label: str) -> Quantity | None:
    """How often a record of four cycles or more repeats; None if it holds only noise."""
    values = trace.values
    if values.std() < 1.5 * noise_rms(values):
        return None
    match = Autocorrelation(values)
    if not (period := match.near(1 / (nominal * trace.dt), _SEARCH)):
        raise MeasurementError(
            f"the signal does not repeat near {nominal:.3g} Hz, as with a stalled motor or only "
            "hum on an open lead; check the motion, and [motion] frequency"
        )
    lag = Quantity.measured(*match.refined(period), "", f"timing, {label}")
    return (1 / (lag * trace.dt)).with_unit("Hz")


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
    hum = find_hum(replace(at_rest, codes=at_rest.values))
    if level < 25 * max(noise, hum.rms if hum else 0.0):
        return None
    quiet = np.flatnonzero(bins[:-8] < bins.min() + 0.1 * level)
    return float(quiet[-1]) / 100 if quiet.size else None
