"""Many files or runs with their conditions, as frames, tables and figures."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tenglab.aligned import aligned
from tenglab.errors import InputError, TenglabError
from tenglab.plotting.chart import Chart
from tenglab.quantity import Quantity
from tenglab.result import Result
from tenglab.study import curve_charts, output_files, rows, text
from tenglab.study.conditions import FED, UNITS, condition_name, values_of
from tenglab.study.entry import Entry, names_of, varying
from tenglab.study.listing import list_files
from tenglab.study.names import Named
from tenglab.study.repeats import copies_among, sweeps_of
from tenglab.study.sources import conditions_of, entries_of
from tenglab.study.value_charts import foremost_values, value_charts
from tenglab.summary.contents import RunContents
from tenglab.tables.frames import frame_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Name = str | os.PathLike[str]

MOST_FIGURES = 99


@dataclass(frozen=True, repr=False)
class Study:
    """Make one with `of_files` or `of_runs`. A file that fails is an entry with an `error`.

    Args:
        entries: One for each file, or for each condition of each run.
    """

    entries: Sequence[Entry]

    @classmethod
    def of_files(
        cls,
        files: Name | Iterable[Name],
        analysis: Callable[..., Result],
        *,
        pattern: str | None = None,
        conditions: Name | None = None,
        channel: str | int | None = None,
        reading: dict[str, Any] | None = None,
        **options: Any,
    ) -> Study:
        """Analyse each file. A load, a capacitor or an area among its conditions is handed on.

        Args:
            files: Files, folders and patterns such as `data/*.csv`.
            analysis: Takes a trace first, as `tenglab.analysis.peak_values` does.
            pattern: How names give conditions, such as `{sample}_{frequency}`. By default a guess.
            conditions: A CSV or xlsx table with the column `file`, and one for each condition.
            channel: The channel to analyse, where files have several.
            reading: Arguments for `tenglab.read`, such as `{"unit": "nA"}`.
            options: Further arguments for `analysis`. They overrule the conditions.
        """
        from tenglab.files import read

        table, takes = _path(conditions), inspect.signature(analysis).parameters
        paths = list_files(_listed(files), but=table).files
        fed = {n: FED[n] for n in FED if FED[n] in takes and FED[n] not in options and n in UNITS}

        def analysed(path: Path, named: Named) -> Result:
            parts = {
                argument: Quantity.parse(named.typed[name], UNITS[name], f"{argument} tolerance")
                for name, argument in fed.items()
                if name in named.typed
            }
            for name, argument in fed.items():
                if argument not in parts and takes[argument].default is inspect.Parameter.empty:
                    raise InputError(f"its conditions have no {name}; give the {argument}")
            recording = read(path, **(reading or {}))
            trace = recording.channel(named.typed.get("channel") if channel is None else channel)
            result = analysis(trace, **parts, **options)
            warnings = (*named.warnings, *recording.warnings_for(trace), *result.warnings)
            return replace(result, warnings=warnings)

        def entry(path: Path, named: Named) -> Entry:
            values = values_of(named.typed)
            try:
                if not named.error:
                    return Entry.of(path, values, analysed(path, named))
            except TenglabError as error:
                named.error = str(error)
            return Entry(path, values, error=named.error)

        return cls(list(map(entry, paths, conditions_of(paths, pattern, table, fed))))

    @classmethod
    def of_runs(
        cls,
        runs: Name | Iterable[Name | RunContents],
        *,
        pattern: str | None = None,
        conditions: Name | None = None,
    ) -> Study:
        """Stored runs. Each states its sample, its motion and what `--vary` set.

        Args:
            runs: Files, folders and patterns; or runs as `open_run` gives them.
            pattern: How their names give further conditions.
            conditions: A table of further conditions, as for `of_files`.
        """
        from tenglab.store import open_run

        given = _listed(runs)
        opened = {run.path: run for run in given if isinstance(run, RunContents)}
        names = (run.path if isinstance(run, RunContents) else run for run in given)
        paths, entries = list_files(names, runs=True).files, list[Entry]()
        for path, named in zip(
            paths, conditions_of(paths, pattern, _path(conditions)), strict=True
        ):
            try:
                if named.error:
                    raise InputError(named.error)
                run = opened.get(path) or open_run(path)
                entries += entries_of(run, named)
            except TenglabError as error:
                entries.append(Entry(path, values_of(named.typed), error=str(error)))
        return cls(entries)

    @property
    def failed(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.error]

    @property
    def simulated(self) -> bool:
        """Whether any of it is."""
        return any(entry.simulated for entry in self.entries)

    @property
    def warnings(self) -> list[str]:
        """About the study as a whole. Each entry has its own besides."""
        sweeps = [entry for entry, _ in sweeps_of(self.entries)]
        said = {warning for entry in self.entries for r in entry.records for warning in r.warnings}
        of_sweeps = (
            ": ".join(filter(None, [sweep.described(varying(sweeps)), warning]))
            for sweep in sweeps
            for warning in sweep.warnings
            if warning not in said
        )
        return [*copies_among(self.entries), *of_sweeps]

    def to_frame(self) -> DataFrame:
        """A row for each entry: its conditions, and each quantity `x` with `u_x`, in SI units."""
        return frame_of(rows.in_order(rows.entry_rows(self.entries), self.entries))

    def summary(self) -> DataFrame:
        """For each quantity of each set of repeats: `n`, `mean`, `sd`, `u_single` and `u_mean`."""
        return frame_of(rows.in_order(rows.repeat_rows(self.entries), self.entries))

    def charts(
        self, values: Sequence[str] = (), against: Sequence[str] = (), *, of_each: bool = True
    ) -> Iterator[Chart]:
        """What `save_figures` draws.

        Args:
            values: The quantities to plot. By default those that papers show.
            against: The conditions to plot them against. By default each number that varies.
            of_each: Also those of each single load sweep, endurance test and run.
        """
        entries = [entry for entry in self.entries if not entry.error]
        against = self._checked(values, against)
        plotted = (value_charts(entries, v, against) for v in values or foremost_values(entries))
        return chain(
            curve_charts.trace_charts(entries, against),
            *plotted,
            curve_charts.overlay_charts(entries),
            curve_charts.sweep_charts(entries),
            curve_charts.own_charts(entries) if of_each else (),
        )

    def plot(self, value: str | None = None, against: str | None = None) -> Figure:
        """One quantity against one condition, on a new matplotlib figure.

        Args:
            value: Such as `p_mean`. By default the first that papers show.
            against: Such as `frequency`. By default each number that varies.
        """
        from tenglab.plotting import draw

        values = [value] if value else foremost_values(self.entries)[:1]
        conditions = self._checked(values, [against] if against else [])
        charts = [c for name in values for c in value_charts(self.entries, name, conditions)]
        if not charts:
            raise InputError("no condition varies among the results; give a pattern or a table")
        return draw.figure(charts[:MOST_FIGURES], simulated=self.simulated)

    def save_table(self, path: Name, *, force: bool = False) -> list[Path]:
        """Write the entries and the summary of repeats. Return the files that were written.

        Args:
            path: Ends in `.xlsx`, or in `.csv` for a file for each sheet.
            force: Overwrite a file that exists.
        """
        return output_files.write_table(rows.sheets_of(self.entries, "files"), Path(path), force)

    def save_figures(
        self, folder: Name, values: Sequence[str] = (), against: Sequence[str] = ()
    ) -> dict[Path, str]:
        """Write up to 99 figures as SVG, PDF and PNG. Return each SVG file with its caption.

        Args:
            folder: Where they go.
            values: As for `charts`.
            against: As for `charts`.
        """
        charts = list(islice(self.charts(values, against), MOST_FIGURES))
        paths = output_files.write_figures(charts, Path(folder), self.simulated)
        return {p: f"{c.title}. {c.caption}".strip() for p, c in zip(paths, charts, strict=True)}

    def _checked(self, values: Sequence[str], against: Sequence[str]) -> list[str]:
        """The conditions, by their usual names."""
        results = dict.fromkeys(name for entry in self.entries for name in entry.results)
        against = list(map(condition_name, against))
        for what, names, known in (
            ("quantity", values, results),
            ("condition", against, names_of(self.entries)),
        ):
            if unknown := [name for name in names if name not in known]:
                raise InputError(
                    f"there is no {what} {unknown[0]!r}; choose from {', '.join(known) or 'none'}"
                )
        return against

    def __repr__(self) -> str:
        return "\n\n".join("\n".join(aligned(table)) for table in text.tables(self.entries))


def _listed(names: Any) -> list[Any]:
    return [names] if isinstance(names, str | os.PathLike) else list(names)


def _path(name: Name | None) -> Path | None:
    return None if name is None else Path(name)
