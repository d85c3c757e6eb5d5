"""A trace cut into whole cycles, in spite of idle stretches, hum and an uneven hand."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tenglab.analysis.dsp.clipping import clipping_warning
from tenglab.analysis.dsp.cutting import Cut, cut
from tenglab.analysis.dsp.hum_between_pulses import Hum, find_hum
from tenglab.analysis.dsp.mains import MAINS
from tenglab.analysis.dsp.noise import noise_rms
from tenglab.analysis.dsp.rhythm import NEAR, Train, find_train, is_one_sided
from tenglab.errors import MeasurementError
from tenglab.quantity import Quantity
from tenglab.trace import Floats, Trace
from tenglab.units import format_value

MIN_SAMPLES = 12
_STEADY = 0.03
"""The scatter of the period below which a machine is at work."""


@dataclass(frozen=True, eq=False)
class Cycles:
    """Whole cycles of one signal. Edges are in samples, where sample `i` spans `i` to `i + 1`."""

    trace: Trace
    """Evenly sampled and free of clear hum, with its values as its codes."""
    starts: Floats
    stops: Floats
    frequency: Quantity
    """While it runs: pauses do not count."""
    rhythm: tuple[str, ...] = ()
    """Warnings about the timing."""
    faults: tuple[str, ...] = ()
    """Warnings about the recording."""
    noise: float = 0.0
    label: str = ""
    suspect: Hum | None = None
    """A line that was left in, since it may be the motion's own harmonic as well as hum."""

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.faults + self.rhythm

    @property
    def values(self) -> Floats:
        return self.trace.codes

    @property
    def times(self) -> Floats:
        """When each cycle begins."""
        return self.trace.t0 + self.starts * self.trace.dt

    @property
    def durations(self) -> Floats:
        return (self.stops - self.starts) * self.trace.dt

    @property
    def bounds(self) -> NDArray[np.intp]:
        """Start, stop, start, stop and so on, in whole samples, as `reduceat` takes them."""
        edges = np.column_stack([self.starts, self.stops]).ravel().round().astype(np.intp)
        return np.clip(edges, 0, len(self.trace) - 1)

    def reduce(self, operation: np.ufunc, values: NDArray[np.generic]) -> Floats:
        """One figure for each cycle, such as `reduce(np.maximum, values)`."""
        return np.asarray(operation.reduceat(values, self.bounds, dtype=np.float64)[::2])

    def integrals(self, values: Floats) -> Floats:
        """The time integral over each cycle, with the samples on its edges shared out."""
        first, last = self.bounds[::2], self.bounds[1::2]
        rims = (self.stops - last) * values[last] - (self.starts - first) * values[first]
        return (self.reduce(np.add, values) + rims) * self.trace.dt

    def per_sample(self, figures: Floats) -> Floats:
        """Each cycle's figure on all of its samples, and on those of a pause that follows it."""
        edges = np.concatenate([[0], self.bounds[2::2], [len(self.trace)]])
        return np.repeat(figures, np.diff(edges))

    def averages(self, values: Floats) -> Floats:
        """The time average over each cycle."""
        return self.integrals(values) / self.durations

    def cause(self, name: str) -> str:
        """The name of a cause of error that is this signal's own."""
        return f"{name} ({self.label})" if self.label else name

    def mean(self, figures: Floats, unit: str, name: str, noise: float = 0.0) -> Quantity:
        """The mean of one figure per cycle. `noise` is the least that one figure can scatter."""
        count = len(figures)
        scatter = float(np.std(figures, ddof=1)) if count > 1 else 0.0
        u = max(scatter, noise) / np.sqrt(count)
        mean = float(np.mean(figures))
        above_rounding = u if u > 1e-10 * abs(mean) else 0.0
        return Quantity.measured(mean, above_rounding, unit, self.cause(f"{name} scatter"))


