"""From columns as stored to a recording: time axes, units, blanks and over-range samples."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tenglab.errors import InputError
from tenglab.files.cells import DAY
from tenglab.files.columns import Column, Hints, Purpose, is_whole
from tenglab.files.recording import Recording
from tenglab.files.symbols import GARBLED, SECONDS, Unit
from tenglab.files.timebase import Timebase, fit_timebase
from tenglab.trace import Floats, Trace

OVER_RANGE = 9e37
"""SCPI instruments write ±9.9e37 for a reading beyond their range."""
NO_READING = 9.91e37

_PREFERENCE = (Purpose.TIME, Purpose.CLOCK, Purpose.AXIS, Purpose.INDEX)
_CALENDAR_SECONDS = 1e8
_EXCEL_DAYS = (36_526, 73_051)  # the years 2000 to 2100


@dataclass(frozen=True, eq=False)
class _Axis:
    """A timebase, and the rows of the table that it is for, in order of time."""

    timebase: Timebase
    rows: slice | NDArray[np.intp]


def assemble(format: str, columns: list[Column], hints: Hints, warnings: list[str]) -> Recording:
    """Put each channel on its time axis, in SI units. Roles must have been assigned."""
    channels = [column for column in columns if column.purpose is Purpose.CHANNEL]
    if not channels:
        raise InputError("there is time but no channel of numbers; export the values too")
    units = _units(channels, hints, warnings)
    axes: dict[tuple[Column | None, float | None], _Axis] = {}
    traces, samples, dt = [], 0, 0.0
    for channel, name, unit in zip(channels, _distinct_names(channels), units, strict=True):
        source = _axis_column(channel, columns)
        key = (source or channel, channel.step)
        if key not in axes:
            axes[key] = _axis(source, channel, hints, warnings)
        values, timebase = channel.values[axes[key].rows], axes[key].timebase
        if len(values) < len(channel.values):
            lost = np.count_nonzero(~np.isnan(channel.values)) - np.count_nonzero(~np.isnan(values))
            warnings += [f"{name}: values left out for want of a time: {lost}"] if lost else []
        if trace := _trace(name, unit.symbol, values, timebase, warnings):
            traces.append(trace.scaled(unit.factor / hints.gain))
            if len(values) > samples:
                samples, dt = len(values), timebase.dt
    if not traces:
        raise InputError("no channel has two readings within range; export the waveform again")
    return Recording(format, tuple(traces), samples, dt, tuple(dict.fromkeys(warnings)))


def _distinct_names(channels: list[Column]) -> list[str]:
    names = [channel.name or f"CH{i}" for i, channel in enumerate(channels, 1)]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} #{i}" for i, name in enumerate(names, 1)]


def _units(channels: list[Column], hints: Hints, warnings: list[str]) -> list[Unit]:
    """The user's unit is for the channels that lack one, or else for all."""
    lacking = [channel for channel in channels if channel.unit in (None, GARBLED)]
    if hints.unit:
        return [c.unit if c.unit and lacking and c not in lacking else hints.unit for c in channels]
    for channel in channels:
        if channel.unit == GARBLED:
            raise InputError(f"the unit of {channel.title} lost its prefix; give it with --unit")
        if channel.unit and channel.unit.warning:
            warnings.append(f"the unit {channel.unit.warning}; --unit overrules that")
    if lacking:
        titles = ", ".join(channel.title for channel in lacking[:4]) + ", ..." * (len(lacking) > 4)
        warnings.append(
            f"no unit was found for {titles}, so values are taken as they stand; "
            "if they are in mV, nA or the like, give --unit"
        )
    return [channel.unit or Unit("") for channel in channels]


def _axis_column(channel: Column, columns: list[Column]) -> Column | None:
    """The nearest column of the best kind, on the side where this table keeps its time."""
    for purpose in _PREFERENCE:
        if found := [column for column in columns if column.purpose is purpose]:
            if columns[0].purpose is Purpose.CHANNEL and columns[-1].purpose is purpose:
                return next(c for c in found if c.position > channel.position)
            before = [c for c in found if c.position < channel.position] or found[:1]
            if len(before) > 1 and before[-2].position + 1 == before[-1].position:
                return before[-1] if before[-1].unit or not before[-2].unit else before[-2]
            return before[-1]
    return None


