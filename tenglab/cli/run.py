"""`tenglab run`, `resume` and `demo`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import click

from tenglab import plugins
from tenglab.bench import SIMULATED, Bench
from tenglab.bench.bench_file import parse_bench, read_bench_text
from tenglab.circuits import Circuit
from tenglab.cli.dry_run import print_plan
from tenglab.cli.options import (
    FILE,
    CircuitName,
    Part,
    Values,
    force_option,
    json_option,
    plant_option,
    record_option,
)
from tenglab.cli.output import print_json, say
from tenglab.cli.progress import Progress, live_report
from tenglab.cli.stored import print_summary
from tenglab.errors import InputError, TenglabError
from tenglab.quantity import Quantity
from tenglab.report import write_report
from tenglab.run import Run
from tenglab.run.job import Job, PreparedJob
from tenglab.store import StoredRun, open_run
from tenglab.summary.data import summarize
from tenglab.summary.text import resume_command

seed_option = click.option(
    "--seed", type=click.IntRange(min=0), default=0, help="Of the simulated bench."
)
live_option = click.option("--live", is_flag=True, help="Keep RUN.html current while it runs.")


@click.command()
@click.argument("procedure", type=click.Choice(plugins.names("procedures")))
@click.option("--bench", default="bench.toml", show_default=True, help="A bench file, or sim.")
@click.option("--out", type=FILE, help="The run to write, such as run.h5.")
@click.option("--circuit", "circuits", type=CircuitName(), multiple=True, help="Default: all.")
@click.option(
    "--battery", "batteries", type=Values("V"), multiple=True, help="15, 10,20 or 2:44:2."
)
@click.option("--frequency", "frequencies", type=Values("Hz"), help="Repeat at each of these.")
@click.option("--stroke", "strokes", type=Values("m"), help="Repeat at each, like 0.6mm,1.2mm.")
@click.option("--cycles", type=click.IntRange(10, 10**9), default=Job.cycles, help="For endurance.")
@click.option("--every", type=click.IntRange(min=10), help="Cycles between endurance points.")
@click.option("--from", "earlier", type=FILE, multiple=True, help="Build on this run's results.")
@click.option("--c-min", type=Part("F"), help="Build on typed values, like 97.3pF±0.5%.")
@click.option("--c-max", type=Part("F"))
@click.option("--voc", type=Part("V"))
@click.option("--alpha1", type=Part(), help="Of the inductor alone; else it is measured.")
@click.option("--alpha2", type=Part())
@click.option("--sample", help="The sample's name.")
@click.option("--dry-run", is_flag=True, help="Print the plan, and touch no instrument.")
@live_option
@record_option
@seed_option
@click.option("--use", multiple=True, help="Swap this instrument into the simulated bench.")
@click.option("--fault", "faults", multiple=True, help="Give the simulated bench this fault.")
@plant_option
@force_option
@json_option
def run(
    procedure: str,
    bench: str,
    out: Path | None,
    circuits: tuple[Circuit, ...],
    batteries: tuple[list[float], ...],
    frequencies: list[float] | None,
    strokes: list[float] | None,
    cycles: int,
    every: int | None,
    earlier: tuple[Path, ...],
    sample: str | None,
    dry_run: bool,
    live: bool,
    record: Path | None,
    seed: int,
    use: tuple[str, ...],
    faults: tuple[str, ...],
    plants: tuple[str, ...],
    force: bool,
    as_json: bool,
    **typed: Quantity | None,
) -> None:
    """Carry out a procedure on a bench, and store each point as it ends."""
    if (use or faults or plants) and bench != SIMULATED:
        raise InputError("--use, --fault and --plant shape the simulated bench; add --bench sim")
    job = Job(
        procedure=procedure,
        bench=bench if bench == SIMULATED else str(Path(bench).absolute()),
        seed=seed,
        use=list(use),
        faults=list(faults),
        plants=list(plants),
        circuits=[circuit.value for circuit in circuits],
        batteries=[voltage for voltages in batteries for voltage in voltages],
        frequencies=frequencies or [],
        strokes=strokes or [],
        cycles=cycles,
        every=every,
        earlier=[str(path.absolute()) for path in earlier],
        typed={name: value.pack() for name, value in typed.items() if value},
    )
    if dry_run:
        with _source(job, bench) as (text, _):
            print_plan(job.prepare(parse_bench(text, bench)), as_json=as_json)
        return
    if out is None:
        raise InputError("say where to store the run, like --out run.h5")
    if any(out.resolve() == path.resolve() for path in earlier):
        raise InputError(f"{out} is the run to build on; give --out another name")
    _start(job, bench, out, sample=sample, force=force, live=live, record=record)
    print_outcome(open_run(out), as_json)


@click.command()
@click.argument("path", metavar="RUN", type=FILE)
@click.option("--bench", help="The bench file, if it has moved. Only addresses may have changed.")
@live_option
@record_option
@json_option
def resume(path: Path, bench: str | None, live: bool, record: Path | None, as_json: bool) -> None:
    """Finish an interrupted run, leaving its stored points as they are."""
    stored = open_run(path)
    if stored.status == "complete":
        say(f"{path} is complete; there is nothing to resume.", err=True)
    else:
        job = Job.of(stored)
        name = bench or job.bench
        gone = not bench and name != SIMULATED and not Path(name).exists()
        with _source(job, name, stored.header.bench_text if gone else None) as (text, connect):
            plan = job.prepare(parse_bench(text, name), stored)
            progress = Progress(plan.all_stages, stored.records)
            with connect(operator=progress, record=record) as connected:
                plan.check(connected)
                _carry_out(plan, Run.resume(path, connected), progress, live)
    print_outcome(open_run(path), as_json)


@click.command()
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="tenglab-demo",
    show_default=True,
    help="The folder for run.h5 and report.html.",
)
@seed_option
@force_option
@json_option
def demo(out: Path, seed: int, force: bool, as_json: bool) -> None:
    """Characterize the paper's TENG on the simulated bench, and write the report."""
    out.mkdir(parents=True, exist_ok=True)
    job = Job(procedure="characterize", bench=SIMULATED, seed=seed)
    _start(job, SIMULATED, out / "run.h5", force=force)
    stored = open_run(out / "run.h5")
    write_report([stored], out / "report.html")
    print_outcome(stored, as_json)
    say(f"\nOpen {out / 'report.html'} in a browser for the report.", err=as_json)


