"""The charge, energy and power that a TENG puts into a capacitor through a rectifier."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from tenglab.analysis import drawing
from tenglab.analysis.charging_steps import find_steps, is_steady
from tenglab.analysis.dsp.clipping import clipping_warning
from tenglab.analysis.dsp.cycles import Cycles
from tenglab.analysis.dsp.gaps import gaps_of, split_at_gaps
from tenglab.analysis.dsp.marks import MIN_SAMPLES
from tenglab.analysis.dsp.noise import noise_rms, resolution
from tenglab.analysis.dsp.pipeline import kept
from tenglab.analysis.dsp.processing import Processing, filtered
from tenglab.analysis.dsp.samples import in_blocks, runs
from tenglab.analysis.inputs import positive, true_trace, unit_warnings
from tenglab.analysis.own_noise import noise_belongs_to_data
from tenglab.analysis.table import Table, Tabulated
from tenglab.errors import MeasurementError
from tenglab.quantity import Quantity
from tenglab.record import QuantityLabel
from tenglab.trace import Axis, Curve, Floats, Trace, outline, peak_preserving_indices
from tenglab.units import format_value

_STRETCHES = 20
"""How many parts a curve without visible steps is cut into."""
_PAUSE_BLOCKS, _MOST_PAUSES = (60, 24), 3
_STILL = 0.1  # of the rise that was to be expected
_PAUSED = "the voltage stands still for {} in mid-charge; that counts as neither time nor cycles"
_MAX_CYCLES_PER_SAMPLE = 4
CHARGE = Axis("Charge per cycle", "C")
POWER = Axis("Power", "W")
CAPACITOR = Axis("Capacitor voltage", "V")


@dataclass(frozen=True, kw_only=True, repr=False)
class Charging(Tabulated):
    """Means are over the time in which the voltage rises."""

    kind = "charging"
    title = "Capacitor charging"

    q_cycle: Annotated[Quantity | None, QuantityLabel("Charge per cycle", "Q_cycle")] = None
    q_first: Annotated[Quantity | None, QuantityLabel("Charge per cycle at first", "Q_first")] = (
        None
    )
    """The charge per cycle at the start, while the capacitor is nearly empty."""
    e_cycle: Annotated[Quantity | None, QuantityLabel("Energy per cycle", "E_cycle")] = None
    frequency: Annotated[Quantity | None, QuantityLabel("Frequency", "f")] = None
    """These four are None where the curve shows no steps and no frequency was given."""
    p_mean: Annotated[Quantity, QuantityLabel("Mean power", "P_mean")]
    p_best: Annotated[Quantity, QuantityLabel("Best power", "P_best")]
    """The most power anywhere along the curve, which comes at `v_best`."""
    v_best: Annotated[Quantity, QuantityLabel("Voltage at best power", "V_best")]
    i_mean: Annotated[Quantity, QuantityLabel("Mean current", "I_mean")]
    v_final: Annotated[Quantity, QuantityLabel("Final voltage", "V_final")]
    e_stored: Annotated[Quantity, QuantityLabel("Stored energy", "E_stored")]
    """C V²/2 at `v_final`."""
    cycle_count: int | None = None
    voltage: Curve | None = None
    power: Curve | None = None
    charges: Curve | None = None
    energies: Curve | None = None
    processing: str | None = None
    """The filters that were asked for, and the channel that cut the cycles."""


@noise_belongs_to_data()
def capacitor_charging(
    voltage: Trace,
    capacitor: Quantity | float,
    *,
    frequency: float | None = None,
    gain: Quantity | float = 1.0,
    processing: Processing | None = None,
) -> Charging:
    """Read the capacitor's voltage between the steps that the cycles make.

    Args:
        voltage: On the capacitor, over one charge.
        capacitor: Its capacitance, in F.
        frequency: Of the motion, in Hz. By default it is found from the signal.
        gain: The stored value over the true one.
        processing: Filters, or a channel that cuts the cycles.
    """
    capacitance = positive(capacitor, "F", "capacitor")
    true, scale = true_trace(voltage, "V", gain)
    processing = processing or Processing()
    curve, warnings = _upward(true, processing)
    first, last = _rise(curve)
    steps, rate, notes = None, None, tuple[str, ...]()
    if not processing.whole_window:
        steps, rate, notes = find_steps(curve, frequency, processing.reference)
    if not steps:
        curve, paused = _without_pauses(curve, first, last)
        warnings += [_PAUSED.format(format_value(paused * curve.dt, "s", digits=3))] * bool(paused)
        last -= paused
        if paused and not (rate or processing.whole_window):
            _, rate, notes = find_steps(curve, None, None)
            # The join may be out by a fifth of a cycle.
            rate = rate and rate.with_error(
                0.2 / ((last - first) * curve.dt), "length of the pause"
            )
    edges = _edges(curve, steps, rate, first, last)
    levels, u = _levels(curve, edges)
    times = curve.t0 + edges * curve.dt
    start = Quantity.measured(levels[0], u[0], "V", "first reading") * scale
    end = Quantity.measured(levels[-1], u[-1], "V", "last reading") * scale
    count = len(edges) - 1
    # Without cycles, where the rise begins and ends is known to about a sample.
    whole = Quantity.measured(times[-1] - times[0], curve.dt / 2, "s", "sample step")
    span = count / rate if rate else whole
    scatter = _scatter(np.diff(levels), u) if rate else 1.0
    charge = capacitance * (end - start) * scatter
    energy = capacitance * (end**2 - start**2) / 2 * scatter
    charges = capacitance.value * np.diff(levels)
    middles = (levels[1:] + levels[:-1]) / 2
    energies = charges * middles
    durations = np.diff(times)
    if steps:  # a pause between two of them is no part of either
        durations[: len(steps)] = steps.durations
    powers = energies / durations
    p_best, v_best = _best(levels, u, np.append(0.0, np.cumsum(durations)))
    shown = peak_preserving_indices(powers)
    columns = {"start": times[:-1], "voltage": levels[1:], "charge": charges, "energy": energies}
    return Charging(
        q_cycle=rate and charge / count,
        q_first=rate and capacitance * _first_step(levels, u) * scale * scatter,
        e_cycle=rate and energy / count,
        frequency=kept(frequency, rate, "")[0] if frequency and rate else rate,
        p_mean=energy / span,
        p_best=p_best * capacitance * scale**2 * scatter,
        v_best=v_best * scale,
        i_mean=charge / span,
        v_final=end,
        e_stored=capacitance * end**2 / 2,
        cycle_count=count if rate else None,
        voltage=outline(true, "Voltage", drawing.VOLTAGE),
        power=Curve("Power", middles[shown], powers[shown], CAPACITOR, POWER, "points"),
        charges=drawing.by_cycle("Charge", charges, CHARGE) if rate else None,
        energies=drawing.by_cycle("Energy", energies, drawing.ENERGY) if rate else None,
        table=Table("cycles", {**columns, "power": powers}) if rate else None,
        processing=processing.description,
        warnings=(*unit_warnings(voltage, "V"), *warnings, *notes),
    )


def _upward(trace: Trace, processing: Processing) -> tuple[Trace, list[str]]:
    """The curve with a positive sign, up to where it clips or is discharged."""
    if len(trace) < MIN_SAMPLES:
        raise _not_charging(trace)
    curve, warnings = _unbroken(trace)
    values = filtered(curve, processing).codes
    if -values.min() > values.max():
        values = -values
    top = int(values.argmax())
    bottom = int(values[: top + 1].argmin())
    span = values[top] - values[bottom]
    if clipping_warning(trace):
        warnings.append(
            f"{trace.name} is clipped at {values[top]:.4g} V: that is the input's limit, not the "
            "TENG's, and only the curve below it is used"
        )
        values = values[:top]
    elif values[-1] < values[top] - span / 2:
        warnings.append("the capacitor is discharged after its highest voltage; that is left out")
        values = values[: top + 1]
    noise = noise_rms(values)
    if len(values) < MIN_SAMPLES or span < 12 * noise or not span:
        raise _not_charging(trace)
    if np.max(np.maximum.accumulate(values) - values) > 0.3 * span + 10 * noise:
        raise _not_charging(trace)
    return replace(curve, codes=values), warnings


def _unbroken(trace: Trace) -> tuple[Trace, list[str]]:
    """On one even grid. A gap in the log counts as time only if the charge went on in it."""
    after, values, notes = gaps_of(trace), trace.values, []
    if trace.stamps is not None and len(after):
        steps = np.diff(trace.stamps, prepend=trace.stamps[0])
        expected = steps[after] * np.ptp(values) / (len(values) * trace.dt)
        still = after[
            np.abs(values[after] - values[after - 1])
            < _STILL * np.minimum(expected, np.ptp(values))
        ]
        if len(still):
            notes.append(_PAUSED.format(format_value(float(steps[still].sum()), "s", digits=3)))
        steps[still] = trace.dt
        trace = replace(trace, stamps=trace.stamps[0] + np.cumsum(steps))
    curve, warnings = split_at_gaps(trace, bridged=np.inf)
    return curve, notes + warnings


def _not_charging(trace: Trace) -> MeasurementError:
    return MeasurementError(
        f"{trace.name} is not one rising curve; give the voltage on the capacitor, "
        "and choose a single charge with --start and --stop"
    )


def _rise(curve: Trace) -> tuple[float, float]:
    """The samples between which the voltage rises, without the idle time before and after."""
    block = len(curve) // 2000 + 1
    means = in_blocks(curve.codes, block).mean(axis=1)
    margin = 5 * noise_rms(means) + 0.002 * np.ptp(means)
    index = np.arange(len(means))
    first = int(index[means <= means.min() + margin][-1])
    last = int(index[(means >= means.max() - margin) & (index > first)].min(initial=index[-1]))
    if last <= first:
        raise _not_charging(curve)
    reach = max((last - first) // 10, 1)
    begin = _onset(means, first, reach)
    end = index[-1] - _onset(-means[::-1], index[-1] - last, reach)
    return (begin + 0.5) * block, (end + 0.5) * block


def _onset(values: Floats, clear: int, reach: int) -> float:
    """Where the line of the rise meets the level before it. It is `clear` of the noise later."""
    slope, level = np.polyfit(np.arange(reach + 1), values[clear : clear + reach + 1], 1)
    back = (level - np.median(values[: clear + 1])) / slope if slope > 0 else 0.0
    return float(clear - np.clip(back, 0, min(reach, clear)))


def _without_pauses(curve: Trace, first: float, last: float) -> tuple[Trace, float]:
    """Without the stretches in which a smooth rise halts; and how many samples those took."""
    keep, noise = np.ones(len(curve), dtype=bool), noise_rms(curve.codes)
    for count in _PAUSE_BLOCKS:
        width = max(int((last - first) / count), 1)
        rises = np.diff(in_blocks(curve.codes[int(first) : int(last) + 1], width).mean(axis=1))
        later = np.maximum.accumulate(rises[::-1])[::-1]  # the current only falls as it fills
        u = noise * np.sqrt(2 / width)
        still = runs((rises < _STILL * later + 3 * u) & (later > 12 * u))
        # Many halts, or little else, are the steps themselves.
        if len(still) > _MOST_PAUSES or np.sum(rises > later / 2) < count / 6:
            continue
        for start, stop in still[(still[:, 0] > 2) & (still[:, 1] < len(rises) - 2)].tolist():
            usual = max(rises[start - 3] + rises[stop + 2], later[stop]) / 2
            idle = stop - start + 4 - rises[start - 2 : stop + 2].sum() / usual
            ends = first + width * (start + stop + 1 + np.array([-1, 1]) * idle) / 2
            keep[round(ends[0]) : round(ends[1])] = False
        if not keep.all():
            break
    return replace(curve, codes=curve.codes[keep]), float(np.count_nonzero(~keep))


def _edges(
    curve: Trace, steps: Cycles | None, rate: Quantity | None, first: float, last: float
) -> Floats:
    """Where to read the voltage, in samples."""
    if rate is None:
        return np.linspace(first, last, min(_STRETCHES, max(int(last - first), 1)) + 1)
    period = 1 / (rate.value * curve.dt)
    if steps is None:
        count = int(min((last - first) / period + 0.3, (len(curve) - first) / period))
        if not 1 <= count <= _MAX_CYCLES_PER_SAMPLE * len(curve):
            raise MeasurementError(
                f"{rate} makes {count} whole cycles of the rise; check --frequency and --rate"
            )
        return first + period * np.arange(count + 1)
    times = np.append(steps.times, steps.times[-1] + steps.durations[-1]) - steps.trace.dt / 2
    edges = np.clip((times - curve.t0) / curve.dt + 0.5, 0, len(curve))
    if not is_steady(steps):
        return edges
    # A machine goes on while the steps shrink out of sight.
    more = max(int((min(last + period / 2, len(curve)) - edges[-1]) / period), 0)
    return np.append(edges, edges[-1] + period * np.arange(1, more + 1))


def _levels(curve: Trace, edges: Floats) -> tuple[Floats, Floats]:
    """The mean voltage around each edge, and its uncertainty."""
    room = np.minimum(edges, len(curve) - edges)
    reach = np.maximum(np.minimum(0.05 * np.median(np.diff(edges)), room), 0.5)
    centres = np.clip(edges, 0.5, len(curve) - 0.5)
    total, index = np.append(0.0, np.cumsum(curve.codes)), np.arange(len(curve) + 1)
    sums = np.interp(centres + reach, index, total) - np.interp(centres - reach, index, total)
    noise, step = noise_rms(curve.codes), resolution(curve.codes)
    # Averaging gets below one code only where noise spreads the readings over several.
    rounding = step / np.sqrt(12) if noise < step / 2 else 0.0
    return sums / (2 * reach), np.hypot(noise / np.sqrt(2 * reach), rounding)


def _first_step(levels: Floats, u: Floats) -> Quantity:
    """The mean rise per cycle over the first twentieth of the cycles."""
    count = max((len(levels) - 1) // 20, 1)
    rises = levels[count:][:2] - levels[:-count][:2]
    i = int(rises.argmax())  # the motion may have begun within the very first cycle
    return Quantity.measured(rises[i], np.hypot(u[i], u[i + count]), "V", "readings") / count


def _scatter(rises: Floats, u: Floats) -> Quantity:
    """One, with the uncertainty of a mean of steps that stray from their trend beyond the noise."""
    if len(rises) < 4:
        return Quantity(1.0)
    variance = max(np.mean(np.diff(rises, 2) ** 2) - 20 * np.mean(u**2), 0.0) / 6
    return Quantity.measured(1.0, np.sqrt(variance / len(rises)) / rises.mean(), "", "step scatter")


def _best(levels: Floats, u: Floats, times: Floats) -> tuple[Quantity, Quantity]:
    """The most power per farad, over stretches long enough to beat the noise, and its voltage."""
    width = max((len(levels) - 1) // 8, 1)
    powers = (levels[width:] ** 2 - levels[:-width] ** 2) / (2 * (times[width:] - times[:-width]))
    i = int(powers.argmax())
    low = Quantity.measured(levels[i], u[i], "V", "lower reading")
    high = Quantity.measured(levels[i + width], u[i + width], "V", "upper reading")
    power = (high**2 - low**2) / Quantity(2 * (times[i + width] - times[i]), "s")
    return power, ((low + high) / 2).with_error((high - low).value / np.sqrt(12), "stretch")
