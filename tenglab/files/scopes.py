"""Oscilloscopes' binary files, through RigolWFM."""

import io
import re
import struct
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from tenglab.errors import InputError
from tenglab.files.assemble import assemble
from tenglab.files.axes import spectrum_error
from tenglab.files.columns import Column, Hints
from tenglab.files.notices import Warnings
from tenglab.files.parts import first_only
from tenglab.files.recording import Recording
from tenglab.files.source import failing_as_damaged
from tenglab.files.symbols import SECONDS, parse_unit

_FORMATS = {
    "Keysight": "Keysight binary",
    "LeCroy": "LeCroy trc",
    "ISF": "Tektronix ISF",
    "Tek": "Tektronix wfm",
    "Siglent": "Siglent binary",
    "SiglentOld": "Siglent binary",
    "RohdeSchwarz": "Rohde & Schwarz binary",
    "Yokogawa": "Yokogawa binary",
    "yokogawa_wvf": "Yokogawa binary",
}
# From RigolWFM's own samples, against the CSV files that the scope saved of the same signals.
_DS1000Z_DOUBT = (
    "a DS1000Z .wfm file holds uncalibrated codes: peak to peak has come out from 18 % too low to "
    "15 % too high, and levels up to 0.7 division off; save CSV for any number that you publish"
)
_TRC_FIELDS = {b"LECROY_1": (108, 154, 202), b"LECROY_2": (144, 196, 244)}
"""Where each template keeps SUBARRAY_COUNT, VERTUNIT and HORUNIT."""
_TRC_1_OFFSETS = (124, 290)
"""VERTICAL_OFFSET and ACQ_VERT_OFFSET of LECROY_1_0."""
_TEK_UNITS = {b"WFM#001": (186, 498), b"WFM#002": (188, 500), b"WFM#003": (188, 508)}
"""Where each version keeps the units of its first explicit and first implicit dimension."""
_SAMPLES_SUFFIX = ".wfm.bin"


def read_scope(path: Path, head: bytes, hints: Hints) -> Recording:
    from RigolWFM.wfm import Wfm

    if path.name.lower().endswith(_SAMPLES_SUFFIX) and b"<?xml" not in head[:16]:
        _refuse_bare_samples(path)
    model = _model(path)
    chatter = io.StringIO()
    with failing_as_damaged("scope file"), redirect_stdout(chatter), redirect_stderr(chatter):
        waveform = Wfm.from_file(str(path), model)
        channels = [c for c in waveform.channels if c.volts is not None and len(c.volts) > 1]
        columns = [_column(channel, i) for i, channel in enumerate(channels)]
        warnings: Warnings = [_DS1000Z_DOUBT] if model == "Z" else []
        if waveform.frame_count > 1:
            warnings.append(first_only(waveform.frame_count, "frames"))
        if not columns:
            raise InputError("the scope file holds no analog channel; save one that is switched on")
        if model == "ISF":
            _mend_isf(columns[0], head, warnings)
        elif model == "LeCroy":
            _mend_trc(columns[0], head, warnings)
        elif model == "Tek":
            _mend_tek(columns, head)
        elif model == "RohdeSchwarz":
            _mend_rohde_schwarz(columns, path)
    return assemble(_FORMATS.get(model, "Rigol binary"), columns, hints, warnings)


def _refuse_bare_samples(path: Path) -> None:
    """Rohde & Schwarz saves samples without scales in `x.Wfm.bin`, and the rest in `x.bin`."""
    header = path.with_name(path.name[: -len(_SAMPLES_SUFFIX)] + path.suffix)
    remedy = "name" if header.exists() else "copy from the scope, and name,"
    raise InputError(
        f"this is only the samples of a Rohde & Schwarz file; {remedy} {header.name} beside it"
    )


def _model(path: Path) -> str:
    from RigolWFM.wfm import Parse_WFM_Error, detect_model

    try:
        try:
            return str(detect_model(str(path)))
        except Parse_WFM_Error:
            # RigolWFM tries some formats only on a file with their extension, or with none.
            with tempfile.TemporaryDirectory(prefix="tenglab-") as folder:
                return str(detect_model(str(_bare_head(path, Path(folder, "capture")))))
    except Parse_WFM_Error:
        raise InputError("this is no waveform file of a known kind; export it as CSV") from None


def _bare_head(path: Path, copy: Path) -> Path:
    """A file of the same size and beginning, which is all that detection looks at."""
    with path.open("rb") as source, copy.open("wb") as target:
        target.write(source.read(8192))
        target.truncate(path.stat().st_size)
    return copy


