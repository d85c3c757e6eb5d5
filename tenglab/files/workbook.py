"""Workbooks: xlsx, Strict Open XML, xls and ods. Each sheet is read as a text table."""

import json
import re
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from tenglab.errors import InputError
from tenglab.files import sheet_export
from tenglab.files.columns import Hints
from tenglab.files.parts import choose_part, others_warning
from tenglab.files.recording import Recording
from tenglab.files.source import (
    MAX_COLUMNS,
    ZIP,
    check_columns,
    check_expansion,
    check_size,
    failing_as_damaged,
    head_of,
)
from tenglab.files.tabular.delimited import split
from tenglab.files.tabular.layout import MAX_HEADER_ROWS, Row
from tenglab.files.tabular.reader import NO_TABLE, Table, read_table
from tenglab.files.tabular.text_file import find_table
from tenglab.files.tdms import describe_imported, imported_properties, is_imported

MAX_UNPACKED_BYTES = 10**9
MAX_CELLS = 30 * 10**6
"""In the rectangle from A1 to a sheet's last cell. More would not fit `MAX_UNPACKED_BYTES`."""
_BASE_MEMORY, _MEMORY_PER_BYTE = 7 * 10**8, 12
_WAVEFORM_ROWS = 20
"""A sheet with fewer rows of numbers is taken for notes, if another has more."""
_TOO_LARGE = (
    f"a sheet is damaged, or spans more than the limit of {MAX_CELLS // 10**6} million cells or "
    "the memory; delete stray cells far from the table, or export it as CSV"
)


@dataclass(frozen=True)
class _Sheet:
    name: str
    height: int
    width: int
    text: Path

    def _checked(self) -> Path:
        if not self.text.exists():
            check_columns(self.width)
            raise InputError(_TOO_LARGE)
        return self.text

    def table(self) -> Table | None:
        return find_table(self._checked(), "utf-8", sheet=True) if self.height else None

    def rows(self, limit: int) -> list[Row]:
        """The first that are not empty, without their empty ends."""
        with self._checked().open(encoding="utf-8") as file:
            rows = (split(line.rstrip("\t\n"), "\t") for line in file)
            return list(islice(filter(any, rows), limit))


def read_workbook(path: Path, hints: Hints) -> Recording:
    with _sheets(path, hints.sheet or "") as (format, sheets):
        root = next((s for s in sheets if s.text.exists() and is_imported(s.rows(1))), None)
        groups = imported_properties(root.rows(MAX_HEADER_ROWS)) if root else {}
        if hints.sheet is not None:
            sheets = [sheets[choose_part([sheet.name for sheet in sheets], hints.sheet, "sheet")]]
        else:
            sheets = [sheet for sheet in sheets if sheet is not root]
        tables = [(sheet.name, table) for sheet in sheets if (table := sheet.table())]
        tables = [t for t in tables if len(t[1].layout.sample) >= _WAVEFORM_ROWS] or tables
        if not tables:
            raise InputError(NO_TABLE)
        name, table = tables[0]
        table.warnings[:0] = others_warning([name for name, _ in tables], "sheet")
        top = next(iter(table.header), [])
        return read_table(format, table, hints, partial(describe_imported, groups, name, top))


def first_filled_sheet(path: Path, limit: int) -> list[Row]:
    """Up to `limit` rows that are not empty."""
    with _sheets(path, "") as (_, sheets):
        return next(filter(None, (sheet.rows(limit) for sheet in sheets)), [])


@contextmanager
def _sheets(path: Path, wanted: str) -> Iterator[tuple[str, list[_Sheet]]]:
    """The format, and all sheets. If one is `wanted`, the others but the first seem empty."""
    format, size = _format_and_size(path)
    limits = (MAX_COLUMNS, MAX_CELLS, _BASE_MEMORY + _MEMORY_PER_BYTE * size)
    with tempfile.TemporaryDirectory(prefix="tenglab-") as folder:
        arguments = [path.resolve(), folder, wanted.strip().casefold(), *limits]
        done = subprocess.run(
            [sys.executable, "-P", sheet_export.__file__, *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            check=False,
        )
        if done.returncode:
            _raise_failure(done.stderr.decode(errors="replace").strip().rpartition("\n")[2])
        found = enumerate(map(json.loads, done.stdout.splitlines()))
        sheets = [
            _Sheet(name, rows, width, Path(folder, f"{i}.txt")) for i, (name, rows, width) in found
        ]
        if not sheets:
            raise InputError("the workbook has no sheet of cells; export the samples as CSV")
        yield format, sheets


def _raise_failure(last_line: str) -> None:
    if "PasswordError" in last_line:
        raise InputError("the workbook is locked; save it without a password")
    if "Error: " not in last_line or re.search("MemoryError|Cell limit", last_line):
        raise InputError(_TOO_LARGE)
    with failing_as_damaged("workbook"):
        raise ValueError(last_line.partition(": ")[2])


def _format_and_size(path: Path) -> tuple[str, int]:
    if not head_of(path).startswith(ZIP):
        check_size(path.stat().st_size, MAX_UNPACKED_BYTES, "the workbook")
        return "xls", path.stat().st_size
    with failing_as_damaged("workbook"), zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        names = archive.namelist()
    check_expansion(size, path.stat().st_size, MAX_UNPACKED_BYTES)
    if "content.xml" in names:
        return "ods", size
    if not any(name.startswith("xl/") for name in names):
        raise InputError("this archive is no workbook; unpack it, and name one waveform file")
    return "xlsb" if "xl/workbook.bin" in names else "xlsx", size
