"""How the core finds circuits, drivers, procedures and the simulated bench, ours or a lab's own."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal

from tenglab.errors import InputError

Group = Literal["circuits", "drivers", "procedures", "services"]


@cache
def _entry_points(group: Group) -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=f"tenglab.{group}")}


def names(group: Group) -> list[str]:
    return sorted(_entry_points(group))


def load(group: Group, name: str) -> Any:
    known = _entry_points(group)
    if not known:
        raise InputError("tenglab is not installed; run `pip install .` in its folder")
    if name not in known:
        raise InputError(
            f"{name!r} is not among the {group}; choose from {', '.join(names(group))}"
        )
    return known[name].load()
