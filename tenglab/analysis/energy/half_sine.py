"""Fitting the damped half sine that a resonator drives through a closed switch."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tenglab.analysis.dsp.noise import FILTERED
from tenglab.trace import Floats

_ROUNDS = 20
_MOST_DAMPING = 12.0


def damped_half_sine(
    index: NDArray[Any], height: float, begin: float, width: float, damping: float
) -> Floats:
    """Its envelope is `height` halfway, and falls by exp(−`damping`) from end to end."""
    x = np.clip((index - begin) / width, 0, 1)
    return np.asarray(height * np.sin(np.pi * x) * np.exp(damping * (0.5 - x)))


def fit_half_sine(
    index: NDArray[np.intp], y: Floats, start: int, stop: int, noise: float
) -> tuple[list[float], float]:
    """Gauss-Newton for the parameters of `damped_half_sine`, with the width's standard error."""
    width = (stop - start) / 0.87
    p = np.array([y.sum() * math.pi / 2 / width, (start + stop - 1 - width) / 2, width, 0.0])
    for _ in range(_ROUNDS):
        height, begin, width, damping = p
        x = np.clip((index - begin) / width, 0, 1)
        envelope = np.exp(damping * (0.5 - x))
        shape = np.sin(np.pi * x) * envelope
        slope = height * (np.pi * np.cos(np.pi * x) * envelope - damping * shape) / width
        jacobian = np.stack([shape, -slope, -slope * x, height * shape * (0.5 - x)])
        jacobian *= (x > 0) & (x < 1)
        rest = y - height * shape
        sizes = np.linalg.norm(jacobian, axis=1) + 1e-300
        scaled = jacobian / sizes[:, None]
        inverse = np.linalg.inv(scaled @ scaled.T + 1e-13 * np.eye(4))
        step = inverse @ scaled @ rest / sizes
        shift = float(np.abs(step[1:3]).max())
        p += step * min(1.0, 0.2 * width / shift) if shift else step
        # The corners make it hop between samples, so it stops well inside the noise.
        hop = max(1e-4 * width, 0.2 * noise * math.sqrt(inverse[2, 2]) / sizes[2])
        if shift < hop or p[3] > _MOST_DAMPING:
            break
    scatter = math.sqrt(rest @ rest / max(len(y) - 4, 1))
    width_u = math.sqrt(inverse[2, 2]) / float(sizes[2])
    return p.tolist(), width_u * (noise if noise > FILTERED * scatter else scatter)