@contextmanager
def _source(
    job: Job, name: str, text: str | None = None
) -> Iterator[tuple[str, Callable[..., Bench]]]:
    """The bench file's text, and a way to connect to that bench."""
    if name != SIMULATED:
        text = text or read_bench_text(name)
        yield text, lambda **options: Bench.from_text(text, name, **options)
        return
    simulated: Any = plugins.load("services", "simulator")
    with simulated(seed=job.seed, use=job.use, faults=job.faults, plants=job.plants) as simulator:
        yield simulator.bench_text, lambda **options: Bench.simulating(simulator, **options)


def _start(
    job: Job,
    bench_name: str,
    out: Path,
    *,
    force: bool,
    sample: str | None = None,
    live: bool = False,
    record: Path | None = None,
) -> None:
    with _source(job, bench_name) as (text, connect):
        plan = job.prepare(parse_bench(text, bench_name))
        progress = Progress(plan.all_stages)
        with connect(operator=progress, record=record) as bench:
            plan.check(bench)
            new = Run.create(out, bench, sample=sample, force=force, plan=job.to_json())
            _carry_out(plan, new, progress, live)


def _carry_out(plan: PreparedJob, run: Run, progress: Progress, live: bool) -> None:
    page = run.path.with_suffix(".html")
    try:
        with run, progress.shown():
            progress.tag = "simulated " if run.bench.simulated else ""
            run.listeners.append(progress)
            if live:
                say(f"The report is kept current in {page}", err=True)
                run.listeners.append(live_report(run.path, page))
            plan.carry_out(run)
    except (TenglabError, KeyboardInterrupt) as error:
        if "tenglab resume" not in str(error):
            error.add_note(f"finished steps are kept, and `{resume_command(run.path)}` goes on")
        raise
    finally:
        if live:
            with suppress(TenglabError, OSError):
                write_report([open_run(run.path)], page)


def print_outcome(stored: StoredRun, as_json: bool) -> None:
    if as_json:
        print_json(summarize(stored))
    else:
        print_summary(stored)
