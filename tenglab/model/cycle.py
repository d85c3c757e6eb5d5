"""The settled cycle of a circuit that has a resistance across the TENG.

The closed forms take the leaked charges as given. Here they follow from the voltage, which in turn
depends on them. The state is the terminal charge C_T·V_T: the motion feeds it, the resistance
drains it, a bridge clips it and a switch flips it. Each of these is a clipped straight line, and so
is any chain of them, so the cycle's fixed point needs no iteration.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tenglab.model.diodes import TRICKLE_CURRENT
from tenglab.model.motion import MotionShape
from tenglab.model.parasitics import Parasitics
from tenglab.model.rectifier import BRIDGE, Rectifier
from tenglab.model.teng import Numbers, Teng
from tenglab.trace import Floats

UNBOUNDED = 1e30  # not infinity, which a slope of zero would turn into NaN
DIRECTIONS = np.array([[1.0], [-1.0]])  # in which parting and closing drive V_T

_CIRCUIT_STEPS = 2048
_ITERATED_STEPS = 512  # with real parts, which are solved for many times; good to 1e-4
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
    parasitics: Parasitics = field(default_factory=Parasitics)
    efficiency: float = 1.0

    @property
    def threshold(self) -> float:
        """The voltage at which a bridge starts to charge the battery."""
        return self.battery + 2 * self.diode_drop

    @property
    def drained(self) -> float:
        """The charge that a bridge's two blocking diodes take from the battery in a cycle."""
        return 2 * self.parasitics.diode.reverse_current / self.frequency

    def cycle(self, clamp: Numbers, *, beside: float = 0.0, drain: float = 0.0) -> Cycle:
        """The two half cycles between the flips.

        Args:
            clamp: The largest |V_T| that the circuit allows, in V: one value, or one for each sign.
            beside: A capacitance of the circuit's own across the TENG, in F.
            drain: A charge that flows off evenly in each half, against the motion, in C.
        """
        teng = self.teng.with_capacitance_across(beside + self.parasitics.stray_capacitance)
        ideal = self.parasitics == Parasitics()
        phase, gap = self.motion.sampled(_CIRCUIT_STEPS if ideal else _ITERATED_STEPS)
        gap = self.teng.bent_gap(gap, teng.c_min - self.teng.c_min)
        return Cycle(teng, (phase, gap), self.leak_conductance / self.frequency, clamp, drain)

    def at_bridge(self, drain: float = 0.0, rectifier: Rectifier = BRIDGE) -> Cycle:
        """The half cycles of a TENG that feeds a rectifier of these diodes.

        Args:
            drain: A charge that flows off evenly in each half, against the motion, in C.
            rectifier: How the diodes are joined.
        """
        limits = self.last_thresholds(drain, rectifier)
        return self.cycle(limits, beside=self._junctions(rectifier), drain=drain)

    def last_thresholds(self, drain: float = 0.0, rectifier: Rectifier = BRIDGE) -> Floats:
        """How far the parting and the closing plates have driven V_T as the current ends.

        The last of a stroke's charge passes at a far smaller current than the drop is stated for.

        Args:
            drain: A charge that flows off evenly in each half, against the motion, in C.
            rectifier: How the diodes are joined.
        """
        stated = np.array(rectifier.limits(self.battery, self.diode_drop))
        if not (knee := rectifier.in_series * self.parasitics.diode.slope(self.diode_drop)):
            return stated
        cycle = self.cycle(stated, beside=self._junctions(rectifier), drain=drain)
        last = stated + knee * np.log(cycle.last_currents(knee) * self.frequency / TRICKLE_CURRENT)
        # The two limits may meet halfway, but not cross.
        return np.asarray(np.maximum(last, (stated - stated[::-1]) / 2))

    def _junctions(self, rectifier: Rectifier) -> float:
        return rectifier.junctions * self.parasitics.diode.mean_capacitance(self.threshold)


class Waveform(NamedTuple):
    """Each has a row for the parting half and one for the closing half. Switches act between."""

    phase: Floats
    """From 0 in the middle of contact."""
    voltage: Floats
    """V_T."""


