"""A study as rows: one for each entry, each summary of repeats, and each load sweep."""

import math
from collections.abc import Iterable, Iterator, Sequence

from tenglab.quantity import Quantity
from tenglab.study.entry import Entry, names_of
from tenglab.study.repeats import repeats_of, sweeps_of
from tenglab.summary.selection import origin_of
from tenglab.tables.sheets import Cell, Sheet, listed, sheet_of
from tenglab.version import __version__

Row = dict[str, Quantity | Cell]

_ABOUT = (
    ("units", "SI throughout; u is the standard uncertainty"),
    ("sd", "The standard deviation between repeats: how far one measurement lies from the next"),
    ("u_single", "The u of one measurement, from its noise, its cycles and the tolerances given"),
    ("u_mean", "The u of the mean: sd/√n, or the noise if that is more, with the shared errors"),
    ("tenglab", __version__),
)


def entry_rows(entries: Sequence[Entry]) -> Iterator[Row]:
    """A result that has the name of a condition, as `frequency` may, gets `measured_` in front."""
    names = names_of(entries)
    for entry in entries:
        counts = {n: v for n, v in entry.labels.items() if n in ("cycle_count", "processing")}
        results = {f"measured_{n}" if n in names else n: q for n, q in entry.results.items()}
        yield {
            "file": str(entry.file),
            **entry.conditions,
            "origin": None if entry.error else origin_of(entry.simulated),
            **results,
            **counts,
            "warnings": "; ".join(entry.warnings),
            "error": entry.error,
        }


def repeat_rows(entries: Sequence[Entry]) -> Iterator[Row]:
    for repeats in repeats_of(entries):
        mean = repeats.mean
        yield {
            **repeats.conditions,
            "origin": origin_of(repeats.simulated),
            "quantity": repeats.name,
            "unit": mean.unit,
            "n": len(repeats.values),
            "mean": mean.value,
            "sd": math.nan if repeats.scatter is None else repeats.scatter,
            "u_single": repeats.u_of_one or math.nan,
            "u_mean": mean.u or math.nan,
        }


def sweep_rows(entries: Sequence[Entry]) -> Iterator[Row]:
    for row in entry_rows([entry for entry, _ in sweeps_of(entries)]):
        yield {name: cell for name, cell in row.items() if name not in ("file", "error")}


def sheets_of(entries: Sequence[Entry], first: str) -> dict[str, Sheet]:
    """Those that have rows. `first` names the sheet of the entries themselves."""
    makers = {first: entry_rows, "repeats": repeat_rows, "sweeps": sweep_rows}
    sheets = {name: sheet_of(in_order(make(entries), entries)) for name, make in makers.items()}
    return {name: sheet for name, sheet in sheets.items() if sheet.length}


def in_order(rows: Iterable[Row], entries: Sequence[Entry]) -> list[Row]:
    """Each with the same keys in the same order, though the first may be of a file that failed."""
    rows, ends = list(rows), ("warnings", "error")
    found = dict.fromkeys(name for row in rows for name in row)
    names = [name for name in ("file", *names_of(entries)) if name in found]
    names += sorted((name for name in found if name not in names), key=lambda name: name in ends)
    return [{name: row.get(name) for name in names} for row in rows]


def about() -> Sheet:
    return listed(["item", "meaning"], _ABOUT)
