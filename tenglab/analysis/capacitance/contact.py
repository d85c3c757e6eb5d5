"""Where the plates touch, from the capacitance at a few still positions.

1/C_T is linear in the gap while they are apart, and constant once they are pressed together.
"""

import numpy as np

from tenglab.quantity import Quantity
from tenglab.trace import Floats

_CLEAR = 6.0
_NEAREST = 4


def apart(elastances: Floats, noise: float) -> int:
    """How many readings lie clearly above the lowest."""
    return int(np.count_nonzero(elastances > elastances.min() + _CLEAR * noise))


def contact_position(
    positions: Floats, elastances: Floats, noise: float, label: str
) -> Quantity | None:
    """Where the line meets the level; None until the readings show both. `positions` rise."""
    pressed = len(positions) - apart(elastances, noise)
    x, y = positions[pressed:][:_NEAREST], elastances[pressed:][:_NEAREST]
    if len(x) < 3:
        return None
    slope = float(np.polyfit(x, y, 1)[0])
    if slope <= 0:
        return None
    reach = float(y.mean() - elastances[:pressed].mean()) / slope
    touch = float(x.mean()) - reach
    u = noise / slope * float(np.sqrt(1 / pressed + 1 / len(x) + reach**2 / (len(x) * x.var())))
    # A lowest reading that lies on the line is only the smallest gap so far.
    if touch - positions[0] < max(4 * u, 0.15 * float(np.diff(positions).min())):
        return None
    return Quantity.measured(touch, u, "m", f"noise, {label}")
