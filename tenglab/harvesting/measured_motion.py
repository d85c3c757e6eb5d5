"""The plates' motion, as a measured cycle of C_T shows it."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

from tenglab.model import MotionShape

if TYPE_CHECKING:
    from tenglab.measurements import Capacitance
    from tenglab.trace import Curve


def telling_cycle(capacitance: Capacitance) -> Curve | None:
    """The cycle of C_T that shows the motion."""
    return _as_capacitance(capacitance.gap) if capacitance.gap else capacitance.cycle


@lru_cache(maxsize=8)
def _as_capacitance(gap: Curve) -> Curve:
    """That of a TENG with β = 2 in the same motion, so that one smoother serves both."""
    return replace(gap, y=1 / (1 + gap.y))


@lru_cache(maxsize=8)
def measured_motion(cycle: Curve | None) -> MotionShape:
    """The motion behind `Capacitance.cycle`, or a sinusoid where there is none."""
    return (
        MotionShape.sinusoid() if cycle is None else MotionShape.from_capacitance(cycle.x, cycle.y)
    )


@lru_cache(maxsize=8)
def redrawn_motions(cycle: Curve | None) -> list[MotionShape]:
    return [] if cycle is None else measured_motion(cycle).redrawn(cycle.x, cycle.y)
