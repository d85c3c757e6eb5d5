"""The area per cycle of a current that follows the motion, as that of FWR and P-SSHI does."""

import math
from dataclasses import dataclass

import numpy as np

from tenglab.analysis.dsp.bridge_period import Autocorrelation, no_cycles
from tenglab.analysis.dsp.mains import fitted_hum, whole_cycle_window
from tenglab.analysis.dsp.noise import FILTERED, noise_rms, slow_noise
from tenglab.analysis.dsp.samples import (
    block_means,
    code_step,
    despiked,
    excess_scatter,
    moving_mean,
    rounding_error,
    runs,
)
from tenglab.analysis.energy.bridge_zero import find_bridge_zero
from tenglab.analysis.energy.pulses import flat_tops
from tenglab.errors import MeasurementError
from tenglab.quantity import Quantity
from tenglab.trace import Floats, Trace
from tenglab.units import format_value

NO_ZERO = (
    "the diodes' reverse current passes for the scope's zero, so the energy reads high by what "
    "they take from the battery; record the scope with the battery off, and give that as --zero"
)

_SHALLOW = 1 << 15  # samples
_FINEST_STEP = 2e-4  # seconds; deep records are averaged down to this
_MIN_SAMPLES_PER_CYCLE = 40
_LOOSE_ZERO = 0.02  # of the area
_BRIEF_TOP = 0.03  # of the area, which a flat top could hide at most


@dataclass(frozen=True)
class CycleArea:
    """What one record tells."""

    area: Quantity
    """Of the shunt's voltage over one cycle, with its sign."""
    period: Quantity
    baseline: float
    zero_seconds: float
    """For how long in each cycle an error in a given zero counts."""
    warnings: tuple[str, ...] = ()
    polarity: float = 1.0
    """Negative where the current's bursts are, as with a reversed shunt."""
    unseen: float = 0.0
    """The standard uncertainty of `area` from what the samples miss of brief pulses."""


def wrong_frequency(frequency: float) -> MeasurementError:
    return MeasurementError(
        f"the current does not repeat at {format_value(frequency, 'Hz')}; check the motion's "
        "frequency, or leave it out to have it found"
    )


def broad_area(
    record: Trace, frequency: float | None, zero: float | None, *, nominal: bool = False
) -> CycleArea:
    """With a `zero`, a `frequency` is taken as exact unless it is only `nominal`."""
    raw_noise = noise_rms(record.codes) * abs(record.scale)
    u_quantization = rounding_error(code_step(record), raw_noise)
    thin = block_means(record, max(_SHALLOW, round(record.duration / _FINEST_STEP)))
    noise = raw_noise
    if thin is not record:
        noise = max(noise_rms(thin.values), raw_noise * math.sqrt(record.dt / thin.dt))
    if zero is None or frequency is None or (nominal and _has_bursts(thin, noise, u_quantization)):
        return _from_record(record, thin, frequency, zero, noise, u_quantization)
    values, period, sign = thin.values - zero, 1 / (frequency * thin.dt), 1.0
    _check_length(len(values), period)
    stride = max(round(min(period / 200, 5e-4 / thin.dt)), 1)
    swing = _without_hum(moving_mean(values, round(period / 100))[::stride], stride * thin.dt)
    spread = float(np.mean(np.abs(swing - swing.mean())))
    area = _area(values, period, thin.dt, _averaging_noise(values, period, thin.dt, noise))
    warnings: list[str] = []
    if spread > 2 * noise + 4 * u_quantization:
        mean = area.value * frequency
        if abs(mean) < 0.2 * spread:
            raise _ac_coupled()
        sign = math.copysign(1, mean)
        warnings = _check_tops(record, sign, sign * values, period, noise)
    area = area.with_error(u_quantization / frequency / 2, "rounding to codes")
    return CycleArea(area, Quantity(1 / frequency, "s"), zero, 1 / frequency, tuple(warnings), sign)


