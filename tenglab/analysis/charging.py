"""The charge, energy and power that a TENG puts into a capacitor through a rectifier."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from tenglab.analysis import drawing
from tenglab.analysis.dsp.clipping import clipping_warning
from tenglab.analysis.dsp.cycles import MIN_SAMPLES, Cycles, evenly_sampled, find_cycles
from tenglab.analysis.dsp.noise import noise_rms, resolution
from tenglab.analysis.dsp.samples import in_blocks
from tenglab.analysis.dsp.step_rate import MIN_SAMPLES_PER_CYCLE, hold_alike_bursts, repeating_rate
from tenglab.analysis.dsp.swings import Zigzag, halved
from tenglab.analysis.inputs import positive, true_trace, unit_warnings
from tenglab.analysis.own_noise import noise_belongs_to_data
from tenglab.analysis.table import Table, Tabulated
from tenglab.errors import MeasurementError
from tenglab.quantity import Quantity
from tenglab.record import QuantityLabel
from tenglab.trace import Axis, Curve, Floats, Trace, outline, peak_preserving_indices

_STRETCHES = 20
"""How many parts a curve without visible steps is cut into."""
_PHASES = 48
_TRIES = 4
_NO_STEPS = "the curve shows no clear steps; give --frequency for the figures per cycle"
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


@noise_belongs_to_data()
def capacitor_charging(
    voltage: Trace,
    capacitor: Quantity | float,
    *,
    frequency: float | None = None,
    gain: Quantity | float = 1.0,
) -> Charging:
    """Read the capacitor's voltage between the steps that the cycles make.

    Args:
        voltage: On the capacitor, over one charge.
        capacitor: Its capacitance, in F.
        frequency: Of the motion, in Hz. By default it is found from the signal.
        gain: The stored value over the true one.
    """
    capacitance = positive(capacitor, "F", "capacitor")
    true, scale = true_trace(voltage, "V", gain)
    curve, warnings = _upward(true)
    first, last = _rise(curve)
    steps, rate, notes = _steps(curve, frequency)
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
    powers = energies / np.diff(times)
    p_best, v_best = _best(levels, u, times)
    kept = peak_preserving_indices(powers)
    columns = {"start": times[:-1], "voltage": levels[1:], "charge": charges, "energy": energies}
    return Charging(
        q_cycle=rate and charge / count,
        q_first=rate and capacitance * _first_step(levels, u) * scale * scatter,
        e_cycle=rate and energy / count,
        frequency=rate,
        p_mean=energy / span,
        p_best=p_best * capacitance * scale**2 * scatter,
        v_best=v_best * scale,
        i_mean=charge / span,
        v_final=end,
        e_stored=capacitance * end**2 / 2,
        cycle_count=count if rate else None,
        voltage=outline(true, "Voltage", drawing.VOLTAGE),
        power=Curve("Power", middles[kept], powers[kept], CAPACITOR, POWER, "points"),
        charges=drawing.by_cycle("Charge", charges, CHARGE) if rate else None,
        energies=drawing.by_cycle("Energy", energies, drawing.ENERGY) if rate else None,
        table=Table("cycles", {**columns, "power": powers}) if rate else None,
        warnings=(*unit_warnings(voltage, "V"), *warnings, *notes),
    )


def _upward(trace: Trace) -> tuple[Trace, list[str]]:
    """The curve with a positive sign, up to where it clips or is discharged."""
    if len(trace) < MIN_SAMPLES:
        raise _not_charging(trace)
    curve, warnings = evenly_sampled(trace)
    values = curve.codes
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


def _steps(
    curve: Trace, frequency: float | None
) -> tuple[Cycles | None, Quantity | None, Sequence[str]]:
    """The cycles of the charging current where the curve shows them, and their rate."""
    slopes = list(_slopes(curve))
    steps = next(filter(None, (_cycles_of(slope, curve, frequency) for slope in slopes)), None)
    if frequency:
        told = Quantity(frequency, "Hz")
        return (steps, steps.frequency, steps.rhythm) if steps else (None, told, ())
    notes: Sequence[str] = ()
    if steps:
        steps, notes = _whole_cycles(steps, curve)
    # Marking steps one by one follows a hand, but can miscount those that shrink or are coarsely
    # sampled. So where the whole current repeats at another rate, that rate wins.
    if rate := next(filter(None, map(repeating_rate, slopes)), None):
        if not steps or abs(steps.frequency.value / rate.value - 1) > 0.03:
            return None, rate, ()
    elif not steps or not hold_alike_bursts(steps):
        return None, None, (_NO_STEPS,)
    return steps, steps.frequency, notes


def _whole_cycles(steps: Cycles, curve: Trace) -> tuple[Cycles, tuple[str, ...]]:
    """The steps as they are, or in pairs where each is half a cycle."""
    humps, duty = _shape(steps)
    if humps > 1:
        return steps, steps.rhythm
    # One broad pulse is half a cycle of smooth motion; one narrow pulse is a press and its release.
    halves = _cycles_of(steps.trace, curve, steps.frequency.value / 2) if duty > 0.3 else None
    taken = "half a cycle, as through a bridge" if halves else "a whole cycle"
    note = f"the steps are alike, and each is taken for {taken}; if not, give --frequency"
    if halves:
        return replace(halves, frequency=steps.frequency / 2), (*halves.rhythm, note)
    return steps, (*steps.rhythm, note)


def _slopes(curve: Trace) -> Iterator[Trace]:
    """The curve's increments over ever longer blocks, from the first that clears the noise."""
    values, dt, start = curve.codes, curve.dt, curve.t0
    for _ in range(_TRIES):
        while len(values) >= 4 * MIN_SAMPLES:
            increments = np.diff(values)
            if increments.max() > 25 * noise_rms(values):
                break
            values, dt, start = halved(values), 2 * dt, start + dt / 2
        else:
            return
        yield Trace(curve.name, "V", increments, dt, start + dt / 2)
        values, dt, start = halved(values), 2 * dt, start + dt / 2


