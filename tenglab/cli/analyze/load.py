"""`tenglab analyze load` and `sweep`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from tenglab.analysis.load import LoadPower, load_power
from tenglab.analysis.sweep import load_sweep
from tenglab.cli.analyze.input_checks import TengCapacitance
from tenglab.cli.analyze.processing_options import Choices, processing_options
from tenglab.cli.analyze.result_output import Output, output_options
from tenglab.cli.analyze.sweep_table import SweepRow, read_sweep_table
from tenglab.cli.analyze.trace_input import (
    Window,
    area_option,
    frequency_option,
    trace_command,
    window_options,
    zero_of,
)
from tenglab.cli.cautions import cautions
from tenglab.cli.options import FILE, Part
from tenglab.cli.reading import Reader, channel_option, reading_options
from tenglab.errors import InputError, TenglabError
from tenglab.quantity import Quantity
from tenglab.result import Result
from tenglab.trace import Trace
from tenglab.units.ranges import RANGES

probe_option = click.option(
    "--probe-resistance",
    "--probe",
    type=Part("Ω"),
    help="Of the probe or input across the resistor, such as 10M, unless --resistor includes it.",
)
zero_option = click.option(
    "--zero",
    metavar="VALUE",
    help="The true voltage or current that the file shows with no signal. Found if not given.",
)


@trace_command
@click.option("--resistor", type=Part("Ω"), required=True, help="The load, such as 31M or 31M±1%.")
@probe_option
@zero_option
@click.option(
    "--cable-capacitance", type=Part("F"), help="Of cable and probe: about 100pF a metre."
)
@click.option("--c-min", type=TengCapacitance("F"), help="The TENG's, for its output without them.")
@click.option("--c-max", type=TengCapacitance("F"))
def load(trace: Trace, zero: str | None, **options: Any) -> Result:
    """Energy per cycle, mean power and peak power in a resistor.

    FILE holds the voltage on it, or the current through it.
    """
    return load_power(trace, zero=zero_of(trace, zero), **options)


@click.command()
@click.argument("files", type=FILE, nargs=-1, required=True)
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
@frequency_option
@channel_option
@window_options
@processing_options
@reading_options
@output_options
def sweep(
    files: tuple[Path, ...],
    resistors: tuple[str, ...],
    probe_resistance: Quantity | None,
    area: Quantity | None,
    channel: str | None,
    window: Window,
    choices: Choices,
    reader: Reader,
    output: Output,
    **options: Any,
) -> None:
    """Find the best load, with mean power beside peak power.

    FILES are waveforms, each with its --resistor, or one table (CSV or xlsx) with the columns
    file and resistor, and optionally gain, probe and channel.
    """
    rows = _rows(files, resistors)
    cautions().reads(*(row.file for row in rows))
    if reader.gain is not None and any(row.gain is not None for row in rows):
        raise InputError("the table has a gain column, and --gain is given too; keep one")
    cautions().warn(_repeated(rows))
    points: list[LoadPower] = []
    traces: dict[str, Trace] = {}
    for number, row in enumerate(rows, 1):
        row = replace(row, probe=row.probe or probe_resistance, channel=row.channel or channel)
        point, traces[f"load {number}"] = _point(row, reader, window, choices, options)
        points.append(point)
    sources = list(dict.fromkeys([*files, *(row.file for row in rows)]))
    output.finish(load_sweep(points, area=area), traces=traces, source=sources)


def _rows(files: tuple[Path, ...], resistors: tuple[str, ...]) -> list[SweepRow]:
    if pattern := next((file for file in files if "*" in file.name and not file.exists()), None):
        raise InputError(
            f"{pattern} does not say which file has which resistor; name each file, or give a "
            "table with the columns file and resistor"
        )
    if len(files) == 1 and not resistors:
        return read_sweep_table(files[0])
    values = [value for text in resistors for value in text.replace(";", ",").split(",")]
    if len(values) != len(files):
        raise InputError(
            f"{len(files)} files but {len(values)} resistors; give one --resistor for each file, "
            "or one table of them"
        )
    cautions().check("--resistor", values, RANGES["resistor"])
    return [
        SweepRow(file, Quantity.parse(value, "Ω", f"resistor tolerance ({file.name})"))
        for file, value in zip(files, values, strict=True)
    ]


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


def _point(
    row: SweepRow, reader: Reader, window: Window, choices: Choices, options: dict[str, Any]
) -> tuple[LoadPower, Trace]:
    reader = reader if row.gain is None else replace(reader, gain=row.gain)
    try:
        recording = reader.read(row.file)
        trace = window.of(choices.signal(recording, row.channel))
        point = load_power(
            trace,
            row.resistor,
            probe_resistance=row.probe,
            gain=1 / reader.gain_error,
            label=f"{row.file.name} {row.channel or ''}".strip(),
            zero=zero_of(trace, options["zero"]),
            frequency=options["frequency"],
            processing=choices.of(recording),
        )
    except TenglabError as error:
        if row.file.name in str(error):
            raise
        raise type(error)(f"{row.file.name}: {error}") from None
    return replace(point, warnings=(*recording.warnings_for(trace), *point.warnings)), trace
