"""`tenglab show` and `tenglab export`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tenglab.cli.cautions import cautions
from tenglab.cli.options import OUT_FILE, CircuitName, Value, force_option, json_option
from tenglab.cli.output import print_json, print_warnings, say
from tenglab.cli.studies import SOURCES, StudyOptions, finish, study_options
from tenglab.errors import InputError
from tenglab.store import StoredRun, open_run
from tenglab.store.reader import unfinished_replacement
from tenglab.study.listing import is_one_file
from tenglab.summary.data import summarize
from tenglab.summary.selection import status_text
from tenglab.summary.text import budget_lines, point_lines, resume_command, summary_lines

if TYPE_CHECKING:
    from tenglab.study import Study


@click.command()
@click.argument("paths", metavar="RUN...", type=SOURCES, nargs=-1, required=True)
@click.option("--points", is_flag=True, help="Also list every energy point.")
@click.option("--budget", is_flag=True, help="Also list every cause of each uncertainty.")
@force_option
@json_option
def show(
    paths: tuple[Path, ...], points: bool, budget: bool, force: bool, as_json: bool, **options: Any
) -> int:
    """Print the results of a run, finished or not. Several runs, or a folder, make a table."""
    if not (asked := StudyOptions(**options)) and is_one_file(paths):
        _show_one(paths[0], points, budget, as_json)
        return 0
    if points or budget:
        raise InputError("--points and --budget are for one run; `tenglab export` has them of many")
    return finish(_study(paths, asked, force), asked, force=force, as_json=as_json)


show.params += study_options()


def _study(paths: Sequence[Path], asked: StudyOptions, force: bool) -> "Study":
    from tenglab.study import Study

    asked.check(force)
    study = Study.of_runs(paths, pattern=asked.pattern, conditions=asked.conditions)
    cautions().reads(*(entry.file for entry in study.entries))
    return study


def _show_one(path: Path, points: bool, budget: bool, as_json: bool) -> None:
    run = open_run(path)
    _mention_replacement(path)
    if as_json:
        print_json(summarize(run))
        return
    print_summary(run)
    for line in [*(point_lines(run) if points else []), *(budget_lines(run) if budget else [])]:
        say(line)


def _mention_replacement(path: Path) -> None:
    """After a kill, nothing else would say that this is still the earlier run."""
    if new := unfinished_replacement(path):
        say(
            f"{path} is the earlier run; the one that is to replace it is in {new}, "
            f"and `{resume_command(new)}` finishes that.",
            err=True,
        )


def print_summary(run: StoredRun) -> None:
    for line in summary_lines(run):
        say(line)
    print_warnings(run.warnings)


@click.command()
@click.argument("paths", metavar="RUN...", type=SOURCES, nargs=-1, required=True)
@click.option("--out", required=True, type=OUT_FILE, help="Ends in .csv, .xlsx or .cir.")
@click.option(
    "--table",
    help="Only this one: results (the default for CSV), points, steps, budget, curves, about. "
    "Of many: runs (the default), repeats, sweeps.",
)
@click.option("--raw", metavar="RECORD", help="Write that record's raw traces instead.")
@click.option(
    "--circuit", "circuits", type=CircuitName(), multiple=True, help="For .cir.  [default: all]"
)
@click.option("--battery", type=Value("V"), help="For .cir.  [default: the best that was tried]")
@click.option(
    "--ideal", is_flag=True, help="For .cir: ideal diodes and switches, not device models."
)
@force_option
@json_option
def export(
    paths: tuple[Path, ...],
    out: Path,
    table: str | None,
    raw: str | None,
    circuits: tuple[str, ...],
    battery: float | None,
    ideal: bool,
    force: bool,
    as_json: bool,
    **options: Any,
) -> int:
    """Write runs as CSV or as a workbook, or one run as a SPICE netlist of its TENG."""
    from tenglab.report.export import ONLY_FOR_NETLISTS, export_run, export_runs

    if not (asked := StudyOptions(**options)) and is_one_file(paths):
        cautions().reads(*paths)
        run = open_run(paths[0])
        export_run(
            run,
            out,
            table=table,
            raw=raw,
            force=force,
            circuits=circuits,
            battery=battery,
            ideal=ideal,
        )
        print_written(out, [run], as_json=as_json)
        return 0
    from tenglab.study.rows import sheets_of

    if raw:
        raise InputError("--raw writes the traces of one run; name just that")
    if circuits or battery or ideal:
        raise InputError(ONLY_FOR_NETLISTS)
    study = _study(paths, asked, force)
    runs = list(map(open_run, dict.fromkeys(e.file for e in study.entries if not e.error)))
    export_runs(runs, sheets_of(study.entries, "runs"), out, table=table, force=force)
    return finish(study, asked, force=force, as_json=as_json, written=[out], more={"out": str(out)})


export.params += study_options(table=False)


def print_written(out: Path, runs: Sequence[StoredRun], *, as_json: bool) -> None:
    for run in runs:
        _mention_replacement(run.path)
    simulated = any(run.simulated for run in runs)
    unfinished = [f"{run.path} is {status_text(run)}" for run in runs if run.status != "complete"]
    if as_json:
        print_json({"out": str(out), "simulated": simulated, "warnings": unfinished})
    else:
        say(f"Wrote {out}" + (" from SIMULATED data" if simulated else ""))
        print_warnings(unfinished)
