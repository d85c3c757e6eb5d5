"""Stage 6: from one mark in each cycle to the edges between cycles. Positions are in samples."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from tenglab.analysis.dsp.cycles import Cycles, frequency_of
from tenglab.analysis.dsp.gaps import joins_of
from tenglab.analysis.dsp.marks import Train
from tenglab.analysis.dsp.noise import noise_rms
from tenglab.analysis.dsp.samples import in_blocks
from tenglab.trace import Floats

PHASES = 48
NEIGHBOURS = 7  # cycles, whose median is the usual one
PAUSE = (1.5, 3.0)  # periods, for a machine and for the most uneven hand
KNOCK = (math.log(1.5), math.log(4.0))  # in height, likewise
ODD_END = 0.2  # the least by which a run's first or last cycle must differ, as a logarithm
CUT_SHORT = 0.08  # the same, in area for its height
OUTLIER_STEPS = 8  # times the usual change from one cycle to the next
UNEVEN, NO_BEAT = 0.1, 0.5  # scatters of the period, each worth its warning
Flags = NDArray[np.bool_]


def cut(record: Cycles, train: Train, lead: float | None = None) -> Cycles | None:
    """A whole cycle around each mark. It starts `lead` periods earlier, or where it is quietest."""
    off_beat = np.pad(np.abs(np.diff(train.marks) / train.period - 1) > ODD_END, 1)
    # A knock on the beat is a cycle of its own, and is left out further down.
    stray = _knocks(train.heights) * (off_beat[1:] | off_beat[:-1])
    tall = stray > 0
    marks, joins = train.marks[~tall], joins_of(record.trace)
    if len(marks) < 2:
        return None
    intervals, broken = np.diff(marks), np.diff(np.searchsorted(joins, marks)) > 0
    usual = median_filter(intervals, NEIGHBOURS, mode="mirror")
    scatter = 1.5 * float(np.median(np.abs(intervals / usual - 1)))
    idle = intervals > usual * np.clip(1 + OUTLIER_STEPS * scatter, *PAUSE)
    paused, knocked = idle | broken, np.diff(np.searchsorted(train.marks[tall], marks)) > 0
    # Next to a pause, and at the ends, a cycle is as long as its neighbours.
    lengths = np.where(paused, usual, intervals)
    before, after = np.append(usual[0], lengths), np.append(lengths, usual[-1])
    activity, block = _activity(record.values, train)

    def until(positions: Floats) -> Floats:
        return np.interp(positions / block, np.arange(len(activity)), activity)

    if lead is None:
        lead = _quietest_lead(activity, marks / block, before / block, after / block, paused)
    starts, stops = marks - lead * before, marks + (1 - lead) * after
    stops[:-1] = np.where(paused, stops[:-1], starts[1:])
    pieces = np.searchsorted(joins, starts, "right") == np.searchsorted(joins, stops)
    swings = replace(record, starts=starts, stops=stops).swings(record.values) + 1e-300
    ratios, odd = _knocks(swings), _odd_ends(swings, paused) & pieces
    knocks = ratios > 0
    lacking = _odd_ends((until(stops) - until(starts)) / swings + 1e-9, paused, CUT_SHORT)
    inside = (starts >= 0) & (stops <= len(record.trace))
    whole = inside & pieces & ~(knocks | odd | lacking)
    sound = pieces & ~knocks & ~(odd & inside)
    periods = intervals[~(paused | knocked) & sound[1:] & sound[:-1]]
    if whole.sum() < 2 and not (paused | knocked).any():
        # Too short to be choosy about the phase.
        starts, stops, whole, periods = marks[:-1], marks[1:], ~paused, intervals
    if not whole.any() or not len(periods):
        return None
    warnings = _warnings(
        periods,
        knock=max(stray.max(), ratios.max()),
        odd_end=bool((odd & inside & ~knocks).any()),
        pauses=int(np.count_nonzero(idle & ~broken & ~knocked)),
    )
    rate = frequency_of(periods * record.trace.dt, train.step * record.trace.dt, record.label)
    return record.cut(starts[whole], stops[whole], rate, *warnings)


def _warnings(periods: Floats, knock: float, odd_end: bool, pauses: int) -> Iterator[str]:
    if (variation := periods.std() / periods.mean()) > UNEVEN:
        meaning = "is a mean" if variation < NO_BEAT else "and all figures per cycle mean little"
        yield (
            f"the period varies by {variation:.0%}, so the frequency {meaning}; "
            "if the motion was changed, analyse each part alone with --start and --stop"
        )
    if knock:
        yield (
            f"a swing of {knock:.1f} times the usual height was left out as a knock, with "
            "any like it; only highest_peak counts it"
        )
    if odd_end:
        yield "a first or last cycle is unlike the rest in height, and was left out"
    if pauses:
        times = "once" if pauses == 1 else f"{pauses} times"
        yield f"the motion pauses {times}; frequency and power leave the pauses out"


def _activity(values: Floats, train: Train) -> tuple[Floats, int]:
    """How far the signal has been from its running rest, summed over blocks; their length."""
    block = max(int(train.period / (4 * PHASES)), 1)
    means = in_blocks(values, block).mean(axis=1)
    width = min(round(2 * train.period / block), len(means))
    low, median, high = np.quantile(in_blocks(means, width), [0.05, 0.5, 0.95], axis=1)
    nearer = np.where(np.abs(low) < np.abs(high), low, high)
    rests = np.where(
        train.one_sided & (np.abs(nearer) < 0.1 * (high - low)), nearer, median
    )  # a rectifier's is zero
    away = np.abs(means - np.interp(np.arange(len(means)) / width - 0.5, range(len(rests)), rests))
    usual = np.quantile(in_blocks(away, width).max(axis=1), 0.75)  # so that no knock steers it
    return np.append(0.0, np.cumsum(np.clip(away - noise_rms(means), 0.0, usual))), block


def _quietest_lead(
    activity: Floats, marks: Floats, before: Floats, after: Floats, paused: Flags
) -> float:
    """The share of a cycle before its mark at which to cut: far from pulses, and losing none."""

    def summed(chosen: Flags, offsets: Floats, lengths: Floats) -> Floats:
        positions = marks[chosen] + np.outer(offsets, lengths[chosen])
        return np.asarray(np.interp(positions, np.arange(len(activity)), activity).sum(axis=1))

    some = np.arange(len(marks)) % (len(marks) // 500 + 1) == 0
    some[[0, -1]] = False, True
    profile = -np.diff(summed(some, -np.linspace(0, 1, PHASES + 1), before)) / some.sum()
    leads = (np.arange(PHASES, dtype=np.float64) + 0.5) / PHASES
    nearby = np.exp(-np.abs((leads[:, np.newaxis] - leads + 0.5) % 1 - 0.5) / 0.06) @ profile
    held = summed(np.append(paused, True), 1 - leads, after)
    held -= summed(np.append(True, paused), -leads, before)
    cut_off = 1.0 * (marks[0] < leads * before[0])
    cut_off += marks[-1] + (1 - leads) * after[-1] > len(activity) - 1
    cost = (nearby - held / (paused.sum() + 1)) / (profile.sum() or 1.0) + 0.1 * cut_off
    return float(leads[cost.argmin()])


def _knocks(sizes: Floats) -> Floats:
    """By Hampel's test: how many times as tall as its neighbours each knock is, and 0 elsewhere."""
    logs = np.log(sizes)
    limit = np.clip(OUTLIER_STEPS * np.median(np.abs(np.diff(logs))), *KNOCK)
    excess = logs - median_filter(logs, NEIGHBOURS, mode="mirror")
    return np.where((excess > limit) & (len(logs) > 3), np.exp(np.minimum(excess, 20)), 0.0)


