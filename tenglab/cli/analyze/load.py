"""`tenglab analyze load`."""

from typing import Any

import click

from tenglab.analysis.load import load_power
from tenglab.cli.analyze.input_checks import TengCapacitance
from tenglab.cli.analyze.trace_input import (
    trace_command,
    zero_of,
)
from tenglab.cli.options import Part
from tenglab.result import Result
from tenglab.trace import Trace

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

    A file holds the voltage on it, or the current through it.
    """
    return load_power(trace, zero=zero_of(trace, zero), **options)
