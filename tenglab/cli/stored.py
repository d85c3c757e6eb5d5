"""`tenglab show` and `tenglab export`."""

from collections.abc import Sequence
from pathlib import Path

import click

from tenglab.cli.options import FILE, OUT_FILE, force_option, json_option
from tenglab.cli.output import print_json, print_warnings, say
from tenglab.store import StoredRun, open_run
from tenglab.store.reader import unfinished_replacement
from tenglab.summary.data import summarize
from tenglab.summary.selection import status_text
from tenglab.summary.text import budget_lines, point_lines, resume_command, summary_lines


@click.command()
@click.argument("path", metavar="RUN", type=FILE)
@click.option("--points", is_flag=True, help="Also list every energy point.")
@click.option("--budget", is_flag=True, help="Also list every cause of each uncertainty.")
@json_option
def show(path: Path, points: bool, budget: bool, as_json: bool) -> None:
    """Print the results of a run, finished or not."""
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
@click.argument("path", metavar="RUN", type=FILE)
@click.option("--out", required=True, type=OUT_FILE, help="Ends in .csv, .xlsx or .cir.")
@click.option(
    "--table",
    help="Only this one: results (the default for CSV), points, steps, budget, curves, about.",
)
@click.option("--raw", metavar="RECORD", help="Write that record's raw traces instead.")
@force_option
@json_option
def export(
    path: Path, out: Path, table: str | None, raw: str | None, force: bool, as_json: bool
) -> None:
    """Write a run as CSV, as a workbook, or as a SPICE netlist of its TENG."""
    from tenglab.report.export import export_run

    run = open_run(path)
    export_run(run, out, table=table, raw=raw, force=force)
    print_written(out, [run], as_json=as_json)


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
