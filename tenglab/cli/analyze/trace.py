"""The `analyze` commands that take one trace."""

from typing import Any

import click

from tenglab.analysis.charge import short_circuit, short_circuit_from_charge
from tenglab.analysis.charging import capacitor_charging
from tenglab.analysis.peaks import cycle_statistics, peak_values
from tenglab.cli.analyze.trace_input import area_option, trace_command
from tenglab.cli.options import Part
from tenglab.errors import InputError
from tenglab.quantity import Quantity
from tenglab.result import Result
from tenglab.trace import Trace


@trace_command
def cycles(trace: Trace, **options: Any) -> Result:
    """Find the cycles, with their frequency and each one's statistics."""
    return cycle_statistics(trace, **options)


@trace_command
def peaks(trace: Trace, **options: Any) -> Result:
    """Peak and peak-to-peak values of the voltage or current, cycle by cycle."""
    return peak_values(trace, **options)


@trace_command
@area_option
@click.option("--shunt", type=Part("Ω"), help="The file holds the voltage on this small resistor.")
def charge(trace: Trace, shunt: Quantity | None, gain: Quantity, **options: Any) -> Result:
    """Short-circuit current, transferred charge and charge density.

    A file holds a current, an electrometer's charge, or the voltage on a --shunt.
    """
    if shunt is not None:
        if trace.unit not in ("V", ""):
            raise InputError(f"{trace.name} is in {trace.unit}, not V; leave out --shunt")
        return short_circuit(trace.scaled(1.0, "A"), gain=gain * shunt, **options)
    if trace.unit == "V":
        raise InputError(
            f"{trace.name} is in V, not A or C; give the --shunt that it was measured on, or for "
            "an amplifier's output give both --unit A and its --gain in volts per ampere"
        )
    if trace.unit not in ("A", "C"):
        raise InputError(
            f"{trace.name} is in {trace.unit or 'no unit'}, not A or C; say what it holds "
            "with --unit (such as nA or nC), or give the --shunt that it was measured on"
        )
    analysis = short_circuit if trace.unit == "A" else short_circuit_from_charge
    return analysis(trace, gain=gain, **options)


@trace_command
@click.option("--capacitor", type=Part("F"), required=True, help="The capacitor being charged.")
def charging(trace: Trace, **options: Any) -> Result:
    """Charge and energy per cycle, and power, from the voltage on a capacitor."""
    return capacitor_charging(trace, **options)
