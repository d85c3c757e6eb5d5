"""MATLAB's .mat up to version 7, through SciPy. Version 7.3 is HDF5."""

import math
import re
import struct
import warnings as python_warnings
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from tenglab.files.arrays.variables import Name, Variable, check_values, read_variables
from tenglab.files.columns import Hints
from tenglab.files.notices import LeftOut, Warnings
from tenglab.files.recording import Recording
from tenglab.files.source import MAX_BYTES, MAX_COLUMNS, check_expansion, failing_as_damaged

_HEADER_BYTES = 128
_COMPRESSED = 15  # miCOMPRESSED
_CHUNK, _LONGEST_HEADING = 1 << 14, 256
_VERSION_4_TYPES = {10 * precision + text for precision in range(6) for text in (0, 1)}


def is_matlab(head: bytes) -> bool:
    return _is_version_5(head) or _is_version_4(head)


def _is_version_5(head: bytes) -> bool:
    return head[124:_HEADER_BYTES] in (b"\x00\x01IM", b"\x01\x00MI")


def _is_version_4(head: bytes) -> bool:
    """It has no signature, but begins with its first matrix's type, size and name."""
    for order, machine in (("<", 0), (">", 1000)):
        kind, rows, columns, imaginary, length = struct.unpack(f"{order}5I", head[:20].ljust(20))
        if kind - machine in _VERSION_4_TYPES and imaginary < 2 and max(rows, columns) < 2**31:
            return bool(re.fullmatch(rb"[A-Za-z][\w ]{0,62}\x00", head[20 : 20 + length]))
    return False


def read_matlab(path: Path, head: bytes, hints: Hints) -> Recording:
    from scipy.io import loadmat, whosmat

    warnings: Warnings = []
    with failing_as_damaged("MATLAB file"), path.open("rb") as file:
        if _is_version_5(head):
            _check_unpacked_size(file, "<" if head[126:128] == b"IM" else ">", path.stat().st_size)
        with python_warnings.catch_warnings(action="ignore"):  # about objects, reported below
            with suppress(TypeError):  # an object has no shape
                declared = whosmat(str(path), appendmat=False)
                check_values(sum(math.prod(map(int, shape)) for _, shape, _ in declared))
            workspace = loadmat(str(path), appendmat=False)
        named = [(name, value) for name, value in workspace.items() if not name.startswith("__")]
        variables = [v for name, value in named for v in _flattened((name,), value, warnings)]
    return read_variables("MATLAB", variables, hints, warnings)


def _check_unpacked_size(file: BinaryIO, order: str, packed: int) -> None:
    """Unpack each variable without keeping it, as SciPy sets no limit."""
    file.seek(_HEADER_BYTES)
    unpacked = 0
    while len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}2I", tag)
        end, stream, data = file.tell() + size, zlib.decompressobj(), tag
        while chunk := file.read(min(_CHUNK, end - file.tell())):
            chunk = stream.decompress(chunk) if kind == _COMPRESSED else chunk
            unpacked += len(chunk)
            check_expansion(unpacked, min(file.tell(), packed), MAX_BYTES)
            _check_containers(data := data[-_LONGEST_HEADING:] + chunk, order)
        file.seek(end)


def _check_containers(data: bytes, order: str) -> None:
    """SciPy fills the memory for a cell array or a struct, at any depth, before it reads them."""
    # The tags of miMATRIX and of its flags, which hold its class, and then of its dimensions.
    matrix, flags, dimensions = (struct.pack(f"{order}{len(t)}I", *t) for t in ([14], [6, 8], [5]))
    classes = rb"[\x01-\x03]..." if order == "<" else rb"...[\x01-\x03]"
    heading = b"%b(....)%b%b....%b(....)" % (matrix, flags, classes, dimensions)
    for found in re.finditer(heading, data, re.DOTALL):
        size, length = struct.unpack(f"{order}2I", b"".join(found.groups()))
        shape = data[found.end() : found.end() + min(length, _LONGEST_HEADING)]
        count = math.prod(np.frombuffer(shape, f"{order}u4", len(shape) // 4).tolist())
        check_values(count)
        if count > max(size, MAX_COLUMNS):
            raise ValueError(f"{size} bytes are said to hold {count} elements")


def _flattened(name: Name, value: Any, warnings: Warnings) -> Iterator[Variable]:
    """The arrays within structs and cell arrays."""
    if type(value) is not np.ndarray:
        cause = "it is an object, such as a table or a timeseries, which only MATLAB can open"
        warnings.append(LeftOut("a variable" if name == ("None",) else repr(".".join(name)), cause))
    elif value.dtype.names or value.dtype.hasobject:
        if value.size > MAX_COLUMNS:
            warnings.append(LeftOut(repr(".".join(name)), f"it has over {MAX_COLUMNS} elements"))
            return
        for i, element in enumerate(value.ravel("F"), 1):
            own = name if value.size == 1 else (*name[:-1], f"{name[-1]}({i})")
            if not value.dtype.names:
                yield from _flattened(own, element, warnings)
            for field in value.dtype.names or ():
                yield from _flattened((*own, field), element[field], warnings)
    else:
        check_values(value.size)
        yield name, value
