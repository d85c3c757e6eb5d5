"""What one cell of a table says."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from enum import Enum, auto

from tenglab.files.symbols import FUNCTIONS, Unit, parse_unit

DAY = 86400.0
PADDING = " \t\n\u00a0\u3000\ufeff\x00\x1a"

_MISSING = re.compile(r"|-+|[–—]|n/?a|-?nan|null|none|#[a-z/0]+[!?]|#n/a|-?1\.#(?:ind|qnan)0*")
_OVER_RANGE = re.compile(
    r"([+-]?)(?:∞|inf(?:inity)?|1\.#inf0*|o\.?l|ovld|ovf|over(?: ?(?:flow|load|range))?)"
)
_NUMBER = re.compile(r"([+-]?(?:\d[\d.,' ]*\d|\d|[.,]\d+)\.?)(e[+-]?\d+)?\s*(\D.*)?", re.IGNORECASE)
_BARE_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3}
"""LabVIEW's graphs and SPICE programs write 0.5 as 500m."""
READING = re.compile(rf"([+-]?\d+\.?\d*[Ee][+-]?\d+) ?([NZOURL]??)({'|'.join(FUNCTIONS)})")
"""Keithley's `+2.5146E-12NADC`. The status is normal, zero check, overflow, underflow, relative
or out of limit. It is no prefix, though N and U look like one."""
_PREFIXED_READING = re.compile(r"([NO])(DCV|DCA|DCC|OHM)([+-]\d*\.?\d+E[+-]?\d+)")
"""The 617 and the 6512 put the status and the function first: `NDCA+2.5146E-12`."""
_PREFIXED_UNITS = {"DCV": Unit("V"), "DCA": Unit("A"), "DCC": Unit("C"), "OHM": Unit("Ω")}
_PRINTED = re.compile(r"\[?b?'([^']*?)(?:\\[rn])*'\]?|\[([^\[\],]*\.[^\[\],]*)\]")
"""What a script writes when it prints a reply as it came, or a list of one reading."""
_ACCOUNTING = re.compile(r"\((\d[\d.,eE+-]*)\)|(\d[\d.,eE+-]*)-")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}(?P<mark>[.,' ])\d{3}(?:(?P=mark)\d{3})*)(?:[.,](\d*))?")
_DATE = (
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}[- ][a-z]{3,9}[- ]\d{2,4}|[a-z]{3,9} \d{1,2},? \d{4}"
)
_CLOCK = re.compile(
    rf"(?=.*\d)(?P<date>{_DATE})?[T ,_]*(?:(?:(?P<h>\d{{1,4}}):)?(?P<m>\d{{1,2}}):(?P<s>\d{{1,2}})"
    r"(?:[.,:](?P<fraction>\d+))? ?(?P<half>[AP]M)?(?:Z| ?(?P<zone>[+-]\d\d):?\d\d)?)?",
    re.IGNORECASE,
)
_DATE_ORDERS = (
    "%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%b-%Y", "%d-%m-%y", "%m-%d-%y", "%y-%m-%d", "%d-%b-%y",
    "%d-%B-%Y", "%b-%d-%Y", "%B-%d-%Y",
)  # fmt: skip


class Kind(Enum):
    BLANK = auto()
    NUMBER = auto()
    CLOCK = auto()
    TEXT = auto()


def kind_of(cell: str) -> Kind:
    number = parse_number(cell)
    if number is not None:
        return Kind.BLANK if math.isnan(number[0]) and not number[1] else Kind.NUMBER
    return Kind.CLOCK if _CLOCK.fullmatch(cell) else Kind.TEXT


def parse_number(cell: str, decimal: str = "") -> tuple[float, Unit | None] | None:
    """A cell's value, and any unit typed beside it. Blank is NaN and over-range is infinite.

    `decimal` is the file's decimal mark, or "" where either mark may be one.
    """
    if "_" not in cell and not (decimal == "," and "." in cell):
        try:
            return float(cell), None
        except ValueError:
            pass
    # A whole reply in one cell has the time and the count after the reading.
    if reading := READING.fullmatch(cell.partition(",")[0]):
        return _reading(reading[1], reading[2]), FUNCTIONS[reading[3]]
    if len(cell) > 64:
        return None
    if reading := _PREFIXED_READING.fullmatch(cell):
        return _reading(reading[3], reading[1]), _PREFIXED_UNITS[reading[2]]
    if (printed := _PRINTED.fullmatch(cell)) and (inner := printed[1] or printed[2]):
        return parse_number(inner, decimal)
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").strip()
    if _MISSING.fullmatch(text.lower()):
        return math.nan, None
    if over := _OVER_RANGE.fullmatch(text.lower()):
        return float(f"{over[1]}inf"), None
    if negative := _ACCOUNTING.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    match = _NUMBER.fullmatch(text)
    if not match:
        return None
    try:
        value = float(_with_point(match[1], decimal, match[2]) + (match[2] or ""))
    except ValueError:
        return None
    if not match[3]:
        return value, None
    if match[3] in _BARE_PREFIXES and " " not in text:
        return value * _BARE_PREFIXES[match[3]], None
    return (value, unit) if (unit := parse_unit(match[3])) else None


def _reading(number: str, status: str) -> float:
    if status == "Z":
        return math.nan
    return math.copysign(math.inf, float(number)) if status == "O" else float(number)


def _with_point(digits: str, decimal: str, exponent: str | None) -> str:
    grouped = None if exponent else _GROUPED.fullmatch(digits)
    if grouped:
        whole, mark, fraction = grouped.groups()
        plainly = fraction is not None or mark in "' " or whole.count(mark) > 1
        if plainly or decimal not in ("", mark):
            return f"{whole.replace(mark, '')}.{fraction or ''}"
    return digits.replace(",", ".")


def decimal_mark(cells: Iterable[str]) -> tuple[str, str | None]:
    """The decimal mark that these numbers use, and one like `1,234` if the choice is a guess."""
    sure: set[str] = set()
    unsure: dict[str, str] = {}
    for cell in cells:
        match = _NUMBER.fullmatch(cell.replace("−", "-"))
        marks = re.findall("[.,]", match[1]) if match else []
        if match and marks:
            grouped = None if match[2] else _GROUPED.fullmatch(match[1])
            if grouped and grouped[3] is None:
                unsure[marks[-1]] = cell
            else:
                sure.add(marks[-1])
    marks = list(sure or unsure)
    mark = marks[0] if len(marks) == 1 else ""
    ambiguous = [cell for m, cell in unsure.items() if m not in sure and (m, mark) != (".", ".")]
    return mark, ambiguous[0] if ambiguous else None


class Clock:
    """Turns one column's dates and times of day into seconds from its first midnight."""

    def __init__(self) -> None:
        self._date: str | None = None
        self._days = 0
        self.is_ambiguous = False
        """12:30 may be hours and minutes. It is counted as minutes and seconds."""

    def seconds(self, cell: str) -> float | None:
        match = _CLOCK.fullmatch(cell)
        if not match:
            return None
        hours, minutes, seconds = int(match["h"] or 0), int(match["m"] or 0), int(match["s"] or 0)
        if match["s"] and not match["h"] and not match["fraction"]:
            if match["date"] or match["half"]:
                hours, minutes, seconds = minutes, seconds, 0
            else:
                self.is_ambiguous = True
        if match["half"]:
            hours = hours % 12 + 12 * (match["half"].upper() == "PM")
        if match["date"] and match["date"] != self._date:
            days = _days_between(self._date or match["date"], match["date"])
            if days is None:
                return None
            self._date, self._days = match["date"], self._days + days
        hours -= int(match["zone"] or 0)
        fraction = float(f"0.{match['fraction'] or 0}")
        return self._days * DAY + hours * 3600 + minutes * 60 + seconds + fraction

    def start_of_minute(self, before: str, after: str) -> float | None:
        """From what stands around a cell's seconds, or from a date alone."""
        if before.count(":") not in (0, 2):
            return None
        return self.seconds(f"{before}{'00' * (':' in before)}{after}".strip())


def _days_between(first: str, second: str) -> int | None:
    """Neighbouring rows are close in time, which settles the order of day and month."""
    gaps = []
    for order in _DATE_ORDERS:
        with suppress(ValueError):
            start, end = (
                datetime.strptime(re.sub("[/., ]+", "-", d), order) for d in (first, second)
            )
            gaps.append((end - start).days)
    return min(gaps, key=abs, default=None)
