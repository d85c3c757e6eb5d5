"""What `analyze`, `show` and `export` share when they are given many files."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import click

from tenglab.cli.cautions import cautions
from tenglab.cli.options import FILE, OUT_FILE, OUT_FOLDER
from tenglab.cli.output import print_json, print_table, print_warnings, say
from tenglab.errors import InputError, TenglabError

if TYPE_CHECKING:
    from tenglab.study import Entry, Study

SOURCES = click.Path(path_type=Path)
"""A file, a folder or a pattern. Which files are read is known once they have been listed."""

_MOST_NAMED = 3


@dataclass(frozen=True)
class StudyOptions:
    pattern: str | None = None
    conditions: Path | None = None
    table_file: Path | None = None
    figures: Path | None = None
    values: tuple[str, ...] = ()
    against: tuple[str, ...] = ()

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> Self:
        return cls(**{f.name: options.pop(f.name) for f in fields(cls) if f.name in options})

    def __bool__(self) -> bool:
        return self != StudyOptions()

    def check(self, force: bool) -> None:
        """Before the work, which may be long."""
        from tenglab.store.atomic import require_file_name
        from tenglab.study.output_files import table_files

        if (self.values or self.against) and not self.figures:
            raise InputError("--value and --against choose what --figures draws; give that too")
        if self.figures:
            require_file_name(self.figures / "figure.svg")
        for path in table_files(self.table_file, force).values() if self.table_file else ():
            cautions().writes("--table", path)


def study_options(*, table: bool = True) -> list[click.Option]:
    options = [
        click.Option(["--pattern"], help='How names give conditions: "{sample}_{frequency}".'),
        click.Option(
            ["--conditions"], type=FILE, help="A table with a row of conditions for each file."
        ),
        click.Option(
            ["--table", "table_file"],
            type=OUT_FILE,
            help="Write a row for each file, and a summary of repeats: .xlsx or .csv.",
        ),
        click.Option(["--figures"], type=OUT_FOLDER, help="A folder for a paper's figures."),
        click.Option(["--value", "values"], multiple=True, help="A result for --figures to plot."),
        click.Option(["--against"], multiple=True, help="A condition to plot it against."),
    ]
    return [option for option in options if table or option.name != "table_file"]


@contextmanager
def progress(total: int) -> Iterator[Callable[[], None]]:
    """A bar on a terminal; elsewhere, only the full one. Yields what to call after each file."""
    from rich import progress as bars
    from rich.console import Console

    columns = bars.BarColumn(20), bars.MofNCompleteColumn(), "files", bars.TimeRemainingColumn()
    with bars.Progress(*columns, console=Console(stderr=True), refresh_per_second=4) as bar:
        task = bar.add_task("", total=total)
        yield lambda: bar.advance(task)


def finish(
    study: Study,
    options: StudyOptions,
    *,
    force: bool,
    as_json: bool,
    written: Sequence[Path] = (),
    more: Mapping[str, Any] | None = None,
) -> int:
    """Write what was asked for, print the study, and return the exit status."""
    files, notes = dict.fromkeys(written, ""), study.warnings
    if options.table_file:
        files |= dict.fromkeys(study.save_table(options.table_file, force=force), "")
    if options.figures and len(study.failed) < len(study.entries):
        figures = study.save_figures(options.figures, options.values, options.against)
        files, notes = files | figures, [*notes, *_figure_notes(len(figures))]
    if as_json:
        print_json({**_as_object(study, files), **(more or {}), "warnings": notes})
    else:
        _print_for_people(study, files)
        print_warnings([*_gathered(study.entries), *notes])
    for entry in study.failed:
        cause = entry.error.removeprefix(f"{entry.file}: ")
        say(f"error: {entry.file}: {cause}", err=True)
    return TenglabError.exit_status * bool(study.failed)


def _figure_notes(count: int) -> Iterator[str]:
    from tenglab.study.study import MOST_FIGURES

    if count == MOST_FIGURES:
        yield f"only the first {count} figures were drawn; choose with --value and --against"
    if not count:
        yield "no figure was drawn, since no condition varies; give --pattern or --conditions"


def _as_object(study: Study, written: Mapping[Path, str]) -> dict[str, Any]:
    from tenglab.study.repeats import repeats_of, sweeps_of

    repeats = [
        {
            "conditions": dict(one.conditions),
            "quantity": one.name,
            "n": len(one.values),
            "mean": one.mean,
            "sd": one.scatter,
            "u_single": one.u_of_one or None,
        }
        for one in repeats_of(study.entries)
    ]
    sweeps = [_entry_object(entry) for entry, _ in sweeps_of(study.entries)]
    return {
        "files": [{"file": str(entry.file), **_entry_object(entry)} for entry in study.entries],
        "repeats": repeats,
        "sweeps": sweeps,
        "simulated": study.simulated,
        "written": list(map(str, written)),
    }


def _entry_object(entry: Entry) -> dict[str, Any]:
    if entry.error:
        return {"conditions": dict(entry.conditions), "error": entry.error}
    found = {"results": dict(entry.results), **entry.labels, "warnings": list(entry.warnings)}
    return {"conditions": dict(entry.conditions), **found, "simulated": entry.simulated}


def _print_for_people(study: Study, written: Mapping[Path, str]) -> None:
    from tenglab.study import text

    for table in text.tables(study.entries):
        print_table(table)
        say()
    for path, caption in written.items():
        say(f"Wrote {path}" + f", .pdf and .png: {caption}" * bool(caption))


def _gathered(entries: Sequence[Entry]) -> Iterator[str]:
    """Each warning once, with the files that gave it."""
    files: dict[str, dict[str, None]] = {}
    for entry in entries:
        for warning in entry.warnings:
            files.setdefault(warning, {})[str(entry.file)] = None
    for warning, names in files.items():
        first, *others = names
        named = f"{first} and {len(others)} more" if others[_MOST_NAMED - 1 :] else ", ".join(names)
        yield from [f"{named}: {warning}"] * (warning not in cautions().slips)
