"""Stage 5: choose the train that marks the motion's cycles, or else the record's one event."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np
from scipy.signal import find_peaks

from tenglab.analysis.dsp import marks
from tenglab.analysis.dsp.autocorrelation import Autocorrelation
from tenglab.analysis.dsp.cycles import STEADY
from tenglab.analysis.dsp.mains import is_mains
from tenglab.analysis.dsp.marks import Train, paired
from tenglab.analysis.dsp.noise import MAD_TO_RMS, noise_rms, noise_span, resolution
from tenglab.analysis.dsp.samples import halved, moving_mean
from tenglab.trace import Floats, Trace

NEAR = 0.25
"""How far a rate may lie from a stated frequency and still be taken to be meant by it."""
STRICT, REGULAR, MOST_IRREGULARITY = 0.3, 0.5, 0.8
PLAIN = 0.15  # the penalty of a train that leaves out no peaks to speak of
RINGING_HZ, RINGING = 12.0, 0.15
"""Faster than a hand or a linear motor, so perhaps a vibration within a cycle; its penalty."""
PAIRS_EXPECTED, PAIRS_UNEXPECTED = 1.2, 3.0  # how clearly pulses must alternate
BRIEF = 0.3  # of the time above half height: less is a tap, and not half of a smooth stroke
MOST_UNLIKE = 5.0  # in height, for a few swings to be cycles of one motion
ONE_TAP = 0.15  # seconds, within which two lone pulses belong together
ALTERNATES, FINE = 0.04, 200  # of the swing; and the samples a pulse with which that is no alias
EVENT_SIGMAS = 8.0
FLAT_END = 0.02  # of the swing, within which the twentieth at each end of one event stays

_DEPENDS = (
    "the frequency and every figure per cycle depend on that, but mean power does not; give the "
    "motion's --frequency to be sure"
)
ALIKE = f"the half cycles look alike, so every two pulses were taken as one cycle; {_DEPENDS}"
_SINGLE = f"a single burst was taken as a cycle, but half the frequency fits too; {_DEPENDS}"
_PAIRS = f"two unlike pulses were taken as a cycle, but twice the frequency fits too; {_DEPENDS}"


class Kind(Enum):
    """What is known of a signal's making."""

    ANY = auto()
    FLOW = auto()
    """A current, or a load's voltage, so that pulses of one sign may have been rectified."""
    BRIDGE = auto()
    """A bridge's positive current, with two pulses in a cycle."""


def find_train(even: Trace, floor: float, frequency: float | None, kind: Kind) -> Train | None:
    """The most regular train of swings above `floor`. A `frequency` favours those that fit it."""

    def penalty(train: Train) -> float:
        rate = 1 / (train.period * even.dt)
        if frequency:
            return train.irregularity + marks.FAR_FETCHED * (abs(rate / frequency - 1) > NEAR)
        hum = is_mains(rate, harmonics=6 if floor else 1)
        return np.inf if hum else train.irregularity + RINGING * (rate > RINGING_HZ)

    signal, step = marks.without_oversampling(even.codes)
    signs, trains = (1,) if kind is Kind.BRIDGE else (1, -1), list[Train]()
    for batch in marks.smoothed_trains(signal, step, floor, signs):
        singles = (t for t in batch if kind is Kind.BRIDGE and t.humps < 1.5 and t.penalty < PLAIN)
        pairs = (paired(t, PAIRS_EXPECTED) for t in singles)
        trains += [*batch, *filter(None, pairs)]
        if trains and (leader := min(trains, key=penalty)).clear and penalty(leader) < REGULAR:
            break
    plain = min(trains, key=penalty, default=None)
    slowest = 1 / (frequency * (1 + NEAR) if frequency else RINGING_HZ) / even.dt
    if kind is not Kind.BRIDGE and (
        not plain or penalty(plain) > REGULAR or plain.period < slowest
    ):
        # An envelope beats twice in each plain cycle, so it may only gather cycles into bursts.
        shortest = 2.5 * plain.period if plain and plain.clear and plain.penalty < PLAIN else 0
        trains += (t for t in marks.envelope_trains(signal, step, floor) if t.period > shortest)
    # A last bit that flickers makes swings too, but never regular ones.
    limit = MOST_IRREGULARITY if np.ptp(even.codes) > 6 * resolution(even.codes) else STRICT
    ranked = sorted((t for t in trains if penalty(t) < np.inf), key=penalty)
    best = next((t for t in ranked[:5] if t.irregularity < limit and _is_periodic(t)), None)
    if not best:
        # With few samples in a cycle, the signal itself passes for noise; only its beat tells.
        least = max(floor, np.ptp(signal) / 3)
        coarse = (t for sign in signs for t in marks.trains_of(signal, step, least, sign, 0.0))
        steady = (t for t in coarse if len(t.marks) >= 7 and penalty(t) < STRICT + RINGING)
        return min((t for t in steady if t.irregularity < 0.25), key=penalty, default=None)
    best = next((t for t in ranked if _encloses(t, best)), best)
    rivals = [t for t in ranked if penalty(t) < penalty(best) + 0.25 and _fills_gaps(t, best)]
    return max([best, *rivals], key=lambda train: len(train.marks))