def _column(channel: Any, position: int) -> Column:
    times = channel.times
    step = float(channel.seconds_per_point)
    drawn = float(times[-1] - times[0]) / (len(times) - 1)
    # The library spreads some records over one step too many; the header's step is exact.
    if not abs(drawn / step - 1) < 2 / len(times):
        step = drawn
    if not 0 < step < np.inf:
        raise ValueError("its time step is not positive")
    # Each of the library's parsers numbers the units its own way, but names them alike.
    # Where a parser reads no unit, it scales the samples to volts.
    unit = parse_unit(getattr(channel.unit, "name", "").replace("unknown", "V"))
    values = np.asarray(channel.volts, np.float64)
    name = f"CH{channel.channel_number}"
    return Column(name, unit, values, position, step=step, start=float(times[0]))


def _mend_isf(column: Column, head: bytes, warnings: Warnings) -> None:
    """The library calls every ISF trace CH1, in volts, signed and complete."""
    header = head[:2048].partition(b":CURV")[0].decode("latin-1")
    if source := re.search(r'WFID? "([^,"]+)', header):
        column.name = source[1].upper()
    if unit := re.search(r'YUN(?:IT)? "([^"]*)"', header):
        column.unit = parse_unit(unit[1])
    if re.search(r'BN_F(?:MT)? (?:RP|FP)|XUN(?:IT)? "Hz"', header):
        raise InputError("this ISF file holds no signed samples against time; export it as CSV")
    if re.search(r"PT_F(?:MT)? ENV", header):
        warnings.append("peak-detect pairs were averaged, which lowers peaks; export as CSV")
    elif points := re.findall(r"NR_PT? (\d+)", header):
        _check_length(column, int(points[-1]), warnings)


def _mend_trc(column: Column, head: bytes, warnings: Warnings) -> None:
    """The library ignores the descriptor's units and segments."""
    descriptor = head[head.index(b"WAVEDESC") :]
    if (template := descriptor[16:24]) not in _TRC_FIELDS:
        return
    order = "<" if descriptor[34] else ">"
    count, vertical, horizontal = _TRC_FIELDS[template]
    _set_units([column], _string_at(descriptor, vertical), _string_at(descriptor, horizontal))
    if template == b"LECROY_1":
        # The template subtracts VERTICAL_OFFSET, where the library takes the knob's position.
        true, taken = (struct.unpack_from(f"{order}f", descriptor, at)[0] for at in _TRC_1_OFFSETS)
        column.values += taken - true
    if (segments := struct.unpack_from(f"{order}i", descriptor, count)[0]) > 1:
        column.values = column.values[: len(column.values) // segments]
        warnings.append(first_only(segments, "segments"))


def _mend_tek(columns: list[Column], head: bytes) -> None:
    """The library takes every waveform for volts against time."""
    if places := _TEK_UNITS.get(head[3:10]):
        _set_units(columns, _string_at(head, places[0]), _string_at(head, places[1]))


def _mend_rohde_schwarz(columns: list[Column], path: Path) -> None:
    """The library takes every channel for volts."""
    found = {tag.get("Name"): tag.attrib for tag in reversed(list(ElementTree.parse(path).iter()))}
    units = dict.fromkeys((c.name for c in columns), found.get("BaseUnit", {}).get("Value", ""))
    if (shown := found.get("ViewUnit", {}).get("Value", "")).startswith("eRS_UNIT_LEVEL_"):
        units = dict.fromkeys(units, shown if "_DB" not in shown else "")
    if found["MultiChannelExport"]["Value"].endswith("_ON"):
        for key, source in found["MultiChannelSource"].items():
            number = re.search(r"_CH?(\d)", source)
            if number and found["MultiChannelExportState"].get(key, "").endswith("_ON"):
                units[f"CH{number[1]}"] = found.get("MultiChannelViewUnit", {}).get(key, "")
    for column in columns:
        column.unit = parse_unit(units[column.name].rpartition("_")[2])


def _set_units(columns: list[Column], vertical: str, horizontal: str) -> None:
    if (along := parse_unit(horizontal)) and along.symbol != SECONDS.symbol:
        raise spectrum_error(horizontal)
    for column in columns:
        column.unit = parse_unit(vertical)


def _string_at(data: bytes, start: int) -> str:
    return data[start : start + 20].partition(b"\x00")[0].decode("latin-1")


def _check_length(column: Column, stated: int, warnings: Warnings) -> None:
    if len(column.values) < stated:
        warnings.append(f"the file was cut short: {len(column.values)} of {stated} samples remain")
