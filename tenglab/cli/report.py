"""`tenglab report`."""

from pathlib import Path

import click

from tenglab.cli.cautions import cautions
from tenglab.cli.options import OUT_FILE, OUT_FOLDER, force_option, json_option
from tenglab.cli.stored import print_written
from tenglab.cli.studies import SOURCES
from tenglab.errors import InputError
from tenglab.measurements import EnergyPoint
from tenglab.report import write_report
from tenglab.store import open_run
from tenglab.store.overwriting import require_own_page
from tenglab.study.listing import list_files


@click.command()
@click.argument("paths", metavar="RUN...", nargs=-1, required=True, type=SOURCES)
@click.option(
    "--out", type=OUT_FILE, help="The page to write.  [default: the first run's name, .html]"
)
@click.option(
    "--figures",
    type=OUT_FOLDER,
    help="A folder for each plot as SVG and PDF, 85 mm wide.",
)
@click.option("--spice", is_flag=True, help="Also simulate each energy sweep in ngspice.")
@force_option
@json_option
def report(
    paths: tuple[Path, ...],
    out: Path | None,
    figures: Path | None,
    spice: bool,
    force: bool,
    as_json: bool,
) -> None:
    """Draw one offline HTML page from a run, or from several or a folder side by side."""
    paths = tuple(list_files(paths, runs=True).files)
    cautions().reads(*paths)
    runs = [open_run(path) for path in paths]
    out = out or paths[0].with_suffix(".html")
    cautions().writes("--out", out)
    if out.suffix.lower() not in ("", ".html", ".htm"):
        raise InputError(
            f"the report is a web page, so end {out} in .html; for a PDF, print it from a browser "
            "or use --figures"
        )
    if not force:
        require_own_page(out)
    if spice and not any(run.all(EnergyPoint) for run in runs):
        cautions().warn(["--spice simulates energy sweeps, and there is none here"])
    write_report(runs, out, figures=figures, spice=spice)
    print_written(out, runs, as_json=as_json)