def _has_bursts(thin: Trace, noise: float, u_quantization: float) -> bool:
    values = despiked(thin.values, 5 * noise)
    least = max(1.5 * noise + 2 * u_quantization, 0.1 * values.std())
    return bool(np.ptp(values) and _without_hum(values, thin.dt).std() >= least)


def _polarity(values: Floats, noise: float) -> float:
    """The sign of the bursts. They rise from a floor that reverse current puts below zero."""
    low, middle, high = np.quantile(values, [0.005, 0.5, 0.995])
    rests = np.mean(np.abs(values - middle) < 2.5 * noise) > 0.45 and high - low > 20 * noise
    # The side nearer to zero is the floor; if neither is, it is the side that the current hugs.
    if rests and min(high - middle, middle - low) < 6 * noise:
        return math.copysign(1, low + high - 2 * middle)
    clear = abs(low + high) > 0.3 * (high - low)
    return math.copysign(1, low + high if clear else low + high - 2 * middle)


def _from_record(
    record: Trace,
    thin: Trace,
    frequency: float | None,
    zero: float | None,
    noise: float,
    u_quantization: float,
) -> CycleArea:
    # Spikes stay in the integral, but must not steer the search for the zero and the period.
    values, dt = despiked(thin.values, 5 * noise), thin.dt
    hum_free = _without_hum(values, dt)
    if not _has_bursts(thin, noise, u_quantization):
        raise no_cycles()
    sign = _polarity(values - (zero or 0.0), noise)
    values = sign * values
    running, _ = _running(values, 1 / (frequency * dt) if frequency else 0.0)
    rough = (
        1 / (frequency * dt) if frequency else Autocorrelation(sign * hum_free[running]).period()[0]
    )
    _check_length(len(values), rough)
    top_warnings = _check_tops(record, sign, values, rough, noise)
    noise = _averaging_noise(values, rough, dt, noise)
    if zero is None:
        level, hum, warnings = _zero(values, dt, rough, noise)
    else:
        level, hum, warnings = (
            Quantity(sign * zero, "V"),
            _hum(values - sign * zero, dt, rough, noise),
            [],
        )
    period = _period((values - hum)[running], dt, frequency, warnings)
    running, pause = _running(values - hum, period.value)
    if pause > 1.3 * period.value:
        raise MeasurementError("the current pauses, as with a stalled motor; capture a steady run")
    values = (sign * thin.values - level.value - hum)[running]
    _check_length(len(values), period.value)
    area = _area(values, period.value, dt, noise, hum_free=True)
    seconds = Quantity(period.value * dt, "s")
    area -= (level - level.value).with_error(u_quantization, "rounding to codes") * seconds
    u_baseline = level.errors.get("baseline", 0.0) * seconds.value
    if u_baseline > _LOOSE_ZERO * area.value > 0:
        warnings.append(
            "the current rests too briefly or unevenly to tell the scope's zero from hum and "
            f"from a faint current, which leaves {u_baseline / area.value:.0%} of the energy "
            "in doubt; shield the leads, or record at a higher battery voltage"
        )
    if zero is None and area.value < 2 * area.u:
        raise no_cycles()
    cycle, told = (
        period * Quantity(dt, "s"),
        (*top_warnings, *warnings, *[NO_ZERO] * (zero is None)),
    )
    counts = 0.0 if zero is None else cycle.value
    return CycleArea(area * sign, cycle, sign * level.value, counts, told, sign)


def _hum(values: Floats, dt: float, period: float, noise: float) -> Floats | float:
    """Where the zero is given, the rests are needed only for the hum and to show DC coupling."""
    found = find_bridge_zero(values, dt, period, noise)
    low, high = np.quantile(values, [0.005, 0.995])
    if found and found.misfit < 0.01 * (high - low) + noise / 2:
        return found.hum
    mean = float(whole_cycle_window(len(values), period, dt) @ values)
    if abs(mean) < 0.15 * (mean - low) and low < -8 * noise:
        raise _ac_coupled()
    return 0.0


