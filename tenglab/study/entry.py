"""One file of a study, or one run under one of its conditions; and ways to group such entries."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tenglab.quantity import Quantity
from tenglab.record import Label, Record
from tenglab.result import Result
from tenglab.study.conditions import (
    OF_THE_READING,
    REMARKS,
    REPEAT,
    SAMPLE,
    Conditions,
    key_of,
    text_of,
)

_OTHER_PACE = 0.1  # of the stated frequency; a motor's dial is seldom further out


@dataclass(frozen=True, eq=False)
class Entry:
    """It has either `results` or an `error`."""

    file: Path
    conditions: Conditions
    results: Mapping[str, Quantity] = field(default_factory=dict)
    labels: Mapping[str, Label] = field(default_factory=dict)
    records: Sequence[Record] = ()
    """With the curves to draw."""
    warnings: tuple[str, ...] = ()
    simulated: bool = False
    error: str = ""

    @classmethod
    def of(cls, file: Path, conditions: Conditions, result: Result) -> "Entry":
        """From one file's analysis.

        Args:
            file: The file.
            conditions: Under which it was recorded.
            result: What the analysis found.
        """
        remedy = "; if that is the motion's, cut the cycles by it with --use-frequency"
        doubts = (doubt + remedy for doubt in other_pace(conditions, result.quantities))
        warnings = (*result.warnings, *doubts)
        records = (result.to_record(),)
        return cls(
            file, conditions, result.quantities, result.labels, records, warnings, result.simulated
        )

    def described(self, names: Iterable[str]) -> str:
        """Such as `PTFE, 2 Hz`.

        Args:
            names: The conditions to mention.
        """
        return ", ".join(text_of(n, self.conditions[n]) for n in names if n in self.conditions)


def other_pace(conditions: Conditions, results: Mapping[str, Quantity]) -> Iterator[str]:
    stated, found = conditions.get("frequency"), results.get("frequency")
    if found and isinstance(stated, Quantity) and abs(found - stated) > _OTHER_PACE * stated:
        yield f"the signal repeats at {found}, but is filed under {stated}"


def grouped(entries: Iterable[Entry], names: Collection[str]) -> list[list[Entry]]:
    """Those that agree in these conditions, in the order of their values."""
    groups: dict[tuple[object, ...], list[Entry]] = {}
    for entry in entries:
        key = tuple(key_of(entry.conditions.get(name)) for name in names)
        groups.setdefault(key, []).append(entry)
    return [groups[key] for key in sorted(groups, key=list)]


def names_of(entries: Iterable[Entry]) -> list[str]:
    """Of all conditions, with the sample first and the repeat last."""
    names = dict.fromkeys(name for entry in entries for name in entry.conditions)
    return sorted(names, key=lambda name: (name != SAMPLE, name == REPEAT))


def defining(entries: Iterable[Entry]) -> list[str]:
    """The conditions in which repeats must agree."""
    return [name for name in names_of(entries) if name not in (REPEAT, *OF_THE_READING, *REMARKS)]


def varying(entries: Sequence[Entry], first: Sequence[str] = ()) -> list[str]:
    """Those that tell entries apart, without any that follows from earlier ones."""
    kept: list[str] = []
    for name in dict.fromkeys([SAMPLE, *first, *defining(entries)]):
        if len(grouped(entries, [*kept, name])) > len(grouped(entries, kept)):
            kept.append(name)
    return kept
