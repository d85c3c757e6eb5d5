"""Tables in which the comma is both delimiter and decimal mark, as NI software writes them.

`0,0002,-0,001` is two numbers. A whole number has no second half, so some rows are shorter.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from tenglab.errors import InputError
from tenglab.files.cells import parse_number

_DIGITS_ONLY = re.compile(r"[+-]?\d+(?:,[+-]?\d+(?:[eE][+-]?\d+)?)+,?")
_WHOLE = re.compile(r"[+-]?(?:0|[1-9]\d*)(?:[eE][+-]?\d+)?")
_FRACTION = re.compile(r"\d+(?:[eE][+-]?\d+)?")
_NO_INTEGER = re.compile(r"(?:^|,)-0,|,0\d|[eE]-")
_SAMPLE_ROWS = 2000
_MAX_COLUMNS = 10  # the ways to read a short row grow exponentially


def fused_width(lines: Sequence[str]) -> int:
    """How many numbers each row holds if the commas do both jobs; otherwise zero."""
    numeric = [line.strip() for line in lines if re.match(r"[+-]?\d", line)][:_SAMPLE_ROWS]
    rows = [line.rstrip(",").split(",") for line in numeric if _DIGITS_ONLY.fullmatch(line)]
    if len(rows) < max(2, 0.9 * len(numeric)):
        return 0
    fields = max(map(len, rows))
    above = [line for line in lines[: _first_row(lines)] if line.strip(", ")]
    headings = len(above[-1].rstrip(",").split(",")) if above else 0
    marked = any(map(_NO_INTEGER.search, numeric))
    if marked and 1 < headings < fields <= 2 * headings:
        return headings
    full = [row for row in rows if len(row) == fields]
    indexed = fields == 2 and all(float(b[0]) - float(a[0]) == 1 for a, b in pairwise(rows))
    if fields % 2 or headings == fields or indexed or not all(map(_is_pairs, full)):
        return 0
    ragged = len(full) < len(rows) - 1
    return fields // 2 if marked or ragged or 2 * headings == fields else 0


def _first_row(lines: Sequence[str]) -> int:
    return next(i for i, line in enumerate(lines) if _DIGITS_ONLY.fullmatch(line.strip()))


def _is_pairs(row: list[str]) -> bool:
    return all(map(_WHOLE.fullmatch, row[::2])) and all(map(_FRACTION.fullmatch, row[1::2]))


def head_with_points(lines: list[str], width: int) -> list[str]:
    """A file's first lines with decimal points, in the header too: `Interval,0.0002`."""
    start = _first_row(lines)
    header = [re.sub(r"\b(\d+),(\d+)", r"\1.\2", line) for line in lines[:start]]
    return header + with_points("\n".join(lines[start:]), width).split("\n")


def with_points(block: str, width: int) -> str:
    """Whole lines of `width` numbers each, with their decimal commas turned into points."""
    if not block.endswith("\n"):
        return with_points(block + "\n", width)[:-1]
    if block.endswith(",\n"):
        block = block.replace(",\n", "\n")
    data = np.frombuffer(block.encode(), np.uint8).copy()
    marks = np.flatnonzero((data == ord(",")) | (data == ord("\n")))
    counts = np.diff(np.flatnonzero(data[marks] == ord("\n")), prepend=-1)
    full = counts == 2 * width
    if full.all():
        data[marks[::2]] = ord(".")
        return data.tobytes().decode()
    data[marks[np.repeat(full, counts)][::2]] = ord(".")
    lines = data.tobytes().decode().split("\n")
    whole_rows = np.flatnonzero(full)
    for i in np.flatnonzero(~full & (counts > width)):
        if _DIGITS_ONLY.fullmatch(lines[i]):
            at = max(min(int(np.searchsorted(whole_rows, i)) - 1, len(whole_rows) - 2), 0)
            beside = {int(j - i): lines[j] for j in whole_rows[at : at + 2]}
            lines[i] = _short_row(lines[i], width, beside)
    return "\n".join(lines)


def _short_row(line: str, width: int, beside: dict[int, str]) -> str:
    """The one reading of a row whose time fits the two whole rows `beside` it, by their offsets."""
    readings = list(_readings(line.split(","), width)) if width <= _MAX_COLUMNS else []
    times = {i: parse_number(row.partition(",")[0]) for i, row in beside.items()}
    known = [(offset, time[0]) for offset, time in times.items() if time]
    if len(readings) > 1 and len(known) == 2:
        (i, first), (j, second) = known
        step = (second - first) / (j - i)
        readings = [r for r in readings if abs(float(r[0]) - (first - i * step)) < step / 2]
    if len(readings) != 1:
        raise InputError(
            f"the comma is both delimiter and decimal mark, and the row {line[:60]!r} does not "
            f"split into {width} numbers in just one way; export with semicolons or decimal points"
        )
    return ",".join(readings[0])


def _readings(fields: list[str], width: int) -> Iterator[list[str]]:
    if not fields and not width:
        yield []
    if not fields or not width <= len(fields) <= 2 * width or not _WHOLE.fullmatch(fields[0]):
        return
    if fields[0] != "-0":
        yield from ([fields[0], *rest] for rest in _readings(fields[1:], width - 1))
    # Software that drops the fraction of a whole number drops trailing zeros too.
    if len(fields) > 1 and re.fullmatch(r"\d*[1-9](?:[eE][+-]?\d+)?", fields[1]):
        number = f"{fields[0]}.{fields[1]}"
        yield from ([number, *rest] for rest in _readings(fields[2:], width - 1))
