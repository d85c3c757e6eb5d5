"""`tenglab analyze loop` and `merit`."""

from pathlib import Path
from typing import Any

import click

from tenglab.analysis.loop import vq_loop
from tenglab.analysis.merit import figures_of_merit
from tenglab.cli.analyze.file_command import file_command
from tenglab.cli.analyze.input_checks import TengCapacitance
from tenglab.cli.analyze.processing_options import Choices, processing_options
from tenglab.cli.analyze.result_output import Finding, Output, output_options
from tenglab.cli.analyze.trace_input import Window, frequency_option, window_options
from tenglab.cli.options import Part
from tenglab.cli.reading import Reader, reading_options
from tenglab.errors import InputError
from tenglab.files import Recording
from tenglab.quantity import Quantity
from tenglab.trace import Trace


@file_command
@click.option("--voltage-channel", help="Its name, or position from 1.  [default: the first in V]")
@click.option("--charge-channel", help="The charge or the current.  [default: the other one]")
@click.option("--capacitor", type=Part("F"), help="The charge is read as the voltage on this.")
@click.option("--shunt", type=Part("Ω"), help="The current is read as the voltage on this.")
@click.option(
    "--charge-gain",
    type=Part(sign="any"),
    default="1",
    help="As --gain, which here is for the voltage alone.",
)
@click.option("--skew", type=Part("s", "any"), default="0", help="The charge channel's delay.")
@frequency_option
@window_options
@processing_options
@reading_options
def loop(
    file: Path,
    voltage_channel: str | None,
    charge_channel: str | None,
    capacitor: Quantity | None,
    shunt: Quantity | None,
    charge_gain: Quantity,
    window: Window,
    choices: Choices,
    reader: Reader,
    **options: Any,
) -> Finding:
    """The V-Q loop and its area, from simultaneous voltage and charge (or current)."""
    if capacitor and shunt:
        raise InputError("the second channel is on a --capacitor or on a --shunt; give one")
    recording = reader.read(file)
    voltage, charge = map(window.of, _pair(recording, voltage_channel, charge_channel))
    if reader.gain is not None:
        charge = charge.scaled(reader.gain.value)
    as_read = charge
    if (capacitor or shunt) and charge.unit not in ("V", ""):
        raise InputError(f"{charge.name} is in {charge.unit}; leave out --capacitor and --shunt")
    if capacitor:
        charge, charge_gain = charge.scaled(1.0, "C"), charge_gain / capacitor
    elif shunt:
        charge, charge_gain = charge.scaled(1.0, "A"), charge_gain * shunt
    gain = 1 / reader.gain_error
    result = vq_loop(
        voltage,
        charge,
        gain=gain,
        charge_gain=charge_gain,
        processing=choices.of(recording),
        **options,
    )
    traces = {"voltage": voltage, "charge": as_read}
    traces |= choices.references(recording)
    return Finding(result, traces, [file], recording.warnings_for(*traces.values()))


def _pair(recording: Recording, voltage: str | None, charge: str | None) -> tuple[Trace, Trace]:
    named = [None if which is None else recording.channel(which) for which in (voltage, charge)]
    others = [trace for trace in recording.traces if trace not in named]
    others.sort(key=lambda trace: trace.unit in ("C", "A"))
    if None in named and len(recording.traces) != 2:
        raise InputError(
            f"a loop needs two channels and the file has {len(recording.traces)}; "
            "choose them with --voltage-channel and --charge-channel"
        )
    first, second = (others.pop(0) if trace is None else trace for trace in named)
    if first is second:
        raise InputError(f"{first.name} is named as both the voltage and the charge; choose two")
    return first, second


@click.command()
@click.option("--voc", type=Part("V"), required=True, help="Open-circuit voltage at full stroke.")
@click.option("--qsc", type=Part("C"), help="Short-circuit charge at full stroke.")
@click.option(
    "--c-min", type=TengCapacitance("F"), help="In place of --qsc, which is V_oc × C_min."
)
@click.option("--v-prime", type=Part("V"), help="Voltage back at the start, with Q held at Q_sc.")
@click.option(
    "--c-max", type=TengCapacitance("F"), help="In place of --v-prime, which is Q_sc / C_max."
)
@click.option("--area", type=Part("m²"), required=True, help="Contact area, such as 25cm2.")
@click.option(
    "--stroke",
    type=Part("m", like="analysed_stroke"),
    required=True,
    help="Largest displacement, such as 2mm.",
)
@click.option("--charge-density", type=Part("C/m²"), help="[default: Q_sc / area]")
def merit(
    voc: Quantity,
    qsc: Quantity | None,
    c_min: Quantity | None,
    v_prime: Quantity | None,
    c_max: Quantity | None,
    **options: Any,
) -> None:
    """The largest energy per cycle and the figures of merit of Zi et al. (2015)."""
    output = Output.taken_from(options)
    if c_min and not qsc:
        qsc = voc * c_min
    elif c_min or not qsc:
        raise InputError("give one of --qsc and --c-min")
    if c_max and not v_prime:
        if qsc.value / voc.value > c_max.value:
            raise InputError("C_min, or Q_sc / V_oc, is above C_max; check their prefixes")
        v_prime = qsc / c_max
    elif c_max or not v_prime:
        raise InputError("give one of --v-prime and --c-max")
    result = figures_of_merit(q_sc=qsc, v_oc=voc, v_prime=v_prime, **options)
    typed = {"voc": voc, "qsc": qsc, "c_min": c_min, "v_prime": v_prime, "c_max": c_max}
    output.finish(Finding(result), typed | options)


merit.params += output_options()
