"""A signal as a zigzag between troughs and peaks, from which small swings can be dropped."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tenglab.trace import Floats

Indices = NDArray[np.intp]


def halved(signal: Floats) -> Floats:
    """The mean of each pair of samples."""
    return (signal[:-1:2] + signal[1::2]) / 2


@dataclass(frozen=True, eq=False)
class Zigzag:
    signal: Floats
    turns: Indices
    """Troughs and peaks in alternation."""

    @classmethod
    def of(cls, signal: Floats) -> Zigzag:
        rising = signal[1:] > signal[:-1]
        turning = np.concatenate([[True], rising[1:] != rising[:-1], [True]])
        return cls(signal, np.flatnonzero(turning))

    @property
    def swings(self) -> Floats:
        """Signed, from each turn to the next."""
        return np.diff(self.signal[self.turns])

    def above(self, threshold: float) -> Zigzag:
        """Without the swings below `threshold`. Baseline and drift play no part in this."""
        turns = self.turns
        # Ties, and a steady decay, would otherwise free only one swing on each pass.
        jitter = np.random.default_rng(0)
        while len(turns) > 1:
            sizes = np.abs(np.diff(self.signal[turns]))
            drop = sizes < threshold
            if not drop.any():
                break
            sizes += 1e-3 * threshold * jitter.random(len(sizes), dtype=np.float32)
            drop[1:] &= sizes[1:] < sizes[:-1]
            drop[:-1] &= sizes[:-1] <= sizes[1:]
            if not drop.any():
                drop[sizes.argmin()] = True
            # A swing goes with both its turns; at an end of the record, with the outer one only.
            keep = np.ones(len(turns), dtype=bool)
            keep[0], keep[-1] = not drop[0], not drop[-1]
            drop[[0, -1]] = False
            keep[1:-1] = ~(drop[1:] | drop[:-1])
            turns = turns[keep]
        return Zigzag(self.signal, turns)

    def rises(self) -> tuple[Indices, Indices, Floats]:
        """The trough, the peak and the height of every rise that the record holds to its top."""
        swings = self.swings
        up = np.flatnonzero(swings > 0)
        if len(up) > 1 and up[-1] == len(swings) - 1:
            # No fall follows: this may be a return to rest, or a rise that the record cut short.
            whole = swings[-1] > 0.9 * np.median(swings[up[:-1]])
            up = up if whole else up[:-1]
        heights = np.maximum(swings[up], -np.append(swings, 0.0)[up + 1])
        return self.turns[up], self.turns[up + 1], heights

    def crossings(self) -> tuple[Floats, Floats]:
        """Where each rise first comes within a quarter of its height of the top; the heights."""
        troughs, peaks, heights = self.rises()
        levels = self.signal[peaks] - heights / 4
        seen = self.signal[troughs] < levels
        troughs, levels, heights = troughs[seen], levels[seen], heights[seen]
        if not len(troughs):
            return levels, heights
        lengths = np.diff(troughs, append=len(self.signal))
        over = troughs[0] + np.flatnonzero(self.signal[troughs[0] :] >= np.repeat(levels, lengths))
        first = over[np.searchsorted(over, troughs)]
        after, before = self.signal[first], self.signal[first - 1]
        return first - (after - levels) / (after - before), heights
