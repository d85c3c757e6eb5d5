"""NI's TDMS files, and the workbooks that NI's Excel importer makes of them."""

import logging
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from tenglab.errors import InputError
from tenglab.files.assemble import assemble
from tenglab.files.axes import spectrum_error
from tenglab.files.cells import parse_number
from tenglab.files.columns import Column, Hints, Purpose, assign_roles, clock_column
from tenglab.files.notices import LeftOut, Warnings
from tenglab.files.parts import choose_part, others_warning
from tenglab.files.recording import Recording
from tenglab.files.source import check_columns, failing_as_damaged
from tenglab.files.symbols import SECONDS, parse_unit, split_heading

Properties = Mapping[str, Any]
Imported = dict[str, dict[str, Properties]]
"""Each channel's properties, by the names of its group and itself."""

_UNIT_KEYS = ("unit_string", "NI_UnitDescription", "Unit")
_SCALE_TYPE = re.compile(r"NI_Scale\[\d+\]_Scale_Type")
_RELATIVE_BEFORE = np.datetime64("1905-01-01")
"""LabVIEW's time starts in 1904, and a waveform without a date starts there."""
_SAME_LENGTH = 0.1
"""A file that was cut short may lack this share of one channel."""
_SHEET_NAME = 31  # Excel's limit


@dataclass(frozen=True)
class Group:
    """The channels of one group in an open file."""

    channels: list[Any]
    above: list[Properties]
    hints: Hints
    warnings: Warnings

    def lengths(self) -> list[int]:
        return [len(channel) for channel in self.channels]

    def read(self, first: int = 0, stop: int | None = None) -> Recording:
        warnings = list(self.warnings)
        with failing_as_damaged("TDMS file"):
            columns = _columns(self.channels, slice(first, stop), self.above, warnings)
        assign_roles(columns, self.hints)
        _match_lengths(columns, warnings)
        return assemble("TDMS", columns, self.hints, warnings)


def read_tdms(path: Path, hints: Hints) -> Recording:
    with opened_group(path, hints) as group:
        return group.read()


@contextmanager
def opened_group(path: Path, hints: Hints) -> Iterator[Group]:
    from nptdms import TdmsFile

    with ExitStack() as stack:
        with failing_as_damaged("TDMS file"):
            tdms = stack.enter_context(TdmsFile.open(stack.enter_context(path.open("rb"))))
            groups = [group for group in tdms.groups() if _filled(group)]
        if not groups:
            raise InputError("the TDMS file holds no samples; record it again")
        if hints.sheet is not None:
            groups = [groups[choose_part([group.name for group in groups], hints.sheet, "group")]]
        # Lists of events and of settings often come first, in groups of their own.
        groups.sort(key=lambda g: not any(_step(c.properties) for c in _filled(g)))
        warnings = others_warning([group.name for group in groups], "group")
        if tdms.file_status.incomplete_final_segment:
            warnings.append("the file was cut short, and its last samples are missing")
        yield Group(_filled(groups[0]), [groups[0].properties, tdms.properties], hints, warnings)


def _filled(group: Any) -> list[Any]:
    from nptdms.types import Boolean, String

    return [c for c in group.channels() if len(c) > 1 and c.data_type not in (String, Boolean)]


def _columns(
    channels: list[Any], rows: slice, above: list[Properties], warnings: Warnings
) -> list[Column]:
    check_columns(len(channels))
    columns, starts, refusals = [], {}, []
    for position, channel in enumerate(channels):
        try:
            _check_scales([channel.properties, *above])
            columns.append(_column(channel, rows, position))
        except InputError as error:
            refusals.append(InputError(f"in {channel.name!r}, {error}"))
            warnings.append(LeftOut(repr(channel.name), str(error), position))
            continue
        start = channel.properties.get("wf_start_time")
        if isinstance(start, np.datetime64) and start > _RELATIVE_BEFORE and columns[-1].step:
            starts[columns[-1]] = start
    if not columns:
        raise refusals[0]
    for column, start in starts.items():
        late = (start - min(starts.values())) / np.timedelta64(1, "s")
        column.start = (column.start or 0.0) + float(late)
    return columns