def _running(values: Floats, period: float) -> tuple[slice, int]:
    """The record without idle time at its ends, and its longest pause. `period` may be 0."""
    smooth = moving_mean(values, len(values) // 2000)
    active = np.flatnonzero(smooth >= smooth.min() + 0.2 * np.ptp(smooth))
    pause = int(np.diff(active).max(initial=0))
    first, last, idle = int(active[0]), int(active[-1]), period or 2 * pause + len(values) / 20
    return slice(first if first > idle else 0, last if len(values) - last > idle else None), pause


def _zero(
    values: Floats, dt: float, period: float, noise: float
) -> tuple[Quantity, Floats | float, list[str]]:
    """The scope's zero and the hum, as the stretches without current show them."""
    found = find_bridge_zero(values, dt, period, noise)
    low, high = np.quantile(values, [0.005, 0.995])
    flat = found is not None and found.misfit < 0.01 * (high - low) + noise / 2
    mean = float(whole_cycle_window(len(values), period, dt) @ values)
    # A small offset can cancel the mean of a brief current by chance.
    by_chance = flat and -low < 0.08 * high
    if abs(mean) < 0.15 * (mean - low) and low < -8 * noise and not by_chance:
        raise _ac_coupled()
    if found is None or (found.level > 0.25 * high and not flat):
        warning = (
            "the current never rests, so the record does not show the scope's zero; it was "
            "taken as 0 V, to within 3 % of the peak"
        )
        return Quantity.within(0.0, 0.03 * high, "V", "scope zero"), 0.0, [warning]
    warnings = []
    if abs(found.level) > 0.25 * (high - low) + 10 * noise:
        warnings.append(
            f"the trace rests {format_value(abs(found.level), 'V', digits=2)} from zero, which "
            "was taken as the scope's offset; if a steady current flows, the energy reads low"
        )
    return Quantity.measured(found.level, found.u, "V", "baseline"), found.hum, warnings


def _period(values: Floats, dt: float, frequency: float | None, warnings: list[str]) -> Quantity:
    """In samples."""
    match = Autocorrelation(values)
    if not frequency:
        period, period_warnings = match.period()
        warnings += period_warnings
    elif found := match.near(1 / (frequency * dt), 0.05):
        period = found
    elif len(values) * dt * frequency < 1.4:
        return Quantity(1 / (frequency * dt))
    else:
        raise wrong_frequency(frequency)
    return Quantity.measured(*match.refined(period), "", "motion period from the current")


def _averaging_noise(values: Floats, period: float, dt: float, noise: float) -> float:
    """From the longest means over which both the current and the hum are still smooth."""
    width = int(min(period / 100, 1e-3 / dt))
    if (slow := slow_noise(values, width)) <= FILTERED * noise:
        return noise
    # Longer means see more of filtered noise, but also some of the signal.
    return float(np.clip(slow_noise(values, 2 * width), slow, 1.5 * slow))


def _area(
    values: Floats, period: float, dt: float, noise: float, *, hum_free: bool = False
) -> Quantity:
    window = whole_cycle_window(len(values), period, dt) * period
    # Where between two samples the bridge turns on is unknown, and alike in every cycle if
    # the sample clock and the motion are in step.
    steps = np.diff(values)
    # An edge caught halfway is two steps, so compare each pair with the slope on either side.
    pairs = np.pad(np.abs(steps[1:-2] + steps[2:-1] - steps[:-3] - steps[3:]), 2)
    tallest = (pairs > np.roll(pairs, 1)) & (pairs >= np.roll(pairs, -1)) & (pairs > 16 * noise)
    tallest &= pairs >= np.maximum(np.roll(pairs, 2), np.roll(pairs, -2))
    jumps = np.where(tallest, pairs**2 / 12, 0.0)
    cycles = len(values) / period
    in_step = abs(period - round(period)) * cycles < 0.5
    edges = float(jumps @ (window if in_step else window**2))
    sums = np.concatenate([[0.0], np.cumsum(values)])
    known, scatter = noise**2 * period + float(jumps.sum()) / cycles, 0.0
    if cycles > 5:  # a few cycles differ by hum, which cancels from the result
        # Cut where least flows, or a wandering motor would move charge between the cycles.
        start = moving_mean(np.abs(values[: round(1.2 * period)]), round(period / 5)).argmin()
        cuts = np.arange(start, len(values), period)
        scatter = excess_scatter(np.diff(np.interp(cuts, np.arange(len(sums)), sums)), known)
    if hum_free:  # with uneven cycles, the window's ends cut the bursts at different phases
        scatter = max(scatter, _sliding_scatter(sums, period, known) / max(cycles - 1, 1))
    errors = {
        "scope noise": noise * float(np.linalg.norm(window)),
        "sampling of the current's edges": math.sqrt(edges),
        "cycle scatter": scatter,
    }
    return Quantity(float(window @ values), "V", errors) * Quantity(dt, "s")


def _sliding_scatter(sums: Floats, period: float, known: float) -> float:
    """How much one period's area depends on where it starts, beyond the `known` variance."""
    index = np.arange(len(sums), dtype=np.float64)
    starts = index[index + period <= index[-1]]
    areas = np.interp(starts + period, index, sums) - sums[: len(starts)]
    return math.sqrt(max(float(areas.var()) - 4 * known, 0.0))


def _without_hum(values: Floats, dt: float) -> Floats:
    """Less whatever is at either mains frequency; rough, since the current has some there too."""
    if dt * (len(values) - 1) < 0.05 or dt > 2e-3:
        return values
    return values - fitted_hum(values, dt)


def _check_length(count: int, period: float) -> None:
    if count < period:
        raise no_cycles()
    if period < _MIN_SAMPLES_PER_CYCLE:
        raise MeasurementError(
            f"too few samples per cycle ({period:.0f}) to integrate the current; "
            "sample fast enough for 500 or more"
        )


def _check_tops(
    record: Trace, sign: float, values: Floats, period: float, noise: float
) -> list[str]:
    """Refuse tops that pile up on one code, or that lie flat to within the noise.

    A plate that gains speed as C_T falls can hold the current flat too, though only briefly, so a
    top that could hide little gives a warning.
    """
    codes = record.codes[: 32 * _SHALLOW]
    depth = np.abs(codes - float(codes.max() if sign * record.scale > 0 else codes.min()))
    at_top = int(np.count_nonzero(depth == 0))
    next_down = int(np.count_nonzero(depth == depth[depth > 0].min(initial=np.inf)))
    if len(codes) > at_top > max(0.003 * len(codes), 4 * next_down + 8):
        raise flat_tops()
    width = round(period / 200) | 1
    smooth = moving_mean(values, width)
    depth = smooth.max() - smooth
    band, wide = 5 * noise / math.sqrt(width) + 0.002 * depth.max(), 0.12 * depth.max()
    near = np.count_nonzero(depth < wide)
    # The time that a round top spends within a band grows as the root of the band's depth.
    flat = np.count_nonzero(depth < band)
    if near <= 0.02 * len(smooth) + 20 or flat <= near * (math.sqrt(band / wide) + 0.3):
        return []
    hidden = 0.0
    for start, stop in runs(depth < wide):
        # The triangle in which a top's two flanks would meet.
        base = np.count_nonzero(depth[start:stop] < band)
        hidden += (wide - band) / max(stop - start - base, 1) * base**2 / 2
    if hidden > _BRIEF_TOP * np.sum(depth.max() - depth):
        raise flat_tops()
    return [
        "the current has brief flat tops; the motion can cause that, but if an amplifier clips, "
        f"up to {_BRIEF_TOP:.0%} of the energy is hidden, so check with a smaller shunt"
    ]


def _ac_coupled() -> MeasurementError:
    return MeasurementError(
        "the shunt's voltage swings about zero with no mean, as with AC coupling or a shunt ahead "
        "of the rectifier; set the channel to DC, with the shunt in the battery's lead"
    )
