"""Each channel's time axis: which column gives it, in what unit, and what --rate makes of it."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tenglab.errors import InputError
from tenglab.files.cells import DAY
from tenglab.files.columns import Column, Hints, Purpose, is_whole, rises
from tenglab.files.symbols import GARBLED, SECONDS, Unit
from tenglab.files.timebase import Timebase, fit_timebase
from tenglab.trace import Floats
from tenglab.units import format_value

_PREFERENCE = (Purpose.TIME, Purpose.CLOCK, Purpose.AXIS, Purpose.INDEX)
_CALENDAR_SECONDS = 1e8
_SERIAL_DAYS = ((36_526, 73_051), (730_486, 767_011))
"""The years 2000 to 2100, as Excel and as MATLAB count them."""
_SAME_RATE = 0.02
_SAMPLES_A_PAUSE = 100
"""Gaps that come oftener than this may be the packets in which even samples arrived."""
_UNKNOWN_UNIT = re.compile(r"[(\[](?!X\d*\))[^(\[]*[)\]]$")
"""Origin's `A(X1)` names a column, and no unit."""
_TIME_WORD = re.compile(r"(?<![a-z])(?:times?(?:tamps?)?|t|x)|time", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Axis:
    """A timebase, and the rows of the table that it is for, in order of time."""

    timebase: Timebase
    rows: slice | NDArray[np.intp]
    warnings: list[str]


def spectrum_error(unit: str) -> InputError:
    return InputError(f"the values run along {unit}, not time; save the waveform against time")


def check_no_spectrum(columns: list[Column]) -> None:
    """Asked for a rate, a user would make a waveform of it."""
    first = columns[0]
    untimed = all(column.purpose is Purpose.CHANNEL and not column.step for column in columns)
    if untimed and len(columns) > 1 and first.unit and first.unit.symbol == "Hz" and rises(first):
        raise spectrum_error("Hz")


def axis_column(channel: Column, columns: list[Column]) -> Column | None:
    """The nearest column of the best kind, on the side where this table keeps its time."""
    if channel.axis:
        return channel.axis
    columns = [column for column in columns if len(column.values) == len(channel.values)]
    for purpose in _PREFERENCE:
        if found := [column for column in columns if column.purpose is purpose]:
            together = all(a.position + 1 == b.position for a, b in pairwise(found))
            if together and (namesake := named_axis(channel, found)):
                return namesake
            if columns[0].purpose is Purpose.CHANNEL and columns[-1].purpose is purpose:
                return next(c for c in found if c.position > channel.position)
            before = [c for c in found if c.position < channel.position] or found[:1]
            if len(before) > 1 and before[-2].position + 1 == before[-1].position:
                return before[-1] if before[-1].unit or not before[-2].unit else before[-2]
            return before[-1]
    return None


def named_axis(channel: Column, axes: list[Column]) -> Column | None:
    """The one axis that bears the channel's mark: `t2` for `v2`, `run_a.time` for `run_a.v`."""

    def words(name: str) -> set[str]:
        return set(re.findall(r"\d+|[^\W\d_]+", name.lower()))

    marks = {axis: words(_TIME_WORD.sub(" ", axis.name)) for axis in axes}
    fitting = [axis for axis, mark in marks.items() if mark and mark <= words(channel.name)]
    return fitting[0] if len(fitting) == 1 else None


def axis_of(source: Column | None, channel: Column, hints: Hints) -> Axis:
    step = 1 / hints.rate if hints.rate else channel.step
    if source is None:
        start = 0.0 if hints.rate else channel.start or 0.0
        return Axis(Timebase(step or 1.0, start), slice(None), [])
    if hints.rate and source.purpose is not Purpose.INDEX:
        return _at_rate(source, 1 / hints.rate)
    warnings = list(source.warnings)
    rows = _timed_rows(source, warnings)
    if len(times := _times(source, rows)) < 2:
        raise InputError(f"{source.title} holds fewer than two times; give --rate")
    timebase = fit_timebase(times, rounded=source.purpose is not Purpose.INDEX)
    if step and _is_sample_number(source, hints):
        start = -timebase.t0 * step if channel.start is None else channel.start
        timebase = timebase.scaled(step, start)
    else:
        factor = _time_unit(source, timebase, step, hints, warnings).factor
        dated = source.purpose is Purpose.CLOCK or abs(timebase.t0 * factor) > _CALENDAR_SECONDS
        timebase = timebase.scaled(factor, -timebase.t0 * factor if dated else 0.0)
    return Axis(timebase, rows, _remarks(source, timebase) + warnings)


def _remarks(source: Column, timebase: Timebase) -> list[str]:
    remarks = [timebase.remark] if timebase.remark else []
    if len(pauses := timebase.pauses()):
        longest = format_value(float(pauses.max()), "s")
        count = "a pause of" if len(pauses) == 1 else f"{len(pauses)} pauses of up to"
        remarks.append(f"is uneven: the record has {count} {longest}")
    return [f"the time in {source.title} {remark}" for remark in remarks]


def _at_rate(source: Column, step: float) -> Axis:
    """The user's rate replaces the step. It closes no pause that the time column shows."""
    even, every = Timebase(step), slice(None)
    guessed = source.purpose is Purpose.AXIS and not source.counts()
    warnings = [f"{source.title} was taken for time, and is no channel"] if guessed else []
    rows = np.flatnonzero(np.isfinite(source.values))
    times = _times(source, rows)
    if len(times) < 2:
        return Axis(even, every, warnings)
    if (back := np.count_nonzero(np.diff(times) < 0)) > 0:
        warnings.append(
            f"the time in {source.title} runs backwards in {back} of its steps, and --rate takes "
            "the rows as one unbroken record; results do not hold if they are separate captures"
        )
    try:
        own = fit_timebase(times)
    except InputError:
        return Axis(even, every, warnings)
    unit = source.unit or (SECONDS if source.purpose is Purpose.CLOCK else GARBLED)
    mean = (times[-1] - times[0]) / (rows[-1] - rows[0]) * unit.factor
    known = unit.symbol == SECONDS.symbol
    pauses = len(own.pauses())
    packets = pauses * _SAMPLES_A_PAUSE > len(times)
    if known and abs(mean / step - 1) < _SAME_RATE and (packets or not pauses):
        return Axis(even, every, warnings)
    if known and abs(own.dt * unit.factor / step - 1) > _SAME_RATE:
        warnings.append(
            f"--rate gives a step of {format_value(step, 's')}, where {source.title} steps by "
            f"{format_value(own.dt * unit.factor, 's')}"
        )
    if not pauses:
        return Axis(even, every, warnings)
    if packets:
        warnings.append(
            f"--rate closes {pauses} gaps in {source.title}; leave it out if they are pauses"
        )
        return Axis(even, every, warnings)
    paced = own.paced(step, unit.factor if known else step / own.dt)
    return Axis(paced, rows, _remarks(source, paced) + warnings)


def _timed_rows(source: Column, warnings: list[str]) -> slice | NDArray[np.intp]:
    timed = np.isfinite(source.values)
    if not timed.all():
        return np.flatnonzero(timed)
    if source.falls():
        warnings.append(f"{source.title} falls from row to row, so the rows were reversed")
        return slice(None, None, -1)
    return slice(None)


def _times(source: Column, rows: slice | NDArray[np.intp]) -> Floats:
    """Without a date, a clock starts again at midnight; without hours, on each hour."""
    times = source.values[rows]
    if source.purpose is not Purpose.CLOCK or not len(times):
        return times
    periods = [DAY / 60] * (source.unit == GARBLED) + [3600.0, DAY]
    period = next((period for period in periods if times.max() < period), DAY)
    unwrapped: Floats = times + period * np.cumsum(np.diff(times, prepend=0) < -0.75 * period)
    return unwrapped


def _is_sample_number(source: Column, hints: Hints) -> bool:
    if hints.time_unit and not hints.rate:
        return False
    return source.purpose is Purpose.INDEX or (source.unit is None and source.counts())


def _time_unit(
    source: Column, timebase: Timebase, step: float | None, hints: Hints, warnings: list[str]
) -> Unit:
    if source.purpose is Purpose.CLOCK and source.unit != GARBLED:
        return SECONDS
    if source.purpose is Purpose.CLOCK and hints.time_unit not in (SECONDS, Unit("s", 60.0)):
        raise InputError(
            f"times like 12:30 in {source.title} can be read two ways; give --time-unit min if "
            "they are hours and minutes, or --time-unit s if minutes and seconds"
        )
    if hints.time_unit:
        return hints.time_unit
    if source.purpose is Purpose.INDEX:
        raise InputError(f"{source.title} only counts samples; give the sample rate with --rate")
    unit = source.unit
    if unit.symbol != SECONDS.symbol if unit else _UNKNOWN_UNIT.search(source.name):
        raise InputError(f"{source.title} is not in a known unit of time; give it with --time-unit")
    for possible in [unit] if unit else [SECONDS, Unit("s", 1e-3), Unit("s", 1e-6)]:
        if step and abs(timebase.dt * possible.factor / step - 1) < 0.01:
            return possible
    if unit is None and is_whole(source.preview()):
        raise InputError(
            f"{source.title} holds whole numbers without a unit; give --time-unit (such as s or "
            "ms) if they are times, or --rate if they count samples"
        )
    dated = any(first < timebase.t0 < last for first, last in _SERIAL_DAYS)
    if unit is None and dated and timebase.dt < 1e-3:
        raise InputError(
            f"{source.title} looks like the dates of a spreadsheet or of MATLAB; "
            "give --time-unit day, or else s"
        )
    if unit is None:
        warnings.append(
            f"{source.title} is taken as time in seconds; "
            "give --time-unit if it has another unit, or --rate if it is no time"
        )
    unit = unit or SECONDS
    if step and timebase.stamps is None:
        warnings.append(
            f"the header gives a time step of {step:.6g} s, but {source.title} steps by "
            f"{timebase.dt * unit.factor:.6g} s, which was used; "
            "if the header is right, give its rate with --rate"
        )
    elif unit.warning:
        warnings.append(f"the time unit {unit.warning}; --time-unit overrules that")
    return unit
