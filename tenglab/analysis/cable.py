"""What a cable's or a probe's capacitance takes from a TENG's output into a load.

The voltage on the load tells the TENG's short-circuit charge through the cycle, for any motion:

    Q_s(t) = (C_T + C_cable)·V + ∫V/R dt,   with   C_T = C_max − (C_max − C_min)·Q_s/Q_sc.

The model then drives the load with that charge and no cable.
"""

import math

import numpy as np

from tenglab.analysis.dsp.cycles import Cycles
from tenglab.model import MotionShape, Teng, load_energy
from tenglab.model.motion import STEPS
from tenglab.quantity import Quantity, propagate
from tenglab.trace import Floats
from tenglab.units import format_value

_MOST_CYCLES = 5
_WORTH_SAYING = 0.02


def gain_without_cable(
    cycles: Cycles, signal: Floats, resistance: float, *capacitances: Quantity
) -> Quantity:
    """The energy without the cable over that with it. Capacitances: cable, C_min and C_max."""
    chosen = np.unique(np.linspace(0, len(cycles) - 1, _MOST_CYCLES).round().astype(int))
    bounds = cycles.bounds.reshape(-1, 2)[chosen]

    def gain(sign: float, cable: float, c_min: float, c_max: float) -> float:
        pieces = (sign * signal[start:stop] for start, stop in bounds)
        pairs = [_energies(v, cycles.trace.dt, resistance, cable, c_min, c_max) for v in pieces]
        alone, loaded = np.sum(pairs, axis=0)
        return float(alone / loaded)

    # A record does not say which sign of the voltage is the parting plates'.
    first, second = (
        propagate(lambda *values, sign=sign: gain(sign, *values), *capacitances, unit="")
        for sign in (1.0, -1.0)
    )
    return ((first + second) / 2).with_error(abs(first.value - second.value) / 2, "TENG's polarity")


def cable_warnings(
    cable: Quantity, resistance: Quantity, frequency: Quantity, gain: Quantity | None
) -> tuple[str, ...]:
    size = format_value(cable.value, "F", digits=3)
    if gain is not None:
        taken = f"the cable's {size} takes {1 - 1 / gain.value:.0%} off the TENG's own output"
        return (f"{taken}; e_cycle is what the load got",) * (gain.value > 1 + _WORTH_SAYING)
    # Pulses hold frequencies of several times the motion's.
    if (2 * math.pi * 3 * frequency.value * resistance.value * cable.value) ** 2 < _WORTH_SAYING:
        return ()
    return (
        f"the cable's {size} carries current past this load, so the TENG's own output is higher; "
        "give --c-min and --c-max to have that worked out",
    )


def _energies(
    volts: Floats, dt: float, resistance: float, cable: float, c_min: float, c_max: float
) -> tuple[float, float]:
    """Of one cycle, by the model: without the cable, and with it."""
    volts = volts - volts.mean()
    passed = (np.cumsum(volts) - volts / 2) * dt / resistance
    passed -= ((c_max + cable) * volts + passed).min()
    q_sc = float(((c_min + cable) * volts + passed).max())
    charge = ((c_max + cable) * volts + passed) / (1 + (c_max - c_min) * volts / q_sc)
    phases = np.arange(len(volts)) / len(volts)
    share = np.interp(np.linspace(0, 1, STEPS + 1), phases, np.clip(charge / q_sc, 0, 1), period=1)

    def energy(teng: Teng) -> float:
        gap = share * teng.c_min / (teng.c_max - (teng.c_max - teng.c_min) * share)
        return load_energy(
            teng, resistance, motion=MotionShape(gap), frequency=1 / (dt * len(volts))
        )

    own = Teng(q_sc / c_min, c_min, c_max)
    return energy(own), energy(own.with_capacitance_across(cable))
