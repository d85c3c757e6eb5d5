"""NumPy's .npy and .npz. A pickle is never loaded, since loading one runs code."""

import math
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from numpy.lib import format as npy

from tenglab.errors import InputError
from tenglab.files.arrays.variables import Name, Variable, check_values, read_variables
from tenglab.files.columns import Hints
from tenglab.files.notices import LeftOut, Warnings
from tenglab.files.recording import Recording
from tenglab.files.source import MAX_BYTES, check_expansion, failing_as_damaged

NPY = b"\x93NUMPY"


def is_npz(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return all(name.endswith(".npy") for name in archive.namelist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def read_npy(path: Path, hints: Hints) -> Recording:
    warnings: Warnings = []
    with failing_as_damaged("NumPy file"), path.open("rb") as file:
        variables = list(_variables(("",), file, path.stat().st_size, warnings))
    return read_variables("NumPy", variables, hints, warnings)


def read_npz(path: Path, hints: Hints) -> Recording:
    warnings: Warnings = []
    variables: list[Variable] = []
    with failing_as_damaged("NumPy file"), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        check_expansion(sum(member.file_size for member in members), path.stat().st_size, MAX_BYTES)
        for member in members:
            with archive.open(member) as file:
                name = (member.filename.removesuffix(".npy"),)
                variables += _variables(name, file, member.file_size, warnings)
    return read_variables("NumPy", variables, hints, warnings)


def _variables(name: Name, file: IO[bytes], size: int, warnings: Warnings) -> Iterator[Variable]:
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        cause = "it holds pickled objects, which are never loaded"
        warnings.append(LeftOut(repr(name[0]) if name[0] else "the array", cause))
        return
    check_values(math.prod(shape))
    if math.prod(shape) * dtype.itemsize > size:
        raise InputError("the file holds fewer values than it declares; copy it again")
    file.seek(0)
    array = npy.read_array(file, allow_pickle=False)
    if not dtype.names:
        yield name, array
    for field in dtype.names or ():
        yield (*filter(None, name), field), array[field]
