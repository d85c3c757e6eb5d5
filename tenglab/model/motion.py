"""The shape of the plates' motion over one cycle."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tenglab.errors import MeasurementError
from tenglab.model.smoothing import smoothed
from tenglab.trace import Floats

STEPS = 8192
_PHASE = np.linspace(0.0, 1.0, STEPS + 1)
_MIN_SAMPLES = 8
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
        smooth = smoothed(phase[usable], elastance / elastance.max(), _PHASE)
        gap = (smooth - smooth.min()) / np.ptp(smooth)
        # Noise must not move the extremes away from where the switches fire.
        low, high = gap[0], gap[STEPS // 2]
        if high - low > 0.99:
            gap = np.clip((gap - low) / (high - low), 0.0, 1.0)
        return cls(gap)

    def with_rebounds(self, factor: float) -> Self:
        """The same motion, with its bounces made higher or lower.

        Args:
            factor: For their height. At zero, the gap only widens and then only closes.
        """
        middle = STEPS // 2
        parting = np.minimum.accumulate(self.gap[middle::-1])[:0:-1]
        steady = np.append(parting, np.minimum.accumulate(self.gap[middle:]))
        return type(self)(np.minimum(steady + factor * (self.gap - steady), 1.0))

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
