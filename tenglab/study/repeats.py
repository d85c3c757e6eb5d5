"""What the repeats of a study say together: their means, and the sweeps that their loads make."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, stdev
from typing import TYPE_CHECKING

from tenglab.analysis.dsp.repeats import mean_of_repeats
from tenglab.quantity import Quantity
from tenglab.study.conditions import Conditions
from tenglab.study.entry import Entry, defining, grouped

if TYPE_CHECKING:
    from tenglab.analysis.sweep import LoadSweep


@dataclass(frozen=True)
class Repeats:
    """One quantity, from all entries that share their conditions."""

    conditions: Conditions
    simulated: bool
    name: str
    values: Sequence[Quantity]

    @property
    def mean(self) -> Quantity:
        return mean_of_repeats(self.values)

    @property
    def scatter(self) -> float | None:
        """The standard deviation between the repeats."""
        return stdev(map(float, self.values)) if len(self.values) > 1 else None

    @property
    def u_of_one(self) -> float:
        return float(fmean(value.u**2 for value in self.values) ** 0.5)


def alike(
    entries: Sequence[Entry], names: Sequence[str]
) -> Iterator[tuple[Conditions, list[Entry]]]:
    """The entries that agree in these conditions. Simulated ones never join measured ones."""
    for simulated in (False, True):
        usable = (entry for entry in entries if entry.simulated == simulated and not entry.error)
        for group in grouped(usable, names):
            yield {n: group[0].conditions[n] for n in names if n in group[0].conditions}, group


def repeats_of(entries: Sequence[Entry]) -> Iterator[Repeats]:
    for conditions, group in alike(entries, defining(entries)):
        values: dict[tuple[str, str], list[Quantity]] = {}
        for name, value in (item for entry in group for item in entry.results.items()):
            values.setdefault((name, value.unit), []).append(value)
        for (name, _), each in values.items():
            yield Repeats(conditions, group[0].simulated, name, each)


def copies_among(entries: Sequence[Entry]) -> Iterator[str]:
    """A file that was saved twice would pass for a repeat with no scatter."""
    seen: dict[tuple[float, ...], Entry] = {}
    for entry in entries:
        if numbers := tuple(value.value for value in entry.results.values() if value.u):
            first = seen.setdefault(numbers, entry)
            if first.file != entry.file:
                yield f"{entry.file} gives the very numbers of {first.file}; is it a copy?"


def sweeps_of(entries: Sequence[Entry]) -> Iterator[tuple[Entry, LoadSweep]]:
    """Each sweep, with an entry that has its conditions. Repeats of a load are pooled."""
    if not any(record.kind.startswith("load") for entry in entries for record in entry.records):
        return
    from tenglab.analysis.load import LoadPower  # these load SciPy
    from tenglab.analysis.sweep import LoadSweep, load_sweep

    for conditions, group in alike(entries, [name for name in defining(entries) if name != "load"]):
        records, simulated = [r for entry in group for r in entry.records], group[0].simulated
        points = [LoadPower.from_record(r, simulated) for r in records if r.kind == LoadPower.kind]
        sweeps = [LoadSweep.from_record(r, simulated) for r in records if r.kind == LoadSweep.kind]
        if len(sweeps) != 1 and len({point.resistance.value for point in points}) > 1:
            area = conditions.get("area")
            points = [replace(point, warnings=()) for point in points]  # their entries have those
            sweeps = [load_sweep(points, area=area if isinstance(area, Quantity) else None)]
        yield from ((Entry.of(group[0].file, conditions, sweep), sweep) for sweep in sweeps)
