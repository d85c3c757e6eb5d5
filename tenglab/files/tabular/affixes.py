"""Taking the text around numbers out of a block of lines, so that a fast parser can read the rest.

`12:30:05.2` is the number 5.2 after the text `12:30:`, and `4.7 mV` is 4.7 before ` mV`. A block
holds few different texts, so each is understood once, and not once in every row.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tenglab.files.tabular.delimited import SPACES

Positions = NDArray[np.intp]

_WORD = 8  # bytes, which are moved and compared as one integer
_LONGEST = 48
_MASKS = np.array([(1 << 8 * count) - 1 for count in range(_WORD + 1)], "<u8")
_BLANKS = np.frombuffer(b" " * _WORD, "<u8")[0]
_IN_A_NUMBER = np.isin(np.arange(256), list(b"0123456789."))
_AFTER_SECONDS = re.compile(rb"(?: ?[AP]M)?(?:Z| ?[+-]\d\d:?\d\d)? *$", re.IGNORECASE)


class Irregular(ValueError):
    """The lines are not all laid out alike."""


@dataclass(frozen=True, eq=False)
class Affixes:
    """What stood around the numbers of one column."""

    texts: list[tuple[str, str]]
    """Each different pair of what came before and after, in the order of first appearance."""
    rows: Positions
    """For each row, its place in `texts`."""


class Cells:
    """The bytes of whole lines, each with `width` cells."""

    def __init__(self, lines: bytes, delimiter: str, width: int) -> None:
        self._length = len(lines)
        self._bytes = np.frombuffer(bytearray(lines + bytes(2 * _LONGEST)), np.uint8)
        self._words = np.ndarray((len(self._bytes) - _WORD,), "<u8", self._bytes, strides=(1,))
        text = self._bytes[: self._length]
        if delimiter == SPACES:
            edges = np.flatnonzero(np.diff(text <= ord(" "), prepend=True))
            starts, stops = edges[::2], edges[1::2]
        else:
            stops = np.flatnonzero((text == ord(delimiter)) | (text == ord("\n")))
            starts = np.append(0, stops[:-1] + 1)
        if not len(stops) or len(stops) % width:
            raise Irregular
        self._starts, self._stops = starts.reshape(-1, width).T, stops.reshape(-1, width).T

    def rest(self) -> bytes:
        """The lines, with spaces where text was taken."""
        return self._bytes[: self._length].tobytes()

    def take_units(self, column: int) -> Affixes:
        """All that follows the last digit of each cell."""
        starts, stops = self._starts[column], self._stops[column].copy()
        ends = stops.copy()
        for _ in range(_LONGEST):
            lettered = ~_IN_A_NUMBER.take(self._bytes.take(ends - 1)) & (ends > starts)
            if not lettered.any():
                break
            ends -= lettered
        return _affixes([], self._take(ends, stops))

    def take_cells(self, column: int) -> Affixes:
        """Each whole cell, with 0 left in its place."""
        starts, stops = self._starts[column], self._stops[column]
        if np.any(starts == stops):
            raise Irregular
        words = self._take(starts, stops)
        self._bytes[starts] = ord("0")
        return _affixes(words, [])

    def take_clock(self, column: int) -> Affixes:
        """All but the seconds of each date or time."""
        starts, stops = self._starts[column].copy(), self._stops[column].copy()
        first = self._bytes[starts[0] : stops[0]].tobytes()
        if b":" not in first:
            return self.take_cells(column)
        after = len(_AFTER_SECONDS.findall(first)[0])
        seconds = starts + first.rfind(b":", 0, len(first) - after) + 1
        if np.any(self._bytes.take(seconds - 1, mode="clip") != ord(":")):
            colons = np.append(0, np.flatnonzero(self._bytes == ord(":")))  # 9:59, then 10:00
            seconds = colons[np.searchsorted(colons, stops - after) - 1] + 1
        if np.any((seconds <= starts) | (seconds >= stops - after)):
            raise Irregular
        return _affixes(self._take(starts, seconds), self._take(stops - after, stops))

    def _take(self, starts: Positions, stops: Positions) -> list[NDArray[np.uint64]]:
        """Blank these spans. Return what they held, as one array for every eight bytes."""
        lengths = stops - starts
        if (longest := int(lengths.max())) > _LONGEST:
            raise Irregular
        taken = []
        for offset in range(0, longest, _WORD):
            places, masks = starts + offset, _MASKS.take(lengths - offset, mode="clip")
            words = self._words[places]
            taken.append(words & masks)
            self._words[places] = words ^ taken[-1] | _BLANKS & masks
        return taken or [np.zeros(len(starts), "<u8")]


def _affixes(
    before: Collection[NDArray[np.uint64]], after: Collection[NDArray[np.uint64]]
) -> Affixes:
    words = [*before, *after]
    changes = np.logical_or.reduce([word[1:] != word[:-1] for word in words])
    firsts = np.append(0, np.flatnonzero(changes) + 1)
    runs = np.column_stack([word[firsts] for word in words]).astype("<u8")
    keys = runs.ravel() if len(words) == 1 else runs.view(f"S{_WORD * len(words)}").ravel()
    _, seen_at, kinds = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(seen_at)
    texts = [(_text(run[: len(before)]), _text(run[len(before) :])) for run in runs[seen_at[order]]]
    return Affixes(
        texts, np.repeat(np.argsort(order)[kinds], np.diff(firsts, append=len(words[0])))
    )


def _text(words: NDArray[np.uint64]) -> str:
    return words.tobytes().rstrip(b"\0").decode(errors="replace")
