"""Collecting a table's data: through numpy where it is plain, and otherwise cell by cell."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tenglab.errors import InputError
from tenglab.files.cells import Clock, Kind, kind_of, parse_number
from tenglab.files.columns import Column, Purpose
from tenglab.files.notices import Warnings
from tenglab.files.symbols import GARBLED, Unit, parse_unit
from tenglab.files.tabular.delimited import SPACES, split
from tenglab.files.tabular.layout import VALUES, Layout, Row, is_comment
from tenglab.files.tabular.settings import meaning_of
from tenglab.trace import Floats

MAX_FOOTER_ROWS = 1000
_REMEDY = "correct it, or write NaN for a lost sample; delete the line only if it is no sample"
_CLOCK_BYTES = 48
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".lzma")


class _Store:
    """One column's values. It is resized in place, where joining blocks would need them twice."""

    def __init__(self, expected: int) -> None:
        self._expected = expected
        self._values = np.empty(0)
        self.length = 0

    def write(self, row: int, values: Floats) -> None:
        end = row + len(values)
        if not self.length:
            self._values = np.empty(max(end, self._expected))
        elif end > len(self._values):
            self._values.resize(end + end // 4, refcheck=False)
        self._values[self.length : row] = np.nan
        self._values[row:end] = values
        self.length = end

    def adopt(self, values: Floats) -> None:
        self._values, self.length = values, len(values)

    def close(self, rows: int) -> Floats:
        if len(self._values) != rows:
            self._values.resize(rows, refcheck=False)
        self._values[self.length :] = np.nan
        return self._values


class Body:
    """Takes the rows below a header, in order, and fills the columns."""

    def __init__(self, layout: Layout, columns: list[Column], warnings: Warnings) -> None:
        self._layout, self._columns, self._warnings = layout, columns, warnings
        self._kinds = layout.kinds + (Kind.BLANK,) * (len(columns) - len(layout.kinds))
        self._kept = [i for i, kind in enumerate(self._kinds) if kind is not Kind.TEXT]
        self._text = set(range(len(columns))) - set(self._kept)
        self._filled = layout.filled
        self._clocks = {i: Clock() for i in self._kept if self._kinds[i] is Kind.CLOCK}
        self._unit_beside = {i for i in layout.filled if self._has_unit_column(i)}
        self._header_keys = {row[0] for row in layout.header if row and row[0]}
        self._stores = {i: _Store(layout.expected_rows) for i in self._kept}
        self._rows = 0
        self._line = len(layout.header)
        self._header_repeats = False
        self._unread: list[str] = []
        """Why each row since the last good one is no data: a footer, unless more data follows."""

    def _has_unit_column(self, i: int) -> bool:
        if self._kinds[i + 1 : i + 2] != (Kind.TEXT,) or self._kinds[i] is Kind.CLOCK:
            return False
        cells = [row[i + 1] for row in self._layout.sample if i + 1 < len(row) and row[i + 1]]
        named = self._columns[i + 1].name
        return all(map(parse_unit, cells)) and (meaning_of(named) == "unit" or not named)

    @property
    def _is_plain(self) -> bool:
        return not (self._unit_beside or self._unread)

    def add_file(self, path: Path, encoding: str, delimiter: str) -> bool:
        """Add all the data in one pass of numpy, which is quickest, if it is plain throughout."""
        if not self._is_plain or self._clocks or self._layout.decimal == ",":
            return False
        if path.suffix in _PACKED_SUFFIXES:  # numpy would unpack a file by its name alone
            return False
        options = {"encoding": encoding, "skiprows": len(self._layout.header)}
        table = self._load(path.resolve(), self._layout.sample[0], delimiter, **options)
        for i, values in table.items():
            self._stores[i].adopt(values)
            self._rows = len(values)
        return bool(table)

    def add_text(self, block: str, delimiter: str) -> None:
        """Add whole lines. Only the file's last may lack its newline."""
        if not block.endswith("\n"):
            whole, newline, last = block.rpartition("\n")
            if newline:
                self.add_text(whole + newline, delimiter)
            self._add_last_row(split(last, delimiter))
        elif not (self._is_plain and self._add_numbers(block, delimiter)):
            self.add_rows(split(line, delimiter) for line in block[:-1].split("\n"))

    def _add_last_row(self, row: Row) -> None:
        if any(row) and len(row) < min(map(len, self._layout.sample[:-1])):
            self._warnings.append(f"the file ends within line {self._line + 1}, which was left out")
        else:
            self.add_rows([row])

    def _add_numbers(self, block: str, delimiter: str) -> bool:
        if delimiter != "," and self._layout.decimal != ".":
            if self._layout.decimal == "," and "." in block:
                return False
            block = block.replace(",", ".")
        lines = block.split("\n")
        first = split(lines[0], delimiter)
        table = self._load(lines, first, delimiter)
        if not table and delimiter * (len(first) - 1) not in lines[:-1]:
            lines = _with_nans(block, delimiter).split("\n")
            table = self._load(lines, split(lines[0], delimiter), delimiter)
        if table:
            self._store(table)
            self._line += len(lines) - 1
        return bool(table)

    def _load(
        self, source: Path | list[str], first: Row, delimiter: str, **options: Any
    ) -> dict[int, Floats]:
        """The columns of numbers, if every row is laid out like the `first`; otherwise none."""
        numeric = [i for i in self._kept if i < len(first) and first[i]]
        if not numeric:
            return {}
        # Two characters tell an empty cell from a filled one, and keep the floats aligned.
        types = {i: f"S{_CLOCK_BYTES}" if i in self._clocks else "f8" for i in numeric}
        fields = [(str(i), types.get(i, "U2")) for i in range(len(first))]
        try:
            table = np.loadtxt(
                source,
                dtype=fields,
                delimiter=None if delimiter == SPACES else delimiter,
                comments=None,
                quotechar=None if self._text else '"',  # a lone quote in text would swallow rows
                ndmin=1,
                **options,
            )
        except ValueError:
            return {}
        empty = [i for i in range(len(first)) if i not in numeric and i not in self._text]
        if not all(_is_empty(table[str(i)]) for i in empty):
            return {}
        columns = {i: table[str(i)] for i in numeric}
        for i in self._clocks.keys() & columns.keys():
            if (seconds := self._clocks[i].seconds_of_all(columns[i])) is None:
                return {}
            columns[i] = seconds
        return columns

    def add_rows(self, rows: Iterable[Row]) -> None:
        table = []
        for row in rows:
            self._line += 1
            if any(row) and not is_comment(row) and (values := self._row_values(row)):
                if self._unread:
                    raise InputError(f"{self._unread[0]}; {_REMEDY}")
                table.append(values)
        if table:
            self._store(dict(zip(self._kept, np.array(table).T, strict=True)))

    def _row_values(self, row: Row) -> list[float] | None:
        cells = row + [""] * (len(self._columns) + 1 - len(row))
        if cells[0] in self._header_keys and kind_of(cells[0]) is Kind.TEXT:
            self._header_repeats = True
            return None
        values = []
        for i in self._kept:
            value = self._value(i, cells)
            if value is None and self._kinds[i] is not Kind.BLANK:
                wanted = "a time such as 12:30:05" if i in self._clocks else "a number"
                self._set_aside(f"has {cells[i][:40]!r} in {self._columns[i].title}, not {wanted}")
                return None
            values.append(math.nan if value is None else value)
        if any(kind_of(cell) in VALUES for cell in row[len(self._columns) :] if cell):
            self._set_aside("has more numbers than the table has columns")
            return None
        is_row = any(cells[i] for i in self._filled) or not all(map(math.isnan, values))
        return values if is_row else None

    def _set_aside(self, cause: str) -> None:
        self._unread.append(f"line {self._line} {cause}")
        if len(self._unread) > MAX_FOOTER_ROWS:
            raise InputError(f"{self._unread[0]}; {_REMEDY}")

    def _value(self, i: int, cells: Row) -> float | None:
        if i in self._clocks:
            return self._clocks[i].seconds(cells[i]) if cells[i] else math.nan
        number = parse_number(cells[i], self._layout.decimal)
        if number is None:
            return None
        value, unit = number
        if i in self._unit_beside and cells[i + 1] and not (unit := parse_unit(cells[i + 1])):
            return None
        return value if unit is None else self._in_column_unit(value, unit, self._columns[i])

    def _in_column_unit(self, value: float, unit: Unit, column: Column) -> float:
        if column.unit is None:
            column.unit = unit
            self._check_all_have_units(column)
        if unit.symbol != column.unit.symbol:
            raise InputError(
                f"line {self._line} has {unit.symbol} in {column.title}, which is in "
                f"{column.unit.symbol}; keep one quantity to a column"
            )
        return value * (unit.factor / column.unit.factor)

    def _check_all_have_units(self, column: Column) -> None:
        i = column.position
        numbers = (parse_number(row[i]) for row in self._layout.sample if i < len(row))
        bare = any(number and abs(number[0]) > 0 and not number[1] for number in numbers)
        if bare and i not in self._unit_beside and column.unit and column.unit.factor != 1:
            raise InputError(
                f"line {self._line} has a unit in {column.title}, and other lines have none; "
                "put the unit of those in the heading"
            )

    def _store(self, table: dict[int, Floats]) -> None:
        for i, values in table.items():
            if not (math.isnan(values[0]) and np.isnan(values).all()):
                self._stores[i].write(self._rows, values)
        self._rows += max(map(len, table.values()))

    def finish(self) -> list[Column]:
        """The columns that hold values."""
        if self._unread:
            self._warnings.append(f"{self._unread[0]}; it and all below it were left out")
        if self._header_repeats:
            self._warnings.append("the header comes again among the data; the parts were joined")
        filled = [i for i in self._kept if self._stores[i].length]
        for i in filled:
            self._columns[i].values = self._stores[i].close(self._rows)
            if i in self._clocks:
                self._columns[i].purpose = Purpose.CLOCK
                self._columns[i].unit = GARBLED if self._clocks[i].is_ambiguous else None
        return [self._columns[i] for i in filled]


def _is_empty(cells: NDArray[np.str_]) -> bool:
    return not cells.view("u8").any() or bool(np.all((cells == "") | (cells == " ")))


def _with_nans(block: str, delimiter: str) -> str:
    """Fill empty cells, which numpy refuses."""
    gap, filled = 2 * delimiter, f"{delimiter}nan{delimiter}"
    block = f"\n{block}".replace(gap, filled).replace(gap, filled)
    block = block.replace(f"\n{delimiter}", f"\nnan{delimiter}")
    return block.replace(f"{delimiter}\n", f"{delimiter}nan\n")[1:]
