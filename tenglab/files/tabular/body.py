"""Collecting a table's data: in bulk where the lines are alike, and otherwise cell by cell."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from tenglab.errors import InputError
from tenglab.files.cells import Clock, Kind, kind_of, parse_number
from tenglab.files.columns import Column, Purpose
from tenglab.files.notices import Warnings
from tenglab.files.symbols import GARBLED, Unit, parse_unit
from tenglab.files.tabular.affixes import Affixes, Cells
from tenglab.files.tabular.bulk import Parsed, Parser
from tenglab.files.tabular.delimited import split
from tenglab.files.tabular.layout import VALUES, Layout, Row, is_comment
from tenglab.files.tabular.settings import meaning_of
from tenglab.trace import Floats

MAX_FOOTER_ROWS = 1000
_REMEDY = "correct it, or write NaN for a lost sample; delete the line only if it is no sample"
BLOCK_CHARACTERS = 1 << 17
"""One odd line sends this much through the slow reading, cell by cell."""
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

    def parser(self, delimiter: str) -> Parser:
        """For the text of this table."""
        affixed = {i: Cells.take_units for i in self._filled if self._has_units_in_cells(i)}
        affixed |= dict.fromkeys(self._clocks, Cells.take_clock)
        affixed |= {i + 1: Cells.take_cells for i in self._unit_beside}
        return Parser(delimiter, self._layout.decimal, self._kept, self._text, affixed)

    def _has_units_in_cells(self, i: int) -> bool:
        cells = (row[i] for row in self._layout.sample if i < len(row) and row[i])
        return any(not c[-1].isdigit() and any(map(str.isdigit, c)) and c[-1] != "." for c in cells)

    def add_file(self, path: Path, encoding: str, parser: Parser) -> bool:
        """Add all the data in one pass of numpy, if it is plain throughout."""
        if parser.affixed or self._layout.decimal == ",":
            return False
        if path.suffix in _PACKED_SUFFIXES:  # numpy would unpack a file by its name alone
            return False
        first, above = self._layout.sample[0], len(self._layout.header)
        table = parser.whole_file(path.resolve(), first, encoding, above)
        for i, values in table.items():
            self._stores[i].adopt(values)
            self._rows = len(values)
        return bool(table)

    def add_deep(self, blocks: Iterable[str], parser: Parser) -> None:
        """Add long blocks of whole lines."""
        for block, parsed in parser.blocks(blocks):
            if not self._add_parsed(parsed):
                for part in _shorter(block):
                    self.add_text(part, parser)

    def add_text(self, block: str, parser: Parser) -> None:
        """Add whole lines. Only the file's last may lack its newline."""
        if not block.endswith("\n"):
            whole, newline, last = block.rpartition("\n")
            if newline:
                self.add_text(whole + newline, parser)
            self._add_last_row(split(last, parser.delimiter))
        elif not self._add_parsed(parser.block(block)):
            self.add_rows(split(line, parser.delimiter) for line in block[:-1].split("\n"))

    def _add_last_row(self, row: Row) -> None:
        if any(row) and len(row) < min(map(len, self._layout.sample[:-1])):
            self._warnings.append(f"the file ends within line {self._line + 1}, which was left out")
        else:
            self.add_rows([row])

    def _add_parsed(self, parsed: Parsed | None) -> bool:
        """False where only reading cell by cell can tell what the lines mean, or what is wrong."""
        if parsed is None or self._unread:
            return False
        table = dict(parsed.numbers)
        for place, affixes in parsed.affixes.items():
            i = place - (place - 1 in self._unit_beside)
            meaning = self._as_seconds if i in self._clocks else self._in_one_unit
            if i not in table or (values := meaning(i, table[i], affixes)) is None:
                return False
            table[i] = values
        self._store(table)
        self._line += parsed.lines
        return True

    def _as_seconds(self, i: int, seconds: Floats, affixes: Affixes) -> Floats | None:
        if not (seconds.min() >= 0 and seconds.max() <= 60):
            return None
        minutes = [self._clocks[i].start_of_minute(*around) for around in affixes.texts]
        return None if None in minutes else np.array(minutes)[affixes.rows] + seconds

    def _in_one_unit(self, i: int, numbers: Floats, affixes: Affixes) -> Floats | None:
        factors, common = [], self._columns[i].unit
        for beside, after in affixes.texts:
            # With an exponent, which Keithley's readings must have.
            one = parse_number(f"1e0{after} {beside.strip()}".strip())
            if not (one and one[0] > 0 and math.isfinite(one[0]) and (one[1] or not beside)):
                return None
            factor, unit = one
            if unit and not (common and common.symbol == unit.symbol):
                return None
            factors.append(factor * (unit.factor / common.factor if unit and common else 1.0))
        return numbers * np.array(factors, np.float64).take(affixes.rows)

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


def _shorter(block: str) -> Iterator[str]:
    start = 0
    while start < len(block):
        stop = block.find("\n", start + BLOCK_CHARACTERS) + 1 or len(block)
        yield block[start:stop]
        start = stop
