"""Telling a file's format from its content."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tenglab.errors import InputError
from tenglab.files.cells import PADDING
from tenglab.files.columns import Hints
from tenglab.files.recording import Recording
from tenglab.files.source import ZIP, check_columns, check_size, head_of, unpacked
from tenglab.files.symbols import GARBLED, SECONDS, Unit, parse_unit
from tenglab.files.tabular.delimited import DELIMITERS, declared_delimiter, split
from tenglab.files.tabular.reader import NO_TABLE, read_table
from tenglab.files.tabular.text_file import find_table
from tenglab.files.text import SAMPLE_BYTES, decode, encoding_of
from tenglab.units import parse_value

MAX_SMALL_TABLE_BYTES = 10**7
MAX_SMALL_TABLE_ROWS = 10_000

_QUOTED_CELL = re.compile(r'(?<![^,;\t\n])"(?:[^"]++|"")*+"(?![^,;\t\n])')
_WORKBOOKS = (ZIP, b"\xd0\xcf\x11\xe0")
_TDMS = b"TDSm"
_CONTAINERS = (*_WORKBOOKS, _TDMS, b"\x89HDF", b"MATLAB")
_SIGNATURE_BYTES = 128
_SCOPE = re.compile(
    rb"AG\d\d|RG\d\d|(?:#\d{2,10})?WAVEDESC|:?WFMP|:?WFMO|<\?xml.*SaveItemType=", re.DOTALL
)
_NOT_WAVEFORMS = {
    b"TDSh": "this is only the index of a TDMS file; name the .tdms file beside it",
    b"CPYA": "this is an Origin project; export its worksheet as CSV",
    b"CPYUA": "this is an Origin project; export its worksheet as CSV",
    **dict.fromkeys(
        (b"\x80\x03}", b"\x80\x03c", b"\x80\x04\x95", b"\x80\x05\x95"),
        "this is a Python pickle, which is never loaded; save the arrays with numpy.savez",
    ),
    b"\x89PNG": "this is a picture; save the waveform itself, as CSV",
    b"\xff\xd8\xff": "this is a picture; save the waveform itself, as CSV",
    b"version https://git-lfs": "this is a Git LFS pointer; fetch the data with git lfs pull",
}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def read(
    path: str | os.PathLike[str],
    *,
    rate: float | str | None = None,
    unit: str | None = None,
    time_unit: str | None = None,
    gain: float | None = None,
    sheet: str | int | None = None,
) -> Recording:
    """Read a waveform file of any known format, which is told from its content.

    Args:
        path: The file.
        rate: Samples a second, which overrules the file.
        unit: Of the stored values, such as `nA`, which overrules the file.
        time_unit: Of the stored times, such as `ms`, which overrules the file.
        gain: The stored value over the true one.
        sheet: A workbook's sheet or a TDMS group, by name or position.
    """
    hints = _hints(rate, unit, time_unit, gain, sheet)
    with _opened(path) as (plain, head):
        may_be_binary = b"\0" in head[:_SIGNATURE_BYTES] or head.startswith(_CONTAINERS)
        if may_be_binary and (recording := _read_container(plain, head, hints)):
            return recording
        if _has_scope_signature(head) or not _is_text(head):
            from tenglab.files.scopes import read_scope

            return read_scope(plain, head, hints)
        if (table := find_table(plain, encoding_of(head))) is None:
            raise InputError(NO_TABLE)
        return read_table("text", table, hints)


def read_in_parts(path: Path, rows: int, overlap: int, **options: Any) -> Iterator[Recording]:
    """A long TDMS log in overlapping parts, with the options of `read`. Nothing for other files."""
    hints = _hints(**options)
    if path.is_file() and path.stat().st_size > 2 * rows:
        with _opened(path) as (plain, head):
            if head.startswith(_TDMS):
                from tenglab.files.long_log import parts_of

                yield from parts_of(plain, hints, rows, overlap)


def _hints(
    rate: float | str | None,
    unit: str | None,
    time_unit: str | None,
    gain: float | None,
    sheet: str | int | None,
) -> Hints:
    named = None if sheet is None else str(sheet)
    return Hints(_rate(rate), _unit(unit), _time_unit(time_unit), _gain(gain), named)


def _read_container(path: Path, head: bytes, hints: Hints) -> Recording | None:
    """A file of named channels, arrays or sheets. Text is read without loading these readers."""
    from tenglab.files import tdms, workbook
    from tenglab.files.arrays import hdf5, matlab, numpy_files

    if head.startswith(_TDMS):
        return tdms.read_tdms(path, hints)
    if hdf5.is_hdf5(head):
        return hdf5.read_hdf5(path, head, hints)
    if matlab.is_matlab(head):
        return matlab.read_matlab(path, head, hints)
    if head.startswith(numpy_files.NPY):
        return numpy_files.read_npy(path, hints)
    if head.startswith(ZIP) and numpy_files.is_npz(path):
        return numpy_files.read_npz(path, hints)
    return workbook.read_workbook(path, hints) if head.startswith(_WORKBOOKS) else None


def _has_scope_signature(head: bytes) -> bool:
    """Whether a file is a scope's own, among those that begin with readable text."""
    return bool(_SCOPE.match(head[:2048])) or b"$PublicInfo" in head[:2048]


