"""`tenglab analyze sweep`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from tenglab.analysis.load import LoadPower, load_power
from tenglab.analysis.sweep import load_sweep
from tenglab.cli.analyze.file_command import many_files_options
from tenglab.cli.analyze.load import load, probe_option, zero_option
from tenglab.cli.analyze.result_output import Finding, Output, as_object, output_options
from tenglab.cli.analyze.sweep_table import REMEDY, SweepRow, read_sweep_table
from tenglab.cli.analyze.trace_input import (
    TraceInput,
    area_option,
    trace_options,
    zero_of,
)
from tenglab.cli.cautions import cautions
from tenglab.cli.studies import SOURCES, StudyOptions
from tenglab.errors import InputError, TenglabError
from tenglab.quantity import Quantity
from tenglab.study.file_table import read_file_table
from tenglab.study.listing import is_one_file
from tenglab.study.names import Named
from tenglab.trace import Trace
from tenglab.units.ranges import RANGES


@click.command()
@click.argument("files", type=SOURCES, nargs=-1, required=True)
@click.option(
    "--resistor",
    "resistors",
    multiple=True,
    metavar="VALUES",
    help="The load of each file, in the files' order: 1M,10M,100M, or the option repeated.",
)
@probe_option
@zero_option
@area_option
@trace_options
def sweep(
    files: tuple[Path, ...], resistors: tuple[str, ...], source: TraceInput, **options: Any
) -> int:
    """Find the best load, with mean power beside peak power.

    FILES are waveforms, folders or patterns, with the load in each name or in --resistor. Or give
    one table (CSV or xlsx) with the columns file and resistor, and optionally gain, probe and
    channel.
    """
    asked = dict(click.get_current_context().params)
    output, study = Output.taken_from(asked), StudyOptions.taken_from(asked)
    switches = {name: asked.pop(name) for name in ("use_frequency", "dry_run")}
    if resistors and (many := next((f for f in files if not is_one_file([f])), None)):
        raise InputError(
            f"{many} does not say which file has which resistor; name each file, or give a "
            "table with the columns file and resistor"
        )
    if study or any(switches.values()) or not (resistors or is_one_file(files)):
        return _of_a_study(asked, study, output, switches)
    cautions().reads(*files)
    rows = _rows(files, resistors)
    cautions().reads(*(row.file for row in rows))
    if source.reader.gain is not None and any(row.gain is not None for row in rows):
        raise InputError("the table has a gain column, and --gain is given too; keep one")
    cautions().warn(_repeated(rows))
    found = [_point(row, source, options) for row in rows]
    points = [point for point, _ in found]
    numbered = {f"load {number}": trace for number, (_, trace) in enumerate(found, 1)}
    sources = list(dict.fromkeys([*files, *(row.file for row in rows)]))
    output.finish(Finding(load_sweep(points, area=options["area"]), numbered, sources), asked)
    return 0


sweep.params += [*output_options(), *many_files_options()]


def _of_a_study(
    asked: dict[str, Any], study: StudyOptions, output: Output, switches: dict[str, bool]
) -> int:
    """Each file goes through `analyze load`. Files that differ only in their loads make a sweep."""
    from tenglab.cli.analyze.many_files import Batch
    from tenglab.study.repeats import sweeps_of

    files, resistors = asked["files"], asked["resistors"]
    options = {name: asked.get(name) for name in load.option_names}
    batch = Batch(load, load.needed, options, study, output, area=asked["area"], **switches)
    if is_one_file(files) and not (resistors or study.conditions):
        cautions().reads(*files)
        rows = read_file_table(files[0], ["resistor"], REMEDY).rows
        paths, named = [row.file for row in rows], [Named.of_row(row) for row in rows]
    else:
        paths, named = batch.listed(files)
    for one, value in zip(named, _values(paths, resistors) if resistors else (), strict=False):
        one.typed["load"] = value
    if not (found := batch.analysed(paths, named)):
        return 0
    sweeps = [result for _, result in sweeps_of(found.entries)]
    if len(sweeps) == 1:
        of_files = [
            f"{e.file.name}: {w}" for e in found.entries for w in (*e.warnings, e.error) if w
        ]
        finding = Finding(sweeps[0], sources=paths, warnings=of_files)
        written = output.write(replace(finding, result=finding.with_all_warnings()), asked)
        return batch.finish(found, written=written, more=as_object(sweeps[0]))
    if (output.plot or output.out) and sweeps:
        output.require_one_result()
    if not sweeps:
        cautions().warn(
            ["no two loads were analysed under the same conditions, so there is no sweep"]
        )
    return batch.finish(found) or TenglabError.exit_status * (not sweeps)


def _rows(files: Sequence[Path], resistors: Sequence[str]) -> list[SweepRow]:
    if not resistors:
        return read_sweep_table(files[0])
    values = _values(files, resistors)
    cautions().check("--resistor", values, RANGES["resistor"])
    return [
        SweepRow(file, Quantity.parse(value, "Ω", f"resistor tolerance ({file.name})"))
        for file, value in zip(files, values, strict=True)
    ]


def _values(files: Sequence[Path], resistors: Sequence[str]) -> list[str]:
    values = [value for text in resistors for value in text.replace(";", ",").split(",")]
    if len(values) != len(files):
        raise InputError(
            f"{len(files)} files but {len(values)} resistors; give one --resistor for each file, "
            "or one table of them"
        )
    return values


def _repeated(rows: list[SweepRow]) -> Iterator[str]:
    """As when a row was copied, and only its resistor changed."""
    loads: dict[tuple[Path, str | None], Quantity] = {}
    for row in rows:
        first = loads.setdefault((row.file.resolve(), row.channel), row.resistor)
        if first.value != row.resistor.value:
            yield (
                f"{row.file.name} is listed for both {first} and {row.resistor}; "
                "give each load its own file or channel"
            )


def _point(row: SweepRow, source: TraceInput, options: dict[str, Any]) -> tuple[LoadPower, Trace]:
    reader = source.reader if row.gain is None else replace(source.reader, gain=row.gain)
    source = replace(source, reader=reader, channel=row.channel or source.channel)
    try:
        signal = source.read(row.file)
        point = load_power(
            signal.trace,
            row.resistor,
            probe_resistance=row.probe or options["probe_resistance"],
            gain=1 / reader.gain_error,
            label=f"{row.file.name} {source.channel or ''}".strip(),
            zero=zero_of(signal.trace, options["zero"]),
            frequency=options["frequency"],
            processing=signal.processing,
        )
    except TenglabError as error:
        if row.file.name in str(error):
            raise
        raise type(error)(f"{row.file.name}: {error}") from None
    return replace(point, warnings=(*signal.warnings, *point.warnings)), signal.trace
