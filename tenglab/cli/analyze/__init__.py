"""`tenglab analyze`: one command for each analysis of a saved waveform."""

import click

from tenglab.cli.lazy import LazyGroup

COMMANDS = {
    "cycles": ("analyze.trace:cycles", "Find the cycles and their frequency."),
    "peaks": ("analyze.trace:peaks", "Peak and peak-to-peak voltage or current."),
    "charge": ("analyze.trace:charge", "Short-circuit current, charge and charge density."),
    "load": ("analyze.load:load", "Energy per cycle, mean and peak power in a resistor."),
    "sweep": ("analyze.sweep:sweep", "The best load, from one file for each resistor."),
    "charging": ("analyze.trace:charging", "Charge, energy and power into a capacitor."),
    "loop": ("analyze.merit:loop", "The V-Q loop and its area."),
    "merit": ("analyze.merit:merit", "The figures of merit of Zi et al. (2015)."),
    "endurance": ("analyze.endurance:endurance", "Output against cycle count."),
    "capacitance": ("analyze.circuits:capacitance", "C_min and C_max of a moving TENG."),
    "voc": ("analyze.circuits:voc", "V_sat and V_oc from a charging curve."),
    "energy": ("analyze.circuits:energy", "Energy per cycle into a battery."),
}


@click.group(cls=LazyGroup, lazy_commands=COMMANDS)
def analyze() -> None:
    """Get numbers from waveform files that you already have."""