def read_rows(path: str | os.PathLike[str]) -> list[list[str]]:
    """The stripped cells of a small text table or workbook, without its empty rows.

    Args:
        path: The file.
    """
    with _opened(path) as (plain, head):
        check_size(plain.stat().st_size, MAX_SMALL_TABLE_BYTES, "the table")
        if head.startswith(_WORKBOOKS):
            from tenglab.files.workbook import first_filled_sheet

            rows = first_filled_sheet(plain, MAX_SMALL_TABLE_ROWS + 1)
        elif _is_text(head):
            rows = _text_rows(decode(plain.read_bytes()))
        else:
            raise InputError("this is not a table; save it as CSV or xlsx")
        if len(rows) > MAX_SMALL_TABLE_ROWS:
            raise InputError(f"this is over the limit of {MAX_SMALL_TABLE_ROWS} rows; split it")
        check_columns(max(map(len, rows), default=0))
        return rows


def _text_rows(text: str) -> list[list[str]]:
    text = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), text)
    lines = [line for line in text.split("\n") if line.strip(PADDING)]
    declared = declared_delimiter(lines[0]) if lines else None
    lines = lines[bool(declared) :]

    def lines_split(delimiter: str) -> int:
        return sum(len(split(line, delimiter)) > 1 for line in lines[:200])

    # A semicolon or a tab outranks the comma, which may be a decimal mark.
    most = max(map(lines_split, DELIMITERS))
    found = next((d for d in DELIMITERS if 2 * lines_split(d) > most), " ")
    return [row for line in lines if any(row := split(line, declared or found))]


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[tuple[Path, bytes]]:
    """The unpacked file and its first bytes. Every failure comes out naming the file."""
    try:
        with unpacked(Path(path)) as plain:
            head = head_of(plain)
            if not head.strip():
                raise InputError("the file is empty; export it again")
            for signature, message in _NOT_WAVEFORMS.items():
                if head.startswith(signature):
                    raise InputError(message)
            yield plain, head
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{path}: {cause}; check the path and its permissions") from error
    except MemoryError:
        raise InputError(f"{path}: too large for the memory; export a shorter part") from None


def _is_text(head: bytes) -> bool:
    text = decode(head[:SAMPLE_BYTES])
    return bool(text) and len(_CONTROL_CHARACTERS.findall(text)) <= len(text) // 100


def _rate(rate: float | str | None) -> float | None:
    if rate is None:
        return None
    value = parse_value(rate if isinstance(rate, str) else float(rate), "Hz")
    if not 1e-12 <= value <= 1e15:
        raise InputError(f"{rate} is no sample rate; give --rate in samples a second, like 10k")
    return value


def _gain(gain: float | None) -> float:
    if gain is not None and not 1e-30 <= abs(float(gain)) <= 1e30:
        raise InputError(f"{gain} is no gain; give --gain as stored value over true value")
    return 1.0 if gain is None else float(gain)


def _unit(text: str | None) -> Unit | None:
    unit = None if text is None else parse_unit(text)
    if text is not None and (unit is None or unit == GARBLED or unit.warning):
        raise InputError(f"cannot read {text!r} as a unit; write --unit like V, mV, nA or nC")
    return unit


def _time_unit(text: str | None) -> Unit | None:
    unit = None if text is None else parse_unit(text)
    if text is not None and (unit is None or unit.symbol != SECONDS.symbol):
        raise InputError(f"{text!r} is no unit of time; write --time-unit like s, ms, us or min")
    return unit
