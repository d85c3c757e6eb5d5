"""From columns as stored to a recording: units, blanks, over-range samples and warnings."""

from collections import Counter
from dataclasses import replace

import numpy as np

from tenglab.errors import InputError
from tenglab.files.axes import Axis, axis_column, axis_of, check_no_spectrum
from tenglab.files.columns import Column, Hints, Purpose
from tenglab.files.notices import CHANNELS, LeftOut, Notice, Warnings
from tenglab.files.recording import Recording
from tenglab.files.symbols import GARBLED, Unit
from tenglab.files.timebase import Timebase
from tenglab.trace import Floats, Trace

OVER_RANGE = 9e37
"""SCPI instruments write ±9.9e37 for a reading beyond their range."""
NO_READING = 9.91e37


def assemble(format: str, columns: list[Column], hints: Hints, warnings: Warnings) -> Recording:
    """Put each channel on its time axis, in SI units. Roles must have been assigned."""
    channels = [column for column in columns if column.purpose is Purpose.CHANNEL]
    if not channels:
        why = next((f" ({w})" for w in warnings if isinstance(w, LeftOut)), "")
        raise InputError(f"there is time but no channel of numbers{why}; export the values too")
    check_no_spectrum(columns)
    sources = _sources(channels, columns, hints, warnings)
    channels = list(sources)
    axes: dict[tuple[Column, float | None], Axis] = {}
    traces: dict[Column, Trace] = {}
    samples, dt = 0, 0.0
    names, units = _distinct_names(channels), _units(channels, hints)
    for channel, name, unit in zip(channels, names, units, strict=True):
        key = (sources[channel] or channel, channel.step)
        if key not in axes:
            axes[key] = axis_of(sources[channel], channel, hints)
        values, timebase = channel.values[axes[key].rows], axes[key].timebase
        channel.warnings += axes[key].warnings
        if len(values) < len(channel.values):
            lost = np.count_nonzero(~np.isnan(channel.values)) - np.count_nonzero(~np.isnan(values))
            if lost:
                channel.warnings.append(f"{name}: values left out for want of a time: {lost}")
        if trace := _trace(name, unit.symbol, values, timebase, channel.warnings):
            traces[channel] = trace.scaled(unit.factor / hints.gain)
            if len(values) > samples:
                samples, dt = len(values), timebase.dt
        else:
            warnings.append(LeftOut(name, "it has no readings within range", channel.position))
    if not traces:
        raise InputError("no channel has two readings within range; export the waveform again")
    return _with_warnings(Recording(format, tuple(traces.values()), samples, dt), traces, warnings)


def _with_warnings(
    recording: Recording, traces: dict[Column, Trace], warnings: Warnings
) -> Recording:
    concerned: dict[str, dict[str, str]] = {}
    for left_out in (warning for warning in warnings if isinstance(warning, LeftOut)):
        place = np.inf if left_out.position is None else left_out.position
        concerned[str(left_out)] = {
            t.name: c.title for c, t in traces.items() if c.position > place
        }
    for channel, trace in traces.items():
        for text in channel.warnings:
            concerned.setdefault(text, {})[trace.name] = channel.title
    notices = {Notice(text, by).about(by): Notice(text, by) for text, by in concerned.items()}
    everything = tuple(dict.fromkeys([*map(str, warnings), *notices]))
    return replace(recording, warnings=everything, _notices=notices)


def _sources(
    channels: list[Column], columns: list[Column], hints: Hints, warnings: Warnings
) -> dict[Column, Column | None]:
    """Each channel's time column. One with no time at all is left out, if others have theirs."""
    sources = {channel: axis_column(channel, columns) for channel in channels}
    timed = {c: source for c, source in sources.items() if source or c.step or hints.rate}
    if not timed:
        raise InputError(
            "found no time column and no sample rate; "
            "if the samples were taken evenly and without a pause, give the rate with --rate"
        )
    cause = "the file gives no time for its values"
    warnings += [LeftOut(c.title, cause) for c in channels if c not in timed]
    return timed


def _distinct_names(channels: list[Column]) -> list[str]:
    names = [channel.name or f"CH{i}" for i, channel in enumerate(channels, 1)]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} #{i}" for i, name in enumerate(names, 1)]


def _units(channels: list[Column], hints: Hints) -> list[Unit]:
    if hints.unit:
        return _users_units(channels, hints.unit)
    for channel in channels:
        if channel.unit == GARBLED:
            raise InputError(f"the unit of {channel.title} lost its prefix; give it with --unit")
        if channel.unit is None:
            channel.warnings.append(
                f"no unit was found for {CHANNELS}, so values are taken as they stand; "
                "if they are in mV, nA or the like, give --unit"
            )
        elif channel.unit.warning:
            channel.warnings.append(f"the unit {channel.unit.warning}; --unit overrules that")
    return [channel.unit or Unit("") for channel in channels]


def _users_units(channels: list[Column], given: Unit) -> list[Unit]:
    """The user's unit is for channels with none or a doubtful one; else of its kind; else all."""
    stated = {c: c.unit for c in channels if c.unit and c.unit != GARBLED}
    alike = [c for c, unit in stated.items() if unit.symbol == given.symbol]
    open_to_it = [c for c in channels if c not in stated or (c in alike and stated[c].warning)]
    meant = open_to_it or alike or channels
    for channel, unit in stated.items():
        if channel in meant and channel not in alike:
            channel.warnings.append(
                f"the file gives {CHANNELS} in {unit.symbol}, and --unit relabels the stored "
                f"numbers as {given.symbol} without converting them; leave it out unless the "
                "file is wrong"
            )
        elif channel not in meant and channel in alike and unit.factor != given.factor:
            channel.warnings.append(
                f"--unit went to the channels without a unit, and not to {CHANNELS}; "
                "rescale with --gain if the file's unit is wrong"
            )
        elif channel not in meant and unit.warning:
            channel.warnings.append(f"the unit {unit.warning}")
    return [given if channel in meant else stated[channel] for channel in channels]


def _trace(
    name: str, unit: str, values: Floats, timebase: Timebase, warnings: list[str]
) -> Trace | None:
    rails = None
    with np.errstate(over="ignore", invalid="ignore"):
        all_readings = values @ values < OVER_RANGE**2  # one pass, and false for any NaN
    if not all_readings:
        rows = np.flatnonzero(~np.isnan(values) & (values != NO_READING))
        if np.count_nonzero(np.abs(values[rows]) < OVER_RANGE) < 2:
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
