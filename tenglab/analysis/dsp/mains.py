"""Stage 4: find mains hum, by robust regression where the signal rests or is smooth.

A notch would also take the motion's harmonics, of which 50 and 60 Hz are two at 10 Hz.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tenglab.analysis.dsp.gaps import pieces_of
from tenglab.analysis.dsp.noise import MAD_TO_RMS, noise_rms
from tenglab.analysis.dsp.samples import in_blocks
from tenglab.trace import Floats, Trace

MAINS = (50.0, 60.0)
HARMONICS = (1, 2, 3, 5)
STRETCH, SHORTEST = 1.0, 0.08
"""The most and the fewest seconds that share one fit. Over the first, the mains holds its phase."""
FEWEST_SAMPLES = 60
LOWEST_ALIAS = 20.0  # Hz; slow sampling folds hum below this in among the motion's frequencies
FITTED_RATE = 2000.0  # samples a second, to which faster records are averaged for the fit
LEAST_CLARITY, CLEAR = 0.5, 8.0  # of a line, over its u
SLIGHT = 0.02  # of the rms: so small a line need not be clear to count in an uncertainty
_TRIAL_STRETCHES, _BATCH, _PASSES, _CHUNK = 6, 256, 8, 1 << 16


@dataclass(frozen=True, eq=False)
class Hum:
    frequency: float
    rms: float
    u: float
    """Of `rms`: what else the stretches that were fitted hold."""
    stretch: float
    waveform: Floats

    def may_be_harmonic(self, motion: float) -> bool:
        """Whether the fit could have taken one of the motion's harmonics for the mains."""
        order = round(self.frequency / motion)
        near = abs(self.frequency - motion * order) < 2 / self.stretch
        clarity = (2 if order > 4 else CLEAR) if near and order <= 12 else LEAST_CLARITY
        return self.rms < clarity * self.u


