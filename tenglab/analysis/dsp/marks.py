"""Candidates for stage 5: trains of marks, one for each peak above some prominence."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks, peak_widths

from tenglab.analysis.dsp.noise import noise_rms, noise_span
from tenglab.analysis.dsp.samples import halved, is_one_sided, moving_mean
from tenglab.trace import Floats

MIN_SAMPLES = 12
THRESHOLDS = 2.0 ** (-np.arange(1, 25) / 2)  # as shares of the greatest prominence
PROMINENCE_WINDOW = 4097  # samples; without it, equal peaks take time in the square of their number
MARK_DEPTH = 0.25  # of a swing, below its top: where a peak is timed and its width is taken
HUMP = 0.15  # of the usual swing: the least that counts as a pulse of its own
MOST_MISMATCH = 0.7  # between neighbours, as the logarithm of their ratio

# Penalties, on the scale of `Train.irregularity`.
CROWDED, IGNORED, BROAD = 0.25, 0.8, 0.15
"""For the share of peaks just under its threshold, of their energy, and of time at the top."""
SMOOTHED, REGROUPED, ENVELOPE, FAR_FETCHED = 0.03, 0.05, 0.1, 0.25


@dataclass(frozen=True, eq=False)
class Train:
    marks: Floats
    """In samples of the original signal, as are the widths."""
    heights: Floats
    widths: Floats
    signal: Floats
    """The means of `step` samples in which it was found, with its peaks pointing up."""
    step: int
    sign: int
    penalty: float
    humps: float
    """How many pulses there are for each mark."""
    one_sided: bool
    """Whether all pulses point one way, so that two of them could make a cycle."""
    clear: bool
    """Whether it stands so far above the noise that more smoothing would find nothing new."""

    @property
    def period(self) -> float:
        return float(np.median(np.diff(self.marks)))

    @property
    def irregularity(self) -> float:
        """Near zero for many alike cycles; about 0.4 for a hand; about 1 for noise."""
        heights = np.minimum(self.heights, 2 * np.median(self.heights))  # a knock outweighs none
        weights = np.maximum(heights[1:], heights[:-1]) ** 2
        timing = _mismatch(np.diff(self.marks))
        uneven = np.average(timing, weights=weights[1:] + weights[:-1]) if len(timing) else 0.0
        unlike = np.average(_mismatch(self.heights), weights=weights)
        # A few marks are regular by chance, so they start from half a point.
        return float((len(timing) * uneven + 0.5) / (len(timing) + 1) + 0.3 * unlike + self.penalty)

    def grouped(self, firsts: NDArray[np.intp], penalty: float = 0.0) -> "Train":
        """With one mark for each group of pulses that begins at one of `firsts`."""
        return replace(
            self,
            marks=self.marks[firsts],
            heights=np.maximum.reduceat(self.heights, firsts),
            widths=self.widths[firsts],
            humps=self.humps * len(self.marks) / len(firsts),
            penalty=self.penalty + penalty,
        )

    def every(self, count: int) -> "Train":
        return self.grouped(np.arange(0, len(self.marks), count))


def _mismatch(series: Floats) -> Floats:
    return np.minimum(np.abs(np.diff(np.log(series))), MOST_MISMATCH)


def without_oversampling(signal: Floats) -> tuple[Floats, int]:
    """Block means, as long as they lose nothing but noise; and the length of a block."""
    step = 1
    while len(signal) > PROMINENCE_WINDOW:
        jumps, noise = np.diff(signal), noise_span(noise_rms(signal), len(signal))
        if max(jumps.max(), -jumps.min()) > 0.85 * noise + 0.03 * np.ptp(signal):
            break
        signal, step = halved(signal), 2 * step
    return signal, step


def smoothed_trains(
    signal: Floats, step: int, floor: float, signs: tuple[int, ...]
) -> Iterator[list[Train]]:
    """The trains of ever coarser block means."""
    blur = 0.0
    while len(signal) >= MIN_SAMPLES:
        least = max(floor, noise_span(noise_rms(signal), len(signal)))
        yield [train for sign in signs for train in trains_of(signal, step, least, sign, blur)]
        signal, step, blur = halved(signal), 2 * step, blur + SMOOTHED


def envelope_trains(signal: Floats, step: int, floor: float) -> Iterator[Train]:
    """Trains of bursts, from the rms within ever longer blocks."""
    window, mean = np.hanning(7)[1:-1] / 3, signal - signal.mean()
    mean, square, step = halved(mean), halved(mean**2), 2 * step
    while len(mean) >= 8 * MIN_SAMPLES:
        mean, square, step = halved(mean), halved(square), 2 * step
        rough = np.sqrt(np.maximum(square - mean**2, 0.0))
        if np.mean(rough**2) < np.mean(np.diff(mean) ** 2) / 4:
            continue  # little more than the slope of a slow signal, which beats twice a cycle
        envelope = np.convolve(np.pad(rough, 2, mode="edge"), window, mode="valid")
        noise = noise_span(noise_rms(rough) * float(np.linalg.norm(window)), len(rough))
        least = max(floor, noise, 0.3 * float(np.median(envelope)))
        yield from trains_of(envelope, step, least, 1, ENVELOPE, one_sided=True)


def without_ties(signal: Floats) -> Floats:
    """Equal samples on one crest would each get its whole prominence."""
    return signal + 1e-9 * np.ptp(signal) * np.random.default_rng(0).random(len(signal))


def trains_of(
    signal: Floats, step: int, least: float, sign: int, penalty: float, one_sided: bool = False
) -> Iterator[Train]:
    """A train for each threshold of prominence above `least`, and each again in groups."""
    signal = without_ties(sign * signal)
    least = max(least, THRESHOLDS[-1] * np.ptp(signal))
    peaks, found = find_peaks(signal, prominence=least / 2, wlen=PROMINENCE_WINDOW)
    sizes, rest = found["prominences"], float(np.median(signal[:: len(signal) // 100_000 + 1]))
    valleys = np.minimum.reduceat(signal, np.append(0, peaks))
    levels = np.maximum(THRESHOLDS * sizes.max(initial=0.0), least)
    for smallest in {sizes[sizes > level].min(initial=np.inf) for level in levels}:
        if len(chosen := np.flatnonzero(sizes >= smallest)) < 2:
            continue
        tops, lows = peaks[chosen], np.minimum.reduceat(valleys, np.append(0, chosen + 1))
        # The swing into the deeper valley, since an end of the record cuts a prominence short.
        heights = signal[tops] - np.minimum(lows[:-1], lows[1:])
        heights = np.minimum(heights, np.maximum(sizes[chosen], np.median(heights)))
        bases = np.append(0, tops[:-1]), np.append(tops[1:], len(signal) - 1)
        widths, tips, rises, _ = peak_widths(signal, tops, MARK_DEPTH, (heights, *bases))
        if np.count_nonzero(seen := lows[:-1] < tips) < 2:
            continue
        usual, others = np.median(heights), sizes[(sizes > least) & (sizes < smallest)]
        # True cycles leave a gap in the sizes of peaks; noise and drift have peaks of every size.
        crowding = 1 - len(chosen) / np.count_nonzero(sizes > smallest / 2)
        ignored = others @ others / (others @ others + np.sum(np.minimum(heights, 2 * usual) ** 2))
        duty = min(np.median(widths) / np.median(np.diff(tops)), 1.0)
        train = Train(
            marks=(rises[seen] + 0.5) * step,
            heights=heights[seen],
            widths=widths[seen] * step,
            signal=signal,
            step=step,
            sign=sign,
            penalty=penalty + CROWDED * crowding + IGNORED * ignored + BROAD * max(duty - 0.5, 0),
            humps=np.count_nonzero(sizes > max(least, HUMP * usual)) / len(chosen),
            one_sided=one_sided
            or is_one_sided(np.median(lows), rest, np.median(signal[tops]), least / 2),
            clear=bool(heights.min() > 2 * least),
        )
        yield from filter(None, [train, _debounced(train), _merged(train)])


def _debounced(train: Train) -> Train | None:
    """Without the odd mark that follows hard on another."""
    intervals = np.diff(train.marks)
    apart = intervals > 0.3 * np.quantile(intervals, 0.6)
    firsts = np.flatnonzero(np.append(True, apart))
    return train.grouped(firsts, REGROUPED) if 0.6 <= apart.mean() < 1 else None


def _merged(train: Train) -> Train | None:
    """One mark for each group of two or three, as a rectified press and release make."""
    intervals = np.diff(train.marks)
    short, long = np.quantile(intervals, [0.2, 0.85])
    apart = intervals > np.sqrt(short * long)
    firsts = np.flatnonzero(np.append(True, apart))
    sizes = np.diff(firsts, append=len(train.marks))
    # A few uneven taps may fall into pairs by chance, but not into close or exact ones.
    scatter = np.median(np.abs(np.log(intervals / np.where(apart, long, short))))
    exact = long > 1.15 * short and scatter < 0.02 and len(intervals) >= 4
    firsts = firsts[int(sizes[0] < np.median(sizes)) :]  # the record may begin inside a group
    if not (1.5 <= np.median(sizes) <= 3 and (exact or long > 2.2 * short) and len(firsts) > 1):
        return None
    return train.grouped(firsts, REGROUPED if train.one_sided else FAR_FETCHED)


def paired(train: Train, clarity: float) -> Train | None:
    """Every second mark, if spacing, height or width alternates by `clarity` times its scatter."""
    signs, found = (-1.0) ** np.arange(len(train.marks)), []
    none_missed = np.ptp(np.diff(train.marks)) < 0.3 * train.period
    for series in (np.diff(train.marks), train.heights, train.widths + train.step):
        if len(steps := signs[: len(series) - 1] * np.diff(np.log(series))) > 1:
            # Against a local mean, so that a missed pulse spoils only the pairs next to it.
            local = np.full_like(steps, steps.mean()) if none_missed else moving_mean(steps, 7)
            scatter = max(1.25 * np.mean(np.abs(steps - local)), 0.1 / 3)
            found.append((np.median(np.abs(local)) / scatter, local))
    strength, local = max(found, key=lambda entry: entry[0], default=(0.0, signs))
    leads = signs * np.pad(local, (0, len(signs) - len(local)), mode="edge") * local[0] > 0
    clear = strength > clarity and leads.sum() > 1
    return train.grouped(np.flatnonzero(leads), REGROUPED) if clear else None
