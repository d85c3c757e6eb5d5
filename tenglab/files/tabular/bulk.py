"""Parsing many lines at once, where all are laid out like the first.

NumPy's parser needs no import. That of pandas is quicker and frees the interpreter, so it takes
the blocks of a deep file, on several cores.
"""

import csv
import io
import os
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tenglab.files.tabular.affixes import Affixes, Cells, Irregular
from tenglab.files.tabular.delimited import SPACES, split
from tenglab.files.tabular.layout import Row
from tenglab.trace import Floats

DEEP_BYTES = 16 * 10**6
"""From here on, a file takes about as long to parse as pandas does to load."""
_MOST_THREADS = 4
_HARD_NUMBERS = ("0.00000000000000000123456789", "0.30000000000000004", "1.2345678901234567e-11")


@dataclass(frozen=True, eq=False)
class Parsed:
    numbers: dict[int, Floats]
    affixes: dict[int, Affixes]
    """Both by column."""
    lines: int


@dataclass(frozen=True)
class Parser:
    """Columns are known by their positions. One that is neither `kept` nor `text` must be empty."""

    delimiter: str
    decimal: str
    kept: Collection[int]
    text: Collection[int]
    affixed: Mapping[int, Callable[[Cells, int], Affixes]]
    """How to take the text out of each column that has some."""

    def whole_file(self, path: Path, first: Row, encoding: str, skip: int) -> dict[int, Floats]:
        """The columns of numbers, or none if any line is unlike the `first`."""
        return self._by_numpy(path, first, encoding=encoding, skiprows=skip)

    def blocks(self, blocks: Iterable[str]) -> Iterator[tuple[str, Parsed | None]]:
        """Each block of a deep file in turn, while the next few are being parsed."""
        deep, threads = _pandas_is_exact(), min(os.cpu_count() or 1, _MOST_THREADS)
        ahead: deque[tuple[str, Future[Parsed | None]]] = deque()
        with ThreadPoolExecutor(threads) as pool:
            for block in blocks:
                ahead.append((block, pool.submit(self.block, block, deep)))
                if len(ahead) > threads:
                    done, parsed = ahead.popleft()
                    yield done, parsed.result()
            yield from ((done, parsed.result()) for done, parsed in ahead)

    def block(self, block: str, deep: bool = False) -> Parsed | None:
        """None unless it is whole lines that are all alike."""
        if not block.endswith("\n"):
            return None
        data = block.encode()
        lines = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
        try:
            data, affixes = self._without_affixes(data) if self.affixed else (data, {})
        except Irregular:
            return None
        if self.delimiter != "," and self.decimal != ".":
            if self.decimal == "," and b"." in data:
                return None
            data = data.replace(b",", b".")
        numbers = (deep and self._by_pandas(data)) or self._of_lines(data.decode(errors="replace"))
        counts = {len(found) for found in (*numbers.values(), *(a.rows for a in affixes.values()))}
        return Parsed(numbers, affixes, lines) if numbers and len(counts) == 1 else None

    def _without_affixes(self, data: bytes) -> tuple[bytes, dict[int, Affixes]]:
        data = data.lstrip(b"\n")
        width = len(self._first_row(data))
        if width <= max(self.affixed):
            raise Irregular
        if not self.text and b'"' in data:
            data = data.replace(b'"', b"")
        if data.startswith(b"\n\n", data.find(b"\n")):  # as from a script that wrote \r\r\n
            data = data.replace(b"\n\n", b"\n")
        cells = Cells(data, self.delimiter, width)
        affixes = {i: take(cells, i) for i, take in self.affixed.items()}
        return cells.rest(), affixes

    def _first_row(self, data: bytes) -> Row:
        return split(data[: data.find(b"\n")].decode(errors="replace"), self.delimiter)

    def _numeric(self, first: Row) -> list[int]:
        return [i for i in self.kept if i < len(first) and first[i]]

    def _of_lines(self, block: str) -> dict[int, Floats]:
        lines = block.split("\n")
        first = split(lines[0], self.delimiter)
        numbers = self._by_numpy(lines, first)
        if not numbers and self.delimiter * (len(first) - 1) not in lines[:-1]:
            lines = _with_nans(block, self.delimiter).split("\n")
            numbers = self._by_numpy(lines, split(lines[0], self.delimiter))
        return numbers

    def _by_numpy(self, source: Path | list[str], first: Row, **options: Any) -> dict[int, Floats]:
        if not (numeric := self._numeric(first)):
            return {}
        # Two characters tell an empty cell from a filled one, and keep the floats aligned.
        fields = [(str(i), "f8" if i in numeric else "U2") for i in range(len(first))]
        try:
            table = np.loadtxt(
                source,
                dtype=fields,
                delimiter=None if self.delimiter == SPACES else self.delimiter,
                comments=None,
                quotechar=None if self.text else '"',  # a lone quote in text would swallow rows
                ndmin=1,
                **options,
            )
        except ValueError:
            return {}
        return self._checked([table[name] for name, _ in fields], numeric)

    def _by_pandas(self, data: bytes) -> dict[int, Floats]:
        import pandas as pd

        numeric = self._numeric(first := self._first_row(data))
        # It would read True as 1, and end a cell at a zero byte.
        if not numeric or any(first[i].isalpha() for i in numeric) or b"\0" in data:
            return {}
        try:
            frame = pd.read_csv(
                io.BytesIO(data),
                sep=r"\s+" if self.delimiter == SPACES else self.delimiter,
                header=None,
                dtype={i: "f8" if i in numeric else "S2" for i in range(len(first))},
                na_filter=False,
                quoting=csv.QUOTE_NONE if self.text else csv.QUOTE_MINIMAL,
            )
        except ValueError:
            return {}
        columns = [frame[i].to_numpy() for i in frame]
        return self._checked(columns, numeric) if len(columns) == len(first) else {}

    def _checked(self, columns: list[NDArray[Any]], numeric: list[int]) -> dict[int, Floats]:
        others = (c for i, c in enumerate(columns) if i not in numeric and i not in self.text)
        return {i: columns[i] for i in numeric} if all(map(_is_empty, others)) else {}


@cache
def _pandas_is_exact() -> bool:
    """Before version 3.1 it dropped all digits past the seventeenth, leading zeros included."""
    import pandas as pd

    read = pd.read_csv(io.StringIO("\n".join(_HARD_NUMBERS)), header=None)
    return read[0].tolist() == list(map(float, _HARD_NUMBERS))


def _is_empty(cells: NDArray[Any]) -> bool:
    nothing, space = np.array(["", " "]).astype(cells.dtype)
    return bool(np.all((cells == nothing) | (cells == space)))


def _with_nans(block: str, delimiter: str) -> str:
    """Fill empty cells, which numpy refuses."""
    gap, filled = 2 * delimiter, f"{delimiter}nan{delimiter}"
    block = f"\n{block}".replace(gap, filled).replace(gap, filled)
    block = block.replace(f"\n{delimiter}", f"\nnan{delimiter}")
    return block.replace(f"{delimiter}\n", f"{delimiter}nan\n")[1:]
