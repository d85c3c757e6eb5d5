"""The settled cycle of a circuit that has a resistance across the TENG.

The closed forms take the leaked charges as given. Here they follow from the voltage, which in turn
depends on them. The state is the terminal charge C_T·V_T: the motion feeds it, the resistance
drains it, a bridge clips it and a switch flips it. Each of these is a clipped straight line, and so
is any chain of them, so the cycle's fixed point needs no iteration.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tenglab.model.motion import MotionShape
from tenglab.model.teng import Numbers, Teng
from tenglab.trace import Floats

UNBOUNDED = 1e30  # not infinity, which a slope of zero would turn into NaN

_CIRCUIT_STEPS = 2048
_NEGLIGIBLE = 1e-10  # of C_min·V_oc


@dataclass(frozen=True, kw_only=True)
class OperatingPoint:
    """A TENG in motion, a battery, and the losses of the circuit between them."""

    teng: Teng
    battery: float
    motion: MotionShape
    frequency: float
    diode_drop: float
    alpha_1: float
    alpha_2: float
    leak_conductance: float

    @property
    def threshold(self) -> float:
        """The voltage at which a bridge starts to charge the battery."""
        return self.battery + 2 * self.diode_drop

    def cycle(self, clamp: float) -> Cycle:
        """The two half cycles between the flips.

        Args:
            clamp: The largest |V_T| that the circuit allows in them, in V.
        """
        path = self.motion.sampled(_CIRCUIT_STEPS)
        return Cycle(self.teng, path, self.leak_conductance / self.frequency, clamp)


@dataclass(frozen=True)
class SteadyState:
    charge: float
    """Through the battery in one cycle; for S-SSHI, in the two pulses."""
    total_charge: float
    """For S-SSHI, with the leaked charge as well, as the paper counts it."""
    peak_voltage: float
    leak_1: float
    leak_2: float
    """Net, while the plates part and close; positive in the direction that the motion drives."""
    settling_ratio: float
    """The factor by which the distance from this state shrinks in each cycle."""


class ClippedLine(NamedTuple):
    """x → slope·x + offset, clipped. Fields may be arrays, for many lines at once."""

    slope: Numbers
    offset: Numbers = 0.0
    low: Numbers = -UNBOUNDED
    high: Numbers = UNBOUNDED

    def __call__(self, x: Numbers) -> Numbers:
        return np.minimum(np.maximum(self.slope * x + self.offset, self.low), self.high)

    def then(self, other: ClippedLine) -> ClippedLine:
        ends = other(self.low), other(self.high)
        offset = other.slope * self.offset + other.offset
        return ClippedLine(other.slope * self.slope, offset, np.minimum(*ends), np.maximum(*ends))

    def fixed_point(self) -> float:
        """Where no loss picks one out, the fixed point that is reached from rest."""
        lossless = self.slope > 1 - 1e-12
        free = 0.0 if lossless else self.offset / (1 - self.slope)
        return float(min(max(free, self.low), self.high))


class Cycle:
    """The two half cycles between the switches. Arrays have one row for each."""

    def __init__(self, teng: Teng, path: tuple[Floats, Floats], leak_per_volt: float, clamp: float):
        """`path` is phase and gap; `leak_per_volt` is the charge that 1 V drains in a cycle."""
        half = len(path[0]) // 2
        phase, gap = (np.stack([x[: half + 1], x[half:]]) for x in path)
        self.capacitance: Floats = teng.capacitance(gap)
        self.negligible = _NEGLIGIBLE * teng.c_min * teng.v_oc
        self._feed = np.diff(teng.v_oc * gap * self.capacitance)
        self._leak_per_volt = leak_per_volt * np.diff(phase)
        self._bound = clamp * self.capacitance[:, 1:]
        # Exact for an even feed within a step, and so stable for any resistance.
        decay = np.maximum(self._leak_per_volt * midpoints(1 / self.capacitance), 1e-300)
        kept = -np.expm1(-decay) / decay
        steps = np.stack([np.exp(-decay), self._feed * kept, -self._bound, self._bound])
        self._chains = _chain(steps)
        self.parting, self.closing = (ClippedLine(*self._chains[:, i, -1]) for i in (0, 1))

    def voltage(self, after_1: float, after_2: float) -> Floats:
        """V_T through both halves, from the terminal charge that each starts with."""
        starts = np.array([[after_1], [after_2]])
        charge: Floats = np.hstack([starts, ClippedLine(*self._chains)(starts)])
        return charge / self.capacitance

    def leaks(self, voltage: Floats) -> tuple[float, float]:
        parting, closing = (self._leak_per_volt * midpoints(voltage)).sum(axis=1)
        return float(parting), -float(closing)

    def bridge_charge(self, voltage: Floats) -> float:
        charge = voltage * self.capacitance
        passed = self._feed - np.diff(charge) - self._leak_per_volt * midpoints(voltage)
        conducts = np.abs(charge[:, 1:]) >= self._bound * (1 - 1e-12)
        total = float((passed * np.sign(charge[:, 1:]))[conducts].sum())
        return total if total > self.negligible else 0.0


def midpoints(values: Floats) -> Floats:
    return (values[:, 1:] + values[:, :-1]) / 2


def _chain(lines: Floats) -> Floats:
    """Replace each line by the chain of all up to it, doubling the reach in each round."""
    reach = 1
    while reach < lines.shape[-1]:
        lines[..., reach:] = ClippedLine(*lines[..., :-reach]).then(
            ClippedLine(*lines[..., reach:])
        )
        reach *= 2
    return lines


def settle_at_bridge(cycle: Cycle, flip_1: ClippedLine, flip_2: ClippedLine) -> SteadyState:
    """For a TENG that feeds a bridge, with these flips at contact and at full separation."""
    whole = cycle.parting.then(flip_2).then(cycle.closing).then(flip_1)
    after_1 = whole.fixed_point()
    voltage = cycle.voltage(after_1, flip_2(cycle.parting(after_1)))
    charge = cycle.bridge_charge(voltage)
    # A bridge that conducts wipes out the past, so only a build-up towards it takes time.
    builds_up = flip_1.slope < 0 and abs(whole(0.0) - after_1) > cycle.negligible
    ratio = float(whole.slope) if builds_up else 0.0
    return SteadyState(charge, charge, float(np.abs(voltage).max()), *cycle.leaks(voltage), ratio)
