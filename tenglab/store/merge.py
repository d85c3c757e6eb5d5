"""Folding the committed parts of a run into its one file."""

import shutil
from pathlib import Path

import h5py

from tenglab.store import hdf5, layout
from tenglab.store.atomic import replacing
from tenglab.store.layout import State
from tenglab.store.parts import Parts
from tenglab.store.reader import opened

_BLOCK = 1 << 16


def merge(path: Path, parts: Parts, state: State) -> None:
    """Add the parts to a copy of the file, which then takes its place in one rename."""
    files = parts.files()
    with opened(path) as file:
        log = [*layout.read_log(file), *parts.log()]
    log_bytes = len(log) * max((len(repr(line).encode()) for line in log), default=0)
    with replacing(path) as draft:
        shutil.copyfile(path, draft)
        _reserve(draft, sum(part.stat().st_size for part in files) + log_bytes)
        try:
            with h5py.File(draft, "r+", libver=hdf5.LIBRARY_VERSION) as merged:
                hdf5.limit_cache(merged)
                for part in files:
                    _copy_records(part, merged["records"])
                layout.write_state(merged, state, log)
        except RuntimeError as error:
            raise OSError("HDF5 could not add the parts to it") from error


def _copy_records(part: Path, records: h5py.Group) -> None:
    with opened(part) as file:
        names = [name.encode() for name in file["records"]]
    # Not inside `opened`, which would blame the part for a failure to write.
    with h5py.File(part, "r") as file:
        for name in names:
            h5py.h5o.copy(file["records"].id, name, records.id, name)


def _reserve(draft: Path, size: int) -> None:
    """Meet a full disk here, and not inside HDF5, which trims what it leaves unused."""
    with draft.open("ab") as file:
        for _ in range(size // _BLOCK + 2):
            file.write(bytes(_BLOCK))
