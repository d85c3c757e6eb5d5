"""`tenglab reanalyze`."""

from pathlib import Path

import click

from tenglab.bench.bench_file import parse_bench, read_bench_text
from tenglab.cli.options import FILE, OUT_FILE, force_option, json_option
from tenglab.cli.run import print_outcome
from tenglab.run.reanalyze import reanalyze as recompute
from tenglab.store import open_run


@click.command()
@click.argument("path", metavar="RUN", type=FILE)
@click.option("--out", required=True, type=OUT_FILE, help="The new run to write.")
@click.option("--bench", type=FILE, help="A corrected bench file, in place of the run's own.")
@click.option(
    "--set",
    "changes",
    multiple=True,
    metavar="TABLE.KEY=VALUE",
    help="Correct one value, like circuits.fwr.diode_drop=0.3V±5% or parts.loads=1M,10M.",
)
@click.option("--resistor", help="Short for --set parts.resistor=VALUE.")
@force_option
@json_option
def reanalyze(
    path: Path,
    out: Path,
    bench: Path | None,
    changes: tuple[str, ...],
    resistor: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Work a run out again from its raw data, into a new file."""
    run = open_run(path)
    text = read_bench_text(bench) if bench else run.header.bench_text
    parse_bench(text, str(bench or path))
    if resistor is not None:
        changes += (f"parts.resistor={resistor}",)
    recompute(run, out, text, force=force, changes=changes)
    print_outcome(open_run(out), as_json)
