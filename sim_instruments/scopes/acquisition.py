"""What every simulated scope does alike: its channels, its trigger system and its records."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tenglab.trace import Floats

from ..physics.rig import Rig
from .digitizer import Digitizer, Input

# How far one poll pulls time while no trigger comes: a whole slow cycle at first, then little.
_FIRST_LOOK = 2.0
_LATER_LOOK = 0.05
_WHOLE = slice(None)


@dataclass
class Vertical:
    """One channel, in volts at the connector. The probe ratio only changes what is shown."""

    shown: bool
    scale: float = 2.0
    centre: float = 0.0
    probe: float = 1.0
    coupling: str = "DC"
    inverted: bool = False


@dataclass
class Edge:
    source: int = 1
    level: float = 0.0
    """At the connector."""
    rising: bool = True


@dataclass(frozen=True)
class Grid:
    """When samples are taken, counted from the trigger."""

    start: float
    interval: float
    count: int


@dataclass(frozen=True)
class Record:
    grid: Grid
    channels: dict[int, Vertical]
    """As they were set when it was taken."""
    volts: dict[int, Floats]

    def codes(
        self,
        number: int,
        per_division: float,
        middle: float,
        dtype: str,
        part: slice = _WHOLE,
    ) -> NDArray[Any]:
        """Rounded and clipped into `dtype`, with `middle` at the centre of the screen."""
        channel, limits = self.channels[number], np.iinfo(dtype)
        steps = (self.volts[number][part] - channel.centre) * (
            per_division / channel.scale
        ) + middle
        return np.clip(np.rint(steps), limits.min, limits.max).astype(dtype)


class Phase(Enum):
    RUNNING = auto()
    FILLING = auto()
    """Armed, but deaf to triggers until the samples that go before one are in."""
    READY = auto()
    TRIGGERED = auto()
    STOPPED = auto()


class Acquisition:
    def __init__(
        self, rig: Rig, gain_tolerance: float, divisions: int, grid: Callable[[], Grid]
    ) -> None:
        self._rig, self._divisions, self._wanted_grid = rig, divisions, grid
        self._digitizer = Digitizer(rig, gain_tolerance)
        self._usual_memory = rig.memory
        self._listening_from = self._triggered_at = self._look = 0.0
        self.miss_next = self._deaf = False
        """Set to make the next wait for an edge a vain one."""
        self.reset()

    def reset(self) -> None:
        self.channels = {number: Vertical(shown=number <= 2) for number in range(1, 5)}
        self.edge = Edge()
        self.run()

    @property
    def grid(self) -> Grid:
        """What the settings ask for, stretched where the converter cannot keep up."""
        wanted = self._wanted_grid()
        return replace(wanted, interval=self._digitizer.interval(wanted.interval))

    def run(self) -> None:
        self._leave(Phase.RUNNING)
        self._record: Record | None = None

    def stop(self) -> None:
        """Stopping an armed scope leaves its earlier record in place."""
        self._leave(Phase.STOPPED)

    def arm(self) -> None:
        before = max(-self.grid.start, 0.0)
        self._rig.memory = self._usual_memory + before
        self._listening_from, self._look = self._rig.now + before, _FIRST_LOOK
        self.phase, self._deaf = Phase.FILLING, False

    def force(self) -> None:
        if self.phase in (Phase.FILLING, Phase.READY) and self._rig.now >= self._listening_from:
            self._triggered_at, self.phase = self._rig.now, Phase.TRIGGERED

    def fill(self) -> Phase:
        """Wait until triggers are accepted."""
        if self.phase == Phase.FILLING and self._reach(self._listening_from):
            self.phase = Phase.READY
        return self.phase

    def finish(self) -> Phase:
        """Wait for the trigger, for a while, and then for the end of the record."""
        if self.fill() == Phase.READY:
            self._listen()
        if self.phase == Phase.TRIGGERED:
            grid = self.grid
            self._rig.memory = self._usual_memory + grid.count * grid.interval
            if self._reach(self._triggered_at + grid.start + grid.count * grid.interval):
                self._complete()
        return self.phase

    def poll(self) -> Phase:
        """For a scope with one status word: each look waits for the next phase."""
        return self.fill() if self.phase == Phase.FILLING else self.finish()

    def digitize(self, force: bool) -> None:
        """Take one record before returning; with `force`, whether an edge comes or not."""
        self.arm()
        self._rig.advance_to(self._listening_from)
        self._rig.advance(_LATER_LOOK if self._rig.real_time else 0.0)
        self._look = _LATER_LOOK if force else _FIRST_LOOK
        if self.finish() == Phase.READY and force:
            self.force()
        if self.phase == Phase.TRIGGERED:
            self._complete()

    def record(self) -> Record:
        """The last record. A running scope has a new one each time."""
        self.finish()
        if self._record is None or self.phase == Phase.RUNNING:
            self._record = self._take(self._rig.now - self.grid.start)
        return self._record

    def resample(self) -> None:
        """Follow a change in how many samples are read out of a stopped scope's memory.

        Only the samples asked for are ever computed, so the others must be made up for now:
        from the same stretch of time while the rig remembers it, or else from a new one.
        """
        if self._record is not None and self._record.grid != self.grid:
            remembered = self._triggered_at + self.grid.start > self._rig.now - self._rig.memory
            self._record = self._take(self._triggered_at) if remembered else None

    def _complete(self) -> None:
        self._record = self._take(self._triggered_at)
        self._leave(Phase.STOPPED)

    def _leave(self, phase: Phase) -> None:
        self.phase, self._rig.memory = phase, self._usual_memory

    def _reach(self, time: float) -> bool:
        """In real time a poll only looks at the clock."""
        if not self._rig.real_time:
            self._rig.advance_to(time)
        return self._rig.now >= time

    def _listen(self) -> None:
        edge, start = self.edge, self._listening_from
        until = self._rig.now + (0.0 if self._rig.real_time else self._look)
        self._listening_from, self._look = until, _LATER_LOOK
        source = self.channels[edge.source]
        self._deaf, self.miss_next = self._deaf or self.miss_next, False
        if self._deaf or source.coupling == "GND":
            self._reach(until)
            return
        level, rising = edge.level * (-1 if source.inverted else 1), edge.rising != source.inverted
        # The past first, so that an edge which has already come does not pull time any further.
        for stretch in ((start, self._rig.now), (self._rig.now, until)):
            found = self._digitizer.find_trigger(
                edge.source, self._input(source), level, rising, *stretch
            )
            if found is not None:
                self._triggered_at, self.phase = found, Phase.TRIGGERED
                return

    def _take(self, trigger: float) -> Record:
        grid, self._triggered_at = self.grid, trigger
        shown = {n: replace(channel) for n, channel in self.channels.items() if channel.shown}
        inputs = {number: self._input(channel) for number, channel in shown.items()}
        volts = self._digitizer.sample(inputs, trigger + grid.start, grid.interval, grid.count)
        for number, channel in shown.items():
            if channel.inverted or channel.coupling == "GND":
                volts[number] *= 0.0 if channel.coupling == "GND" else -1.0
        return Record(grid, shown, volts)

    def _input(self, channel: Vertical) -> Input:
        return Input(channel.centre, channel.scale * self._divisions, channel.coupling == "AC")


def nearest(value: float, mantissas: tuple[float, ...]) -> float:
    """The closest step of a sequence such as 1-2-5, as a knob without a vernier gives."""
    decade = math.floor(math.log10(value))
    steps = [float(f"{m}e{power}") for power in (decade, decade + 1) for m in mantissas]
    return min(steps, key=lambda step: abs(math.log(step / value)))
