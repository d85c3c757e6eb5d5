"""The general table reader: header, units, time axis and data, from text or from a sheet."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from tenglab.files.assemble import assemble
from tenglab.files.cells import parse_number
from tenglab.files.columns import Column, Hints, Purpose, assign_roles
from tenglab.files.notices import LeftOut, Warnings
from tenglab.files.recording import Recording
from tenglab.files.source import check_columns
from tenglab.files.tabular import dialects
from tenglab.files.tabular.body import Body
from tenglab.files.tabular.headings import name_columns
from tenglab.files.tabular.layout import MAX_HEADER_ROWS, SAMPLE_ROWS, Layout, Row, find_layout
from tenglab.files.tabular.settings import apply_settings, find_settings

NO_TABLE = (
    f"found no table of numbers, two rows or more, within the first {MAX_HEADER_ROWS} lines; "
    "export the waveform's samples, one to a row"
)
_BATCH_ROWS = 10_000
_MANY_CHANNELS = 50
"""More than a bench has, unless it reads an array of sensors."""


@dataclass(frozen=True)
class Table:
    """A table whose layout is known, and whose data `fill` supplies."""

    header: list[Row]
    layout: Layout
    fill: Callable[[Body], None]
    warnings: Warnings = field(default_factory=list)
    is_transposed: bool = False


def table_of(rows: Callable[[], Iterator[Row]], warnings: Warnings) -> Table | None:
    """The table in rows that were rearranged from a file. `rows` starts them afresh."""
    layout = find_layout(list(islice(rows(), MAX_HEADER_ROWS + SAMPLE_ROWS)))
    if layout is None:
        return None

    def fill(body: Body) -> None:
        data = islice(rows(), len(layout.header), None)
        while batch := list(islice(data, _BATCH_ROWS)):
            body.add_rows(batch)

    return Table(layout.header, layout, fill, warnings)


def read_table(
    format: str,
    table: Table,
    hints: Hints,
    describe: Callable[[list[Column]], None] | None = None,
) -> Recording:
    """Understand a table. `describe` adds to its columns what is stated elsewhere in the file."""
    header, layout, warnings = table.header, table.layout, table.warnings
    named = name_columns(header, layout)
    check_columns(len(named))
    body = Body(layout, named, warnings)
    table.fill(body)
    filled = body.finish()
    warnings += _layout_warnings(layout) + dialects.unread_columns(named, filled, layout)
    columns = dialects.join_time_parts(_without_strays(filled, warnings))
    if describe:
        describe(columns)
    dialects.check_one_source(columns)
    assign_roles(columns, hints)
    maker = dialects.maker_of(header, layout)
    columns = dialects.without_bookkeeping(maker, columns)
    apply_settings(find_settings(header, layout), columns, layout.decimal)
    dialects.mend_countdown(columns)
    dialects.check_maker(maker, columns, hints)
    untimed = all(column.purpose in (Purpose.CHANNEL, Purpose.INDEX) for column in columns)
    if untimed and not table.is_transposed and len(columns) > _MANY_CHANNELS:
        warnings.append(
            f"each of the {len(columns)} columns was read as a channel; "
            "if the file has one record to a row, transpose it"
        )
    return assemble(f"{maker} {format}" if maker else format, columns, hints, warnings)


def _layout_warnings(layout: Layout) -> Warnings:
    warnings: Warnings = []
    if cell := layout.ambiguous_number:
        value, _ = parse_number(cell, layout.decimal) or (0.0, None)
        warnings.append(f"{cell!r} was read as {value:g}; if that is wrong, save decimal points")
    if layout.stranded:
        warnings.append(f"line {layout.stranded} was taken as part of the header, not as data")
    return warnings


def _without_strays(columns: list[Column], warnings: Warnings) -> list[Column]:
    """A few numbers beside the table, such as a sum, are no channel."""
    kept = []
    for column in columns:
        few = max(2, min(10, len(column.values) // 4)) if not column.name else 2
        if len(column.preview()) >= few or np.count_nonzero(~np.isnan(column.values)) >= few:
            kept.append(column)
        else:
            warnings.append(LeftOut(column.title, "it has too few numbers for a channel"))
    return kept
