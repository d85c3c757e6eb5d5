"""A file's columns, whatever its format, and which of them are time."""

import re
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tenglab.files.symbols import SECONDS, Unit
from tenglab.trace import Floats

TIME_NAME = re.compile(
    r"(?:.*[\W_])?(?:(?:date|rel|elapsed)?time(?:s|stamps?)?|elapsed|zeit|temps|tiempo|tempo|tijd"
    r"|czas|время|час)(?:[\W_\d].*)?|.*(?:时间|時間|시간).*|t|x[-_ ]?(?:axis|value)(?: \d+)?",
    re.IGNORECASE,
)
INDEX_NAME = re.compile(
    r"(?:sample|point|reading|scan|row|data)s?[ _]?(?:#|no\.?|nr\.?|num(?:ber)?|index|count)"
    r"|index|idx|sequence|samples?|points?|scan|row|no\.?|nr\.?|#|序号|unnamed: 0",
    re.IGNORECASE,
)
_MEASURED = re.compile(
    r"volt|curr|charge|freq|force|pos|disp|load|resis|ch\d|[uvi]$", re.IGNORECASE
)
_AXIS_NAME = re.compile(r"|[xt][\W_]*\d*|\w{1,2} ?\(x\d*\)|unnamed: \d+", re.IGNORECASE)
"""Origin calls the X columns of a worksheet A(X1), C(X2) and so on."""
_PREVIEW = 20_000
_REGULAR_SHARE, _REGULAR_WITHIN = 0.8, 0.5
"""A sampling clock keeps this share of its steps within this much of the median one."""


class Purpose(Enum):
    CHANNEL = auto()
    TIME = auto()
    CLOCK = auto()
    """Dates or times of day, in seconds."""
    INDEX = auto()
    AXIS = auto()
    """Looks like time or an index, but its heading does not say."""


@dataclass(eq=False)
class Column:
    """Values as stored: NaN where blank, infinite where over range."""

    name: str
    unit: Unit | None
    values: Floats = field(default_factory=lambda: np.empty(0))
    position: int = 0
    purpose: Purpose = Purpose.CHANNEL
    step: float | None = None
    """Seconds between samples, where the file states it apart from any time column."""
    start: float | None = None
    axis: "Column | None" = None
    """Its time column, where their places do not tell."""
    warnings: list[str] = field(default_factory=list)

    @property
    def title(self) -> str:
        return repr(self.name) if self.name else f"column {self.position + 1}"

    def preview(self) -> Floats:
        """The first finite values."""
        first = self.values[:_PREVIEW]
        return first[np.isfinite(first)]

    def falls(self) -> bool:
        values = self.values
        return bool(values[0] > values[-1] and np.all(np.diff(values) <= 0))

    def counts(self) -> bool:
        """Whether the values go up by one, a few lost rows aside."""
        values = self.preview()
        return is_whole(values) and len(values) > 1 and bool(np.mean(np.diff(values) == 1) > 0.9)


@dataclass(frozen=True)
class Hints:
    """What the user says about a file. Each overrules the file."""

    rate: float | None = None
    unit: Unit | None = None
    time_unit: Unit | None = None
    gain: float = 1.0
    sheet: str | None = None


def clock_column(name: str, dates: NDArray[Any], position: int) -> Column:
    """From NumPy's dates or durations."""
    return Column(name, None, (dates - dates[0]) / np.timedelta64(1, "s"), position, Purpose.CLOCK)


def is_whole(values: Floats) -> bool:
    return bool(np.all(values == np.round(values)))


def assign_roles(columns: list[Column], hints: Hints) -> None:
    """Mark time and index columns: by their headings, and failing that by their values."""
    unmarked = [column for column in columns if column.purpose is Purpose.CHANNEL]
    timed = [column for column in unmarked if _is_called_time(column)]
    ordered = [column for column in timed if _is_ordered(column)]
    # A time column out of order must be reported, and not pass for a channel.
    for column in ordered or [c for c in timed if c.name.lower().startswith(("time", "x"))][:1]:
        column.purpose = Purpose.TIME
    for column in unmarked:
        if column.purpose is Purpose.CHANNEL and column.unit is None and _is_index(column, columns):
            column.purpose = Purpose.INDEX
    if not any(column.purpose in (Purpose.TIME, Purpose.CLOCK) for column in columns):
        _guess_axis(columns, hints)
    _mark_further_axes(columns)


