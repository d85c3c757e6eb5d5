"""Excel workbooks."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from itertools import chain, islice
from pathlib import Path
from typing import Any

from tenglab.errors import InputError
from tenglab.files.cells import PADDING
from tenglab.files.columns import Hints
from tenglab.files.parts import choose_part, others_warning
from tenglab.files.recording import Recording
from tenglab.files.source import check_columns, check_expansion, failing_as_damaged
from tenglab.files.tabular.body import Body
from tenglab.files.tabular.layout import MAX_HEADER_ROWS, SAMPLE_ROWS, Layout, Row, find_layout
from tenglab.files.tabular.reader import NO_TABLE, read_table

MAX_UNPACKED_BYTES = 10**9
MAX_ROWS = 1 << 20  # Excel's own
_WAVEFORM_ROWS = 20
"""A sheet with fewer rows of numbers is taken for notes, if another has more."""


def read_workbook(path: Path, hints: Hints) -> Recording:
    with _sheets(path) as sheets:
        if hints.sheet is not None:
            sheets = [sheets[choose_part([sheet.title for sheet in sheets], hints.sheet, "sheet")]]
        tables = [(sheet, layout) for sheet in sheets if (layout := _layout(sheet))]
        tables = [t for t in tables if len(t[1].sample) >= _WAVEFORM_ROWS] or tables
        if not tables:
            raise InputError(NO_TABLE)
        sheet, layout = tables[0]

        def fill(body: Body) -> None:
            rows = islice(_rows(sheet), len(layout.header), None)
            for first in rows:
                body.add_rows(chain([first], islice(rows, 10_000)))

        others = others_warning([sheet.title for sheet, _ in tables], "sheet")
        return read_table("xlsx", layout.header, layout, fill, hints, others)


def first_filled_sheet(path: Path, limit: int) -> list[Row]:
    """Up to `limit` rows that are not empty."""
    with _sheets(path) as sheets:
        tables = (list(islice(filter(any, _rows(sheet)), limit)) for sheet in sheets)
        return next(filter(None, tables), [])


@contextmanager
def _sheets(path: Path) -> Iterator[list[Any]]:
    import openpyxl

    # An open file, since openpyxl judges a path by its extension.
    with path.open("rb") as file, failing_as_damaged("workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not used
        with zipfile.ZipFile(file) as archive:
            size = sum(member.file_size for member in archive.infolist())
            check_expansion(size, path.stat().st_size, MAX_UNPACKED_BYTES)
            if not any(name.startswith("xl/") for name in archive.namelist()):
                raise InputError("this archive is no xlsx workbook; unpack it, or save it as xlsx")
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        if not book.worksheets:
            raise InputError("found no sheets; save it as an Excel Workbook, not Strict Open XML")
        yield list(book.worksheets)


def _layout(sheet: Any) -> Layout | None:
    return find_layout(list(islice(_rows(sheet), MAX_HEADER_ROWS + SAMPLE_ROWS)))


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare a smaller sheet than they write
    for values in islice(sheet.iter_rows(values_only=True), MAX_ROWS):
        row = [_as_text(value) for value in values]
        while row and not row[-1]:
            row.pop()
        check_columns(len(row))
        yield row


def _as_text(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(value).strip(PADDING)