def _axis(source: Column | None, channel: Column, hints: Hints, warnings: list[str]) -> _Axis:
    if hints.rate and (source is None or source.purpose is not Purpose.INDEX):
        return _Axis(Timebase(1 / hints.rate), slice(None))
    step = 1 / hints.rate if hints.rate else channel.step
    if source is None:
        if step is None:
            raise InputError("found no time column and no sample rate; give the rate with --rate")
        return _Axis(Timebase(step, channel.start or 0.0), slice(None))
    rows = _timed_rows(source, warnings)
    times = source.values[rows]
    if len(times) < 2:
        raise InputError(f"{source.title} holds fewer than two times; give --rate")
    if source.purpose is Purpose.CLOCK:
        times = _unwrap_midnight(times)
    timebase = fit_timebase(times, rounded=source.purpose is not Purpose.INDEX)
    if timebase.remark:
        warnings.append(f"the time in {source.title} {timebase.remark}")
    if step and _is_sample_number(source, hints):
        start = -timebase.t0 * step if channel.start is None else channel.start
        return _Axis(timebase.scaled(step, start), rows)
    factor = _time_unit(source, timebase, step, hints, warnings).factor
    dated = source.purpose is Purpose.CLOCK or abs(timebase.t0 * factor) > _CALENDAR_SECONDS
    return _Axis(timebase.scaled(factor, -timebase.t0 * factor if dated else 0.0), rows)


def _timed_rows(source: Column, warnings: list[str]) -> slice | NDArray[np.intp]:
    timed = np.isfinite(source.values)
    if not timed.all():
        return np.flatnonzero(timed)
    if source.falls():
        warnings.append(f"{source.title} falls from row to row, so the rows were reversed")
        return slice(None, None, -1)
    return slice(None)


def _unwrap_midnight(times: Floats) -> Floats:
    """Without a date, a clock starts again at midnight; without hours, on each hour."""
    period = 3600.0 if times.max() < 3600 else DAY
    unwrapped: Floats = times + period * np.cumsum(np.diff(times, prepend=0) < -0.75 * period)
    return unwrapped


def _is_sample_number(source: Column, hints: Hints) -> bool:
    if hints.time_unit and not hints.rate:
        return False
    return source.purpose is Purpose.INDEX or (source.unit is None and source.counts())


def _time_unit(
    source: Column, timebase: Timebase, step: float | None, hints: Hints, warnings: list[str]
) -> Unit:
    if source.purpose is Purpose.CLOCK:
        return SECONDS
    if hints.time_unit:
        return hints.time_unit
    if source.purpose is Purpose.INDEX:
        raise InputError(f"{source.title} only counts samples; give the sample rate with --rate")
    unit = source.unit
    if unit.symbol != SECONDS.symbol if unit else source.name.endswith((")", "]")):
        raise InputError(f"{source.title} is not in a known unit of time; give it with --time-unit")
    confirmed = step and abs(timebase.dt * (unit or SECONDS).factor / step - 1) < 0.01
    if confirmed:
        return unit or SECONDS
    if unit is None and is_whole(source.preview()):
        raise InputError(
            f"{source.title} holds whole numbers without a unit; give --time-unit (such as s or "
            "ms) if they are times, or --rate if they count samples"
        )
    if unit is None and _EXCEL_DAYS[0] < timebase.t0 < _EXCEL_DAYS[1] and timebase.dt < 1e-3:
        raise InputError(
            f"{source.title} looks like a spreadsheet's dates; give --time-unit day, or else s"
        )
    if unit is None:
        warnings.append(f"{source.title} is taken as time in seconds; if not, give --time-unit")
    elif step and timebase.stamps is None:
        warnings.append(
            f"the header gives a time step of {step:.6g} s, but {source.title} steps by "
            f"{timebase.dt * unit.factor:.6g} s, which was used; --rate overrules it"
        )
    elif unit.warning:
        warnings.append(f"the time unit {unit.warning}; --time-unit overrules that")
    return unit or SECONDS


def _trace(
    name: str, unit: str, values: Floats, timebase: Timebase, warnings: list[str]
) -> Trace | None:
    rails = None
    with np.errstate(over="ignore", invalid="ignore"):
        all_readings = values @ values < OVER_RANGE**2  # one pass, and false for any NaN
    if not all_readings:
        rows = np.flatnonzero(~np.isnan(values) & (values != NO_READING))
        if np.count_nonzero(np.abs(values[rows]) < OVER_RANGE) < 2:
            warnings.append(f"{name} has no readings within range, and was left out")
            return None
        if len(rows) < len(values):
            warnings.append(
                f"{name} has no value in {len(values) - len(rows)} of {len(values)} rows"
            )
            values, timebase = values[rows], timebase.at(rows)
        values, rails = _onto_rails(values)
    return Trace(name, unit, values, timebase.dt, timebase.t0, rails=rails, stamps=timebase.stamps)


def _onto_rails(values: Floats) -> tuple[Floats, tuple[float, float] | None]:
    """Put over-range samples just beyond the others, where `Trace.clipped` counts them alone."""
    within = values[np.abs(values) < OVER_RANGE]
    if len(within) == len(values):
        return values, None
    margin = 1e-12 * (float(np.abs(within).max()) or 1.0)
    rails = (float(within.min()) - margin, float(within.max()) + margin)
    return np.clip(values, *rails), rails
