"""From named arrays to a recording: which are channels, which is time, and what sets the rate."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tenglab.errors import InputError
from tenglab.files.assemble import assemble
from tenglab.files.axes import named_axis, spectrum_error
from tenglab.files.columns import (
    TIME_NAME,
    Column,
    Hints,
    Purpose,
    assign_roles,
    clock_column,
    is_whole,
)
from tenglab.files.notices import CHANNELS, LeftOut, Warnings, listed
from tenglab.files.recording import Recording
from tenglab.files.source import MAX_BYTES, check_columns, check_size
from tenglab.files.symbols import SECONDS, parse_unit, split_heading
from tenglab.files.tabular.settings import meaning_of

Name = tuple[str, ...]
"""A variable's own name, after those of the structs or groups that hold it."""
Variable = tuple[Name, NDArray[Any]]

_MORE_KEYS = {"ts": "step", "rate": "rate", "sr": "rate", "srate": "rate"}
_IN_SI = re.compile(r"tinterval|xinc|fs|sampl(?:e|ing)_?(?:rate|freq\w*|interval)", re.IGNORECASE)
"""Names that instruments write, or that leave no doubt of their meaning and unit."""
_SCALING = re.compile(r"scal|gain|offset|lsb|mult|atten|vref|factor", re.IGNORECASE)
_FREQUENCY = re.compile(r"f|freq\w*", re.IGNORECASE)
_EVEN_STEPS = 0.02
_MANY_CHANNELS = 16
_ASSUMED = "the time step was taken from"
_SHORT_SHARE, _SHORT = 0.05, 20
"""An array below both this share of the longest and this length holds settings or results."""


@dataclass
class _Scope:
    """The single values of one struct or group, or of the whole file."""

    numbers: dict[str, float] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)
    signals: int = 0
    """How many of its arrays are not called time."""


def check_values(count: int) -> None:
    """Each value takes 8 bytes once it is read, however it is stored."""
    check_size(8 * count, MAX_BYTES, "the unpacked content")


