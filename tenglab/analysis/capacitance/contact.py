"""Where the plates touch, from the capacitance at still positions.

1/C_T rises with the gap while they are apart, and is constant once they are pressed together.
Fringing can bend that rise very sharply, so nothing here takes it for a straight line for long.
"""

from dataclasses import dataclass

import numpy as np

from tenglab.quantity import Quantity
from tenglab.trace import Floats

_CLEAR, _FOR_A_SLOPE = 6.0, 16.0  # times the noise
_NEAREST = 3


@dataclass(frozen=True)
class Scan:
    """Readings of 1/C_T at rising positions, with their noise."""

    positions: Floats
    elastances: Floats
    noises: Floats

    @property
    def pressed(self) -> int:
        """How many readings lie at the lowest level, before the first that is clearly above it."""
        lowest = int(self.elastances.argmin())
        clear = _CLEAR * np.maximum(self.noises, self.noises[lowest])
        apart = self.elastances > self.elastances[lowest] + clear
        apart[:lowest] = False
        return int(apart.argmax()) if apart.any() else len(apart)

    @property
    def has_knee(self) -> bool:
        """Whether the level stretch is too long to be only the foot of the rise above it."""
        pressed, x, y = self.pressed, self.positions, self.elastances
        if not 2 <= pressed < len(x):
            return False
        rises = (y[pressed:] - y[pressed - 1]) / (x[pressed:] - x[pressed - 1])
        expected = float(rises[:_NEAREST].max()) * (x[:pressed] - x[0])
        return bool(
            np.any(expected - 2 * (y[:pressed] - y[0]) > 2 * _CLEAR * self.noises[:pressed])
        )

    @property
    def levels_off_above(self) -> bool:
        """Whether the rise flattens upwards, as fringing makes it do far from the contact."""
        x, y = self.positions, self.elastances
        chord = np.interp(x, x[[0, -1]], y[[0, -1]])
        return bool(np.any(y - chord > _CLEAR * self.noises))

    def contact(self, label: str) -> Quantity | None:
        """Where the nearest of the rise meets the level; None unless the readings show both."""
        alone = self.pressed == 1 and len(self.positions) > _NEAREST
        if not (self.has_knee or alone):
            return None
        pressed, level = self.pressed, float(np.median(self.elastances[: self.pressed]))
        x, y, noise = (
            self.positions[pressed:],
            self.elastances[pressed:],
            float(self.noises[pressed]),
        )
        # As few as give a slope: the curve bends, so each further one biases it.
        count = max(np.count_nonzero(y < level + _FOR_A_SLOPE * noise) + 1, _NEAREST)
        x, y = x[:count], y[:count]
        if len(x) < 2 or (slope := float(np.polyfit(x, y, 1)[0])) <= 0:
            return None
        reach = (float(y.mean()) - level) / slope
        u = noise / slope * float(np.sqrt(1 / pressed + 1 / len(x) + reach**2 / (len(x) * x.var())))
        # One lowest reading is level only if it lies above the line; bending lifts the line.
        if alone and float(x.mean() - self.positions[0]) - reach < 4 * u:
            return None
        # A bent rise points too deep, but the last level reading can lie only just above the touch.
        deepest = float(self.positions[pressed - 1]) - _CLEAR * noise / slope
        return Quantity.measured(max(float(x.mean()) - reach, deepest), u, "m", f"noise, {label}")