def find_cycles(trace: Trace, frequency: float | None = None, label: str = "") -> Cycles:
    """Cut `trace` into cycles. A known `frequency` settles what a cycle is where that is open."""
    if len(trace) < MIN_SAMPLES:
        raise MeasurementError(f"{trace.name} has only {len(trace)} samples; record whole cycles")
    even, warnings = evenly_sampled(trace)
    warnings += filter(None, [clipping_warning(trace)])
    told_mains = frequency is not None and _is_mains(frequency)
    hum = None if told_mains else find_hum(even.codes, even.dt)
    clean = replace(even, codes=even.codes - hum.waveform) if hum else even
    # What the subtraction leaves behind must not pass for cycles.
    train = find_train(clean.codes, even.dt, 0.2 * hum.rms if hum else 0.0, frequency)
    own = False
    if hum and train:
        own = hum.may_be_harmonic(frequency or 1 / (train.period * even.dt))
        warnings += _hum_warnings(hum, clean, own)
        clean = even if own else clean
    if frequency:
        cycles = _cut_as_told(clean, train, frequency)
    elif train and not _is_mains(1 / (train.period * even.dt), harmonics=6 if hum else 1):
        cycles = _cut(clean, train)
    else:
        cycles = None
    if not cycles:
        raise _no_cycles(trace.name, hum is not None, frequency)
    if len(cycles) == 1:
        warnings.append("only one whole cycle, so the scatter is unknown; record for longer")
    found = replace(cycles, noise=noise_rms(clean.codes), faults=tuple(warnings), label=label)
    found = replace(found, suspect=hum if own else None)
    timing = Quantity.measured(0.0, cycles.frequency.u, "Hz", found.cause("period scatter"))
    return replace(found, frequency=timing + cycles.frequency.value)


def evenly_sampled(trace: Trace) -> tuple[Trace, list[str]]:
    """The trace as plain values at even steps, and a warning if that bridges gaps."""
    if trace.stamps is None:
        return Trace(trace.name, trace.unit, trace.values, trace.dt, trace.t0), []
    first, last = float(trace.stamps[0]), float(trace.stamps[-1])
    count = min(round((last - first) / trace.dt) + 1, 4 * len(trace))
    times, dt = np.linspace(first, last, max(count, 2), retstep=True)
    values = np.interp(times, trace.stamps, trace.values)
    gap = float(np.diff(trace.stamps).max())
    warning = f"the record has gaps of up to {format_value(gap, 's')}; pulses in them are missed"
    even = Trace(trace.name, trace.unit, values, float(dt), first)
    return even, [warning] if gap > 5 * trace.dt else []


def _hum_warnings(hum: Hum, clean: Trace, left_in: bool) -> list[str]:
    share = hum.rms**2 / (float(clean.codes.var()) + hum.rms**2)
    line = f"{format_value(hum.rms, clean.unit, digits=3)} rms at {hum.frequency:g} Hz"
    if left_in and share > 0.03:
        return [
            f"{line}, {share:.0%} of the power, may be hum or the motion's harmonic and was left "
            "in; to tell them apart, change the motion's frequency a little"
        ]
    if not left_in and share > 0.01:
        return [f"mains hum of {line} was taken out; shield the leads"]
    return []


def _is_mains(frequency: float, harmonics: int = 1) -> bool:
    lines = np.outer(MAINS, np.arange(1, harmonics + 1))
    return bool(np.any(np.abs(frequency / lines - 1) < 0.01))


def _no_cycles(name: str, hum: bool, frequency: float | None) -> MeasurementError:
    remedy = (
        "check the channel, record two cycles or more, or pick them out with --start and --stop"
    )
    if not frequency:
        remedy += "; a known --frequency may help"
    seen = "only mains hum and no whole cycle" if hum else "no whole cycle above the noise"
    return MeasurementError(f"found {seen} in {name}; {remedy}")


