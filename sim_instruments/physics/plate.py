"""The moving plate: what the motor was told to do, and where the plate really is."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tenglab.trace import Floats

from .faults import Fault
from .truth import PRESS, STROKE

SLIP_PER_MOVE = 1e-6
LARGEST_SLIP = 0.3e-3


@dataclass(frozen=True)
class Move:
    """Stretches of constant acceleration that end at rest."""

    stretches: tuple[tuple[float, float, float], ...]
    """Each is a duration, a starting velocity and an acceleration."""

    @classmethod
    def trapezoid(cls, distance: float, speed: float, acceleration: float) -> "Move":
        """From rest to rest. A positive distance parts the plates."""
        top = min(speed, math.sqrt(abs(distance) * acceleration))
        if top == 0:
            return cls(())
        ramp = top / acceleration
        cruise = max(abs(distance) / top - ramp, 0.0)
        top, acceleration = math.copysign(top, distance), math.copysign(acceleration, distance)
        return cls(((ramp, 0.0, acceleration), (cruise, top, 0.0), (ramp, top, -acceleration)))

    @classmethod
    def braking(cls, velocity: float, deceleration: float) -> "Move":
        slowing = -math.copysign(deceleration, velocity)
        return cls(((abs(velocity) / deceleration, velocity, slowing),))

    @classmethod
    def pause(cls, duration: float) -> "Move":
        return cls(((duration, 0.0, 0.0),))

    @property
    def duration(self) -> float:
        return sum(stretch[0] for stretch in self.stretches)

    def state(self, elapsed: float) -> tuple[float, float]:
        """The distance covered and the velocity."""
        distance = velocity = 0.0
        for duration, start, acceleration in self.stretches:
            t = min(max(elapsed, 0.0), duration)
            distance += (start + acceleration * t / 2) * t
            if 0 <= elapsed < duration:
                velocity = start + acceleration * t
            elapsed -= duration
        return distance, velocity

    def distances(self, elapsed: Floats) -> Floats:
        distance, begun = np.zeros_like(elapsed), 0.0
        for duration, start, acceleration in self.stretches:
            t = np.minimum(np.maximum(elapsed - begun, 0.0), duration)
            distance += (start + acceleration / 2 * t) * t
            begun += duration
        return distance


class Drive(Protocol):
    """A motor controller, as the plate sees it."""

    def next_move(self) -> Move | None:
        """Called under the rig's lock, while the plate rests and time is being pulled forward.

        To stall time until the host sends more, wait on `rig.lock`, with a limit.
        """


@dataclass
class _Leg:
    move: Move
    start: float
    end: float
    origin: float
    slip: float = 0.0
    """How far lost steps have carried the plate from where the motor believes it is."""


class Plate:
    """It starts at the bottom of its stroke, pressed `PRESS` beyond the first touch."""

    def __init__(self, faults: frozenset[str] = frozenset()) -> None:
        self._legs = deque([_Leg(Move(()), -math.inf, 0.0, 0.0)])
        self._stalled = Fault.STALLED_MOTOR in faults
        self._slip_per_move = SLIP_PER_MOVE if Fault.LOST_STEPS in faults else 0.0
        self.turns: deque[tuple[float, bool]] = deque()
        """When each move ends, and whether it was parting the plates. The circuit consumes them."""
        self.moves = 0

    @property
    def busy_until(self) -> float:
        return self._legs[-1].end

    def commanded(self, now: float) -> tuple[float, float]:
        """The motor's position and velocity, as its controller believes them."""
        leg = self._legs[-1]
        distance, velocity = leg.move.state(now - leg.start)
        return leg.origin + distance, velocity

    def begin(self, move: Move, now: float) -> None:
        """Start a move, cutting short any that is under way."""
        origin, _ = self.commanded(now)
        if self.busy_until > now:
            self._legs[-1].end = now
            if self.turns and self.turns[-1][0] > now:
                self.turns.pop()
        slip = min(self._legs[-1].slip + self._slip_per_move, LARGEST_SLIP)
        self._legs.append(_Leg(move, now, now + move.duration, origin, slip))
        self.moves += 1
        if (distance := move.state(math.inf)[0]) and not self._stalled:
            self.turns.append((self.busy_until, distance > 0))

    def gap(self, times: Floats) -> Floats:
        """At these rising times, as a fraction of the gap at the top of the default stroke."""
        if self._stalled:
            return np.zeros_like(times)
        position, stop = np.full_like(times, self._legs[0].origin), len(times)
        for leg in reversed(self._legs):
            first = int(np.searchsorted(times, leg.start))
            if first < stop:
                covered = leg.move.distances(times[first:stop] - leg.start)
                position[first:stop] = leg.origin + leg.slip + covered
                stop = first
            if stop == 0:
                break
        return np.maximum(position - PRESS, 0.0) / (STROKE - PRESS)

    def forget_before(self, time: float) -> None:
        while len(self._legs) > 1 and self._legs[1].start < time:
            self._legs.popleft()
