"""The HDF5 files of Keysight's scopes, and MATLAB's .mat of version 7.3."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tenglab.errors import InputError
from tenglab.files.arrays.variables import Variable, check_values, read_variables
from tenglab.files.columns import Hints
from tenglab.files.notices import LeftOut, Warnings
from tenglab.files.parts import first_only
from tenglab.files.recording import Recording
from tenglab.files.source import MAX_BYTES, check_expansion, failing_as_damaged

_SIGNATURE = b"\x89HDF"
_MATLAB_HEADER_BYTES = 512
_RUN_FORMAT = "tenglab run"
_KEYSIGHT_KEYS = ("XInc", "XOrg", "XUnits", "YInc", "YOrg", "YReference", "YUnits")
_MATLAB_NUMBERS = re.compile(r"double|single|u?int\d+")
_UNIT_CHARACTERS = 100


def is_hdf5(head: bytes) -> bool:
    return head.startswith(_SIGNATURE, _MATLAB_HEADER_BYTES if head.startswith(b"MATLAB") else 0)


def read_hdf5(path: Path, head: bytes, hints: Hints) -> Recording:
    import h5py

    warnings: Warnings = []
    is_matlab = not head.startswith(_SIGNATURE)
    # Through an open file, which takes no lock, so that a run being written is still known.
    with failing_as_damaged("HDF5 file"), path.open("rb") as stream, h5py.File(stream) as file:
        if _text(file.attrs.get("format", "")) == _RUN_FORMAT:
            raise InputError("this is a run, not a waveform file; open it with tenglab show")
        datasets = _datasets(file)
        variables = list((_matlab if is_matlab else _keysight)(datasets, warnings))
        if not variables and not is_matlab:
            raise InputError(
                "this HDF5 file is neither Keysight's nor MATLAB's; "
                "export the waveform as CSV or .npz"
            )
        check_values(sum(array.size for _, array in variables))
        check_expansion(sum(array.nbytes for _, array in variables), path.stat().st_size, MAX_BYTES)
        loaded = [(name, np.asarray(array[()])) for name, array in variables]
    if not is_matlab:
        loaded = [(name, _first_segment(array, warnings)) for name, array in loaded]
    return read_variables("MATLAB" if is_matlab else "Keysight HDF5", loaded, hints, warnings)


def _datasets(file: Any) -> list[Any]:
    """Those stored in the file itself: links and outside storage are not followed."""
    import h5py

    found: list[Any] = []
    file.visititems(lambda _, item: found.append(item))
    datasets = (item for item in found if isinstance(item, h5py.Dataset))
    return [item for item in datasets if item.size and not (item.external or item.is_virtual)]


def _text(value: Any) -> str:
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)


def _matlab(datasets: list[Any], warnings: Warnings) -> Iterator[Variable]:
    for dataset in datasets:
        name = tuple(dataset.name.strip("/").split("/"))
        kind = _text(dataset.attrs.get("MATLAB_class", ""))
        if name[0].startswith("#") or dataset.attrs.get("MATLAB_empty") or kind == "logical":
            continue
        if kind == "char":
            if dataset.size < _UNIT_CHARACTERS:
                yield name, np.array("".join(map(chr, dataset[()].ravel())))
        elif _MATLAB_NUMBERS.fullmatch(kind) and dataset.dtype.kind in "fiu":
            yield name, dataset
        else:
            cause = f"it is no real array, but of the class {kind or 'unknown'}"
            warnings.append(LeftOut(repr(".".join(name)), cause))


def _keysight(datasets: list[Any], warnings: Warnings) -> Iterator[Variable]:
    """Each channel is a group with its scales, and a dataset for each segment."""
    channels: dict[Any, list[Any]] = {}
    for dataset in datasets:
        if dataset.name.endswith("Data") and {"XInc", "YInc"} <= set(dataset.parent.attrs):
            channels.setdefault(dataset.parent, []).append(dataset)
    for group, segments in channels.items():
        name = group.name.rpartition("/")[2]
        if len(segments) > 1:
            warnings.append(first_only(len(segments), "segments"))
        # Seg10 sorts before Seg2, but is the longer name.
        yield (name, "Data"), min(segments, key=lambda segment: (len(segment.name), segment.name))
        for key in filter(group.attrs.__contains__, _KEYSIGHT_KEYS):
            yield (name, key), np.asarray(group.attrs[key])


def _first_segment(array: NDArray[Any], warnings: Warnings) -> NDArray[Any]:
    if np.squeeze(array).ndim != 2:
        return array
    warnings.append(first_only(len(array), "segments"))
    return np.asarray(array[0])
