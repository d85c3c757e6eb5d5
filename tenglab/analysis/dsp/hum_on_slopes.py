"""Mains hum, as it shows on the smooth stretches of a signal that hardly ever rests."""

import math
from dataclasses import dataclass

import numpy as np

from tenglab.analysis.dsp.mains import hum_terms
from tenglab.trace import Floats


@dataclass(frozen=True)
class SlopeHum:
    frequency: float
    amplitudes: Floats
    """Of the cosine and the sine."""
    u: float

    @classmethod
    def on(cls, values: Floats, dt: float, mains: float, noise: float) -> "SlopeHum":
        """Long windows give less noise, and short ones follow a brisk signal better."""
        polls = (cls._poll(values, dt, mains, noise, periods) for periods in (1.1, 1.5, 2.2))
        return min(polls, key=lambda poll: poll.u)

    @classmethod
    def _poll(
        cls, values: Floats, dt: float, mains: float, noise: float, periods: float
    ) -> "SlopeHum":
        """Fit a quartic and the hum to each window, and poll those that fit to within the noise."""
        length = round(periods / (mains * dt))
        if not 12 <= length <= len(values) / 4:
            return cls(mains, np.zeros(2), math.inf)
        starts = np.arange(0, len(values) - length, max(length // 8, len(values) // 500))
        windows = values[starts[:, None] + np.arange(length)]
        powers = np.linspace(-1, 1, length) ** np.arange(5)[:, None]
        design = np.vstack([hum_terms(dt * np.arange(length, dtype=np.float64), mains)[:2], powers])
        solver = np.linalg.solve(design @ design.T, design).T
        solutions = windows @ solver
        squares = np.sum((windows - solutions @ design) ** 2, axis=1) / (length - len(design))
        smooth = squares < noise**2 * (1.1 + 2 * math.sqrt(2 / length))
        if smooth.sum() < 12:
            return cls(mains, np.zeros(2), math.inf)
        votes = (solutions[:, :2] @ [1, 1j] * np.exp(2j * np.pi * mains * dt * starts))[smooth]
        middle = np.array([np.median(votes.real), np.median(votes.imag)])
        # The signal's own bends repeat in every cycle, so more cycles would not average them away.
        spread = float(np.quantile(np.abs(votes - middle @ [1, 1j]), 0.63)) ** 2 / 2
        from_noise = noise**2 * float(np.sum(solver[:, :2] ** 2)) / 2
        variance = max(spread - from_noise, 0.05 * from_noise) + 6 * from_noise / len(votes)
        return cls(mains, middle, max(math.sqrt(variance), 0.1 * noise))

    def chi2(self, frequency: float, amplitudes: Floats) -> float:
        """Against a hum of that frequency, which has nothing at any other."""
        claimed = amplitudes[:2] if frequency == self.frequency else 0.0
        return float(np.sum((claimed - self.amplitudes) ** 2)) / self.u**2
