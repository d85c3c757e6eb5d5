"""One mark for each cycle of a signal whose frequency is unknown and need not be steady.

Every threshold, at every degree of smoothing, proposes a train of marks; so does the envelope,
where the signal rings. The train with the least `irregularity` wins.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tenglab.analysis.dsp.noise import noise_rms, resolution
from tenglab.analysis.dsp.swings import Zigzag, halved
from tenglab.trace import Floats

NEAR = 0.25
"""How far a rate may lie from a stated frequency and still be taken to be meant by it."""
_MAX_DOUBT = 0.8
_REGULAR = 0.5
_RINGING_HZ = 12.0
"""Faster than a hand or a linear motor, so perhaps a vibration within a slower cycle."""
_MAX_MISMATCH = 0.7
_THRESHOLDS = 2.0 ** (np.arange(-16, 0) / 2)
"""As shares of the signal's span. Two steps make a factor of two."""
_MIN_SAMPLES = 12


@dataclass(frozen=True, eq=False)
class Train:
    marks: Floats
    """In samples of the original signal."""
    heights: Floats
    step: int
    """How many samples were averaged into one to find it."""
    penalty: float
    """For the swings that it ignores, and for how far-fetched its origin is."""
    clear: bool = False
    """Whether it stands so far above the noise that more smoothing would find nothing new."""

    @property
    def period(self) -> float:
        return float(np.median(np.diff(self.marks)))

    @property
    def irregularity(self) -> float:
        """Near zero for many alike cycles; about 0.4 for a hand; about 1 for noise."""
        weights = np.maximum(self.heights[1:], self.heights[:-1]) ** 2
        timing = _mismatch(np.diff(self.marks))
        pairs = len(timing)
        uneven = np.average(timing, weights=weights[1:] + weights[:-1]) if pairs else 0.0
        unlike = np.average(_mismatch(self.heights), weights=weights)
        # A few marks are regular by chance, so they start from half a point.
        return float((pairs * uneven + 0.5) / (pairs + 1) + 0.3 * unlike + self.penalty)

    def penalised(self, more: float) -> "Train":
        return replace(self, penalty=self.penalty + more)

    def every(self, count: int) -> "Train":
        return replace(self, marks=self.marks[::count], heights=self.heights[::count])


def find_train(values: Floats, dt: float, floor: float, frequency: float | None) -> Train | None:
    """The likeliest train of swings above `floor`. A known `frequency` favours those that fit."""

    def penalty(train: Train) -> float:
        rate = 1 / (train.period * dt)
        if frequency:
            return train.irregularity + (0.0 if abs(rate / frequency - 1) < NEAR else 0.25)
        return train.irregularity + (0.15 if rate > _RINGING_HZ else 0.0)

    one_sided = is_one_sided(values)
    signal, step = _without_oversampling(values)
    trains: list[Train] = []
    for batch in _smoothed_trains(signal, step, floor, one_sided):
        trains += batch
        if trains and (leader := min(trains, key=penalty)).clear and penalty(leader) < _REGULAR:
            break
    signed = min(trains, key=penalty, default=None)
    if not signed or penalty(signed) > _REGULAR or signed.period * dt < 1 / _RINGING_HZ:
        # An envelope beats twice in each plain cycle, so it may only gather cycles into bursts.
        shortest = 2.5 * signed.period if signed and signed.clear and signed.penalty < 0.15 else 0
        trains += (t for t in _envelope_trains(signal, step, floor) if t.period > shortest)
    # A last bit that flickers makes swings too, but never regular ones.
    limit = _MAX_DOUBT if np.ptp(values) > 6 * resolution(values) else 0.3
    finalists = (t for t in sorted(trains, key=penalty)[:3] if t.irregularity < limit)
    best = next((t for t in finalists if is_periodic(t, signal, step)), None)
    if not best:
        # With few samples in a cycle, the signal itself passes for noise; only its beat tells.
        coarse = _trains(_upright(signal), step, max(floor, np.ptp(signal) / 3), one_sided)
        return min(
            (t for t in coarse if len(t.marks) >= 7 and t.irregularity < 0.25),
            key=penalty,
            default=None,
        )
    rivals = [t for t in trains if penalty(t) < penalty(best) + 0.25 and _fills_gaps(t, best)]
    best = _without_strays(max([best, *rivals], key=lambda train: len(train.marks)))
    return best.every(2) if one_sided and not frequency and _alternates(best) else best


