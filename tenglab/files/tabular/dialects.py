"""The few rules that belong to one maker's exports, on top of the general table reader."""

import re

import numpy as np

from tenglab.errors import InputError
from tenglab.files.cells import Kind
from tenglab.files.columns import TIME_NAME, Column, Hints, Purpose, is_whole
from tenglab.files.notices import LeftOut, Warnings
from tenglab.files.symbols import SECONDS
from tenglab.files.tabular.layout import Layout, mixed_rows_error

_SIGNATURES = {
    "LabVIEW": r"end_of_header|^x_value,",
    "LeCroy": r"^lecroy",
    "Digilent": r"digilent",
    "Keithley": r"^base time|kickstart|keithley",
    "Yokogawa": r"^hresolution,",
    "GW Instek": r"^waveform data\b",
    "Siglent": r"^record length,analog|^(?:source,c.*\n)second,",
    "Tektronix": r"^record length,",
    "Keysight": r"^x-axis,",
    "Rigol": r"^x,.*ch ?\d|^time\(s\),ch\dv\b|tinc ?=",
    "OWON": r"^voltage per adc value|^#?,time\(.s\),ch\d\(",
    "PicoScope": r"^time,channel [a-h].*\n\(",
    "Rohde & Schwarz": r"^in s,",
    "Hantek": r"voltbase=|^clock=",
    "NI": r"^channel name,",
}
_BOOKKEEPING = re.compile(r"(?:range |disp )?digits|status|comment|channel|sense", re.IGNORECASE)
_SOURCE = re.compile(
    r"(?:ch(?:an(?:nel)?)?|sensor|device|pin)[ _]?(?:id|no\.?|#)?|id", re.IGNORECASE
)
_MOST_SOURCES = 64
_FRACTION = re.compile(r"frac(?:tional)?\.? ?sec(?:ond)?s?|fractional", re.IGNORECASE)


def maker_of(header: list[list[str]], layout: Layout) -> str | None:
    rows = header + (layout.sample[:2] if layout.side_keys else [])
    text = "\n".join(",".join(row)[:200] for row in rows).lower()
    found = (maker for maker, mark in _SIGNATURES.items() if re.search(mark, text, re.MULTILINE))
    return next(found, None)


def join_time_parts(columns: list[Column]) -> list[Column]:
    """Add up a time that is spread over date, time of day and fractional seconds."""
    clocks = [column for column in columns if column.purpose is Purpose.CLOCK]
    dates = [c for c in clocks if is_whole(c.preview() / 86400)]
    whole = [c for c in clocks if c not in dates] or [
        c for c in columns if c.name.lower() in ("seconds", "time") and is_whole(c.preview())
    ]
    parts = dates[:1] + [column for column in columns if _FRACTION.fullmatch(column.name)][:1]
    if not whole or not parts:
        # A date that never changes is a label.
        return [c for c in columns if c not in dates or np.any(c.preview())]
    whole[0].values = sum((part.values for part in parts), start=whole[0].values)
    whole[0].purpose = Purpose.CLOCK
    return [column for column in columns if column not in parts + dates]


def check_one_source(columns: list[Column]) -> None:
    """A scanner logs its channels in turn in one column, and their numbers in another."""
    for column in columns:
        if column.unit or not _SOURCE.fullmatch(column.name):
            continue
        values = column.preview()
        numbers = np.unique(values)
        few = 1 < len(numbers) <= min(_MOST_SOURCES, len(values) // 3) and is_whole(values)
        if few and np.array_equal(np.unique(values[: len(numbers)]), numbers):
            raise mixed_rows_error(f"{column.title} runs from {numbers[0]:g} to {numbers[-1]:g}")


def without_bookkeeping(maker: str | None, columns: list[Column]) -> list[Column]:
    """Drop what meters log beside each reading."""
    kept = [c for c in columns if not _BOOKKEEPING.fullmatch(c.name) or (c.unit and not maker)]
    return kept if any(column.purpose is Purpose.CHANNEL for column in kept) else columns


def mend_countdown(columns: list[Column]) -> None:
    """OWON's USB scopes number their samples upwards, and give the time left until the trigger."""
    if any(column.purpose is Purpose.INDEX and column.counts() for column in columns):
        for column in columns:
            if column.purpose is Purpose.TIME and column.unit and column.falls():
                column.values = -column.values


def check_maker(maker: str | None, columns: list[Column], hints: Hints) -> None:
    """Apply what is known of a maker's units, and doubt a table that a person put together."""
    for column in columns:
        values = column.preview()
        if column.purpose is Purpose.CHANNEL:
            if maker == "GW Instek" and is_whole(values) and np.any(values) and not hints.unit:
                raise InputError(
                    "the values are the converter's codes, not volts; save a detailed CSV, "
                    "or give --unit V and the codes per volt as --gain, which leaves out the offset"
                )
        elif column.purpose is Purpose.CLOCK or column.purpose is Purpose.INDEX:
            continue
        elif column.unit is None:
            if maker not in (None, "LabVIEW", "Keithley") and not is_whole(values):
                column.unit = SECONDS
        elif maker is None and not (hints.time_unit or hints.rate) and _looks_like_seconds(column):
            column.warnings.append(
                f"{column.title} is labelled in a fraction of a second, yet its values look like "
                "seconds; if they are, give --time-unit s"
            )


def _looks_like_seconds(column: Column) -> bool:
    values = column.preview()
    fine = len(values) > 1 and 0 < (values[-1] - values[0]) / (len(values) - 1) < 0.005
    return bool(column.unit and column.unit.factor < 1 and fine)


def unread_columns(columns: list[Column], filled: list[Column], layout: Layout) -> Warnings:
    """Warnings for columns that a user would take for channels."""
    warnings: Warnings = []
    for column in columns:
        i = column.position
        if column in filled or i in layout.side_keys or i - 1 in layout.side_keys:
            continue
        cell = next((row[i] for row in layout.sample if i < len(row) and row[i]), "")
        is_text = layout.kinds[i : i + 1] == (Kind.TEXT,)
        if is_text and re.search(r"\d[.,:]\d", cell):
            warnings.append(LeftOut(column.title, f"{cell[:40]!r} is not a number", i))
        elif not is_text and column.unit and not TIME_NAME.fullmatch(column.name):
            warnings.append(LeftOut(column.title, "it has no values", i))
    return warnings
