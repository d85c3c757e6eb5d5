"""Choosing among the sheets of a workbook or the groups of a TDMS file."""

from tenglab.errors import InputError
from tenglab.files.notices import Warnings, listed


def choose_part(names: list[str], wanted: str, what: str) -> int:
    """The place in `names` of the one that the user gave, by name or by number from 1."""
    folded = [name.strip().casefold() for name in names]
    if wanted.strip().casefold() in folded:
        return folded.index(wanted.strip().casefold())
    numbers = [str(number) for number in range(1, len(names) + 1)]
    if wanted.strip() in numbers:
        return numbers.index(wanted.strip())
    raise InputError(f"there is no {what} {wanted!r}; give --sheet one of {_listed(names)}")


def others_warning(names: list[str], what: str) -> Warnings:
    """Say that the first of several parts with data was read."""
    if len(names) < 2:
        return []
    return [f"read the {what} {names[0]!r}; --sheet chooses another: {_listed(names[1:])}"]


def first_only(count: int, parts: str) -> str:
    return f"only the first of {count} {parts} was read"


def _listed(names: list[str]) -> str:
    return listed([repr(name) for name in names])
