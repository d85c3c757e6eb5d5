"""Read the waveform files that labs already have."""

from typing import TYPE_CHECKING

from tenglab.lazy_exports import lazy_exports

if TYPE_CHECKING:
    from tenglab.files.formats import read, read_rows
    from tenglab.files.recording import Recording

__all__ = ["Recording", "read", "read_rows"]

_HOMES = {"Recording": "recording", "read": "formats", "read_rows": "formats"}
__getattr__, __dir__ = lazy_exports(__name__, _HOMES)
