"""How well a steady signal repeats, and after exactly how long. Lags are in samples."""

import math

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from tenglab.analysis.dsp.samples import moving_mean
from tenglab.trace import Floats

REPEATS, UNRELATED = 0.6, 0.9
"""Differences: the most at which a signal repeats, and the least at which it has moved on."""
ALIKE_THROUGHOUT, IDLE = 0.2, 0.15  # of the variance
MOST_LAG = 0.8  # of the record


class Autocorrelation:
    """As YIN's difference function over twice the variance: 0 at a repeat, and 1 by chance."""

    def __init__(self, values: Floats) -> None:
        self.values = centred = values - values.mean()
        count, lags = len(values), np.arange(int(MOST_LAG * len(values)))
        size = next_fast_len(count + len(lags), real=True)
        products = irfft(np.abs(rfft(centred, size)) ** 2, size)[: len(lags)]
        energy = np.append(0.0, np.cumsum(centred**2))
        overlap = energy[count - lags] + energy[-1] - energy[lags]
        expected = 2 * (energy[-1] / count or 1.0) * (count - lags)
        # Two idle ends are alike too, but are no repeat.
        self.difference = np.where(
            overlap > IDLE * expected, (overlap - 2 * products) / expected, 1.0
        )

    def near(self, lag: float, tolerance: float) -> float | None:
        """The clear repeat within a share of `lag`, on a parabola between the samples."""
        first = max(int(lag * (1 - tolerance)) - 1, 1)
        stretch = self.difference[first : int(lag * (1 + tolerance)) + 3]
        if len(stretch) < 3 or not 0 < (at := int(stretch.argmin())) < len(stretch) - 1:
            return None
        before, least, after = stretch[at - 1 : at + 2].tolist()
        shift = (before - after) / (2 * (before - 2 * least + after))
        return first + at + shift if least < REPEATS else None

    def first(self) -> float | None:
        """The shortest lag at which it repeats nearly as well as at any."""
        start = int(np.argmax(self.difference > UNRELATED))
        later = self.difference[start:]
        close = int(np.argmax(later < 1.3 * later.min() + 0.1))
        dip = later[close:][: np.append(later[close:] > REPEATS, True).argmax() + 1]
        return self.near(start + close + int(dip.argmin()), 0.0) if start else None

    def refined(self, period: float) -> tuple[float, float]:
        """The period from its furthest repeat, and its standard uncertainty."""
        count, most = 1, int((MOST_LAG - 0.05) * len(self.values) / period)
        while (further := min(3 * count, most)) > count:
            if not (lag := self.near(further * period, 0.1 / further)):
                break
            count, period = further, lag / further
        lag, values = round(count * period), self.values
        slope = np.gradient(moving_mean(values, round(period / 100)))[:-lag]
        jitter = np.linalg.norm(slope * (values[lag:] - values[:-lag])) / (slope @ slope or 1.0)
        return period, math.hypot(jitter, 1 / math.sqrt(12)) / count

    def holds_throughout(self, period: float, noise: float) -> bool:
        """Whether each cycle is like the next, with no pause, knock or idle end."""
        if period > MOST_LAG * len(self.values):
            return False
        lag, values = round(period), moving_mean(self.values, round(period / 100))
        unlike = moving_mean((values[lag:] - values[:-lag]) ** 2, lag // 2)
        return bool(unlike.max() < ALIKE_THROUGHOUT * values.var() + 3 * noise**2)
