"""Running procedures: steps, retries, resuming and reanalysis."""

from typing import TYPE_CHECKING

from tenglab.lazy_exports import lazy_exports

if TYPE_CHECKING:
    from tenglab.run.runner import ATTEMPTS, Listener, Run

__all__ = ["ATTEMPTS", "Listener", "Run"]

_HOMES = {"Run": "runner", "ATTEMPTS": "runner", "Listener": "runner"}
__getattr__, __dir__ = lazy_exports(__name__, _HOMES)
