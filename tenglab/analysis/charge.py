"""Short-circuit current, and the charge that it transfers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from tenglab.analysis import drawing
from tenglab.analysis.dsp.crests import crests, sampling_warnings
from tenglab.analysis.dsp.cycles import Cycles, find_cycles
from tenglab.analysis.dsp.hum_uncertainty import with_hum_uncertainty
from tenglab.analysis.dsp.noise import noise_rms
from tenglab.analysis.dsp.offset import baseline, find_offset
from tenglab.analysis.inputs import positive, true_trace, unit_warnings
from tenglab.analysis.own_noise import noise_belongs_to_data
from tenglab.analysis.table import Table, Tabulated
from tenglab.quantity import Quantity
from tenglab.record import QuantityLabel
from tenglab.trace import Curve, Floats, Trace, outline
from tenglab.units import format_value

_BOXCAR_BANDWIDTH = 0.443  # times 1/span: where a running mean is 3 dB down
_BLURRED = 0.05


@dataclass(frozen=True, kw_only=True, repr=False)
class ShortCircuit(Tabulated):
    kind = "short-circuit"
    title = "Short circuit"

    i_sc: Annotated[Quantity, QuantityLabel("Short-circuit current", "I_sc")]
    """The height of the taller of a cycle's two peaks, as a mean over cycles."""
    q_sc: Annotated[Quantity, QuantityLabel("Short-circuit charge", "Q_sc")]
    """The charge that flows one way in each cycle."""
    charge_density: Annotated[Quantity | None, QuantityLabel("Charge density", "σ")] = None
    i_peak_to_peak: Annotated[Quantity | None, QuantityLabel("Peak-to-peak current", "I_pp")] = None
    frequency: Annotated[Quantity | None, QuantityLabel("Frequency", "f")] = None
    bandwidth: Annotated[Quantity | None, QuantityLabel("Bandwidth of the current")] = None
    """Of the sampling and any smoothing. An amplifier's own may be narrower still."""
    cycle_count: int | None = None
    current: Curve | None = None
    charge: Curve | None = None
    charges: Curve | None = None


@noise_belongs_to_data("bandwidth")
def short_circuit(
    current: Trace,
    *,
    area: Quantity | float | None = None,
    frequency: float | None = None,
    gain: Quantity | float = 1.0,
    label: str = "",
) -> ShortCircuit:
    """Integrate the current, with the offset taken out cycle by cycle so that nothing drifts.

    Args:
        current: The short-circuit current over several cycles.
        area: The TENG's contact area, in m², for the densities.
        frequency: Of the motion, in Hz. By default it is found from the signal.
        gain: The stored value over the true one.
        label: Added to the names of this measurement's random causes of error.
    """
    true, scale = true_trace(current, "A", gain)
    analyse = partial(_from_current, scale=scale, area=area, notes=unit_warnings(current, "A"))
    return with_hum_uncertainty(analyse, find_cycles(true, frequency, label), "q_sc")


def _from_current(
    cycles: Cycles, scale: Quantity, area: Quantity | float | None, notes: Sequence[str]
) -> ShortCircuit:
    base = find_offset(cycles)
    flow = cycles.values - baseline(cycles, base.levels)
    period = float(cycles.durations.mean())
    charges = np.abs(cycles.integrals(flow)) if base.one_sided else _transferred(cycles, flow)
    noise = cycles.noise * np.sqrt(period * cycles.trace.dt) / 2
    q_sc = cycles.mean(charges, "C", "charge", noise)
    q_sc = q_sc.with_error(base.u * period, cycles.cause("offset"))
    highs, lows = crests(cycles, flow)
    warnings = [*notes, *sampling_warnings(cycles)]
    if base.one_sided:
        warnings.append(
            "the current keeps one sign, so q_sc is all the charge of a cycle; "
            "after a bridge rectifier, that is twice the TENG's"
        )
    charge = running_charge(cycles, flow)
    result = _result(cycles, flow, charge, (highs, lows), charges, q_sc, scale, area, warnings)
    return _with_bandwidth(result, cycles, flow, cycles.trace.dt)