def _odd_ends(sizes: Floats, paused: Flags, least: float = ODD_END) -> Flags:
    """First and last cycles of a run that are unlike the rest, as when a motor starts."""
    odd, logs = np.zeros(len(sizes), dtype=bool), np.log(sizes)
    limit = max(least, OUTLIER_STEPS * float(np.median(np.abs(np.diff(logs)))))
    for first, stop in pairwise([0, *(np.flatnonzero(paused) + 1), len(sizes)]):
        if len(run := logs[first:stop]) >= 4:
            odd[first] = abs(run[0] - np.median(run[1:4])) > limit
            odd[stop - 1] = abs(run[-1] - np.median(run[-4:-1])) > limit
    return odd


def grid(record: Cycles, train: Train | None, period: float) -> tuple[Floats, Floats]:
    """Starts and stops at an even `period`, over each stretch in which `train` is at work."""
    starts = []
    for first, last in pairwise([0, *joins_of(record.trace), len(record.trace)]):
        spans = [(first, last)]
        if train:
            marks, rim = (
                train.marks[(train.marks >= first) & (train.marks < last)],
                train.period / 4,
            )
            runs = np.split(marks, np.flatnonzero(np.diff(marks) > 2 * max(period, 4 * rim)) + 1)
            spans = [(max(r[0] - rim, first), min(r[-1] + 3 * rim, last)) for r in runs if len(r)]
        starts += [a + period * np.arange(int((b - a + 1) / period)) for a, b in spans]
    edges = np.hstack([[], *starts])
    return edges, edges + period
