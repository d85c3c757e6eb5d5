"""Stamps from a clock that ticks more slowly than samples come, such as whole seconds.

Only the moments when the stamp changes tell the time. The first and the last tick of a log, and
those beside a pause, are partly filled, so they say nothing of the rate.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tenglab.errors import InputError
from tenglab.trace import Floats

PAUSE_STEPS = 5
"""A step longer than this many typical ones is a pause."""
_COARSE_COUNT = 4
"""Samples to a tick, from which a partly filled tick can be told from a full one."""
_SHORT_SIGMAS, _SHORT_SHARE, _SHORT_SAMPLES = 4, 0.1, 2.5
"""A tick hides a pause if it lacks more samples than each of these allows."""
_FEW_PAUSES, _FEW_PAUSES_SHARE = 3, 0.1
"""More short ticks than both allow come of buffering, where a tick may catch a packet less."""
_LATE_TICKS = 3
"""A packet of samples may come this many typical waits late without any being lost."""
_TELLING_PACKETS = 3
"""With fewer, a pause cannot be told from the usual wait."""
_EVEN_SAMPLES, _EVEN_TICKS = 1.5, 0.75
"""How far a change of stamp may lie from an even grid: by counting alone, or through buffering."""
_SURE_SAMPLES = 1000
"""With this many samples in full ticks, the rate is known to 0.1 %."""

Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Ticks:
    """The distinct stamps, with the first row and the number of rows of each."""

    stamps: Floats
    firsts: NDArray[np.intp]
    counts: NDArray[np.intp]

    @classmethod
    def of(cls, times: Floats) -> "Ticks":
        firsts = np.append(0, np.flatnonzero(np.diff(times)) + 1)
        return cls(times[firsts], firsts, np.diff(firsts, append=len(times)))

    @property
    def are_a_clocks(self) -> bool:
        """Whether they are ticks of one length, each with many samples."""
        steps = np.diff(self.stamps)
        multiples = steps / steps.min()
        usual = np.median(self.counts)
        on_lattice = np.all(np.abs(multiples - np.round(multiples)) < 0.01 * multiples)
        alike = self.counts.max() <= 3 * usual or len(steps) < _COARSE_COUNT
        # Packets that come more slowly than the clock ticks skip one tick again and again.
        unbroken = np.median(multiples) < 1.5 and np.sum(np.round(multiples) == 2) <= _FEW_PAUSES
        return bool(on_lattice and usual >= _COARSE_COUNT and alike and unbroken)


@dataclass(frozen=True, eq=False)
class Spread:
    times: Floats
    step: float
    is_sure: bool
    """Whether the samples are evidently even, at a rate that is well known."""


def spread(ticks: Ticks) -> Spread:
    """A time for each sample, none of them within a pause."""
    waits = np.diff(ticks.stamps)
    joined, full = _clock_ticks(ticks) if ticks.are_a_clocks else _packets(ticks)
    if not full.any():
        raise InputError(
            "the time stamps change too seldom to tell the sample rate; give it with --rate"
        )
    widths = np.where(joined, np.append(waits, 0), np.median(waits[full[:-1]]))
    step = float(widths[full].sum() / ticks.counts[full].sum())
    filled = np.where(full, widths, np.minimum(ticks.counts * step, widths))
    follows = np.append(False, joined[:-1])
    # A partly filled tick ends a stretch or begins one. One that begins it is filled at its end.
    begins = ~full & joined & ~follows
    begins[1:] |= ~full[1:] & joined[1:] & ~full[:-1] & np.append(full[2:], False)
    begins[2:] &= ~(begins[1:-1] & follows[2:])
    starts = ticks.stamps + np.where(begins, widths - filled, 0)
    rows = np.arange(ticks.counts.sum())
    tick = np.repeat(np.arange(len(starts)), ticks.counts)
    times = starts[tick] + (rows - ticks.firsts[tick]) * (filled / ticks.counts)[tick]
    unbroken = np.append(False, joined[:-1] & (full | begins)[:-1] & ~begins[1:])
    result = _evened(ticks, unbroken, tick, times) or Spread(times, step, False)
    return Spread(result.times + ticks.stamps[0] - result.times[0], result.step, result.is_sure)


def _clock_ticks(ticks: Ticks) -> tuple[Flags, Flags]:
    """Which ticks the next one follows at once, and which are full of samples."""
    waits = np.diff(ticks.stamps)
    joined = np.append(waits < 1.5 * waits.min(), False)
    inner = joined & np.append(False, joined[:-1])
    if not inner.any():
        return joined, inner
    usual = np.median(ticks.counts[inner])
    sigma = 1.4826 * np.median(np.abs(ticks.counts[inner] - usual))
    lack = max(_SHORT_SIGMAS * sigma, _SHORT_SHARE * usual, _SHORT_SAMPLES)
    short = inner & (ticks.counts < usual - lack)
    in_packets = short.sum() > 1 and np.gcd.reduce(ticks.counts[inner]) >= _COARSE_COUNT
    if in_packets and ticks.counts[inner].min() >= usual - np.gcd.reduce(ticks.counts[inner]):
        return joined, inner
    is_scatter = short.sum() > max(_FEW_PAUSES, _FEW_PAUSES_SHARE * inner.sum())
    return joined, inner if is_scatter else inner & ~short


def _packets(ticks: Ticks) -> tuple[Flags, Flags]:
    """The same, where samples were stamped as they arrived, a few at a time."""
    waits = np.diff(ticks.stamps)
    step = np.median(waits / ticks.counts[:-1])
    # A logger stamps a packet with the time of its first sample or of its last.
    explained = 1.5 * np.maximum(ticks.counts[:-1], ticks.counts[1:]) + PAUSE_STEPS
    joined = np.append(
        (waits <= _LATE_TICKS * np.median(waits)) | (waits <= explained * step), False
    )
    inner = joined & np.append(False, joined[:-1])
    is_telling = inner.sum() >= _TELLING_PACKETS or np.median(ticks.counts) < _COARSE_COUNT
    return joined, inner & is_telling


def _evened(ticks: Ticks, unbroken: Flags, tick: NDArray[np.intp], times: Floats) -> Spread | None:
    """One rate for all stretches, if the changes of stamp scatter about it and do not wander."""
    stretch = np.cumsum(~unbroken) - 1
    rows, stamps, among = ticks.firsts[unbroken], ticks.stamps[unbroken], stretch[unbroken]
    sizes = np.bincount(among, minlength=stretch[-1] + 1)
    mid_row, mid_time = (
        np.bincount(among, values, len(sizes)) / np.maximum(sizes, 1) for values in (rows, stamps)
    )
    across, along = rows - mid_row[among], stamps - mid_time[among]
    if not across.any():
        return None
    step = float(across @ along / (across @ across))
    off = along - step * across
    counted = np.abs(off).max() <= _EVEN_SAMPLES * step
    # Scatter changes from one tick to the next by more than its own size; a wander does not.
    scatters = off.std() <= np.diff(off).std()
    if not (counted or (scatters and off.std() <= _EVEN_TICKS * np.median(np.diff(ticks.stamps)))):
        return None
    of = stretch[tick]
    even = np.where(sizes[of] > 0, mid_time[of] + step * (np.arange(len(of)) - mid_row[of]), times)
    if np.diff(even).min() <= 0:
        return None
    return Spread(even, step, bool(counted and np.ptp(across) >= _SURE_SAMPLES))
