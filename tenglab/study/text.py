"""A study as small tables of text, for a terminal."""

from collections.abc import Iterator, Sequence

from tenglab.study.conditions import cells_of
from tenglab.study.entry import Entry, defining, names_of
from tenglab.study.repeats import repeats_of, sweeps_of
from tenglab.study.value_charts import foremost_values
from tenglab.units import format_value

Table = list[list[str]]

_OF_A_SWEEP = ("best_load", "p_mean", "p_mean_density", "p_peak")


def tables(entries: Sequence[Entry]) -> Iterator[Table]:
    """The foremost values of each entry, of each set of repeats, and of each load sweep."""
    values = foremost_values(entries)
    rows = _rows(entries, values)
    yield [
        [name, *row]
        for name, row in zip(["file", *(e.file.name for e in entries)], rows, strict=True)
    ]
    names = defining(entries)
    if repeats := [r for r in repeats_of(entries) if r.name == values[0] and r.scatter is not None]:
        yield [[*names, "repeats", f"mean {values[0]}", "sd between them", "u of one", ""]] + [
            [
                *cells_of(one.conditions, names),
                str(len(one.values)),
                str(one.mean),
                *(
                    format_value(u or 0.0, one.mean.unit, digits=2)
                    for u in (one.scatter, one.u_of_one)
                ),
                "SIMULATED" * one.simulated,
            ]
            for one in repeats
        ]
    if sweeps := [entry for entry, _ in sweeps_of(entries)]:
        found = {name for sweep in sweeps for name in sweep.results}
        yield _rows(sweeps, [name for name in _OF_A_SWEEP if name in found])


def _rows(entries: Sequence[Entry], values: Sequence[str]) -> Table:
    names = names_of(entries)
    return [[*names, *values, ""]] + [
        [
            *cells_of(entry.conditions, names),
            *(str(entry.results.get(name, "")) for name in values),
            "FAILED" if entry.error else "SIMULATED" * entry.simulated,
        ]
        for entry in entries
    ]
