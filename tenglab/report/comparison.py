"""Runs set side by side: a row for each, in tables that are narrow enough to print whole."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from tenglab.measurements import EnergyPoint
from tenglab.plotting.chart import Chart
from tenglab.quantity import Quantity
from tenglab.report import names
from tenglab.store import StoredRun
from tenglab.study import Entry, Study
from tenglab.study.conditions import REPEAT, SAMPLE, text_of
from tenglab.study.entry import grouped, varying
from tenglab.study.layout import in_pages
from tenglab.study.names import guessed
from tenglab.study.repeats import repeats_of
from tenglab.study.sources import entries_of
from tenglab.study.value_charts import foremost_values
from tenglab.summary import agreement, selection
from tenglab.units import format_value

MOST_COLUMNS = 6
"""Of values, beside the names of the rows. More would run off an A4 page."""
_MOST_CHARTS = 40

Rows = Mapping[str, Mapping[str, object]]
"""By a row's name, its cells by their headings."""


class Grid(NamedTuple):
    caption: str
    headings: Sequence[str]
    rows: Rows


def grids(caption: str, rows: Rows) -> list[Grid]:
    """As many tables as its columns need."""
    headings = list(dict.fromkeys(heading for cells in rows.values() for heading in cells))
    pages = enumerate(in_pages(headings, MOST_COLUMNS))
    return [Grid(caption + ", continued" * bool(number), page, rows) for number, page in pages]


@dataclass(frozen=True)
class Comparison:
    views: Mapping[Entry, StoredRun]
    """Each run under each of its conditions."""

    @classmethod
    def of(cls, runs: Sequence[StoredRun]) -> "Comparison":
        views: dict[Entry, StoredRun] = {}
        for run, named in zip(runs, guessed([run.path for run in runs]), strict=True):
            entries = entries_of(run, named.checked())
            views |= zip(entries, selection.views(run).values(), strict=True)
        return cls(views)

    def charts(self) -> list[Chart]:
        return list(islice(Study(list(self.views)).charts(of_each=False), _MOST_CHARTS))

    def tables(self, headline: Callable[[StoredRun], Mapping[str, Quantity]]) -> Iterator[Grid]:
        named = self._named()
        records = [record for view in named.values() for record in selection.main_records(view)]
        results: Rows = {
            name: {names.label(key, records): value for key, value in headline(view).items()}
            for name, view in named.items()
        }
        yield from grids("Results", results)
        yield from grids(
            "Extraction circuits", {n: _circuits(v) for n, v in named.items() if _circuits(v)}
        )
        yield from self._repeats()
        yield from grids("Runs", {name: _about(view) for name, view in named.items()})

    def _named(self) -> dict[str, StoredRun]:
        """By the conditions that tell them apart, with a number where none does."""
        entries = list(self.views)
        told = list(dict.fromkeys([SAMPLE, *varying(entries)]))
        told += [REPEAT] * (len(grouped(entries, told)) < len(entries))
        labels = [
            entry.described(told) + " (SIMULATED)" * self._stands_out(entry) for entry in self.views
        ]
        counts = Counter(labels)
        return {
            label + f" (run {number})" * (counts[label] > 1): view
            for number, (label, view) in enumerate(zip(labels, self.views.values(), strict=True), 1)
        }

    def _stands_out(self, entry: Entry) -> bool:
        """Where all are simulated, the page says so at its top."""
        return entry.simulated and not all(other.simulated for other in self.views)

    def _repeats(self) -> Iterator[Grid]:
        entries = list(self.views)
        told, records = varying(entries) or [SAMPLE], [r for e in entries for r in e.records]
        for value in foremost_values(entries):
            rows = {
                ", ".join(text_of(n, one.conditions[n]) for n in told if n in one.conditions)
                + " (SIMULATED)" * one.simulated: {
                    "Repeats": len(one.values),
                    "Mean": one.mean,
                    "Standard deviation": format_value(one.scatter, one.mean.unit, digits=2),
                    "u of one": format_value(one.u_of_one, one.mean.unit, digits=2),
                }
                for one in repeats_of(entries)
                if one.name == value and one.scatter is not None
            }
            yield from grids(names.label(value, records) + " over repeats", rows)


def _circuits(run: StoredRun) -> dict[str, object]:
    if not (points := run.all(EnergyPoint)):
        return {}
    return {
        "Best net power": ": ".join(selection.best_text(points, net=True)),
        "Most power into the battery": ": ".join(selection.best_text(points, net=False)),
        "Points within 2u of the model": agreement.count_agreeing(points),
    }


def _about(run: StoredRun) -> dict[str, object]:
    facts = {
        names.title_of(n): fact for n, fact in selection.sample_facts(run).items() if n != "name"
    }
    return {
        "Run": f"{run.path.name}, {run.status}",
        "Warnings, listed below": len(run.warnings),
        **facts,
    }