def read_variables(
    format: str, variables: Iterable[Variable], hints: Hints, warnings: Warnings
) -> Recording:
    scopes: dict[Name, _Scope] = {}
    arrays = []
    for name, array in variables:
        scope = scopes.setdefault(name[:-1], _Scope())
        if array.size > 1 and array.dtype.kind in "fiumM" and np.squeeze(array).ndim <= 2:
            arrays.append((name, np.squeeze(array)))
        elif array.size > 1 and array.dtype.kind in "fiuc":
            warnings.append(LeftOut(_title(name), "it is no vector or matrix of real numbers"))
        elif array.size == 1 and array.dtype.kind in "fiu":
            scope.numbers[name[-1]] = float(array.item())
        elif array.size == 1 and array.dtype.kind in "US":
            scope.texts[meaning_of(name[-1]) or ""] = str(array.astype(str).item())
    if not arrays:
        why = f" ({warnings[0]})" if warnings else ""
        raise InputError(
            f"the file holds no vector or matrix of numbers{why}; "
            "save the time and the values as plain numeric arrays"
        )
    short = min(_SHORT, _SHORT_SHARE * max(max(array.shape) for _, array in arrays))
    few = [name for name, array in arrays if max(array.shape) < short]
    warnings += [LeftOut(_title(name), "it has too few numbers for a channel") for name in few]
    arrays = [(name, array) for name, array in arrays if name not in few]
    check_values(sum(array.size for _, array in arrays))
    check_columns(sum(array.size // max(array.shape) for _, array in arrays))
    for name, array in arrays:
        scopes[name[:-1]].signals += not TIME_NAME.fullmatch(split_heading(name[-1])[0])
        if array.ndim == 2 and min(array.shape) > _MANY_CHANNELS:
            warnings.append(
                f"a matrix was read as {min(array.shape)} channels of {max(array.shape)} samples; "
                "if its records run the other way, save one of them alone"
            )
    names: dict[Column, str] = {}
    for name, array in arrays:
        outward = [scopes[name[:i]] for i in reversed(range(len(name))) if name[:i] in scopes]
        for column, full_name in _columns(name, array):
            column.position, names[column] = len(names), full_name
            _apply(outward, column, array.dtype, hints)
    names = _without_spectra(names, warnings)
    _assign_axes(names, hints)
    return assemble(format, list(names), hints, warnings)


def _title(name: Name) -> str:
    return repr(".".join(name))


def _columns(name: Name, array: NDArray[Any]) -> list[tuple[Column, str]]:
    """Each named by its role, beside its full name. Time runs along a matrix's longer side."""
    own, unit = split_heading(name[-1])
    if own == name[-1] and len(own) == 1 and own != "V":
        unit = None
    path = ".".join(filter(None, [*name[:-1], "" if name[:-1] and own == "Data" else own]))
    if array.ndim == 1:
        if array.dtype.kind in "mM":
            return [(clock_column(own, array, 0), path)]
        role = "t" if re.fullmatch(r"tout|tt|t[\d_].*|t(?:vec|axis|data)", own) else own
        return [(Column(role, unit, array.astype(np.float64, copy=False)), path)]
    rows = array.T if array.shape[0] >= array.shape[1] else array
    role = own if TIME_NAME.fullmatch(own) else ""
    return [
        (Column(role, unit, row.astype(np.float64)), f"{path} {i}" if path else "")
        for i, row in enumerate(rows, 1)
    ]


def _apply(scopes: list[_Scope], column: Column, stored: np.dtype[Any], hints: Hints) -> None:
    """Give a column what the nearest single values say of it."""
    if column.purpose is Purpose.CLOCK:
        return
    texts = {key: text for scope in reversed(scopes) for key, text in scope.texts.items()}
    along = parse_unit(texts.get("time unit", "")) or SECONDS
    if along.symbol != SECONDS.symbol:
        raise spectrum_error(along.symbol)
    if TIME_NAME.fullmatch(column.name):
        column.unit = column.unit or parse_unit(texts.get("time unit", ""))
        return
    own = scopes[0].numbers
    if column.unit is None and (unit := parse_unit(texts.get("unit", ""))):
        is_shared = scopes[0].signals > 1 or "unit" not in scopes[0].texts
        doubt = f"{texts['unit']} is stated once, and was taken for several arrays"
        column.unit = replace(unit, warning=doubt) if is_shared else unit
    if scaling := [repr(key) for key in own if _SCALING.search(key) and _are_codes(column)]:
        column.warnings.append(
            f"the whole numbers in {CHANNELS} stand as they are, without {listed(scaling)}; "
            "if they are a converter's codes, save scaled values"
        )
    # Keysight saves either volts or the converter's codes, and YInc with both.
    if "YInc" in own and (stored.kind != "f" or _are_codes(column)):
        reference = own.get("YReference", 0.0) if stored.kind == "u" else 0.0
        column.values = (column.values - reference) * own["YInc"] + own.get("YOrg", 0.0)
    for scope in scopes:
        if steps := _steps(scope, along.factor):
            key, column.step = next(iter(steps.items()))
            starts = [v for k, v in scope.numbers.items() if k in ("Tstart", "XOrg", "t0")]
            column.start = starts[0] * along.factor if starts and math.isfinite(starts[0]) else 0.0
            if not all(math.isclose(step, column.step, rel_tol=1e-3) for step in steps.values()):
                column.step = None  # they contradict each other, so neither is trusted
            elif not (hints.rate or any(map(_IN_SI.fullmatch, steps)) or split_heading(key)[1]):
                column.warnings.append(
                    f"{_ASSUMED} {key!r} as {column.step:.6g} s; if that is wrong, give --rate"
                )
            return


def _are_codes(column: Column) -> bool:
    return is_whole(column.preview()) and bool(column.preview().any())


def _steps(scope: _Scope, seconds: float) -> dict[str, float]:
    steps = {}
    for key, value in scope.numbers.items():
        name, unit = split_heading(key)
        meaning = meaning_of(key) or _MORE_KEYS.get(name.lower())
        if meaning == "step" and 0 < value < math.inf:
            steps[key] = value * (unit.factor if unit else seconds)
        elif meaning == "rate" and 0 < value < math.inf:
            steps[key] = 1 / (value * (unit.factor if unit else 1))
    return steps


def _without_spectra(names: dict[Column, str], warnings: Warnings) -> dict[Column, str]:
    """A workspace often holds a spectrum beside its waveform, and its axis rises as time does."""
    along = [c for c in names if _FREQUENCY.fullmatch(c.name) and _has_even_steps(c)]
    timed = {len(column.values) for column in names if TIME_NAME.fullmatch(column.name)}
    lengths = {len(column.values) for column in along if not column.step} - timed
    spectra = [column for column in names if column in along or len(column.values) in lengths]
    if len(spectra) == len(names):
        raise spectrum_error("frequency")
    warnings += [LeftOut(repr(names[c]), "it belongs to a spectrum") for c in spectra]
    return {column: name for column, name in names.items() if column not in spectra}


def _has_even_steps(column: Column) -> bool:
    steps = np.diff(column.preview())
    return bool(len(steps) and np.ptp(steps) < _EVEN_STEPS * steps.mean())


def _assign_axes(names: dict[Column, str], hints: Hints) -> None:
    """Variables come in any order, so time goes by length and by name, and not by place."""
    for length in {len(column.values) for column in names}:
        alike = [column for column in names if len(column.values) == length]
        alike.sort(key=lambda column: column.name != "x")
        assign_roles(alike, hints)
        by_place = not any(column.name for column in alike)
        for column in alike:
            # A charging curve rises too, and being a workspace's first variable means nothing.
            guessed = column.purpose is Purpose.AXIS and column.name not in ("", "x", "arr_0")
            if guessed and not _has_even_steps(column):
                column.purpose = Purpose.CHANNEL
            column.name = names[column]
        axes = [column for column in alike if column.purpose in (Purpose.TIME, Purpose.AXIS)]
        for channel in (c for c in alike if c.purpose is Purpose.CHANNEL and axes):
            channel.warnings = [w for w in channel.warnings if not w.startswith(_ASSUMED)]
            if not by_place:
                channel.axis = named_axis(channel, axes) or _only_axis(channel, axes)


def _only_axis(channel: Column, axes: list[Column]) -> Column:
    first = axes[0]

    def seconds(axis: Column) -> NDArray[np.float64]:
        return axis.values * (axis.unit or SECONDS).factor

    if all(np.allclose(seconds(axis), seconds(first), 1e-9, 0, equal_nan=True) for axis in axes):
        return first
    unmarked = [axis for axis in axes if axis.name.lower() in ("t", "time")]
    if len(unmarked) != 1:
        raise InputError(
            f"{channel.title} could belong to any of {listed([axis.title for axis in axes])}; "
            "name them in pairs, such as t1 and v1, or save each pair to its own file"
        )
    channel.warnings.append(f"of several times, {unmarked[0].title} was taken for {CHANNELS}")
    return unmarked[0]
