"""`tenglab inspect`: how a waveform file was understood."""

from dataclasses import replace
from pathlib import Path

import click

from tenglab.cli.options import FILE, json_option
from tenglab.cli.output import print_json, print_warnings, say
from tenglab.cli.reading import Reader, channel_option, reading_options


@click.command()
@click.argument("file", type=FILE)
@channel_option
@reading_options
@json_option
def inspect(file: Path, channel: str | None, reader: Reader, as_json: bool) -> None:
    """Say how a waveform file was understood: its format, time step and channels."""
    from tenglab.analysis.dsp.clipping import clipping_warning
    from tenglab.files.recording import extremes

    recording = reader.read(file)
    traces = recording.traces if channel is None else (recording.channel(channel),)
    warnings = [*recording.warnings_for(*traces), *filter(None, map(clipping_warning, traces))]
    if channel is not None and traces[0].dt != recording.dt:
        recording = replace(recording, samples=len(traces[0]), dt=traces[0].dt)
    if not as_json:
        say(replace(recording, traces=traces, warnings=()))
        print_warnings(warnings)
        return
    channels = [
        {"name": trace.name, "unit": trace.unit, "min": low, "max": high, "samples": len(trace)}
        for trace in traces
        for low, high in [extremes(trace)]
    ]
    print_json(
        {
            "format": recording.format,
            "samples": recording.samples,
            "dt": recording.dt,
            "t0": min(trace.t0 for trace in traces),
            "channels": channels,
            "warnings": warnings,
        }
    )
