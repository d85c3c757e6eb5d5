"""Mains hum, told from the motion's own harmonics by being there between the pulses too."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tenglab.analysis.dsp.mains import MAINS
from tenglab.analysis.dsp.noise import noise_rms
from tenglab.analysis.dsp.samples import in_blocks
from tenglab.trace import Floats

STRETCH = 1.0
"""Seconds that share one fit, over which the mains holds its phase."""
_SHORTEST = 0.1
_HARMONICS = (1, 2, 3, 5)
_LOWEST_ALIAS = 20.0
_FITTED_RATE = 2000.0
"""Faster records are averaged down to about this many samples a second for the fit."""
_TRIAL_STRETCHES = 6
_BATCH = 256
_PASSES = 8


@dataclass(frozen=True, eq=False)
class Hum:
    frequency: float
    rms: float
    waveform: Floats
    clarity: float
    """How far it stands above all else that the quiet moments hold."""
    stretch: float

    def may_be_harmonic(self, motion: float) -> bool:
        """Whether the fit could have taken one of the motion's harmonics for the mains."""
        order = round(self.frequency / motion)
        near = abs(self.frequency - motion * order) < 2 / self.stretch
        return near and order <= 12 and self.clarity < (2 if order > 4 else 8)


@dataclass(frozen=True)
class _Model:
    """Hum on a sloping baseline or, after a high-pass filter, on any slow signal."""

    mains: float
    filtered: bool
    dt: float
    """Of the averaged samples."""
    length: int

    @property
    def rates(self) -> Floats:
        """The harmonics that sampling does not fold down among the motion's frequencies."""
        rates = self.mains * np.array(_HARMONICS)
        aliases = np.abs(rates - np.round(rates * self.dt) / self.dt)
        lowest = _LOWEST_ALIAS if self.filtered else _LOWEST_ALIAS / 5
        return np.extract((aliases >= lowest) & (aliases[0] >= _LOWEST_ALIAS), rates)

    def waves(self, times: Floats) -> Floats:
        """A cosine and a sine for each rate; and again, ramped, since the mains is never exact."""
        span = self.length * self.dt
        angles = 2 * np.pi * np.outer(self.rates, times)
        steady = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, len(times))
        ramped = steady[:6] * (2 * times / span - 1) if span > STRETCH / 2 else steady[:0]
        return np.vstack([steady, ramped])

    def fit(self, stretches: Floats) -> tuple[Floats, Floats]:
        """Each stretch's amplitudes and what is left of it, with the pulses weighted down."""
        waves = self.waves(self.dt * (np.arange(self.length) + 0.5))
        if self.filtered:
            width = max(round(1 / (self.mains * self.dt)) | 1, 3)
            stretches, waves = _high_pass(stretches, width), _high_pass(waves, width)
        count = waves.shape[1]
        design = np.vstack([waves, np.ones(count), np.linspace(-1, 1, count)])
        products = (design[:, np.newaxis] * design).reshape(-1, count).T
        weights = np.ones_like(stretches)
        for _ in range(_PASSES):
            normal = (weights @ products).reshape(-1, len(design), len(design))
            # Two harmonics may fold onto one frequency.
            normal += 1e-6 * normal[:, -2:-1, -2:-1] * np.eye(len(design))
            amplitudes = np.linalg.solve(normal, ((weights * stretches) @ design.T)[..., None])
            left = stretches - amplitudes[..., 0] @ design
            scale = np.median(np.abs(left), axis=1, keepdims=True)
            weights = 1 / (1 + (left / (2 * scale + 1e-6 * np.abs(left).max() + 1e-300)) ** 2)
        return amplitudes[:, :-2, 0], left


def find_hum(values: Floats, dt: float) -> Hum | None:
    """The steady line at 50 or 60 Hz with its harmonics, if there is one."""
    block = max(int(1 / (_FITTED_RATE * dt)), 1)
    means = in_blocks(values, block).mean(axis=1)
    length = min(len(means), round(STRETCH / (block * dt)))
    if length * block * dt < _SHORTEST or length < 60:
        return None
    starts = np.linspace(0, len(means) - length, -(-len(means) // length)).round().astype(np.intp)
    trial = starts[:: -(-len(starts) // _TRIAL_STRETCHES), np.newaxis] + np.arange(length)
    models = [_Model(m, filtered, block * dt, length) for m in MAINS for filtered in (False, True)]
    tried = [(*_judge(model, means[trial]), model) for model in models if model.rates.size]
    standing = [(excess, clarity, model) for excess, clarity, model in tried if clarity > 0.5]
    if not standing:
        return None
    _, clarity, model = min(standing, key=lambda entry: entry[0])
    batches = np.split(starts[:, np.newaxis], range(_BATCH, len(starts), _BATCH))
    amplitudes = np.vstack([model.fit(means[batch + np.arange(length)])[0] for batch in batches])
    waveform = _synthesize(model, amplitudes, starts * block, len(values), dt)
    rms = float(np.sqrt(np.mean(np.sum(amplitudes[:, : 2 * len(model.rates)] ** 2, axis=1)) / 2))
    return Hum(model.mains, rms, waveform, clarity, length * model.dt)


def _judge(model: _Model, stretches: Floats) -> tuple[float, float]:
    """What the model leaves unexplained, and how far its line stands above that."""
    amplitudes, left = model.fit(stretches)
    line = float(np.median(np.hypot(amplitudes[:, 0], amplitudes[:, 1]))) / np.sqrt(2)
    spread = 1.48 * float(np.median(np.abs(left)))
    beyond_noise = np.sqrt(max(spread**2 - (1.1 * noise_rms(left.ravel())) ** 2, 0.0))
    by_chance = 2 * spread * np.sqrt(2 / model.length)
    if line < max(2 * by_chance, 1e-3 * float(stretches.std())):
        return spread, 0.0
    return spread, float(line / max(beyond_noise, by_chance, 1e-300))


def _high_pass(rows: Floats, width: int) -> Floats:
    """Each row less its moving mean, without the ends at which that is undefined."""
    total = np.cumsum(np.pad(rows, ((0, 0), (1, 0))), axis=1)
    return rows[:, width // 2 : -(width // 2)] - (total[:, width:] - total[:, :-width]) / width


def _synthesize(
    model: _Model, amplitudes: Floats, starts: NDArray[np.intp], count: int, dt: float
) -> Floats:
    waveform = np.empty(count)
    lengths = np.diff(starts, append=count)
    for offset in range(0, lengths.max(), 1 << 16):
        stop = min(offset + (1 << 16), lengths.max())
        waves = model.waves(dt * (np.arange(offset, stop) + 0.5))
        for start, length, amplitude in zip(starts, lengths, amplitudes, strict=True):
            end = max(min(length, stop), offset)
            waveform[start + offset : start + end] = amplitude @ waves[:, : end - offset]
    return waveform
