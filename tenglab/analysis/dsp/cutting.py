"""From one mark in each cycle to the edges between cycles. All positions are in samples."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tenglab.analysis.dsp.noise import noise_rms
from tenglab.analysis.dsp.rhythm import Train
from tenglab.analysis.dsp.samples import in_blocks
from tenglab.trace import Floats

_PHASES = 48
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Cut:
    starts: Floats
    stops: Floats
    periods: Floats
    """From mark to mark, without the pauses."""
    pauses: int
    odd: int
    """How many first or last cycles were left out for their height."""


@dataclass(frozen=True, eq=False)
class _Activity:
    """How far the signal has been from its resting level, summed over time."""

    total: Floats
    block: int

    @classmethod
    def of(cls, values: Floats, period: float) -> "_Activity":
        block = max(int(period / (4 * _PHASES)), 1)
        means = in_blocks(values, block).mean(axis=1)
        away = np.abs(means - _running_median(means, round(2 * period / block)))
        return cls(np.append(0.0, np.cumsum(np.maximum(away - noise_rms(means), 0.0))), block)

    def until(self, positions: Floats) -> Floats:
        return np.interp(positions / self.block, np.arange(len(self.total)), self.total)


def cut(values: Floats, train: Train) -> Cut | None:
    """A whole cycle around each mark that has one, with its edges at the quietest phase."""
    marks, intervals = train.marks, np.diff(train.marks)
    usual = np.median(sliding_window_view(np.pad(intervals, 3, mode="reflect"), 7), axis=1)
    scatter = 1.5 * float(np.median(np.abs(intervals / usual - 1)))
    paused = intervals > usual * np.clip(1 + 8 * scatter, 1.5, 3.0)
    # Next to a pause, and at the ends, a cycle is as long as its neighbours.
    lengths = np.where(paused, usual, intervals)
    before, after = np.append(usual[0], lengths), np.append(lengths, usual[-1])
    activity = _Activity.of(values, train.period)
    lead = _quietest_lead(activity, marks, before, after, paused)
    starts, stops = marks - lead * before, marks + (1 - lead) * after
    stops[:-1] = np.where(paused, stops[:-1], starts[1:])
    odd = _odd_ends(train.heights, paused)
    contents = activity.until(stops) - activity.until(starts)
    lacking = _odd_ends(contents / train.heights + 1e-9, paused)
    whole = (starts >= 0) & (stops <= len(values)) & ~odd & ~lacking
    if whole.sum() < 2 and not paused.any():
        # Too short to be choosy about the phase.
        starts, stops, whole = marks[:-1], marks[1:], np.ones(len(intervals), dtype=bool)
    periods = intervals[~(paused | odd[1:] | odd[:-1])]
    if not whole.any() or not len(periods):
        return None
    return Cut(starts[whole], stops[whole], periods, int(paused.sum()), int(odd.sum()))


def _quietest_lead(
    activity: _Activity, marks: Floats, before: Floats, after: Floats, paused: Flags
) -> float:
    """The share of a cycle before its mark at which to cut: far from pulses, and losing none."""

    def summed(chosen: Flags, offsets: Floats, lengths: Floats) -> Floats:
        positions = marks[chosen] + np.outer(offsets, lengths[chosen])
        return np.asarray(activity.until(positions).sum(axis=1))

    some = np.arange(len(marks)) % (len(marks) // 500 + 1) == 0
    some[[0, -1]] = False, True
    profile = -np.diff(summed(some, -np.linspace(0, 1, _PHASES + 1), before)) / some.sum()
    per_cycle = profile.sum() or 1.0
    leads = (np.arange(_PHASES, dtype=np.float64) + 0.5) / _PHASES
    distance = np.abs((leads[:, np.newaxis] - leads + 0.5) % 1 - 0.5)
    nearby = np.exp(-distance / 0.06) @ profile
    held = summed(np.append(paused, True), 1 - leads, after)
    held -= summed(np.append(True, paused), -leads, before)
    cut_off = 1.0 * (marks[0] - leads * before[0] < 0)
    cut_off += marks[-1] + (1 - leads) * after[-1] > activity.block * (len(activity.total) - 1)
    return float(leads[np.argmin((nearby - held / (paused.sum() + 1)) / per_cycle + 0.1 * cut_off)])


def _running_median(values: Floats, width: int) -> Floats:
    """The resting level of a signal that may drift."""
    width = min(width, len(values))
    medians = np.median(in_blocks(values, width), axis=1)
    middles = width * (np.arange(len(medians)) + 0.5)
    return np.asarray(np.interp(np.arange(len(values)), middles, medians))


def _odd_ends(sizes: Floats, paused: Flags) -> Flags:
    """First and last cycles of a run that are unlike the rest, as when a motor starts."""
    odd = np.zeros(len(sizes), dtype=bool)
    logs = np.log(sizes)
    limit = max(0.2, 8 * float(np.median(np.abs(np.diff(logs)))))
    for first, stop in pairwise([0, *(np.flatnonzero(paused) + 1), len(sizes)]):
        if stop - first >= 4:
            run = logs[first:stop]
            odd[first] = abs(run[0] - np.median(run[1:4])) > limit
            odd[stop - 1] = abs(run[-1] - np.median(run[-4:-1])) > limit
    return odd