def _cycles_of(slope: Trace, curve: Trace, frequency: float | None) -> Cycles | None:
    """The cycles of `slope`, unless they miss steps or are only the digitiser's."""
    try:
        steps = find_cycles(slope, frequency)
    except MeasurementError:
        return None
    rises = steps.reduce(np.add, slope.codes)
    before, among = (slope.codes[:end].sum() for end in steps.bounds[[0, -1]])
    typical = float(np.median(rises))
    missed = among - before - rises.sum() > typical / 2 or before > 2.5 * rises.max()
    blurred = np.median(steps.durations) < MIN_SAMPLES_PER_CYCLE * slope.dt
    if missed or blurred or typical < 2.5 * resolution(curve.codes):
        return None
    if _is_steady(steps) and len(steps) > 3:
        # Pulses come later in the stroke as the capacitor fills, which slows their beat.
        shift = 0.25 * abs(1 - rises[-1] / rises.max()) / len(steps)
        if frequency and abs(steps.frequency.value / frequency - 1) < 2 * shift:
            return replace(steps, frequency=Quantity(frequency, "Hz"), rhythm=())
        u = shift * steps.frequency.value if steps.frequency.u else 0.0
        return replace(steps, frequency=steps.frequency.with_error(u, "shifting steps"))
    complete = among + 1.5 * typical > 0.97 * slope.codes.sum()
    return (
        steps if complete and not frequency and rises.min() > 20 * noise_rms(curve.codes) else None
    )


def _is_steady(steps: Cycles) -> bool:
    return bool(np.ptp(steps.durations) < 0.2 * steps.durations.mean())


def _shape(steps: Cycles) -> tuple[int, float]:
    """How many pulses of current the mean cycle holds, and the share of it that they take."""
    some = slice(None, None, len(steps) // 500 + 1)
    lengths = (steps.stops - steps.starts)[some]
    at = steps.starts[some] + np.outer(np.linspace(0, 1, _PHASES + 1), lengths)
    total = np.append(0.0, np.cumsum(steps.values))
    profile = np.diff(np.interp(at, np.arange(len(total)), total).sum(axis=1))
    zigzag = Zigzag.of(np.pad(profile, 1)).above(0.25 * profile.max())
    return len(zigzag.turns) // 2, float(np.mean(profile > 0.25 * profile.max()))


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
    if not _is_steady(steps):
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