def _is_called_time(column: Column) -> bool:
    if column.unit is not None and column.unit.symbol != "?":
        return column.unit.symbol == SECONDS.symbol
    return bool(TIME_NAME.fullmatch(column.name))


def _is_index(column: Column, columns: list[Column]) -> bool:
    if INDEX_NAME.fullmatch(column.name):
        return is_whole(column.preview()) and _is_ordered(column)
    if column is not columns[0] or len(columns) < 3 or not column.counts():
        return False
    before_time = columns[1].purpose is not Purpose.CHANNEL
    if column.name.lower() in ("", "n", "i", "k"):
        return before_time or _is_even(columns[1])
    return before_time and not _MEASURED.match(column.name)


def _guess_axis(columns: list[Column], hints: Hints) -> None:
    """The first column if it rises, or else another that steps as a clock does."""
    channels = [column for column in columns if column.purpose is Purpose.CHANNEL]
    if len(channels) < 2:
        return
    indexed = any(column.purpose is Purpose.INDEX for column in columns)
    for column in filter(_may_be_axis, channels):
        unnamed = bool(_AXIS_NAME.fullmatch(column.name))
        if column is not channels[0]:
            found = unnamed and not indexed and is_regular(column.preview())
        elif hints.rate:  # a charging curve rises too, and the user says that time is not needed
            found = _is_even(column) or (unnamed and is_regular(column.preview()))
        else:
            found = _is_even(column) or (unnamed and not indexed)
        if found:
            column.purpose = Purpose.AXIS
            return


def _may_be_axis(column: Column) -> bool:
    if column.unit is not None or _MEASURED.match(column.name) or not rises(column):
        return False
    if column.step is None:
        return True
    return bool(abs(np.median(np.diff(column.preview())) / column.step - 1) < 0.01)


def _mark_further_axes(columns: list[Column]) -> None:
    """Channels saved side by side each bring their own time, with or without a heading."""
    first = next((c for c in columns if c.purpose in (Purpose.TIME, Purpose.AXIS)), None)
    if first is None:
        return
    leads = first is not columns[-1] and all(
        column.purpose is not Purpose.CHANNEL or len(column.preview()) < len(first.preview()) // 2
        for column in columns[: columns.index(first)]
    )
    for i in range(columns.index(first) + 2, len(columns) - leads):
        other = columns[i]
        beside = columns[i - 1 : i + 1 + leads]
        if any(c.purpose is not Purpose.CHANNEL for c in beside) or not _may_be_axis(other):
            continue
        alike = re.sub(r"[\W\d_]", "", other.name) == re.sub(r"[\W\d_]", "", first.name)
        named = alike or bool(_AXIS_NAME.fullmatch(other.name))
        values = other.preview()
        if first.purpose is Purpose.TIME and not alike:
            # Beside a column that is called time, a bare ramp may be a position.
            found = named and is_regular(values) and _is_even(other) and len(columns) % 2 == 0
        elif named:
            found = _is_even(other) or is_regular(values) or bool(other.name and alike)
        else:
            found = _is_even(other) and is_regular(values) and i % 2 == len(columns) % 2 == 0
        if found:
            other.purpose = first.purpose


def is_regular(values: Floats) -> bool:
    """Whether values rise as time stamps do: never back, and mostly by about the same step."""
    steps = np.diff(values)
    if len(steps) < 2 or steps.min() < 0 or not (usual := np.median(steps)) > 0:
        return False
    return bool(np.mean(np.abs(steps - usual) <= _REGULAR_WITHIN * usual) >= _REGULAR_SHARE)


def _is_ordered(column: Column) -> bool:
    values = column.preview()
    steps = np.diff(values)
    rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if column.name == "T" and column.unit is None:  # as likely a temperature
        return _is_even(column)
    return bool(rising + falling and 20 * min(rising, falling) <= max(rising, falling))


def rises(column: Column) -> bool:
    """Whether the values rise, but for the odd step back, as where two captures were joined."""
    steps = np.diff(column.preview())
    falls = np.count_nonzero(steps < 0)
    return bool(np.count_nonzero(steps > 0) > 50 * falls and (not falls or np.median(steps) > 0))


def _is_even(column: Column) -> bool:
    values = column.preview()
    if not rises(column):
        return False
    off_line = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
    return bool(off_line <= 0.02 * (values[-1] - values[0]))
