"""Samples that run along a line: a record to a row, or a meter's whole buffer on one."""

import re
from dataclasses import replace
from itertools import islice, pairwise, zip_longest
from pathlib import Path

import numpy as np

from tenglab.files.cells import READING, Kind, kind_of, parse_number
from tenglab.files.columns import is_regular
from tenglab.files.notices import Warnings
from tenglab.files.source import MAX_COLUMNS
from tenglab.files.tabular.delimited import DELIMITERS, SPACES, split
from tenglab.files.tabular.layout import VALUES, Row
from tenglab.files.tabular.reader import Table, table_of

MAX_BYTES = 20 * 10**6
"""Such a file is held in memory as text."""
_LONG = 32
"""The cells of a row that may be a record."""
_TITLE_LINES = 30
_LOOKED_AT = 200
_ELEMENTS = range(2, 6)
"""A meter may send a time, a status, a count and a source value with each reading."""
_NUMERAL = re.compile(r"\d+(?:[.]\d+)?(?:[eE][+-]?\d+)?")


def table_in_rows(path: Path, encoding: str) -> Table | None:
    """None unless the file has a few long rows of numbers, with no headings over them."""
    if path.stat().st_size > MAX_BYTES or not (rows := _long_rows(path, encoding)):
        return None
    warnings: Warnings = []
    if elements := _elements(rows[0]):
        table = [row[i : i + elements] for row in rows for i in range(0, len(row), elements)]
    elif len(rows) < max(map(len, rows)):
        table = [list(cells) for cells in zip_longest(*rows, fillvalue="")]
        if len(rows) > 1:
            warnings.append(
                f"the samples run in rows, so each of the {len(rows)} rows was read as a column, "
                "with every number in it as a sample"
            )
    else:
        return None
    found = table_of(lambda: iter(table), warnings)
    return found and replace(found, is_transposed=not elements)


def _long_rows(path: Path, encoding: str) -> list[Row]:
    with path.open(encoding=encoding, errors="replace") as file:
        filled = (line.strip("\ufeff\n") for line in file if line.strip())
        lines = list(islice(filled, _TITLE_LINES))
        longest = max(lines, key=len, default="")[: 50 * _LOOKED_AT]
        if len(_NUMERAL.findall(longest)) < _LONG:
            return []
        lines += islice(filled, MAX_COLUMNS + 1 - len(lines))
    delimiter = next((d for d in DELIMITERS if longest.count(d) >= _LONG - 1), SPACES)
    if delimiter == "," and len(longest.split()) >= _LONG and ", " not in longest:
        delimiter = SPACES
    if len(lines) > MAX_COLUMNS:
        return []
    rows = [_cells(line, delimiter) for line in lines]
    while rows and len(rows[0]) < _LONG:
        del rows[0]
    while rows and not any(map(_NUMERAL.search, rows[-1])):
        del rows[-1]
    return rows if all(map(_is_record, rows)) else []


def _cells(line: str, delimiter: str) -> Row:
    cells = split(
        line.strip().removeprefix("[").removesuffix("]") if "[" in line[:1] else line, delimiter
    )
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_record(row: Row) -> bool:
    kinds = [kind_of(cell) for cell in row[:_LOOKED_AT]]
    numbers = sum(kind in VALUES for kind in kinds)
    is_buffer = any(map(READING.fullmatch, row[:_LOOKED_AT]))
    return len(row) >= _LONG and (is_buffer or numbers > 4 * kinds.count(Kind.TEXT))


def _elements(row: Row) -> int:
    """How many cells each reading takes if the row is a meter's buffer; otherwise zero."""
    cells = row[:_LOOKED_AT]
    numbers = [parse_number(cell) for cell in cells]
    if numbers[0] and numbers[0][1]:
        symbol = numbers[0][1].symbol
        places = [i for i, n in enumerate(numbers) if n and n[1] and n[1].symbol == symbol]
        if strides := [b - a for a, b in pairwise(places)]:
            return min(strides) if min(strides) > 1 or READING.fullmatch(cells[0]) else 0
    values = np.array([number[0] if number else np.nan for number in numbers])
    for count in _ELEMENTS:
        # One element is the time. In a record of one quantity, all of them rise or none.
        rising = [is_regular(values[i::count]) for i in range(count)]
        if any(rising) and not is_regular(values[count:]) and len(row) % count == 0:
            return count if not all(rising) or np.mean(np.diff(values) < 0) > 0.2 else 0
    return 0
