"""`tenglab analyze endurance`, which takes a long TDMS log part by part."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import click

from tenglab.analysis.dsp.processing import Processing
from tenglab.analysis.dsp.stitching import PartsTooShort
from tenglab.analysis.endurance import Window, endurance_of_log, endurance_of_trace
from tenglab.cli.analyze.file_command import file_command
from tenglab.cli.analyze.result_output import Finding
from tenglab.cli.analyze.trace_input import TraceInput, trace_options
from tenglab.errors import InputError
from tenglab.files import Recording
from tenglab.trace import Trace
from tenglab.units import parse_value

PARTS = ((2_000_000, 200_000), (12_000_000, 4_000_000))
"""Samples in a part, and shared with the next: for most logs, and for those with long cycles."""


@file_command
@click.option(
    "--reference",
    metavar="FIRST:LAST",
    help="The cycles to compare the last tenth with.  [default: the first tenth]",
)
@trace_options
def endurance(file: Path, source: TraceInput, reference: str | None, **options: Any) -> Finding:
    """Peak-to-peak output against cycle count, and its retention, from one long record."""
    options["reference"] = None if reference is None else _window(reference)
    for rows, overlap in PARTS:
        parts, warnings = source.reader.read_in_parts(file, rows, overlap), dict[str, None]()
        if (first := next(parts, None)) is None:
            break
        with suppress(PartsTooShort):
            signals = _signals(chain([first], parts), source, warnings)
            result = endurance_of_log(signals, gain=1 / source.reader.gain_error, **options)
            return Finding(result, lambda: source.read(file).traces, [file], tuple(warnings))
    return source.analysed(file, endurance_of_trace, **options)


def _window(text: str) -> Window:
    if text.count(":") != 1:
        raise InputError(f"cannot read --reference {text!r}; write it like 100:200")
    first, last = map(parse_value, text.split(":"))
    return first, last


def _signals(
    parts: Iterable[Recording], source: TraceInput, warnings: dict[str, None]
) -> Iterator[tuple[Trace, Processing]]:
    """The reader's own `warnings` are added as they come."""
    channel = source.channel
    for part in parts:
        trace = source.choices.signal(part, channel)
        channel = trace.name  # a channel that is blank in some part would shift the positions
        warnings |= dict.fromkeys(part.warnings_for(trace))
        if source.window.meets(trace):
            yield source.window.of(trace), source.choices.of(part)
