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
STRAYING = 0.002  # of its frequency, which matters once a record lasts a second
HARMONICS = (1, 2, 3, 5)
STRETCH, SHORTEST = 1.0, 0.08
"""The most and the fewest seconds that share one fit. Over the first, the mains holds its phase."""
FEWEST_SAMPLES = 60
LOWEST_ALIAS = 20.0  # Hz; slow sampling folds hum below this in among the motion's frequencies
FITTED_RATE = 2000.0  # samples a second, to which faster records are averaged for the fit
LEAST_CLARITY, CLEAR = 0.5, 8.0  # of a line, over its u
SLIGHT = 0.02  # of the rms: so small a line need not be clear to count in an uncertainty
WINDOWS = (1.1, 1.5, 2.2)  # periods of the mains, over which a signal may be smooth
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


@dataclass(frozen=True, eq=False)
class Line:
    """One mains frequency as a signal's smooth stretches show it, however unclear."""

    frequency: float
    amplitudes: Floats
    """Of the cosine and the sine."""
    u: float

    def chi2(self, frequency: float, amplitudes: Floats) -> float:
        """Against a hum of that frequency, which has nothing at any other."""
        claimed = amplitudes[:2] if frequency == self.frequency else 0.0
        return float(np.sum((claimed - self.amplitudes) ** 2)) / self.u**2


def lines_on_slopes(values: Floats, dt: float, noise: float) -> list[Line]:
    """One for each mains frequency. Long windows are less noisy; short ones follow a signal."""
    return [
        min((_polled(values, dt, mains, noise, n) for n in WINDOWS), key=lambda line: line.u)
        for mains in (_true_frequency(values, dt, mains) for mains in MAINS if mains * dt < 0.1)
    ]


def _true_frequency(values: Floats, dt: float, mains: float) -> float:
    """From the periodogram of a rectified signal's lowest samples."""
    if len(values) * dt < STRETCH / 2:
        return mains
    low, width = values < values.min() + 0.08 * np.ptp(values), max(round(0.1 / dt), 1)
    turns = np.exp(-2j * np.pi * mains * dt * np.arange(len(values)))
    slow = in_blocks(np.where(low, values - values[low].mean(), 0.0) * turns, width).sum(axis=1)
    offsets = np.fft.fftfreq(32 * len(slow) + 1024, width * dt)
    power = np.abs(np.fft.fft(slow, len(offsets))) * (np.abs(offsets) < STRAYING * mains)
    return mains + float(offsets[power.argmax()])


def _polled(values: Floats, dt: float, mains: float, noise: float, periods: float) -> Line:
    """Fit a quartic and the hum to each window, and poll those that fit to within the noise."""
    length, unseen = round(periods / (mains * dt)), Line(mains, np.zeros(2), math.inf)
    if not 12 <= length <= len(values) / 4:
        return unseen
    starts = np.arange(0, len(values) - length, max(length // 8, len(values) // 500))
    windows, turn = values[starts[:, None] + np.arange(length)], 2j * np.pi * mains * dt
    wave, powers = np.exp(turn * np.arange(length)), np.vander(np.linspace(-1, 1, length), 5)
    design = np.column_stack([wave.real, wave.imag, powers])
    solver = np.linalg.pinv(design).T
    fits = windows @ solver
    squares = np.sum((windows - fits @ design.T) ** 2, axis=1) / (length - design.shape[1])
    smooth = squares < noise**2 * (1.1 + 2 * math.sqrt(2 / length))
    if len(votes := (fits[:, :2] @ [1, 1j] * np.exp(turn * starts))[smooth]) < 12:
        return unseen
    middle = np.array([np.median(votes.real), np.median(votes.imag)])
    # The signal's own bends repeat in every cycle, so more cycles would not average them away.
    spread = float(np.quantile(np.abs(votes - middle @ [1, 1j]), 0.63)) ** 2 / 2
    from_noise = noise**2 * float(np.sum(solver[:, :2] ** 2)) / 2
    variance = max(spread - from_noise, 0.05 * from_noise) + 6 * from_noise / len(votes)
    return Line(mains, middle, max(math.sqrt(variance), 0.1 * noise))
