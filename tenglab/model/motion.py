"""The shape of the plates' motion over one cycle."""

from dataclasses import dataclass
from operator import itemgetter
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tenglab.errors import MeasurementError
from tenglab.trace import Floats

STEPS = 8192
_PHASE = np.linspace(0.0, 1.0, STEPS + 1)
_HARMONICS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_MIN_SAMPLES = 8
_MAX_SAMPLES = 512
_MAX_ROUNDS = 8
_PATIENCE = 8  # fits without a better one
_REDRAWS = 8
_RUN = 4


@dataclass(frozen=True, eq=False)
class MotionShape:
    gap: Floats
    """From 0 to 1, at STEPS + 1 even steps from the middle of one contact to that of the next."""

    @classmethod
    def sinusoid(cls, press: float = 0.0) -> Self:
        """The motion of a crank.

        Args:
            press: The share of the stroke that lies beyond the first touch.
        """
        position = (1 - np.cos(2 * np.pi * _PHASE)) / 2
        return cls(np.maximum(position - press, 0.0) / (1 - press))

    @classmethod
    def from_capacitance(cls, phase: Floats, capacitance: Floats) -> Self:
        """The motion behind one noisy cycle of C_T.

        Args:
            phase: Of each sample, from 0 in the middle of contact up to 1.
            capacitance: C_T at each phase, in F.
        """
        usable = _usable(capacitance)
        if np.count_nonzero(usable) < _MIN_SAMPLES:
            raise MeasurementError("C_T has too few points in a cycle; measure it again")
        elastance = 1 / capacitance[usable]
        if np.ptp(elastance) <= 1e-9 * elastance.max():
            return cls.sinusoid()  # a constant C_T says nothing of the motion
        smooth = _smooth(phase[usable], elastance / elastance.max())
        gap = (smooth - smooth.min()) / np.ptp(smooth)
        # Noise must not move the extremes away from where the switches fire.
        low, high = gap[0], gap[STEPS // 2]
        if high - low > 0.99:
            gap = np.clip((gap - low) / (high - low), 0.0, 1.0)
        return cls(gap)

    def sampled(self, steps: int) -> tuple[Floats, Floats]:
        """Phase and gap at fewer, nearly even steps, some moved onto the corners at contact.

        Args:
            steps: How many, in a whole cycle.
        """
        stride = STEPS // steps
        kept = np.arange(0, STEPS + 1, stride)
        for corner in np.flatnonzero(np.diff(self.gap > 0)):
            before = corner // stride
            for node, index in ((before, corner), (before + 1, corner + 1)):
                if node % (steps // 2):  # the switches keep their moments
                    kept[node] = index
        return _PHASE[kept], self.gap[kept]

    def redrawn(self, phase: Floats, capacitance: Floats) -> list[Self]:
        """Other motions that this cycle's noise would allow, by a seeded wild bootstrap.

        Signs are drawn for short runs of samples, as neighbours share some of their noise.

        Args:
            phase: Of each sample, from 0 in the middle of contact up to 1.
            capacitance: C_T at each phase, in F.
        """
        usable = _usable(capacitance)
        phase, capacitance = phase[usable], capacitance[usable]
        gap = np.interp(phase, _PHASE, self.gap)
        smooth = 1 / np.polyval(np.polyfit(gap, 1 / capacitance, 1, w=capacitance**2), gap)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (_REDRAWS, len(phase)))
        noise = signs[:, np.arange(len(phase)) // _RUN] * (capacitance - smooth)
        return [self.from_capacitance(phase, smooth + draw) for draw in noise]


def _usable(capacitance: Floats) -> NDArray[np.bool_]:
    return np.isfinite(capacitance) & (capacitance > 0)


def _smooth(phase: Floats, elastance: Floats) -> Floats:
    """Fit a few harmonics, cut off by a floor where the plates touch; return it at `_PHASE`.

    A filter would round the corner at the touch, where a small load takes most of its energy.
    The Bayesian information criterion picks the number of harmonics, and whether to have a floor.
    """
    group = -(-len(phase) // _MAX_SAMPLES)
    starts = np.arange(0, len(phase), group)
    sizes = np.diff(starts, append=len(phase))
    phase, elastance = (np.add.reduceat(x, starts) / sizes for x in (phase, elastance))
    count = len(phase)
    waves = np.exp(2j * np.pi * np.outer(phase, np.arange(_HARMONICS[-1] + 1))).conj()
    touching = elastance.min() + 0.02 * np.ptp(elastance)
    fits = []
    for harmonics in (n for n in _HARMONICS if 4 * n <= count):
        basis = np.ascontiguousarray(waves[:, : harmonics + 1]).view(np.float64)
        for guess in (0.0, touching):
            weights, floor, misfit = _fit_with_floor(basis, elastance, guess)
            unknowns = 2 * harmonics + bool(floor)
            fits.append((count * np.log(misfit) + unknowns * np.log(count), weights, floor))
        if min(fits[-_PATIENCE:], key=itemgetter(0)) is not min(fits, key=itemgetter(0)):
            break
    _, weights, floor = min(fits, key=itemgetter(0))
    spectrum = weights.view(np.complex128) * STEPS / 2
    spectrum[0] *= 2
    position = np.fft.irfft(spectrum, STEPS)
    return np.maximum(np.append(position, position[0]), floor)


def _fit_with_floor(basis: Floats, values: Floats, guess: float) -> tuple[Floats, float, float]:
    """Least squares for max(floor, basis @ weights): weights, floor and mean square misfit."""
    # C_T has the even noise, and 1/C_T has it in proportion to its square.
    trust = values**-4.0
    ridge = 1e-10 * trust.sum() * np.eye(basis.shape[1])
    apart = values > guess
    floor = 0.0 if apart.all() else float(np.median(values[~apart]))
    fits = []
    for _ in range(_MAX_ROUNDS):
        weighted = basis[apart].T * trust[apart]
        weights = np.linalg.solve(weighted @ basis[apart] + ridge, weighted @ values[apart])
        position = basis @ weights
        misfit = np.average((np.maximum(position, floor) - values) ** 2, weights=trust)
        fits.append((weights, floor, float(misfit) + 1e-14))
        if not floor or np.array_equal(position > floor, apart) or np.all(position <= floor):
            break
        apart = position > floor
        floor = floor if apart.all() else float(values[~apart].mean())
    return min(fits, key=itemgetter(2))
