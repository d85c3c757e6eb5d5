"""Runs on disk: one HDF5 file each, committed record by record. See docs/hdf5.md."""

from typing import TYPE_CHECKING

from tenglab.lazy_exports import lazy_exports

if TYPE_CHECKING:
    from tenglab.store.reader import open_run
    from tenglab.store.stored_run import StoredRun
    from tenglab.store.writer import RunWriter, save_run

__all__ = ["RunWriter", "StoredRun", "open_run", "save_run"]

_HOMES = {
    "open_run": "reader",
    "StoredRun": "stored_run",
    "RunWriter": "writer",
    "save_run": "writer",
}
__getattr__, __dir__ = lazy_exports(__name__, _HOMES)