@noise_belongs_to_data("bandwidth")
def short_circuit_from_charge(
    charge: Trace,
    *,
    area: Quantity | float | None = None,
    frequency: float | None = None,
    gain: Quantity | float = 1.0,
    label: str = "",
) -> ShortCircuit:
    """The same from an electrometer that reads coulombs, whose bias current makes it drift.

    Args:
        charge: The transferred charge over several cycles.
        area: The TENG's contact area, in m², for the densities.
        frequency: Of the motion, in Hz. By default it is found from the signal.
        gain: The stored value over the true one.
        label: Added to the names of this measurement's random causes of error.
    """
    true, scale = true_trace(charge, "C", gain)
    analyse = partial(_from_charge, scale=scale, area=area, notes=unit_warnings(charge, "C"))
    return with_hum_uncertainty(analyse, find_cycles(true, frequency, label), "q_sc")


def _from_charge(
    cycles: Cycles, scale: Quantity, area: Quantity | float | None, notes: Sequence[str]
) -> ShortCircuit:
    level = without_drift(cycles)
    tops, bottoms = crests(cycles, level)
    q_sc = cycles.mean(tops - bottoms, "C", "charge", cycles.noise)
    flow, span = _slope(level, cycles, q_sc.value)
    highs, lows = crests(replace(cycles, noise=noise_rms(flow)), flow)
    warnings = [*notes]
    if q_sc.value < 4 * span * max(highs.mean(), -lows.mean()):
        warnings.append("the charge moves within a few readings, so i_sc reads low; q_sc holds")
    peaks = (highs, lows)
    result = _result(cycles, flow, level, peaks, tops - bottoms, q_sc, scale, area, warnings)
    return _with_bandwidth(result, cycles, flow, span)