def _cut_as_told(trace: Trace, train: Train | None, frequency: float) -> Cycles | None:
    """The cycles found, if they fit `frequency`; otherwise an even grid over the active part."""
    period = 1 / (frequency * trace.dt)
    if period < 4:
        raise MeasurementError(
            f"{frequency:g} Hz leaves under four samples a cycle; check --frequency and --rate"
        )
    if train is None:
        short = len(trace) < 3.5 * period
        moves = np.std(trace.codes) > 2 * noise_rms(trace.codes)
        return _grid(trace, 0.0, len(trace), frequency) if short and moves else None
    pulses = max(round(period / train.period), 1)
    fits = abs(period / (pulses * train.period) - 1) < NEAR
    cycles = _cut(trace, train.every(pulses)) if fits and len(train.marks) > pulses else None
    if cycles is None:
        first, last = train.marks[0] - train.period / 4, train.marks[-1] + 0.75 * train.period
        cycles = _grid(trace, max(first, 0.0), last, frequency)
        cycles = cycles or _grid(trace, 0.0, len(trace), frequency)
        seen = 1 / (train.period * trace.dt)
        note = f"the signal repeats at {seen:.4g} Hz, but was cut at the {frequency:g} Hz given"
        return cycles if fits or not cycles else replace(cycles, rhythm=(note,))
    if pulses > (2 if is_one_sided(trace.codes) else 1):
        note = f"each cycle of the {frequency:g} Hz given holds {pulses} alike ones; is it right?"
        cycles = replace(cycles, rhythm=(*cycles.rhythm, note))
    return _reconciled(cycles, frequency)


def _reconciled(cycles: Cycles, frequency: float) -> Cycles:
    """At exactly the given `frequency` if the signal bears it out; otherwise as found."""
    trace, seen = cycles.trace, cycles.frequency.value
    period = 1 / (frequency * trace.dt)
    if abs(seen - frequency) <= min(4 * cycles.frequency.u, 0.02 * frequency):
        gapless = np.array_equal(cycles.starts[1:], cycles.stops[:-1])
        if gapless and np.ptp(cycles.durations) * frequency < _STEADY:
            spare = len(trace) - len(cycles) * period
            first = float(np.clip(cycles.starts[0], 0.0, max(spare, 0.0)))
            edges = first + period * np.arange(len(cycles) + 1)
            exact = Quantity(frequency, "Hz")
            return replace(cycles, starts=edges[:-1], stops=edges[1:], frequency=exact)
    if abs(seen / frequency - 1) > 0.02:
        note = f"the signal repeats at {seen:.4g} Hz, which is used for the {frequency:g} Hz given"
        return replace(cycles, rhythm=(*cycles.rhythm, note))
    return cycles


def _grid(trace: Trace, first: float, last: float, frequency: float) -> Cycles | None:
    period = 1 / (frequency * trace.dt)
    count = int((min(last, len(trace)) - first + 1) / period)
    edges = first + period * np.arange(count + 1)
    return Cycles(trace, edges[:-1], edges[1:], Quantity(frequency, "Hz")) if count else None


def _cut(trace: Trace, train: Train) -> Cycles | None:
    if not (edges := cut(trace.codes, train)):
        return None
    frequency = _frequency(edges.periods * trace.dt, train.step * trace.dt)
    rhythm = _rhythm_warnings(edges)
    return Cycles(trace, edges.starts, edges.stops, frequency, rhythm)


def _frequency(periods: Floats, step: float) -> Quantity:
    count, period = len(periods), float(periods.mean())
    scatter = float(periods.std(ddof=1)) if count > 1 else 0.0
    # A machine's timing errors cancel from one cycle to the next; a hand's add up.
    u = scatter / (count if scatter < _STEADY * period else np.sqrt(count))
    u = max(u, step / np.sqrt(6) / count)
    return Quantity.measured(1 / period, u / period**2, "Hz", "period scatter")


def _rhythm_warnings(edges: Cut) -> tuple[str, ...]:
    warnings = []
    if edges.odd:
        warnings.append("a first or last cycle is unlike the rest in height, and was left out")
    if pauses := edges.pauses:
        times = "once" if pauses == 1 else f"{pauses} times"
        warnings.append(f"the motion pauses {times}; frequency and power leave the pauses out")
    if (scatter := edges.periods.std() / edges.periods.mean()) > 0.1:
        warnings.append(
            f"the period varies by {scatter:.0%}, so the frequency is a mean; "
            "if the speed was changed, analyse each part alone with --start and --stop"
        )
    return tuple(warnings)
