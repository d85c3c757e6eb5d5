"""Warnings, and the channels that each concerns."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

CHANNELS = "\0"
"""Stands in a warning's text for the channels that it concerns."""
_LISTED = 4


@dataclass(frozen=True)
class LeftOut:
    """A column that is no channel of the recording."""

    title: str
    cause: str
    position: int | None = None
    """Its place, if a user would count it as a channel, and so misnumber those after it."""

    def __str__(self) -> str:
        return f"{self.title} was left out: {self.cause}"


Warnings = list[str | LeftOut]
"""What a reader has to say of a whole file. A `Column` carries its own warnings."""


@dataclass(frozen=True)
class Notice:
    """A warning about some channels only."""

    text: str
    titles: Mapping[str, str]
    """What messages call each of those channels, by the name of its trace."""

    def about(self, names: Collection[str]) -> str:
        titles = [title for name, title in self.titles.items() if name in names]
        return self.text.replace(CHANNELS, listed(titles, _LISTED))


def listed(titles: Sequence[str], most: int = 20) -> str:
    return ", ".join(titles[:most]) + ", ..." * (len(titles) > most)