@dataclass(frozen=True)
class SteadyState:
    charge: float
    """Into the battery in one cycle, which may be negative; for S-SSHI, in the two pulses."""
    total_charge: float
    """For S-SSHI, with what flows between the pulses, where the paper counts the leak."""
    peak_voltage: float
    leak_1: float
    leak_2: float
    """Net, while the plates part and close; positive in the direction that the motion drives."""
    settling_ratio: float
    """The factor by which the distance from this state shrinks in each cycle."""
    kept: tuple[float, ...] = ()
    """Of the voltage that drives each flip, once the switch has taken its charge; else α."""
    between_pulses: float = 0.0
    """For S-SSHI, what real diodes and switches pass to the battery outside the pulses, net."""
    waveform: Waveform | None = field(default=None, compare=False, repr=False)
    """None for a circuit that has only its closed form."""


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

    def __init__(
        self,
        teng: Teng,
        path: tuple[Floats, Floats],
        leak_per_volt: float,
        clamp: Numbers,
        drain: float = 0.0,
    ) -> None:
        """`path` is phase and gap; `leak_per_volt` is the charge that 1 V drains in a cycle."""
        half = len(path[0]) // 2
        phase, gap = (np.stack([x[: half + 1], x[half:]]) for x in path)
        self.phase: Floats = phase
        self.capacitance: Floats = teng.capacitance(gap)
        self.negligible = _NEGLIGIBLE * teng.c_min * teng.v_oc
        self.durations: Floats = np.diff(phase)
        """Of each step, in cycles."""
        drained = min(drain, teng.c_min * teng.v_oc) * 2 * self.durations * DIRECTIONS
        self._feed = np.diff(teng.v_oc * gap * self.capacitance) - drained
        self._leak_per_volt = leak_per_volt * self.durations
        self._clamps = np.broadcast_to(clamp, 2)[:, None]  # upwards, and downwards

    @cached_property
    def _chains(self) -> Floats:
        # Exact for an even feed within a step, and so stable for any resistance.
        decay = np.maximum(self._leak_per_volt * midpoints(1 / self.capacitance), 1e-300)
        kept = -np.expm1(-decay) / decay
        high, low = self._clamps[:, :, None] * self.capacitance[:, 1:]
        return _chain(np.stack([np.exp(-decay), self._feed * kept, -low, high]))

    @cached_property
    def parting(self) -> ClippedLine:
        return ClippedLine(*self._chains[:, 0, -1])

    @cached_property
    def closing(self) -> ClippedLine:
        return ClippedLine(*self._chains[:, 1, -1])

    @property
    def survival(self) -> Floats:
        """The share of the terminal charge that the leak leaves, from each half's start on."""
        return np.hstack([np.ones((2, 1)), self._chains[0]])

    def voltage(self, after_1: float, after_2: float) -> Floats:
        """V_T through both halves, from the terminal charge that each starts with."""
        starts = np.array([[after_1], [after_2]])
        charge: Floats = np.hstack([starts, ClippedLine(*self._chains)(starts)])
        return charge / self.capacitance

    def leaks(self, voltage: Floats) -> tuple[float, float]:
        parting, closing = (self._leak_per_volt * midpoints(voltage)).sum(axis=1)
        return float(parting), -float(closing)

    def last_currents(self, knee: float) -> Floats:
        """The charge per cycle at whose rate a diode has the drop that ends each half's flow.

        Shockley's law is linear in exp(−V/knee). That gives the rate as C·knee over the time for
        which the drive lingers within a knee of its furthest reach.
        """
        # A row for each sign of V_T. It goes on into the next half, as the plate turns slowly.
        feed, leak, ends, durations = (
            np.hstack([halves, halves[::-1]])
            for halves in (self._feed, self._leak_per_volt, self.capacitance[:, 1:], self.durations)
        )
        reach = np.cumsum(feed * DIRECTIONS - leak * self._clamps, axis=1) - self._clamps * ends
        capacitance = np.take_along_axis(ends, reach.argmax(axis=1)[:, None], 1)
        near = np.exp((reach - reach.max(axis=1, keepdims=True)) / (knee * capacitance))
        return np.asarray(knee * capacitance[:, 0] / (near * durations).sum(axis=1))

    def passed(self, voltage: Floats) -> Floats:
        """The charges that leave the TENG at its upper limit, and enter it at its lower one."""
        spare = self._feed - np.diff(voltage * self.capacitance)
        spare -= self._leak_per_volt * midpoints(voltage)
        reached = self._clamps[:, 0] - 1e-12 * np.abs(self._clamps[:, 0])
        up, down = voltage[:, 1:] >= reached[0], voltage[:, 1:] <= -reached[1]
        charges = np.array([spare[up & (spare > 0)].sum(), -spare[down & (spare < 0)].sum()])
        return np.where(charges > self.negligible, charges, 0.0)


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


def settle_at_bridge(
    cycle: Cycle,
    flip_1: ClippedLine,
    flip_2: ClippedLine,
    drained: float = 0.0,
    rectifier: Rectifier = BRIDGE,
) -> SteadyState:
    """For a TENG that feeds a rectifier, with these flips at contact and at full separation."""
    whole = cycle.parting.then(flip_2).then(cycle.closing).then(flip_1)
    after_1 = whole.fixed_point()
    voltage = cycle.voltage(after_1, flip_2(cycle.parting(after_1)))
    charge = float(cycle.passed(voltage) @ rectifier.cells) - drained
    # A bridge that conducts wipes out the past, so only a build-up towards it takes time.
    builds_up = flip_1.slope < 0 and abs(whole(0.0) - after_1) > cycle.negligible
    ratio = float(whole.slope) if builds_up else 0.0
    peak, waveform = float(np.abs(voltage).max()), Waveform(cycle.phase, voltage)
    return SteadyState(charge, charge, peak, *cycle.leaks(voltage), ratio, waveform=waveform)