def is_periodic(train: Train, signal: Floats, step: int) -> bool:
    """Drift and filtered noise have swings too, but neither keep time, nor repeat, nor pulse."""
    count = len(train.marks)
    alone = train.clear and train.penalty < 0.03 and np.std(np.log(train.heights)) < 0.35
    if (count >= 7 and train.irregularity < 0.3) or (count >= 5 and alone):
        return True
    while step < train.step or (step < train.period / 256 and count < 7):
        signal, step = halved(signal), 2 * step
    period = round(train.period / step)
    lag = max(period // 16, 1)
    changes = signal[lag:] - signal[:-lag]
    changes -= changes.mean()
    changes /= np.abs(changes).max() or 1.0
    first, last = (int(mark / step) for mark in train.marks[[0, -2]])
    span = slice(max(first - period // 2, 0), last + period // 2)
    later = changes[period:][span]
    earlier = changes[span][: len(later)]
    if len(later) > 20 and earlier @ later > 0.8 * (earlier @ earlier + later @ later) / 2:
        return True
    squares = changes**2
    kurtosis = (squares @ squares) * len(squares) / (squares.sum() ** 2 or 1.0)  # 3 for any noise
    return bool(
        count >= 3
        and kurtosis > 4.5
        and (count > 3 or np.ptp(train.marks) > 0.1 * step * len(signal))
    )


def _without_strays(train: Train) -> Train:
    """Without the marks that split one of a machine's periods in two, as a spark does."""
    intervals = np.diff(train.marks) / train.period
    if len(intervals) < 5 or np.median(np.abs(intervals - 1)) > 0.02:
        return train
    split = np.abs(intervals[1:] + intervals[:-1] - 1) < 0.04
    lone = split & ~np.append(split[1:], False) & ~np.append(False, split[:-1])
    keep = ~np.pad(lone, 1)
    return replace(train, marks=train.marks[keep], heights=train.heights[keep])


def _fills_gaps(train: Train, best: Train) -> bool:
    """Whether `train` adds weak taps between those of `best`, and not bounces just after them."""
    return bool(
        train.step == best.step
        and len(train.marks) < 1.7 * len(best.marks)
        and np.diff(train.marks).min() > 0.5 * train.period
        and train.heights.min() > 0.2 * np.median(train.heights)
    )


def is_one_sided(values: Floats) -> bool:
    """Whether the signal leaves its resting level, or zero, in one direction only."""
    low, high = float(values.min()), float(values.max())
    rest = float(np.median(values[:: len(values) // 100_000 + 1]))
    reach = _noise_span(noise_rms(values), len(values)) / 2 + 0.03 * (high - low)
    return min(rest - low, high - rest, abs(low), abs(high)) < reach


def _noise_span(rms: float, count: int) -> float:
    """From the lowest to the highest of `count` samples of noise."""
    return float(2 * rms * np.sqrt(2 * np.log(count)))


def _mismatch(series: Floats, lag: int = 1) -> Floats:
    return np.minimum(np.abs(np.log(series[lag:] / series[:-lag])), _MAX_MISMATCH)


def _without_oversampling(signal: Floats) -> tuple[Floats, int]:
    """Block means, as long as they lose nothing but noise; and the length of a block."""
    step = 1
    while len(signal) > 4096:
        jumps = np.diff(signal)
        noise = _noise_span(noise_rms(signal), len(signal))
        if max(jumps.max(), -jumps.min()) > 0.85 * noise + 0.03 * np.ptp(signal):
            break
        signal, step = halved(signal), 2 * step
    return signal, step


def _smoothed_trains(
    signal: Floats, step: int, floor: float, one_sided: bool
) -> Iterator[list[Train]]:
    """The trains of ever coarser block means."""
    blur = 0.0
    while len(signal) >= _MIN_SAMPLES:
        least = max(floor, _noise_span(noise_rms(signal), len(signal)))
        yield [t.penalised(blur) for t in _trains(_upright(signal), step, least, one_sided)]
        signal, step, blur = halved(signal), 2 * step, blur + 0.03


def _upright(signal: Floats) -> Floats:
    """With the taller pulses pointing up, since they are the better timed."""
    sparse = signal[:: len(signal) // 1_000_000 + 1]
    # Against the neighbourhood's level, so that drift does not count.
    blocks = sparse[: len(sparse) // 4 * 4].reshape(4, -1)
    rest = np.median(blocks, axis=1)
    up, down = np.sum(blocks.max(axis=1) - rest), np.sum(rest - blocks.min(axis=1))
    return signal if up >= 0.9 * down else -signal


def _trains(signal: Floats, step: int, least: float, one_sided: bool) -> Iterator[Train]:
    """A train for each threshold above `least`, and each again with close marks merged."""
    thresholds = _THRESHOLDS * np.ptp(signal)
    thresholds = thresholds[thresholds > least / 2]
    if len(thresholds) < 3:
        return
    zigzags = [Zigzag.of(signal).above(thresholds[0])]
    for threshold in thresholds[1:]:
        zigzags.append(zigzags[-1].above(threshold))
    counts = [len(zigzag.turns) for zigzag in zigzags]
    dropped = np.cumsum([0, 0, 0, *(-np.diff(counts[2:]) * 0.7 * thresholds[3:] ** 2)])
    for i in range(2, len(zigzags)):
        if counts[i] < 4 or (i + 1 < len(counts) and counts[i + 1] == counts[i]):
            continue
        marks, heights = zigzags[i].crossings()
        if len(marks) < 2:
            continue
        # True cycles leave a gap in the sizes of swings; noise and drift have swings of every size.
        crowding = 1 - counts[i] / counts[i - 2]
        ignored = dropped[i] / (dropped[i] + np.sum(zigzags[i].swings ** 2))
        clear = bool(heights.min() > 2 * least)
        train = Train((marks + 0.5) * step, heights, step, 0.25 * crowding + 0.8 * ignored, clear)
        yield train
        if debounced := _debounced(train):
            yield debounced.penalised(0.05)
        if merged := _merged(train):
            yield merged.penalised(0.05 if one_sided else 0.25)


def _debounced(train: Train) -> Train | None:
    """Without the odd mark that follows hard on another."""
    intervals = np.diff(train.marks)
    apart = intervals > 0.3 * np.quantile(intervals, 0.6)
    if apart.all() or apart.mean() < 0.6:
        return None
    firsts = np.flatnonzero(np.append(True, apart))
    heights = np.maximum.reduceat(train.heights, firsts)
    return replace(train, marks=train.marks[firsts], heights=heights)


def _merged(train: Train) -> Train | None:
    """One mark for each group of two or three, as a rectified press and release make."""
    intervals = np.diff(train.marks)
    short, long = np.quantile(intervals, [0.2, 0.85])
    apart = intervals > np.sqrt(short * long)
    firsts = np.flatnonzero(np.append(True, apart))
    sizes = np.diff(firsts, append=len(train.marks))
    if long < 1.15 * short or not 1.5 <= np.median(sizes) <= 3:
        return None
    # A few uneven taps may fall into pairs by chance, but not into close or exact ones.
    scatter = np.median(np.abs(np.log(intervals / np.where(apart, long, short))))
    if long < 2.2 * short and (scatter > 0.02 or len(intervals) < 4):
        return None
    heights = np.maximum.reduceat(train.heights, firsts)
    # The record may begin inside a group.
    whole = slice(int(sizes[0] < np.median(sizes)), None)
    marks = train.marks[firsts][whole]
    return replace(train, marks=marks, heights=heights[whole]) if len(marks) > 1 else None


def _alternates(train: Train) -> bool:
    """Whether every second pulse is much more alike than neighbours are."""
    if len(train.marks) < 6:
        return False
    return any(
        np.median(_mismatch(series)) > least > np.quantile(_mismatch(series, 2), 0.8) * margin
        for series, least, margin in ((train.heights, 0.15, 2), (np.diff(train.marks), 0.05, 3))
    )


def _envelope_trains(signal: Floats, step: int, floor: float) -> Iterator[Train]:
    """Trains of bursts, from the rms within ever longer blocks."""
    window = np.hanning(7)[1:-1] / 3
    mean = signal - signal.mean()
    square, block = mean**2, 1
    while len(mean) >= 8 * _MIN_SAMPLES:
        mean, square, block = halved(mean), halved(square), 2 * block
        if block < 4:
            continue
        rough = np.sqrt(np.maximum(square - mean**2, 0.0))
        envelope = np.convolve(np.pad(rough, 2, mode="edge"), window, mode="valid")
        noise = noise_rms(rough) * float(np.linalg.norm(window))
        least = max(floor, _noise_span(noise, len(rough)), 0.3 * float(np.median(envelope)))
        for train in _trains(envelope, step * block, least, one_sided=True):
            yield train.penalised(0.1)