@dataclass(frozen=True)
class _Model:
    """Hum on a sloping line, after `order` differences over `lag` seconds cancel the signal."""

    mains: float
    order: int
    lag: float
    block: int
    dt: float
    """Of the means of `block` samples."""

    @property
    def rates(self) -> Floats:
        rates = self.mains * np.array(HARMONICS)
        aliases = np.abs(rates - np.round(rates * self.dt) / self.dt)
        lowest = LOWEST_ALIAS if self.order else LOWEST_ALIAS / 5
        return np.extract((aliases >= lowest) & (aliases[0] >= LOWEST_ALIAS), rates)

    @property
    def steps(self) -> int:
        return max(round(self.lag / self.dt), 1)

    @property
    def gain(self) -> float:
        """Of one difference, at the mains frequency."""
        return 2 * abs(math.sin(math.pi * self.mains * self.steps * self.dt))

    def differences(self, rows: Floats) -> Floats:
        for _ in range(self.order):
            rows = (rows[:, self.steps :] - rows[:, : -self.steps]) / self.gain
        return rows

    def stretches(self, values: Floats) -> NDArray[np.intp]:
        """The indices of the block means, one row for each fit."""
        count = len(values) // self.block
        length = min(count, round(STRETCH / self.dt))
        starts = np.linspace(0, count - length, -(-count // max(length, 1))).round()
        enough = length - self.order * self.steps >= FEWEST_SAMPLES and length * self.dt >= SHORTEST
        return starts[: None if enough else 0, np.newaxis].astype(np.intp) + np.arange(length)

    def waves(self, times: Floats, length: int) -> Floats:
        """A cosine and a sine for each rate; and again, ramped, since the mains is never exact."""
        span, angles = length * self.dt, 2 * np.pi * np.outer(self.rates, times)
        steady = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, len(times))
        return np.vstack([steady, steady[: 6 * (span > STRETCH / 2)] * (2 * times / span - 1)])

    def fit(self, rows: Floats) -> tuple[Floats, Floats]:
        """Each row's amplitudes and residuals, by least squares with iterated Cauchy weights."""
        waves = self.waves(self.dt * (np.arange(rows.shape[1]) + 0.5), rows.shape[1])
        rows, waves = self.differences(rows - rows[:, :1]), self.differences(waves)
        design = np.vstack([waves, np.linspace(-1, 1, rows.shape[1]) ** np.arange(2)[:, None]])
        products = (design[:, np.newaxis] * design).reshape(-1, rows.shape[1]).T
        ridge = np.diag([1e-3] * len(waves) + [0.0, 0.0])  # two harmonics may fold onto one
        weights = np.ones_like(rows)
        for _ in range(_PASSES):
            normal = (weights @ products).reshape(-1, len(design), len(design))
            normal += ridge * normal[:, -2:-1, -2:-1]
            amplitudes = np.linalg.solve(normal, ((weights * rows) @ design.T)[..., None])[..., 0]
            left = rows - amplitudes @ design
            scale = np.median(np.abs(left), axis=1, keepdims=True)
            weights = 1 / (1 + (left / (2 * scale + 1e-6 * np.abs(left).max() + 1e-300)) ** 2)
        return np.asarray(amplitudes[:, :-2]), left

    def judged(self, values: Floats) -> tuple[float, Hum] | None:
        """What the model leaves unexplained, and its line as yet without a waveform."""
        index = self.stretches(values)
        if not (len(index) and self.rates.size and (self.gain > 0.5 or not self.order)):
            return None
        rows = in_blocks(values, self.block)[index[:: -(-len(index) // _TRIAL_STRETCHES)]].mean(2)
        amplitudes, left = self.fit(rows)
        line = float(np.median(np.hypot(amplitudes[:, 0], amplitudes[:, 1]))) / math.sqrt(2)
        noise, spread = noise_rms(rows.ravel()), MAD_TO_RMS * float(np.median(np.abs(left)))
        passed = noise * math.sqrt(math.comb(2 * self.order, self.order)) / self.gain**self.order
        beyond_noise = math.sqrt(max(spread**2 - (1.1 * passed) ** 2, 0.0))
        by_chance = 2 * math.hypot(noise, beyond_noise) * math.sqrt(2 / left.shape[1])
        u = max(beyond_noise, by_chance)
        least = LEAST_CLARITY * u * (line > SLIGHT * rows.std())
        if line <= max(2 * by_chance, least, 1e-3 * float(rows.std())):
            return None
        return u, Hum(self.mains, line, u, index.shape[1] * self.dt, values[:0])

    def waveform(self, values: Floats) -> Floats:
        index, waveform = self.stretches(values), np.zeros(len(values))
        means, starts = in_blocks(values, self.block).mean(axis=1), index[:, 0] * self.block
        batches = (index[i : i + _BATCH] for i in range(0, len(index), _BATCH))
        amplitudes = [row for batch in batches for row in self.fit(means[batch])[0]]
        lengths = np.diff(starts, append=len(values))
        for offset in range(0, lengths.max(initial=0), _CHUNK):
            within = np.arange(offset, min(offset + _CHUNK, lengths.max()))
            waves = self.waves((within + 0.5) * self.dt / self.block, index.shape[1])
            for start, length, amplitude in zip(starts, lengths, amplitudes, strict=True):
                part = waveform[start : start + length][offset : offset + _CHUNK]
                part[:] = amplitude @ waves[:, : len(part)]
        return waveform


def find_hum(even: Trace) -> Hum | None:
    """The steady line at 50 or 60 Hz with its harmonics, if there is one.

    The signal is taken to rest, or to be a cubic over one period of the mains, whichever fits.
    """
    block, pieces = max(int(1 / (FITTED_RATE * even.dt)), 1), pieces_of(even)
    models = [
        _Model(mains, order, lag, block, block * even.dt)
        for mains in MAINS
        for order, lag in [(0, 0.0), (4, 0.25 / mains)]
    ]
    tried = [(*found, m) for m in models if (found := m.judged(max(pieces, key=len)))]
    if not tried:
        return None
    _, hum, model = min(tried, key=lambda entry: entry[0])
    return replace(hum, waveform=np.hstack(list(map(model.waveform, pieces))))


def is_mains(frequency: float, harmonics: int = 1) -> bool:
    lines = np.outer(MAINS, np.arange(1, harmonics + 1))
    return bool(np.any(np.abs(frequency / lines - 1) < 0.01))


def hum_terms(times: Floats, mains: float) -> Floats:
    """Rows of cosines and sines: the mains frequency and its third harmonic."""
    turn = np.exp(2j * np.pi * mains * times)
    third = turn**3
    return np.stack([turn.real, turn.imag, third.real, third.imag])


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
