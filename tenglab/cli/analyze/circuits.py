"""`tenglab analyze capacitance`, `voc` and `energy`: the bench's three estimators, on files."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from tenglab.cli.analyze.file_command import file_command
from tenglab.cli.analyze.input_checks import OneBattery, TengCapacitance
from tenglab.cli.analyze.processing_options import Choices, processing_options
from tenglab.cli.analyze.result_output import Finding
from tenglab.cli.analyze.trace_input import Window, window_options, zero_of
from tenglab.cli.options import FILE, Part, Value
from tenglab.cli.reading import Reader, channel_option, reading_options
from tenglab.errors import InputError
from tenglab.quantity import Quantity

if TYPE_CHECKING:
    from tenglab.trace import Trace

_frequency = click.option("--frequency", type=Value("Hz"), help="Of the motion, such as 10Hz.")


def _in_volts(trace: Trace) -> Trace:
    from tenglab.analysis.inputs import true_trace

    return true_trace(trace, "V", 1.0)[0]


@file_command
@click.option(
    "--resistor",
    type=Part("Ω", like="series_resistor"),
    required=True,
    help="With the probe's load: 100k±0.1%.",
)
@click.option("--source-channel", help="Channel on the source.  [default: the first]")
@click.option("--channel", help="Channel on the resistor.  [default: the second]")
@_frequency
@click.option("--fixture", type=Part("F", "zero or more"), help="Open-fixture capacitance.")
@click.option(
    "--gain-ratio",
    type=Part(),
    default="1",
    help="The source channel's gain over the other's, such as 1±3%.",
)
@click.option(
    "--skew",
    type=Part("s", "any"),
    default="0",
    help="How much earlier the source channel shows a signal, such as 0±5ns.",
)
@reading_options
def capacitance(
    file: Path,
    resistor: Quantity,
    source_channel: str | None,
    channel: str | None,
    frequency: float | None,
    fixture: Quantity | None,
    gain_ratio: Quantity,
    skew: Quantity,
    reader: Reader,
) -> Finding:
    """C_min and C_max of a moving TENG, in series with a sine source and a resistor."""
    from tenglab.analysis.capacitance import moving_capacitance
    from tenglab.analysis.dsp.cycles import AGREEMENT

    recording = reader.read(file)
    if len(recording.traces) < 2:
        raise InputError(f"{file} has one channel; save both the source and the resistor's voltage")
    told = [recording.channel(which) if which else None for which in (source_channel, channel)]
    others = (trace for trace in recording.traces if trace not in told)
    source, across = (next(others) if trace is None else trace for trace in told)
    if source is across:
        raise InputError("--source-channel and --channel name the same channel; choose two")
    result = moving_capacitance(
        [(_in_volts(source), _in_volts(across))],
        resistor,
        frequency=frequency,
        fixture=fixture,
        gain_ratio=gain_ratio,
        skew=skew,
    )
    traces = {"source": source, "resistor": across}
    warnings = recording.warnings_for(source, across)
    if frequency and result.frequency and abs(result.frequency.value / frequency - 1) > AGREEMENT:
        warnings += (
            f"the motion repeats at {result.frequency}, so the {frequency:g} Hz given cannot "
            "be kept; C_min and C_max do not depend on it",
        )
    return Finding(result, traces, [file], warnings)


@file_command
@click.option(
    "--c-min", type=TengCapacitance("F"), required=True, help="At full separation: 97.28pF."
)
@click.option("--c-max", type=TengCapacitance("F"), required=True, help="At contact: 239.8pF.")
@click.option("--capacitor", type=Part("F"), help="The one being charged: 22nF±5%.")
@click.option("--meter-resistance", type=Part("Ω"), help="Across the capacitor: 1G.")
@click.option("--diode-drop", type=Part("V", "zero or more"), default="0", help="Of one diode.")
@click.option("--diode", help="The bridge's, such as 1N4148: its table fills in what is not given.")
@click.option("--diode-capacitance", type=Part("F", "zero or more"), help="Of one, at zero bias.")
@_frequency
@click.option("--droop", type=FILE, help="The same capacitor and meter, with the plate stopped.")
@channel_option
@reading_options
def voc(
    file: Path,
    c_min: Quantity,
    c_max: Quantity,
    capacitor: Quantity | None,
    meter_resistance: Quantity | None,
    diode_drop: Quantity,
    diode: str | None,
    diode_capacitance: Quantity | None,
    frequency: float | None,
    droop: Path | None,
    channel: str | None,
    reader: Reader,
) -> Finding:
    """V_sat and V_oc from the curve of a capacitor charged through a bridge."""
    from tenglab.analysis.voc import saturation

    recording = reader.read(file)
    traces = {"charging": _in_volts(recording.channel(channel))}
    warnings = recording.warnings_for(traces["charging"])
    if droop:
        at_rest = reader.read(droop)
        traces["droop"] = _in_volts(at_rest.channel(channel))
        warnings += at_rest.warnings_for(traces["droop"])
    result = saturation(
        traces["charging"],
        c_min,
        c_max,
        capacitor=capacitor,
        meter_resistance=meter_resistance,
        diode_drop=diode_drop,
        frequency=frequency,
        droop=traces.get("droop"),
        meter_gain=reader.gain_error,
        diode=diode,
        diode_capacitance=diode_capacitance,
    )
    sources = [file, droop] if droop else [file]
    return Finding(result, traces, sources, warnings)


@file_command
@click.option("--battery", type=OneBattery("V"), required=True, help="Its voltage: 15V.")
@click.option(
    "--shunt", type=Part("Ω"), help="With the probe's load: 220k±0.1%. Not for a file in amperes."
)
@click.option("--zero", metavar="VALUE", help="What the scope shows with the battery off.")
@click.option(
    "--plateaus", is_flag=True, help="Flat tops are no clipping: it slides at a constant speed."
)
@_frequency
@channel_option
@window_options
@processing_options
@reading_options
def energy(
    file: Path,
    battery: Quantity,
    shunt: Quantity | None,
    zero: str | None,
    plateaus: bool,
    frequency: float | None,
    channel: str | None,
    window: Window,
    choices: Choices,
    reader: Reader,
) -> Finding:
    """Energy per cycle into a battery, from its current or the voltage on a shunt in its lead."""
    from tenglab.analysis.energy import battery_energy

    recording = reader.read(file)
    trace = window.of(choices.signal(recording, channel))
    if (trace.unit == "A") == (shunt is not None):
        remedy = "leave out --shunt" if shunt else "give the --shunt that it was measured on"
        raise InputError(f"{trace.name} is in {trace.unit or 'no unit'}; {remedy}")
    offset = zero_of(trace, zero, "shunt_zero")
    result = battery_energy(
        [_in_volts(trace) if shunt else trace.scaled(1.0, "V")],  # as on one ohm
        battery,
        (shunt or Quantity(1.0, "Ω")) / reader.gain_error,
        frequency=frequency,
        zero=offset and offset.with_unit("V") / float(reader.gain or 1.0),
        nominal=True,
        processing=choices.of(recording),
        plateaus=plateaus,
    )
    traces = {"shunt": _in_volts(trace) if shunt else trace, **choices.references(recording)}
    warnings = recording.warnings_for(*traces.values())
    return Finding(result, traces, [file], warnings)
