"""The bench: its file, its wirings, its prompts and its safe state."""

from typing import TYPE_CHECKING

from tenglab.lazy_exports import lazy_exports

if TYPE_CHECKING:
    from tenglab.bench.bench import SIMULATED, Bench

__all__ = ["SIMULATED", "Bench"]

_HOMES = {"Bench": "bench", "SIMULATED": "bench"}
__getattr__, __dir__ = lazy_exports(__name__, _HOMES)
