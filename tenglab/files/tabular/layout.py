"""Where a table's data begins, and what each of its columns holds."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from tenglab.files.cells import Kind, decimal_mark, kind_of
from tenglab.files.source import check_columns

Row = list[str]
Shape = tuple[Kind, ...]

MAX_HEADER_ROWS = 2000
SAMPLE_ROWS = 200
VALUES = (Kind.NUMBER, Kind.CLOCK)

_NUMBER_AND_MORE = re.compile(r"\D*\d+[.,]\d[\d.eE+-]*\D*")


@dataclass(frozen=True)
class Layout:
    header: list[Row]
    """All rows above the data."""
    sample: list[Row]
    """The first rows of data."""
    kinds: Shape
    """For each column. BLANK ones were empty in the sample, and may fill further down."""
    side_keys: tuple[int, ...]
    """Columns that name settings beside the data, each with its value in the next column."""
    decimal: str
    ambiguous_number: str | None
    """A cell like 1,234, if the decimal mark was a guess."""
    stranded: int | None
    """The line of a row that looks like data, yet lies above text."""
    expected_rows: int = 0

    @property
    def filled(self) -> list[int]:
        return [i for i, kind in enumerate(self.kinds) if kind in VALUES]


def is_comment(row: Row) -> bool:
    return bool(row) and row[0].startswith(("#", "%", "//")) and kind_of(row[0]) is Kind.TEXT


def find_layout(rows: Sequence[Row]) -> Layout | None:
    """The layout of a table that begins with `rows`; None if they hold no run of numbers."""
    shapes: list[Shape] = []
    for count in (2 * SAMPLE_ROWS, MAX_HEADER_ROWS + SAMPLE_ROWS):
        shapes += [_shape(row) for row in rows[len(shapes) : count]]
        typical = _typical_shape(rows, shapes)
        start = None if typical is None else _first_data_row(rows, shapes, typical)
        if typical is None or start is None:
            continue
        if shapes.count(typical) >= SAMPLE_ROWS or count > MAX_HEADER_ROWS or count >= len(rows):
            return _layout(rows, shapes, typical, start)
    return None


def _layout(rows: Sequence[Row], shapes: list[Shape], typical: Shape, start: int) -> Layout:
    data = [i for i in range(start, len(shapes)) if _is_data(rows[i], shapes[i], typical)]
    kinds, side_keys = _column_kinds([shapes[i] for i in data], typical)
    sample = [rows[i] for i in data]
    numeric = [i for i, kind in enumerate(kinds) if kind is Kind.NUMBER]
    decimal, ambiguous = decimal_mark(row[i] for row in sample for i in numeric if i < len(row))
    above = shapes[:start]
    stranded = above.index(typical) + 1 if typical in above and typical[0] in VALUES else None
    return Layout(list(rows[:start]), sample, kinds, side_keys, decimal, ambiguous, stranded)


def _shape(row: Row) -> Shape:
    width = len(row)
    while width and not row[width - 1]:
        width -= 1
    check_columns(width)
    return (Kind.TEXT,) if is_comment(row) else tuple(map(kind_of, row[:width]))


def _typical_shape(rows: Sequence[Row], shapes: list[Shape]) -> Shape | None:
    """The commonest row with numbers. Settings do not add up, since each has another name."""
    votes: Counter[tuple[Shape, str]] = Counter()
    for row, shape in zip(rows, shapes, strict=False):
        if Kind.NUMBER in shape:
            key = re.sub(r"\d", "", row[0]) if shape[0] is Kind.TEXT else ""
            votes[shape, key] += shape.count(Kind.NUMBER) * (1 if key else 2)
    return votes.most_common(1)[0][0][0] if votes else None


def _first_data_row(rows: Sequence[Row], shapes: list[Shape], typical: Shape) -> int | None:
    start, count = None, 0
    for i, shape in enumerate(shapes):
        if _is_data(rows[i], shape, typical):
            start, count = i if start is None else start, count + 1
            if count >= 2 and shape == typical:
                return start
        elif Kind.TEXT in shape or Kind.CLOCK in shape:
            start, count = None, 0
    return None


def _is_data(row: Row, shape: Shape, typical: Shape) -> bool:
    """Whether a row is data, be it with a spoilt cell: that must not pass for a header."""
    columns = [i for i, kind in enumerate(typical[: len(shape)]) if kind in VALUES]
    if not any(kind in VALUES for kind in shape):
        return False
    if Kind.TEXT in shape:
        key = shape.index(Kind.TEXT)
        if key + 1 in columns[:1] and typical[key] is Kind.BLANK:
            return False
    wrong = [i for i in columns if shape[i] not in (typical[i], Kind.BLANK)]
    if not wrong:
        return Kind.TEXT not in shape or any(shape[i] in VALUES for i in columns)
    if len(wrong) == len(columns):
        return False
    return shape[columns[0]] in VALUES or bool(_NUMBER_AND_MORE.fullmatch(row[columns[0]]))


def _column_kinds(shapes: list[Shape], typical: Shape) -> tuple[Shape, tuple[int, ...]]:
    kinds: list[Kind] = []
    side_keys: list[int] = []
    for i in range(max(map(len, shapes))):
        seen = Counter(shape[i] for shape in shapes if i < len(shape))
        usual = typical[i] if i < len(typical) else Kind.BLANK
        if usual in VALUES:
            kinds.append(usual)
        elif usual is Kind.BLANK and i - 1 in side_keys and seen[Kind.TEXT]:
            kinds.append(Kind.TEXT)
        elif 4 * seen[Kind.NUMBER] > seen[Kind.TEXT]:
            beside_key = usual is Kind.BLANK and i - 1 in side_keys
            kinds.append(Kind.TEXT if beside_key else Kind.NUMBER)
        elif seen[Kind.TEXT] or seen[Kind.CLOCK]:
            kinds.append(Kind.TEXT)
            if usual is Kind.BLANK and i - 2 not in side_keys:
                side_keys.append(i)
        else:
            kinds.append(Kind.BLANK)
    return tuple(kinds), tuple(side_keys)
