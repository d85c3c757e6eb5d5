"""A study: many files or runs, each with the conditions under which it was recorded."""

from typing import TYPE_CHECKING

from tenglab.lazy_exports import lazy_exports

if TYPE_CHECKING:
    from tenglab.study.entry import Entry
    from tenglab.study.study import Study

__all__ = ["Entry", "Study"]

_HOMES = {"Entry": "entry", "Study": "study"}
__getattr__, __dir__ = lazy_exports(__name__, _HOMES)