def _is_periodic(train: Train) -> bool:
    """Drift and filtered noise have swings too, but neither keep time, nor repeat, nor pulse."""
    count, signal, step = len(train.marks), train.signal, train.step
    if count < 5 and train.heights.max() > MOST_UNLIKE * train.heights.min():
        return False
    alone = train.clear and train.penalty < 0.03 and np.std(np.log(train.heights)) < 0.35
    if (count >= 7 and train.irregularity < STRICT) or (count >= 5 and alone):
        return True
    while step < train.period / 256 and count < 7:
        signal, step = halved(signal), 2 * step
    period = round(train.period / step)
    lag = max(period // 16, 1)
    changes = signal[lag:] - signal[:-lag]
    changes = (changes - changes.mean()) / (np.ptp(changes) or 1.0)
    first, last = (int(mark / step) for mark in train.marks[[0, -2]])
    span = slice(max(first - period // 2, 0), last + period // 2)
    later = changes[period:][span]
    earlier = changes[span][: len(later)]
    if len(later) > 20 and earlier @ later > 0.8 * (earlier @ earlier + later @ later) / 2:
        return True
    kurtosis = np.mean(changes**4) / (np.mean(changes**2) ** 2 or 1.0)  # 3 for any noise
    spread = np.ptp(train.marks) / (step * len(signal))
    return bool(kurtosis > 4.5 and count >= (4 if spread < 0.1 else 3 if spread < 0.4 else 2))


def _encloses(train: Train, best: Train) -> bool:
    """Whether `best` is only the ringing within each of a machine's far taller swings."""
    return bool(
        len(train.marks) >= 3
        and train.period > 4 * best.period
        and np.ptp(np.diff(train.marks)) < STEADY * train.period
        and np.median(np.abs(np.diff(best.marks) / best.period - 1)) < 2 * STEADY
        and train.heights.min() > 2 * np.median(best.heights)
    )


def _fills_gaps(train: Train, best: Train) -> bool:
    """Whether `train` adds weak taps between those of `best`, and not bounces just after them."""
    even = STEADY * best.period  # a machine misses no beat, and adds none
    return bool(
        train.step == best.step
        and len(train.marks) < 1.7 * len(best.marks)
        and np.diff(train.marks).min() > 0.5 * train.period
        and (np.ptp(np.diff(best.marks)) > even or np.ptp(np.diff(train.marks)) < 2 * even)
        and train.heights.min() > 0.2 * np.median(train.heights)
    )


def whole_cycles(train: Train, kind: Kind) -> tuple[Train, tuple[str, ...]]:
    """Settle whether one pulse is a cycle or two are, and warn where the other fits as well."""
    if train.humps > 1.5:
        return train, ()
    pairs = paired(train, PAIRS_EXPECTED if kind is Kind.BRIDGE else PAIRS_UNEXPECTED)
    low, high = np.median(train.heights) * np.array([0.1, 0.9]) + np.quantile(train.signal, 0.02)
    if kind is Kind.BRIDGE and pairs:
        return pairs, ()
    if kind is Kind.BRIDGE and len(train.marks) > 2:
        span = slice(*(train.marks[[0, -1]] / train.step).astype(np.intp))
        if not _is_brief(train.signal[span]):
            return train.every(2), (ALIKE,)
    if pairs and train.one_sided:
        return pairs, (_PAIRS,)
    # An open-circuit voltage or a charge dwells at both its levels, and is no rectified pulse.
    dwells = (
        kind is Kind.ANY and min(np.mean(train.signal < low), np.mean(train.signal > high)) > 0.12
    )
    if pairs or kind is Kind.BRIDGE or (train.one_sided and not dwells):
        return train, (_SINGLE,)
    return train, ()


def bridge_period(match: Autocorrelation, noise: float) -> tuple[float, tuple[str, ...]]:
    """The same choice where marks may be too few to tell. The period is 0 if nothing repeats."""
    if not (lag := match.first()):
        return 0.0, ()
    width = round(min((100 * noise / np.ptp(match.values)) ** 2, lag / 16)) | 1
    smooth = marks.without_ties(moving_mean(match.values, width))
    least = max(marks.HUMP * np.ptp(smooth), noise_span(noise / np.sqrt(width), len(smooth)))
    tops = find_peaks(np.pad(smooth, 1, constant_values=smooth.min()), prominence=least)[0]
    humps = 2 * lag / np.median(tops[2:] - tops[:-2]) if len(tops) > 2 else 1.0
    if humps > 1.5:
        return lag * (humps < 3.5), ()
    # A lag between samples, and hum, make even a true repeat imperfect.
    double, of_noise = match.near(2 * lag, 0.1), noise**2 / match.values.var()
    slack = match.difference[1] - 1.9 * of_noise + 3e-3
    if double and match.difference[round(lag)] > 2 * match.difference[round(double)] + slack:
        return double, ()
    heights = smooth[tops[1:-1] - 1] / np.ptp(smooth)
    steps = np.diff(heights) * (-1.0) ** np.arange(max(len(heights) - 1, 0))
    if double and lag > FINE and len(steps) > 1 and max(steps.min(), -steps.max()) > ALTERNATES:
        return double, ()
    return (lag, (_SINGLE,)) if _is_brief(smooth) else (double or 2 * lag, (ALIKE,))


def _is_brief(pulses: Floats) -> bool:
    low, high = np.quantile(pulses, [0.1, 0.98])
    return bool(np.mean(pulses > (low + high) / 2) < BRIEF)


def find_event(values: Floats, floor: float, kind: Kind) -> tuple[int, int] | None:
    """The stretch in which the signal leaves its rest, with room for its tails."""
    for width in (width for width in (1, 9, 81) if width <= len(values) / 12):
        smooth, end = moving_mean(values, width), max(len(values) // 20, 6)
        away, ends = np.abs(smooth - np.median(smooth)), (smooth[:end], smooth[-end:])
        least = max(noise_rms(values) / np.sqrt(width), resolution(values) / 2, floor)
        scatter = max(MAD_TO_RMS * float(np.median(away)), least)
        rests = ends if kind is Kind.ANY else [np.hstack(ends)]  # a charge may end on a new level
        if max(map(np.ptp, rests)) < noise_span(least, end) + FLAT_END * np.ptp(smooth):
            away, scatter = np.abs(smooth - np.median(ends[0])), max(least, *map(np.std, ends))
        if away.max() > EVENT_SIGMAS * scatter:
            active = np.flatnonzero(away > max(5 * scatter, 1e-3 * away.max()))
            margin = max(active[-1] - active[0], end // 2)
            return max(active[0] - margin, 0), min(active[-1] + margin, len(values))
    return None


def is_one_event(train: Train, even: Trace, kind: Kind) -> bool:
    """Whether a train is only one tap's press and release, its ringing, or the ripple around it."""
    power = moving_mean((train.signal - np.median(train.signal)) ** 2, len(train.signal) // 4)
    confined, seconds = power.max() > 2.5 * power.mean(), train.period * even.dt
    if len(train.marks) == 2:
        return bool((confined and seconds < ONE_TAP) or (kind is Kind.BRIDGE and train.humps < 1.5))
    stands_out = np.ptp(train.signal) > 1.5 * np.median(train.heights)
    return bool(confined and stands_out and seconds < 1 / RINGING_HZ)


def without_strays(train: Train) -> Train:
    """Without the marks that split one of a machine's periods in two, as a spark does."""
    intervals = np.diff(train.marks) / train.period
    if len(intervals) < 5 or np.median(np.abs(intervals - 1)) > 0.02:
        return train
    split = np.abs(intervals[1:] + intervals[:-1] - 1) < 0.04
    keep = ~np.pad(split & ~np.append(split[1:], False) & ~np.append(False, split[:-1]), 1)
    return replace(train.grouped(np.flatnonzero(keep)), heights=train.heights[keep])
