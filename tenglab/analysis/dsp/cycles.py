"""What the pipeline hands to an analysis: a clean trace, its cycles, and sums over each."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from tenglab.analysis.dsp.mains import CLEAR, Hum
from tenglab.quantity import Quantity
from tenglab.trace import Floats, Trace

AGREEMENT = 0.02  # between a stated frequency and the signal's own
STEADY = 0.03
"""The scatter of the period below which a machine is at work."""


class Extent(IntEnum):
    """What the spans of a `Cycles` are. The first two have one span, and no frequency."""

    WINDOW = 0
    EVENT = 1
    CYCLES = 2


@dataclass(frozen=True, eq=False)
class Cycles:
    """Whole cycles of one signal. Edges are in samples, where sample `i` spans `i` to `i + 1`."""

    trace: Trace
    """Evenly sampled and free of clear hum, with its values as its codes."""
    starts: Floats
    stops: Floats
    noise: float
    limits: tuple[float, float]
    """The lowest and the highest sample as recorded, or as the user's filters left them."""
    label: str = ""
    extent: Extent = Extent.WINDOW
    rate: Quantity | None = None
    """Of the cycles while it runs: pauses do not count."""
    frequency: Quantity | None = None
    """What to report: the stated one, or else `rate`."""
    faults: tuple[str, ...] = ()
    """Warnings about the recording."""
    rhythm: tuple[str, ...] = ()
    """Warnings about the timing."""
    belies_frequency: bool = False
    """Whether they were cut at a stated frequency, though the signal keeps another beat."""
    hum: Hum | None = None
    hum_is_left_in: bool = False
    """As it is where it may be the motion's own harmonic."""
    turns: Floats | None = None
    """Where a reference channel parts each cycle into halves."""
    first_half: str = ""
    processing: str | None = None

    def __len__(self) -> int:
        return len(self.starts)

    def cut(self, starts: Floats, stops: Floats, rate: Quantity, *warnings: str) -> "Cycles":
        cycles = replace(self, starts=starts, stops=stops, extent=Extent.CYCLES, rhythm=warnings)
        return replace(cycles, rate=rate, frequency=rate)

    def with_values(self, values: Floats) -> "Cycles":
        return replace(self, trace=replace(self.trace, codes=values))

    def with_hum(self) -> "Cycles":
        if self.hum is None or self.hum_is_left_in:
            return self
        return replace(self.with_values(self.values + self.hum.waveform), hum_is_left_in=True)

    def with_unclear_hum(self) -> "Cycles":
        """For a broad current, whose own bends can pass for hum."""
        unclear = self.hum and self.hum.u > max(self.hum.rms / CLEAR, self.noise)
        return self.with_hum() if unclear else self

    def without_hum(self, hum: Hum | None) -> "Cycles":
        """With this hum taken out, in place of any other."""
        values = self.with_hum().values - (hum.waveform if hum else 0.0)
        return replace(self.with_values(values), hum=hum, hum_is_left_in=False)

    def warning(self, *texts: str) -> "Cycles":
        return replace(self, rhythm=(*self.rhythm, *texts))

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.faults + self.rhythm

    @property
    def values(self) -> Floats:
        return self.trace.codes

    @property
    def times(self) -> Floats:
        """When each cycle begins."""
        trace, first = self.trace, self.bounds[::2]
        whole = trace.t0 + first * trace.dt if trace.stamps is None else trace.stamps[first]
        return np.asarray(whole + (self.starts - first) * trace.dt)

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

    def swings(self, values: Floats) -> Floats:
        return self.reduce(np.maximum, values) - self.reduce(np.minimum, values)

    def integrals(self, values: Floats) -> Floats:
        """The time integral over each cycle, with the samples on its edges shared out."""
        first, last = self.bounds[::2], self.bounds[1::2]
        rims = (self.stops - last) * values[last] - (self.starts - first) * values[first]
        return (self.reduce(np.add, values) * (last > first) + rims) * self.trace.dt

    def averages(self, values: Floats) -> Floats:
        return self.integrals(values) / self.durations

    def per_sample(self, figures: Floats) -> Floats:
        """Each cycle's figure on all of its samples, and on those of a pause that follows it."""
        edges = np.concatenate([[0], self.bounds[2::2], [len(self.trace)]])
        return np.repeat(figures, np.diff(edges))

    def cause(self, name: str) -> str:
        """The name of a cause of error that is this signal's own."""
        return f"{name} ({self.label})" if self.label else name

    def mean(self, figures: Floats, unit: str, name: str, noise: float = 0.0) -> Quantity:
        """The mean of one figure per cycle. `noise` is the least that one figure can scatter."""
        return mean_of_cycles(figures, unit, self.cause(f"{name} scatter"), noise)


def mean_of_cycles(figures: Floats, unit: str, cause: str, noise: float) -> Quantity:
    scatter = float(np.std(figures, ddof=1)) if len(figures) > 1 else 0.0
    mean, u = float(np.mean(figures)), max(scatter, noise) / np.sqrt(len(figures))
    return Quantity.measured(mean, u if u > 1e-10 * abs(mean) else 0.0, unit, cause)


def frequency_of(periods: Floats, step: float, label: str = "") -> Quantity:
    """From the seconds between marks that were timed on samples `step` apart."""
    count, period = len(periods), float(periods.mean())
    scatter = float(periods.std(ddof=1)) if count > 1 else 0.0
    # A machine's timing errors cancel from one cycle to the next; a hand's add up.
    u = max(scatter / (count if scatter < STEADY * period else count**0.5), step / 6**0.5 / count)
    cause = f"period scatter ({label})" if label else "period scatter"
    return Quantity.measured(1 / period, u / period**2, "Hz", cause)