def _check_scales(levels: list[Properties]) -> None:
    """npTDMS gives the converter's raw codes where it does not know a scale."""
    from nptdms.scaling import get_scaling

    for properties in levels:
        kinds = [str(value) for key, value in properties.items() if _SCALE_TYPE.fullmatch(key)]
        if not kinds or properties.get("NI_Scaling_Status") == "scaled":
            continue
        log = logging.getLogger("nptdms.scaling")
        was_disabled, log.disabled = log.disabled, True
        try:
            if get_scaling(properties, {}, {}) or properties.get("NI_Number_Of_Scales") == 0:
                return
        finally:
            log.disabled = was_disabled
        raise InputError(
            f"the raw values need a scale ({', '.join(kinds)}) that cannot be applied; "
            "export scaled values from LabVIEW or DIAdem"
        )


def _column(channel: Any, rows: slice, position: int) -> Column:
    values = channel[rows]
    if values.dtype.kind == "M":
        return clock_column(channel.name, values, position)
    if values.dtype.kind not in "fiu":
        raise InputError("the values are not real numbers; save the waveform against time")
    column = Column(*split_heading(channel.name), np.asarray(values, np.float64), position)
    _describe(column, channel.properties)
    column.start = (column.start or 0.0) + rows.start * (column.step or 0.0)
    return column


def _describe(column: Column, properties: Properties) -> None:
    stated = (parse_unit(str(properties.get(key, ""))) for key in _UNIT_KEYS)
    column.unit = next(filter(None, stated), column.unit)
    along = str(properties.get("wf_xunit_string", "")).strip()
    unit = parse_unit(along)
    if (unit and unit.symbol != SECONDS.symbol) or "freq" in str(
        properties.get("wf_xname")
    ).lower():
        raise spectrum_error(along or "frequency")
    column.step = _step(properties)
    column.start = _number(properties.get("wf_start_offset")) * (unit or SECONDS).factor


def _step(properties: Properties) -> float | None:
    along = str(properties.get("wf_xunit_string", "")).strip()
    unit = parse_unit(along) if along else SECONDS
    if unit is None or unit.symbol != SECONDS.symbol:
        return None
    step = _number(properties.get("wf_increment")) * unit.factor
    return step if step > 0 and step != 1 else None  # 1 s is LabVIEW's default, where none is given


def _number(value: object) -> float:
    number = parse_number(str(value))
    return number[0] if number and math.isfinite(number[0]) else 0.0


def _match_lengths(columns: list[Column], warnings: Warnings) -> None:
    """Pad the channels that share a time channel. A time channel of another length lists events."""
    channels = [column for column in columns if column.purpose is Purpose.CHANNEL]
    for axis in [column for column in columns if column not in channels]:
        rows = len(axis.values)
        served = [c for c in channels if len(c.values) == rows] or [
            c for c in channels if not c.step and abs(len(c.values) / rows - 1) <= _SAME_LENGTH
        ]
        if not served and channels:
            columns.remove(axis)
            warnings.append(LeftOut(axis.title, f"no channel has {rows} samples to go with it"))
        rows = max(len(column.values) for column in (axis, *served))
        for column in (axis, *served):
            column.values = np.append(column.values, np.full(rows - len(column.values), np.nan))


def is_imported(rows: list[list[str]]) -> bool:
    """Whether these are the first rows of the sheet in which the importer lists the channels."""
    return bool(rows) and rows[0][0].casefold() == "root name"


def imported_properties(rows: list[list[str]]) -> Imported:
    """What that sheet says: under each group's name, a table of its channels."""
    groups: Imported = {}
    keys: list[str] = []
    for above, row in pairwise(rows):
        if row[:2] == ["Channel", "Datatype"]:
            keys, channels = row, groups.setdefault(above[0], {})
        elif keys and row[1:2] and row[1].startswith("DT_"):
            channels[split_heading(row[0])[0]] = dict(zip(keys, row, strict=False))
    return groups


def describe_imported(groups: Imported, sheet: str, top: list[str], columns: list[Column]) -> None:
    """Give the columns of a group's sheet their units and time steps.

    `top` is the sheet's first row. With a time column added by hand, it passes for a title.
    """
    fitting = [channels for name, channels in groups.items() if name[:_SHEET_NAME] == sheet]
    for column in columns:
        name = column.name or split_heading("".join(top[column.position :][:1]))[0]
        found = [channels[name] for channels in fitting or groups.values() if name in channels]
        if not name or len(found) != 1 or column.purpose is not Purpose.CHANNEL:
            continue
        column.name = name
        _describe(column, found[0])
        if len(column.values) < (stated := _number(found[0].get("Length"))):
            column.warnings.append(
                f"the sheet holds {len(column.values)} of the {stated:.0f} samples that were "
                "recorded; read the TDMS file itself"
            )
