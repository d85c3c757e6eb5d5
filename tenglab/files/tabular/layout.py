"""Where a table's data begins, and what each of its columns holds."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tenglab.errors import InputError
from tenglab.files.cells import Kind, decimal_mark, kind_of, parse_number
from tenglab.files.columns import is_regular
from tenglab.files.source import check_columns

Row = list[str]
Shape = tuple[Kind, ...]

MAX_HEADER_ROWS = 2000
SAMPLE_ROWS = 200
VALUES = (Kind.NUMBER, Kind.CLOCK)

_CUT_ROWS = 10
"""A first row is cut if this many after it agree on another width."""
_COMMENT_ROWS, _TIMED_ROWS = 2, 30
"""So many first rows may be comments that are bare numbers, as judged from so many in all."""
_ROWS_A_KIND, _TAKES_TURNS = 10, 0.9
"""A tag names a kind of row if it has this many rows, and changes at this share of all rows."""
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
        if typical is None:
            continue
        _mark_conditions(rows, shapes, typical)
        if (start := _first_data_row(rows, shapes, typical)) is None:
            continue
        if shapes.count(typical) >= SAMPLE_ROWS or count > MAX_HEADER_ROWS or count >= len(rows):
            return _layout(rows, shapes, typical, start)
    return None


def _layout(rows: Sequence[Row], shapes: list[Shape], typical: Shape, start: int) -> Layout:
    strays = int(start == 0 and _is_cut(rows)) or _rows_out_of_time(rows, start, typical)
    header = [*rows[:start], *([] for _ in range(strays))]
    start += strays
    data = [i for i in range(start, len(shapes)) if _is_data(rows[i], shapes[i], typical)]
    kinds, side_keys = _column_kinds([shapes[i] for i in data], typical)
    sample = [rows[i] for i in data]
    numeric = [i for i, kind in enumerate(kinds) if kind is Kind.NUMBER]
    decimal, ambiguous = decimal_mark(row[i] for row in sample for i in numeric if i < len(row))
    above = shapes[:start]
    stranded = above.index(typical) + 1 if typical in above and typical[0] in VALUES else None
    if strays or (start and _lacks_only_its_time(rows[start - 1], shapes[start - 1], typical)):
        stranded = start
    _check_one_kind_of_row(sample, kinds)
    return Layout(header, sample, kinds, side_keys, decimal, ambiguous, stranded)


def _lacks_only_its_time(row: Row, shape: Shape, typical: Shape) -> bool:
    spoilt = len(shape) > 1 and shape[0] is Kind.TEXT and bool(re.search(r"\b\d", row[0]))
    return spoilt and shape[1:] == typical[1:]


def _is_cut(rows: Sequence[Row]) -> bool:
    """A serial log begins within a line, whose numbers would fall into the wrong columns."""
    widths = {len(row) for row in rows[1:_CUT_ROWS] if any(row)}
    return len(rows) > _CUT_ROWS and len(widths) == 1 and len(rows[0]) not in widths


def _rows_out_of_time(rows: Sequence[Row], start: int, typical: Shape) -> int:
    """How many first rows of numbers are comments, such as each column's force or load.

    Their first cell is empty, or out of order with a time column that is regular below them.
    """
    if typical.count(Kind.NUMBER) < 2 or typical[0] is not Kind.NUMBER:
        return 0
    rows = rows[start : start + _TIMED_ROWS]
    first = [parse_number(row[0]) for row in rows if Kind.NUMBER in map(kind_of, row)]
    times = np.array([number[0] for number in first if number])
    if len(times) < _TIMED_ROWS:
        return 0
    odd = [i + 1 for i in range(_COMMENT_ROWS) if np.isnan(times[i]) or times[i] > times[i + 1]]
    return odd[-1] if odd and is_regular(times[_COMMENT_ROWS:]) else 0


def _mark_conditions(rows: Sequence[Row], shapes: list[Shape], typical: Shape) -> None:
    """Above bare numbers, a row like `2 Hz,10 N` is a heading: Origin's comments are such."""
    alike = [row for row, shape in zip(rows, shapes, strict=False) if shape == typical]
    usual = alike[len(alike) // 2]
    bare = [i for i, kind in enumerate(typical) if kind in VALUES and _is_bare(usual[i])]
    for i, shape in enumerate(shapes):
        cells = [rows[i][j] for j in bare if j < len(shape) and shape[j] in VALUES]
        if any(map(_is_bare, cells)):
            if shape == typical:
                return
        elif cells and not any(_is_bare(cell) for cell in rows[i] if kind_of(cell) in VALUES):
            shapes[i] = tuple(Kind.TEXT if kind in VALUES else kind for kind in shape)


def _is_bare(cell: str) -> bool:
    number = parse_number(cell)
    return not (number and number[1])


def _check_one_kind_of_row(sample: list[Row], kinds: Shape) -> None:
    """Rows that take turns, as `V`, `I`, `V`, `I`, are several channels in one column."""
    for i in (i for i, kind in enumerate(kinds) if kind is Kind.TEXT):
        tags = [row[i] if i < len(row) else "" for row in sample[:SAMPLE_ROWS]]
        names = sorted(set(tags) - {""})
        turns = sum(a != b for a, b in pairwise(tags))
        few = 1 < len(names) <= len(tags) // _ROWS_A_KIND and all(tags)
        if few and turns >= _TAKES_TURNS * len(tags) and set(map(kind_of, names)) == {Kind.TEXT}:
            raise mixed_rows_error(", ".join(names[:8]))


def mixed_rows_error(kinds: str) -> InputError:
    return InputError(
        f"rows of several kinds take turns ({kinds}); "
        "give each kind its own columns or its own file"
    )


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
