"""What the model expects a measured TENG to put into a resistor."""

from __future__ import annotations

import math
from functools import partial
from statistics import fmean
from typing import TYPE_CHECKING

from tenglab import model
from tenglab.causes import fingerprint, owned
from tenglab.harvesting.measured_motion import measured_motion, redrawn_motions, telling_cycle
from tenglab.model import MotionShape, Teng
from tenglab.quantity import Quantity, propagate

if TYPE_CHECKING:
    from tenglab.measurements import Capacitance, OpenCircuitVoltage

_ZERO = Quantity(0.0)


def predict_load(
    resistance: Quantity,
    capacitance: Capacitance,
    voc: OpenCircuitVoltage,
    frequency: float,
    stray_capacitance: Quantity = _ZERO,
) -> Quantity:
    """The settled energy per cycle into a resistor, for the motion as it was measured."""
    inputs = resistance, voc.v_oc, capacitance.c_min, capacitance.c_max
    in_series = max(float(capacitance.series_resistance or 0.0), 0.0)
    leak = max(float(voc.surface_conductance or 0.0), 0.0)

    def energy(motion: MotionShape, ohms: float, *teng: float) -> float:
        own, stray, whole = Teng.on_a_slope(*teng), stray_capacitance.value, ohms + in_series
        seen, motion = (
            own.with_capacitance_across(stray),
            MotionShape(own.bent_gap(motion.gap, stray)),
        )
        taken = model.load_energy(seen, 1 / (1 / whole + leak), motion=motion, frequency=frequency)
        return taken / (1 + whole * leak) * ohms / whole

    cycle = telling_cycle(capacitance)
    result = propagate(partial(energy, measured_motion(cycle)), *inputs, unit="J")
    # Unlike a battery's, a resistor's energy depends on the plate's speed all along its way.
    others = [energy(m, *map(float, inputs)) for m in redrawn_motions(cycle)]
    scatter = math.sqrt(fmean((other - result.value) ** 2 for other in others)) if others else 0.0
    data = fingerprint([cycle.y] if cycle else [])
    return result.with_error(scatter, owned("shape of the motion", data))
