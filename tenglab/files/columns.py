"""A file's columns, whatever its format, and which of them are time."""

import re
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from tenglab.files.symbols import SECONDS, Unit
from tenglab.trace import Floats

TIME_NAME = re.compile(
    r"(?:.*[\W_])?(?:(?:date|rel|elapsed)?time(?:s|stamps?)?|elapsed|zeit|temps|tiempo|tempo|tijd"
    r"|czas|время)(?:[\W_\d].*)?|.*(?:时间|時間|시간).*|t|x[-_ ]?(?:axis|value)(?: \d+)?",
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
_PREVIEW = 20_000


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


def is_whole(values: Floats) -> bool:
    return bool(np.all(values == np.round(values)))


def assign_roles(columns: list[Column]) -> None:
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
        _guess_axes([column for column in columns if column.purpose is Purpose.CHANNEL], columns)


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


def _guess_axes(channels: list[Column], columns: list[Column]) -> None:
    if len(channels) < 2:
        return
    first = channels[0]
    if first.unit is not None or _MEASURED.match(first.name) or not _rises(first):
        return
    indexed = any(column.purpose is Purpose.INDEX for column in columns)
    if _is_even(first) or not (indexed or first.name.lower() not in ("", "x")):
        first.purpose = Purpose.AXIS
        for other in channels[2:-1]:  # channels saved side by side each bring their own time
            if other.name == first.name and _is_even(other):
                other.purpose = Purpose.AXIS


def _is_ordered(column: Column) -> bool:
    values = column.preview()
    steps = np.diff(values)
    rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if column.name == "T" and column.unit is None:  # as likely a temperature
        return _is_even(column)
    return bool(rising + falling and 20 * min(rising, falling) <= max(rising, falling))


def _rises(column: Column) -> bool:
    """Whether the values rise, but for the odd step back, as where two captures were joined."""
    steps = np.diff(column.preview())
    falls = np.count_nonzero(steps < 0)
    return bool(np.count_nonzero(steps > 0) > 50 * falls and (not falls or np.median(steps) > 0))


def _is_even(column: Column) -> bool:
    values = column.preview()
    if not _rises(column):
        return False
    off_line = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
    return bool(off_line <= 0.02 * (values[-1] - values[0]))