def _with_bandwidth(
    result: ShortCircuit, cycles: Cycles, flow: Floats, span: float
) -> ShortCircuit:
    """Each value of `flow` spans `span` seconds. What twice that would cost the peaks is their u.

    It is what `span` itself has cost a peak with a corner, and more than it has cost a round one.
    """
    lag = min(round(span / cycles.trace.dt), len(flow) - 1)
    blurred = np.pad((flow[lag:] + flow[:-lag]) / 2, (lag // 2, lag - lag // 2), mode="edge")
    edged = np.pad(flow, lag, mode="edge")
    # A lesser peak that stands out from both its neighbours may really be the tallest.
    median = np.median([edged[: -2 * lag], flow, edged[2 * lag :]], axis=0)
    sharpened = flow + (flow - median) / 2
    noise = noise_rms(flow)
    sharp, soft, sharper = (
        np.abs([np.mean(peaks) for peaks in crests(replace(cycles, noise=gain * noise), values)])
        for values, gain in ((flow, 1.0), (blurred, 0.5**0.5), (sharpened, 1.55))
    )
    taller = int(sharp[0] < sharp[1])
    # Noise alone lifts a peak, and less so once it is blurred.
    lost = np.maximum(np.maximum(sharp - soft - noise / 2, sharper - sharp - 2 * noise), 0.0)
    share, bandwidth = float(lost[taller] / sharp[taller]), _BOXCAR_BANDWIDTH / span
    warning = (
        "the current's peaks are too brief for a bandwidth of "
        f"{format_value(bandwidth, 'Hz', digits=2)}, as when the plate bounces, so i_sc reads low; "
        "record the current faster"
    )
    assert result.i_peak_to_peak
    said = any("low" in text for text in result.warnings)
    return replace(
        result,
        i_sc=result.i_sc.with_error(share * result.i_sc.value, "bandwidth"),
        i_peak_to_peak=result.i_peak_to_peak.with_error(float(lost.sum()), "bandwidth"),
        bandwidth=Quantity(bandwidth, "Hz"),
        warnings=result.warnings + (warning,) * (share > _BLURRED and not said),
    )


def running_charge(cycles: Cycles, flow: Floats) -> Floats:
    """The integral of the current up to the middle of each sample, held still between runs."""
    steps = np.zeros(len(flow))
    np.add.at(steps, cycles.bounds, np.tile([1.0, -1.0], len(cycles)))
    np.cumsum(steps, out=steps)
    steps *= flow
    steps *= cycles.trace.dt
    return np.asarray(np.cumsum(steps) - steps / 2)


def without_drift(cycles: Cycles) -> Floats:
    """A charge less its drift, which shows as the change from one cycle's start to its end."""
    values = cycles.values
    index = np.arange(len(values), dtype=np.float64)
    middles = (cycles.starts + cycles.stops) / 2
    if len(cycles) > 1 and np.ptp(cycles.durations) < 0.05 * cycles.durations.mean():
        # Alike cycles have alike means, which are far less noisy than their ends.
        at, levels = middles, cycles.averages(values)
    else:
        at = np.unique(np.append(cycles.starts, cycles.stops))
        levels = np.interp(at - 0.5, index, values)
    slopes = np.diff(levels) / np.diff(at)
    ends = levels[0] - slopes[0] * (at[0] + 1), levels[-1] + slopes[-1] * (len(values) - at[-1])
    at = np.concatenate([[-1], at, [len(values)]])
    drift: Floats = np.interp(index, at, np.concatenate([ends[:1], levels, ends[1:]]))
    return values - drift


def _transferred(cycles: Cycles, flow: Floats) -> Floats:
    """The swing of the integral in each cycle.

    Integrated noise wanders, and its extremes would add to the swing. So the even samples say where
    the odd ones are read, and the other way round.
    """
    halves = [flow.copy(), flow.copy()]
    halves[0][1::2] = halves[1][::2] = 0.0
    even, odd = (np.cumsum(half, out=half) for half in halves)
    swings = np.zeros(len(cycles))
    for guide, read in ((even, odd), (odd, even)):
        for sign in (1, -1):
            at = _top_positions(cycles, sign * guide)
            swings += sign * read[at]
    return swings * cycles.trace.dt


def _top_positions(cycles: Cycles, values: Floats) -> NDArray[np.intp]:
    hits = np.flatnonzero(values == cycles.per_sample(cycles.reduce(np.maximum, values)))
    return hits[np.searchsorted(hits, cycles.bounds[::2])]


def _slope(charge: Floats, cycles: Cycles, swing: float) -> tuple[Floats, float]:
    """dQ/dt over the shortest time in which the change stands clear of the noise; that time."""
    reach = 1
    while True:
        change = charge[reach:] - charge[:-reach]
        largest = max(change.max(), -change.min())
        if largest > min(60 * cycles.noise, swing / 4) or 8 * reach > len(charge):
            span = reach * cycles.trace.dt
            return np.pad(change / span, (reach // 2, reach - reach // 2), mode="edge"), span
        reach *= 2


def _result(
    cycles: Cycles,
    flow: Floats,
    charge: Floats,
    peaks: tuple[Floats, Floats],
    charges: Floats,
    q_sc: Quantity,
    scale: Quantity,
    area: Quantity | float | None,
    warnings: list[str],
) -> ShortCircuit:
    highs, lows = peaks
    taller = highs if highs.mean() >= -lows.mean() else -lows
    q_sc = q_sc * scale
    density = None if area is None else q_sc / positive(area, "m²", "area")
    noise = noise_rms(flow) / 2
    return ShortCircuit(
        i_sc=cycles.mean(taller, "A", "peak", noise) * scale,
        q_sc=q_sc,
        charge_density=density,
        i_peak_to_peak=cycles.mean(highs - lows, "A", "peak-to-peak", noise) * scale,
        frequency=cycles.frequency,
        cycle_count=len(cycles),
        current=outline(replace(cycles.trace, codes=flow), "Current", drawing.CURRENT),
        charge=outline(replace(cycles.trace, codes=charge), "Charge", drawing.CHARGE),
        charges=drawing.by_cycle("Transferred charge", charges, drawing.CHARGE),
        table=Table(
            "cycles",
            {
                "start": cycles.times,
                "duration": cycles.durations,
                "charge": charges,
                "i_max": highs,
                "i_min": lows,
            },
        ),
        warnings=(*cycles.warnings, *warnings),
    )
