"""Writing sheets as CSV or as an Excel workbook, in which users' text stays text."""

import codecs
import csv
import math
import re
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from itertools import chain
from pathlib import Path

from tenglab.errors import InputError
from tenglab.tables.sheets import Cell, Sheet

EXCEL_ROWS, EXCEL_COLUMNS = 1_048_576, 16_384

_CREATOR = "tenglab"
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]+")


def is_own_table(path: Path) -> bool:
    """Whether it is a table of results that was written here, and so is no recording."""
    ending = path.suffix.lower() if path.is_file() else ""
    with suppress(Exception):  # what is damaged is not ours, and its reader will say how
        if ending == ".xlsx":
            with zipfile.ZipFile(path) as book, book.open("docProps/core.xml") as properties:
                return f">{_CREATOR}</dc:creator>".encode() in properties.read(4096)
        if ending == ".csv":
            with path.open("rb") as file:
                head = file.readline(4096)
            return head.startswith(codecs.BOM_UTF8) and b"origin" in re.split(b"[,\xbf]", head)
    return False


def write_csv(path: Path, table: Sheet) -> None:
    # Without the byte-order mark, Excel takes µ and Ω for the local code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        rows = chain([table.columns], table.rows)
        csv.writer(file).writerows(map(_csv_cell, row) for row in rows)


def _csv_cell(cell: Cell) -> Cell:
    cell = _clean(cell)
    if not isinstance(cell, str):
        return cell
    # Where the list separator is a semicolon, Excel starts a new cell after each one.
    return ";".join(f"'{part}" if _FORMULA.match(part) else part for part in cell.split(";"))


def write_workbook(path: Path, sheets: Mapping[str, Sheet]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    for name, table in sheets.items():
        if table.length >= EXCEL_ROWS or len(table.columns) > EXCEL_COLUMNS:
            raise InputError(f"the table {name} is larger than an Excel sheet; export it as .csv")
    book, bold = Workbook(write_only=True), Font(bold=True)
    book.properties.creator = _CREATOR

    def typed(value: Cell, heading: bool = False) -> object:
        value = _clean(value)
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, value)
        cell.data_type = "s"  # openpyxl would make a formula of text that starts with =
        if _FORMULA.match(value):
            cell.quotePrefix = True  # and so would Excel, once the cell is edited
        if heading:
            cell.font = bold
        return cell

    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for number, column in enumerate(table.columns, 1):
            sheet.column_dimensions[get_column_letter(number)].width = max(len(column) + 3, 20)
        sheet.append([typed(column, heading=True) for column in table.columns])
        for row in table.rows:
            sheet.append([typed(value) for value in row])
    book.save(path)


def _clean(cell: Cell) -> Cell:
    """One line of text, or a finite number; what is neither leaves its cell empty."""
    if isinstance(cell, str):
        return _UNPRINTABLE.sub(" ", cell) or None
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell
