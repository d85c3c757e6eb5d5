"""The motion's period in a bridge's output, whose two humps a cycle can look much alike."""

import math

import numpy as np

from tenglab.analysis.dsp.noise import noise_rms
from tenglab.analysis.dsp.samples import moving_mean
from tenglab.errors import MeasurementError
from tenglab.trace import Floats

ALIKE = (
    "the two half cycles look alike, so every two bursts of current were taken as one cycle of "
    "the motion; give the frequency to be sure"
)
_SINGLE = (
    "the current repeats with a single burst, which was taken as one cycle of the motion; "
    "give the frequency to be sure"
)
_MANY = (
    "what was taken as one cycle holds many bursts of current, as with a stalled motor or "
    "bouncing plates; give the frequency to be sure"
)
_UNEVEN = (
    "the cycles differ from one to the next, so every two bursts of current were taken as one "
    "cycle of the motion; steady the motion, or give the frequency to be sure"
)
_MOST_LAG = 0.8  # of the record


def no_cycles() -> MeasurementError:
    return MeasurementError(
        "the record holds no whole cycles of current; check for an open lead, a stalled motor or "
        "a battery too high to charge, and capture two cycles or more"
    )


class Autocorrelation:
    """How unlike itself a record is at each lag: 0 where it repeats, about 1 where unrelated."""

    def __init__(self, values: Floats) -> None:
        if len(values) < 8:
            raise no_cycles()
        self._values = centred = values - values.mean()
        count, lags = len(values), np.arange(int(_MOST_LAG * len(values)))
        size = 1 << math.ceil(math.log2(count + len(lags)))
        product = np.fft.irfft(np.abs(np.fft.rfft(centred, size)) ** 2, size)[: len(lags)]
        power = np.concatenate([[0.0], np.cumsum(centred**2)])
        squares = power[count - lags] + power[count] - power[lags] - 2 * product
        self._mismatch: Floats = squares / (count - lags) / (2 * power[count] / count or 1.0)

    def near(self, guess: float, tolerance: float) -> float | None:
        """The lag of a clear repeat within `tolerance` of `guess`, between samples."""
        low, high = math.floor(guess * (1 - tolerance)) - 1, math.ceil(guess * (1 + tolerance)) + 2
        stretch = self._mismatch[max(low, 1) : high]
        if len(stretch) < 3 or not 0 < (at := int(stretch.argmin())) < len(stretch) - 1:
            return None
        before, least, after = stretch[at - 1 : at + 2]
        if least > 0.5:
            return None
        return max(low, 1) + at + float((before - after) / (2 * (before - 2 * least + after)))

    def shortest(self) -> float:
        """The first lag at which the record nearly repeats."""
        mismatch = self._mismatch
        unlike = int(np.argmax(mismatch > 0.9))
        if not unlike or (best := mismatch[unlike:].min()) > 0.5:
            raise no_cycles()
        close = mismatch[unlike:] < 1.3 * best + 0.1
        first = int(close.argmax())
        leaves = np.append(mismatch[unlike + first :] > 0.7, True)
        lag = unlike + first + int(mismatch[unlike + first :][: leaves.argmax() + 1].argmin())
        if (found := self.near(lag, 0.0)) is None:
            raise no_cycles()
        return found

    def period(self) -> tuple[float, list[str]]:
        """The motion's period, and a warning where the record cannot tell it from its half."""
        lag = self.shortest()
        bursts, humps = self._bursts_and_humps(lag)
        # A few uneven cycles can match by chance over two or more, and better than over one.
        if (pairs := round(bursts / 2)) > 1 and (single := self.near(lag / pairs, 0.15)):
            return single, [_UNEVEN]
        if humps > 1.5:
            return lag, [] if humps < 4.5 and pairs < 2 else [_MANY]
        double = self.near(2 * lag, 0.1)
        # A lag between samples, and hum, make even a true repeat imperfect.
        slack = self._mismatch[1] + 3e-3
        if double and self._mismatch[round(lag)] > 2 * self._mismatch[round(double)] + slack:
            return double, []
        # A tap gives one brief burst; two equal half cycles take a smooth, even motion.
        if self._values.min() > -0.2 * self._values.max():
            return lag, [_SINGLE]
        if 2 * lag > len(self._values):
            raise no_cycles()
        return double or 2 * lag, [ALIKE]

    def refined(self, period: float) -> tuple[float, float]:
        """The period from its furthest repeat, and its standard uncertainty."""
        cycles, most = 1, int(0.75 * len(self._values) / period)
        while cycles < most:
            further = min(3 * cycles, most)
            if (lag := self.near(further * period, 0.1 / further)) is None:
                break
            cycles, period = further, lag / further
        lag = round(cycles * period)
        width = max(round(period / 100), 1)
        smooth = moving_mean(self._values, width)
        slope, gap = np.gradient(smooth)[:-lag], self._values[lag:] - self._values[:-lag]
        jitter = float(np.linalg.norm(slope * gap) / (slope @ slope or 1.0))
        return period, math.hypot(jitter, 1 / math.sqrt(12)) / cycles

    def _bursts_and_humps(self, lag: float) -> tuple[float, float]:
        """How many of each there are in `lag` samples, on average. Rests part the bursts."""
        noise = noise_rms(self._values)
        width = max(round(min((100 * noise / np.ptp(self._values)) ** 2, lag / 16)), 1)
        smooth = moving_mean(self._values, width)
        height = (smooth - smooth.min()) / np.ptp(smooth)
        ripple = 6 * noise / math.sqrt(width) / np.ptp(smooth)  # what is left of the noise

        def count(level: float) -> float:
            low = max(0.6 * level, ripple)
            high = max(level, low + ripple)
            above = (height > high)[(height > high) | (height < low)]
            return float(np.count_nonzero(np.diff(above)) / 2 * lag / len(smooth))

        # A low level finds a small hump, and a high one a narrow gap.
        counts = [count(level) for level in (0.15, 0.35, 0.8)]
        return counts[0], max(counts)
