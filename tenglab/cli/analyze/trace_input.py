"""The one trace that an `analyze` command works on, and the options that choose it."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import numpy as np

from tenglab.cli.analyze.processing_options import Choices, processing_options
from tenglab.cli.analyze.result_output import Output, output_options
from tenglab.cli.options import FILE, Part, Value
from tenglab.cli.reading import Reader, channel_option, reading_options
from tenglab.errors import InputError
from tenglab.quantity import Quantity
from tenglab.result import Result
from tenglab.trace import Trace
from tenglab.units import format_value

Command = Callable[..., Any]

area_option = click.option("--area", type=Part("m²"), help="Contact area, such as 25cm2.")
frequency_option = click.option(
    "--frequency", type=Value("Hz"), help="Of the motion. Found from the signal if not given."
)


@dataclass(frozen=True)
class Window:
    """A stretch of a file's own time axis."""

    start: float | None = None
    stop: float | None = None

    def of(self, trace: Trace) -> Trace:
        if self.start is None and self.stop is None:
            return trace
        times = trace.times
        first = 0 if self.start is None else int(np.searchsorted(times, self.start))
        last = len(times) if self.stop is None else int(np.searchsorted(times, self.stop, "right"))
        if first >= last:
            begin, end = (format_value(float(times[i]), "s") for i in (0, -1))
            raise InputError(f"no sample lies between --start and --stop; use {begin} to {end}")
        return trace.part(first, last)


def window_options(command: Command) -> Command:
    """Add --start and --stop, and pass them on as one `window`."""

    @click.option("--start", type=Value("s", "any"), help="Leave out what comes before this time.")
    @click.option("--stop", type=Value("s", "any"), help="Leave out what comes after this time.")
    @functools.wraps(command)
    def with_window(start: float | None, stop: float | None, **options: Any) -> Any:
        return command(window=Window(start, stop), **options)

    return with_window


def zero_of(trace: Trace, text: str | None, voltage_range: str = "zero") -> Quantity | None:
    """--zero, in the trace's own unit, which is not known until its file has been read."""
    unit, plausible = ("A", "current_zero") if trace.unit == "A" else ("V", voltage_range)
    context = click.get_current_context()
    option = next(option for option in context.command.params if option.name == "zero")
    zero: Quantity | None = Part(unit, "any", like=plausible)(text, option, context)
    return zero


def trace_command(analysis: Callable[..., Result]) -> click.Command:
    """Make a command of `analysis(trace, frequency=..., gain=..., processing=..., **options)`."""

    @functools.wraps(analysis)
    def run(
        file: Path,
        channel: str | None,
        window: Window,
        choices: Choices,
        reader: Reader,
        output: Output,
        **options: Any,
    ) -> None:
        recording = reader.read(file)
        trace = window.of(choices.signal(recording, channel))
        processing = choices.of(recording)
        result = analysis(trace, gain=1 / reader.gain_error, processing=processing, **options)
        traces = {"signal": trace, **choices.references(recording)}
        warnings = recording.warnings_for(*traces.values())
        output.finish(result, traces=traces, source=file, warnings=warnings)

    command: Command = run
    own = vars(command).pop("__click_params__", [])
    shared = (output_options, reading_options, processing_options, window_options)
    for add in (*shared, channel_option, frequency_option):
        command = add(command)
    vars(command)["__click_params__"] += own
    return click.command()(click.argument("file", type=FILE)(command))
