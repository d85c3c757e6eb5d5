"""The settings that instruments write above or beside their data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from tenglab.files.cells import Kind, kind_of, parse_number
from tenglab.files.columns import Column, Purpose
from tenglab.files.symbols import Unit, parse_unit, split_heading
from tenglab.files.tabular.layout import Layout, Row

_KEYS = {
    "step": "sampleinterval samplinginterval timeinterval interval increment xincrement xincr xinc "
    "tinc timeincrement deltax deltat dt timestep hresolution samplingperiod sampleperiod "
    "tinterval",
    "rate": "samplerate samplingrate samplingfrequency samplefrequency scanrate fs clock",
    "start": "start t0 x0 xstart xorigin xzero hoffset",
    "unit": "unit units verticalunit verticalunits vunit yunit yunits yunitlabel",
    "time unit": "horizontalunit horizontalunits hunit xunit xunits xunitlabel timeunit timeunits",
    "name": "source channelname tracename channel",
}
_MEANINGS = {key: meaning for meaning, keys in _KEYS.items() for key in keys.split()}
_ASSIGNMENT = re.compile(r"([^:=]+)[:=]\s*(\S.*)")
_CHANNEL_PREFIX = re.compile(r"CH\d+:\s*")


@dataclass(frozen=True)
class Setting:
    meaning: str
    unit: Unit | None
    """As in `Interval (ms)`."""
    position: int
    cells: list[str]
    """What follows the key: one value for all channels, or one for each."""


def meaning_of(key: str) -> str | None:
    """What a header's key states: step, rate, start, unit, time unit or name."""
    if len(key) > 60:
        return None
    return _MEANINGS.get(_letters(key)) or _MEANINGS.get(_letters(split_heading(key)[0]))


def _letters(key: str) -> str:
    return re.sub(r"[\W_]", "", key.lower())


def find_settings(header: list[Row], layout: Layout) -> list[Setting]:
    settings: list[Setting] = []
    for row, below in zip(header, [*header[1:], []], strict=False):
        settings += _in_row(row, below)
    for row in layout.sample[:40]:
        for i in layout.side_keys:
            if i + 1 < len(row) and (meaning := meaning_of(row[i])):
                settings.append(Setting(meaning, None, i, [row[i + 1]]))
    return settings


def _in_row(row: Row, below: Row) -> Iterator[Setting]:
    for i, cell in enumerate(row):
        assignment = _ASSIGNMENT.fullmatch(cell)
        key = assignment[1] if assignment else cell
        if not cell or not (meaning := meaning_of(key)):
            continue
        after = row[i + 1 :]
        cells = after[: after.index(cell)] if cell in after else after
        if assignment:
            # A decimal comma in a comma-separated header splits the value in two.
            split = assignment[2].isdigit() and after and after[0][:1].isdigit()
            cells = [f"{assignment[2]}.{after[0]}" if split else assignment[2]]
        elif i and meaning in ("start", "step") and not any(map(_is_number, cells[:1])):
            cells = below[i : i + 1]  # Rigol writes Start and Increment over their values
        elif i and row[i - 1] and row[0] != cell and meaning not in ("step", "rate"):
            continue
        if len(_CHANNEL_PREFIX.findall(" ".join(cells))) > 0:
            cells = _CHANNEL_PREFIX.sub("", " ".join(cells)).split()
        yield Setting(meaning, split_heading(key)[1], i, cells)


def _is_number(cell: str) -> bool:
    return kind_of(cell) is Kind.NUMBER


def apply_settings(settings: list[Setting], columns: list[Column], decimal: str) -> None:
    """Fill in what the columns' own headings left open."""
    channels = [column for column in columns if column.purpose is Purpose.CHANNEL]
    # Siglent writes `Horizontal Units,us` over a step and a time column that are in seconds.
    labelled = any(column.purpose is Purpose.TIME and column.unit for column in columns)
    for channel in channels:
        found = {m: _lookup(settings, m, channel, channels) for m in _KEYS}
        channel.unit = channel.unit or parse_unit(found["unit"][0])
        if channel.name.lower() in ("", "value"):
            channel.name = found["name"][0] or channel.name
        time_unit = None if labelled else parse_unit(found["time unit"][0])
        step = _in_si(*found["step"], "s", decimal, time_unit)
        rate = _in_si(*found["rate"], "Hz", decimal)
        if channel.step is None:
            channel.step = step if step and step > 0 else 1 / rate if rate and rate > 0 else None
            channel.start = _in_si(*found["start"], "s", decimal, time_unit)
    for column in columns:
        if (
            column.purpose in (Purpose.TIME, Purpose.AXIS)
            and column.unit is None
            and not column.counts()
        ):
            column.unit = parse_unit(_lookup(settings, "time unit", column, [])[0])


def _lookup(
    settings: list[Setting], meaning: str, column: Column, channels: list[Column]
) -> tuple[str, Unit | None]:
    """A column's value of a setting, from the nearest key at its left."""
    stated = [s for s in settings if s.meaning == meaning and any(s.cells)]
    if not stated:
        return "", None
    before = [s for s in stated if s.position <= column.position] or stated
    setting = max(reversed(before), key=lambda s: s.position)
    values = [cell for cell in setting.cells if cell]
    offset = column.position - setting.position - 1
    if len(values) == len(channels):
        return values[channels.index(column)], setting.unit
    if len(values) == 1 and (setting.cells[0] or not channels):
        return values[0], setting.unit
    return setting.cells[offset] if 0 <= offset < len(setting.cells) else "", setting.unit


def _in_si(
    cell: str, key_unit: Unit | None, symbol: str, decimal: str, default: Unit | None = None
) -> float | None:
    number = parse_number(cell.strip("()"), "" if decimal == "," else decimal)
    if number is None or not abs(number[0]) < float("inf"):
        return None
    unit = number[1] or key_unit or default or Unit(symbol)
    return number[0] * unit.factor if unit.symbol == symbol else None
