"""The cycles of a log that comes in overlapping parts, each cycle counted once."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from tenglab.analysis.dsp.cycles import Cycles
from tenglab.analysis.dsp.pipeline import NoCyclesError, find_cycles
from tenglab.analysis.dsp.processing import Processing
from tenglab.trace import Trace

_CYCLES_IN_THE_OVERLAP = 3  # a part's ends can each spoil one
_SILENT_CYCLES = 20
_NUMBERS = re.compile(r"[\d.]+ ?[pnµmk]?")


class PartsTooShort(NoCyclesError):
    """Cycles would be lost where the parts meet."""


class Stitcher:
    """Cuts each part in turn. When all are done, `warnings` has what they said."""

    def __init__(self, frequency: float | None) -> None:
        self._frequency, self._parts = frequency, 0
        self._said: dict[str, list[tuple[float, str]]] = {}
        self._end: float | None = None
        self._slip = 0.0
        """Parts may cut at different phases. These seconds keep that from adding up to a cycle."""
        self._silent: list[tuple[float, float]] = []

    def cycles(self, parts: Iterable[tuple[Trace, Processing]]) -> Iterator[Cycles]:
        """Those of each part that no earlier one had."""
        start, reach, period = None, None, 0.0
        for trace, processing in parts:
            self._parts += 1
            start = trace.t0 if start is None else start
            if reach is not None and reach - trace.t0 < _CYCLES_IN_THE_OVERLAP * period > 0:
                raise PartsTooShort("the cycles are too long for parts of this size")
            reach = trace.t0 + trace.duration
            try:
                found = find_cycles(trace, self._frequency, processing=processing)
            except NoCyclesError:
                continue
            period = float(np.median(found.durations))
            if cycles := self._new(found, period, start):
                yield cycles
        if self._end is None or reach is None:
            raise PartsTooShort("no part holds a whole cycle")
        if reach - self._end > _SILENT_CYCLES * period:
            self._silent.append((self._end, reach))

    def _new(self, cycles: Cycles, period: float, start: float) -> Cycles | None:
        times, end = cycles.times, start if self._end is None else self._end
        new = times + cycles.durations / 2 > end - self._slip
        if not new.any():
            return None
        step = times[new][0] - end
        self._slip = self._slip + step if self._end is not None and step < period else 0.0
        if step > _SILENT_CYCLES * period:
            self._silent.append((end, times[new][0]))
        self._end = float(times[-1] + cycles.durations[-1])
        return replace(cycles, starts=cycles.starts[new], stops=cycles.stops[new], turns=None)

    def note(self, cycles: Cycles, warnings: Iterable[str]) -> None:
        """Warnings that differ only in their numbers count as one."""
        for text in warnings:
            self._said.setdefault(_NUMBERS.sub("", text), []).append((cycles.trace.t0, text))

    @property
    def warnings(self) -> Iterator[str]:
        if self._silent:
            first, last = max(self._silent, key=lambda gap: gap[1] - gap[0])
            yield (
                f"found no cycles from {first:.0f} s to {last:.0f} s, and none were counted; "
                "if the motor ran on, the output had failed and the retention is too high"
            )
        for (time, text), *others in self._said.values():
            where = f"{len(others) + 1} of the log's {self._parts} parts, first after {time:.0f} s"
            yield f"in {where}: {text}"
