"""The general table reader: header, units, time axis and data, from text or from a sheet."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np

from tenglab.errors import InputError
from tenglab.files.assemble import assemble
from tenglab.files.cells import parse_number
from tenglab.files.columns import Column, Hints, assign_roles
from tenglab.files.recording import Recording
from tenglab.files.source import check_columns
from tenglab.files.tabular import dialects
from tenglab.files.tabular.body import Body
from tenglab.files.tabular.delimited import find_delimiter, split, split_headings
from tenglab.files.tabular.fused import fused_width, head_with_points, with_points
from tenglab.files.tabular.headings import name_columns
from tenglab.files.tabular.layout import MAX_HEADER_ROWS, SAMPLE_ROWS, Layout, Row, find_layout
from tenglab.files.tabular.settings import apply_settings, find_settings

MAX_LINE = 100_000
BLOCK_CHARACTERS = 1 << 17
HEAD_CHARACTERS = 1 << 21

_PROBE_BYTES = 4 * MAX_LINE
_LONG_LINE = (
    f"a line is over the limit of {MAX_LINE} characters; "
    "save one sample to a row and one channel to a column"
)
NO_TABLE = (
    f"found no table of numbers, two rows or more, within the first {MAX_HEADER_ROWS} lines; "
    "export the waveform's samples, one to a row"
)


def read_text(path: Path, encoding: str, hints: Hints) -> Recording:
    _probe_line_lengths(path)
    with path.open(encoding=encoding, errors="replace") as file:
        head = "".join(islice(_lines(file), MAX_HEADER_ROWS + SAMPLE_ROWS))
        lines = head.lstrip("\ufeff").split("\n")
        delimiter = find_delimiter(lines)
        fused = fused_width(lines) if delimiter == "," else 0
        if fused:
            lines = head_with_points(lines, fused)
        layout = find_layout([split(line, delimiter) for line in lines])
        if layout is None:
            raise InputError(NO_TABLE)
        above, data = lines[: len(layout.header)], lines[len(layout.header) :]
        header = [split_headings(line, delimiter, len(layout.kinds)) for line in above]
        first = "\n".join(data)
        rest = (with_points(block, fused) if fused else block for block in _blocks(file))

        def fill(body: Body) -> None:
            if fused or not body.add_file(path, encoding, delimiter):
                for block in chain([first], rest):
                    body.add_text(block, delimiter)

        expected = int(1.05 * path.stat().st_size * len(data) / len(first))
        return read_table("text", header, replace(layout, expected_rows=expected), fill, hints, [])


def read_table(
    format: str,
    header: list[Row],
    layout: Layout,
    fill: Callable[[Body], None],
    hints: Hints,
    warnings: list[str],
) -> Recording:
    """Understand a table whose data `fill` supplies."""
    named = name_columns(header, layout)
    check_columns(len(named))
    body = Body(layout, named, warnings)
    fill(body)
    filled = body.finish()
    warnings += _layout_warnings(layout) + dialects.unread_columns(named, filled, layout)
    columns = dialects.join_time_parts(_without_strays(filled, warnings))
    assign_roles(columns)
    maker = dialects.maker_of(header, layout)
    columns = dialects.without_bookkeeping(maker, columns)
    apply_settings(find_settings(header, layout), columns, layout.decimal)
    dialects.mend_countdown(columns)
    dialects.check_maker(maker, columns, hints, warnings)
    return assemble(f"{maker} {format}" if maker else format, columns, hints, warnings)


def _layout_warnings(layout: Layout) -> list[str]:
    warnings = []
    if cell := layout.ambiguous_number:
        value, _ = parse_number(cell, layout.decimal) or (0.0, None)
        warnings.append(f"{cell!r} was read as {value:g}; if that is wrong, save decimal points")
    if layout.stranded:
        warnings.append(f"line {layout.stranded} was taken as part of the header, not as data")
    return warnings


def _without_strays(columns: list[Column], warnings: list[str]) -> list[Column]:
    """A few numbers beside the table, such as a sum, are no channel."""
    kept = []
    for column in columns:
        few = max(2, min(10, len(column.values) // 4)) if not column.name else 2
        if len(column.preview()) >= few or np.count_nonzero(~np.isnan(column.values)) >= few:
            kept.append(column)
        else:
            warnings.append(f"{column.title} was left out: it has too few numbers for a channel")
    return kept


def _lines(file: TextIO) -> Iterator[str]:
    taken = 0
    while taken < HEAD_CHARACTERS and (line := _rest_of_line(file)):
        taken += len(line)
        yield line


def _blocks(file: TextIO) -> Iterator[str]:
    while block := file.read(BLOCK_CHARACTERS):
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
