"""Finding the table in a text file, however its samples are arranged."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from tenglab.errors import InputError
from tenglab.files.tabular.body import BLOCK_CHARACTERS, Body
from tenglab.files.tabular.bulk import DEEP_BYTES
from tenglab.files.tabular.delimited import find_delimiter, split, split_headings, unwrapped
from tenglab.files.tabular.fused import fused_width, head_with_points, with_points
from tenglab.files.tabular.layout import MAX_HEADER_ROWS, SAMPLE_ROWS, find_layout
from tenglab.files.tabular.long_rows import table_in_rows
from tenglab.files.tabular.reader import Table

MAX_LINE = 100_000
DEEP_BLOCK_CHARACTERS = 1 << 22
HEAD_CHARACTERS = 1 << 21

_PROBE_BYTES = 4 * MAX_LINE
_WORDED_SHARE = 0.1
_LONG_LINE = (
    f"a line is over the limit of {MAX_LINE} characters; "
    "save one sample to a row and one channel to a column"
)


def find_table(path: Path, encoding: str, sheet: bool = False) -> Table | None:
    """None if there is no run of numbers. A workbook's `sheet` has tabs between its cells."""
    if table := table_in_rows(path, encoding):
        return table
    _probe_line_lengths(path)
    with path.open(encoding=encoding, errors="replace") as file:
        head = "".join(islice(_lines(file), MAX_HEADER_ROWS + SAMPLE_ROWS))
    lines = unwrapped(head.lstrip("\ufeff").split("\n"))

    def rest(characters: int = BLOCK_CHARACTERS) -> Iterator[str]:
        with path.open(encoding=encoding, errors="replace") as file:
            file.read(len(head))
            yield from _blocks(file, characters)

    if _has_words(lines):
        from tenglab.files.tabular.serial_log import is_log, table_in_log

        if is_log(lines):
            return table_in_log(
                lambda: chain(lines, chain.from_iterable(map(str.splitlines, rest())))
            )
    delimiter = "\t" if sheet else find_delimiter(lines)
    fused = fused_width(lines) if delimiter == "," else 0
    if fused:
        lines = head_with_points(lines, fused)
    layout = find_layout([split(line, delimiter) for line in lines])
    if layout is None:
        return None
    above, data = lines[: len(layout.header)], lines[len(layout.header) :]
    header = [
        split_headings(line, delimiter, len(layout.kinds)) if row and not sheet else row
        for line, row in zip(above, layout.header, strict=True)
    ]
    first = "\n".join(data)

    size = path.stat().st_size

    def fill(body: Body) -> None:
        parser, deep = body.parser(delimiter), size >= DEEP_BYTES
        if not (fused or deep) and body.add_file(path, encoding, parser):
            return
        body.add_text(first, parser)
        blocks = rest(DEEP_BLOCK_CHARACTERS if deep else BLOCK_CHARACTERS)
        mended = (with_points(block, fused) if fused else block for block in blocks)
        if deep:
            body.add_deep(mended, parser)
        else:
            for block in mended:
                body.add_text(block, parser)

    expected = int(1.05 * size * len(data) / len(first))
    return Table(header, replace(layout, expected_rows=expected), fill)


def _has_words(lines: list[str]) -> bool:
    """Whether the data holds more than numbers, as a serial log does."""
    tail = [line for line in lines[-SAMPLE_ROWS:] if line.strip()]
    worded = sum(bool(re.search(r"->|[^\W\d_eE]", line)) for line in tail)
    return worded >= _WORDED_SHARE * len(tail)


def _lines(file: TextIO) -> Iterator[str]:
    taken = 0
    while taken < HEAD_CHARACTERS and (line := _rest_of_line(file)):
        taken += len(line)
        yield line


def _blocks(file: TextIO, characters: int) -> Iterator[str]:
    while block := file.read(characters):
        yield block + _rest_of_line(file)


def _rest_of_line(file: TextIO) -> str:
    line = file.readline(MAX_LINE)
    if len(line) == MAX_LINE:
        raise InputError(_LONG_LINE)
    return line


def _probe_line_lengths(path: Path) -> None:
    """Look for line ends here and there, since numpy would hold any line whole."""
    with path.open("rb") as file:
        for offset in range(0, path.stat().st_size - _PROBE_BYTES, 20 * _PROBE_BYTES):
            file.seek(offset)
            if not re.search(rb"[\r\n]", file.read(_PROBE_BYTES)):
                raise InputError(_LONG_LINE)
