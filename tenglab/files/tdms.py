"""NI's TDMS files."""

from pathlib import Path
from typing import Any

import numpy as np

from tenglab.errors import InputError
from tenglab.files.assemble import assemble
from tenglab.files.columns import Column, Hints, Purpose, assign_roles
from tenglab.files.parts import choose_part, others_warning
from tenglab.files.recording import Recording
from tenglab.files.source import check_columns, failing_as_damaged
from tenglab.files.symbols import parse_unit, split_heading


def read_tdms(path: Path, hints: Hints) -> Recording:
    from nptdms import TdmsFile

    with failing_as_damaged("TDMS file"), path.open("rb") as file, TdmsFile.open(file) as tdms:
        groups = [group for group in tdms.groups() if _waveforms(group)]
        if not groups:
            raise InputError("the TDMS file holds no samples; record it again")
        if hints.sheet is not None:
            groups = [groups[choose_part([group.name for group in groups], hints.sheet, "group")]]
        warnings = others_warning([group.name for group in groups], "group")
        if tdms.file_status.incomplete_final_segment:
            warnings.append("the file was cut short, and its last samples are missing")
        channels = _waveforms(groups[0])
        check_columns(len(channels))
        columns = [_column(channel, i) for i, channel in enumerate(channels)]
    assign_roles(columns)
    if any(column.purpose is not Purpose.CHANNEL for column in columns):
        _pad(columns)
    for column in columns:
        if column.step == 1:  # LabVIEW's default, where a program gave no timing
            column.step = None
    return assemble("TDMS", columns, hints, warnings)


def _waveforms(group: Any) -> list[Any]:
    return [c for c in group.channels() if len(c) > 1 and c.dtype.kind in "fiuM"]


def _column(channel: Any, position: int) -> Column:
    values, properties = channel[:], channel.properties
    if values.dtype.kind == "M":
        seconds = (values - values[0]) / np.timedelta64(1, "s")
        return Column(channel.name, None, seconds, position, Purpose.CLOCK)
    name, unit = split_heading(channel.name)
    stated = properties.get("unit_string") or properties.get("NI_UnitDescription") or ""
    step = float(properties.get("wf_increment", 0))
    return Column(
        name,
        parse_unit(str(stated)) or unit,
        np.asarray(values, np.float64),
        position,
        step=step if 0 < step < np.inf else None,
        start=float(properties.get("wf_start_offset", 0)),
    )


def _pad(columns: list[Column]) -> None:
    """Channels that share a time channel must have its length."""
    rows = max(len(column.values) for column in columns)
    for column in columns:
        column.values = np.append(column.values, np.full(rows - len(column.values), np.nan))
