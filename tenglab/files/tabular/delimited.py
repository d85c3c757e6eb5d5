"""Splitting lines of text into cells."""

import csv
import re
from collections.abc import Sequence
from itertools import islice

from tenglab.files.cells import PADDING, kind_of
from tenglab.files.source import check_columns
from tenglab.files.tabular.layout import VALUES, Row

SPACES = " "
DELIMITERS = "\t;|,"

_SEP_LINE = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_OPENS_HEADING = re.compile(r'(?![+-]?\d)(?:.*[,;\t| ])?"[^"]*$')
_HEADING_LINES = 100
_WRAPPED_LINES = 200


def split(line: str, delimiter: str) -> Row:
    if '"' in line:
        text = " ".join(line.split()) if delimiter == SPACES else line.replace("\x00", "")
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if delimiter == SPACES else delimiter)
    return [cell.strip(PADDING) for cell in cells]


def unwrapped(lines: list[str]) -> list[str]:
    """Lines with each quoted heading on one of them. Empty lines keep the count."""
    lines = list(lines)
    for i in range(min(_HEADING_LINES, len(lines))):
        if lines[i].count('"') % 2 and _OPENS_HEADING.match(lines[i]):
            below = range(i + 1, min(i + _WRAPPED_LINES, len(lines)))
            end = next((j for j in below if lines[j].count('"') % 2), None)
            if end is not None:
                lines[i : end + 1] = [""] * (end - i) + [" ".join(lines[i : end + 1])]
    return lines


def declared_delimiter(line: str) -> str | None:
    """The delimiter in Excel's `sep=;` line."""
    match = _SEP_LINE.fullmatch(line.strip(" "))
    return match[1] if match and match[1] != '"' else None


def find_delimiter(lines: Sequence[str]) -> str:
    """The delimiter that turns most of the last lines' text into values."""
    tail = list(islice(filter(re.compile(r"\d").search, reversed(lines)), 40))
    common = [d for d in DELIMITERS if 3 * sum(d in line for line in tail) > len(tail)]

    def understood(delimiter: str) -> float:
        rows = [split(line, delimiter) for line in tail]
        check_columns(max((sum(map(bool, row)) for row in rows), default=0))
        characters = sum(len(cell) for row in rows for cell in row if kind_of(cell) in VALUES)
        # Splitting at spaces loses empty cells, so it must do clearly better.
        return characters * (0.8 if delimiter == SPACES else 1)

    # Were spaces always a candidate, the integers 12,34 would pass for one number.
    spaced = 3 * sum(len(line.split()) > 1 for line in tail) > len(tail)
    return max([*(common or ["\t"]), *[SPACES] * spaced], key=understood)


def split_headings(line: str, delimiter: str, count: int) -> Row:
    """Split a header line into `count` cells if any delimiter does so, as scripts mix them."""
    line = re.sub(r"^(\t*)\s*(?:#|%|//)+ *", r"\1", line)  # a leading tab is an empty cell
    cells = split(line, delimiter)
    if len(cells) > 1 and (delimiter != SPACES or '"' in line):
        return cells
    words = re.split(r"\s+(?![\s(\[])", line.strip())
    others = [*(split(line, d) for d in DELIMITERS), re.split(r"\s{2,}", line.strip()), words]
    fitting = (row for row in others if len(row) == count)
    return next(fitting, cells if delimiter != SPACES else [line.strip()])
