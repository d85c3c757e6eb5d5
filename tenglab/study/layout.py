"""How entries are shared out among charts, so that no chart is crowded or repeats a colour."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from tenglab.plotting.chart import TONES
from tenglab.study.entry import Entry, grouped

T = TypeVar("T")


@dataclass(frozen=True)
class Line:
    label: str
    tone: int
    entries: list[Entry]


def in_lines(entries: Sequence[Entry], names: Sequence[str]) -> Iterator[tuple[str, list[Line]]]:
    """A line for each value of the first condition, in a chart for each case of the others.

    Each chart comes with the words that end its title. A value has one colour in all charts.
    """
    lines = grouped(entries, names[:1])
    place = {entry: index for index, line in enumerate(lines) for entry in line}
    for case in grouped(entries, names[1:]):
        pages: dict[int, list[Line]] = {}
        for line in grouped(case, names[:1]):
            page, tone = divmod(place[line[0]], TONES)
            for simulated in sorted({entry.simulated for entry in line}):
                label = line[0].described(names[:1])
                if simulated and not all(entry.simulated for entry in entries):
                    label = f"{label} (SIMULATED)".strip()
                own = [entry for entry in line if entry.simulated == simulated]
                pages.setdefault(page, []).append(Line(label, tone, own))
        for page, drawn in pages.items():
            part = f"part {page + 1}" if len(lines) > TONES else ""
            yield suffix(case[0].described(names[1:]), part), drawn


def suffix(*words: str) -> str:
    return "".join(f", {word}" for word in words if word)


def in_pages(items: Sequence[T], most: int) -> list[Sequence[T]]:
    """Of nearly equal length."""
    count = -(-len(items) // most)
    size = -(-len(items) // max(count, 1))
    return [items[start : start + size] for start in range(0, len(items), max(size, 1))]
