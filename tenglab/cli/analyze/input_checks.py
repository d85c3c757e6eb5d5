"""Guards against values that parse, but are seldom what was meant."""

import click

from tenglab.cli.options import Part
from tenglab.errors import InputError
from tenglab.quantity import Quantity
from tenglab.units import format_value

_LARGEST_TENG = 1e-3  # farads


class OneBattery(Part):
    """Other commands read `10,15` as two batteries, so it must not pass for 10.15 V."""

    def parse(self, text: str, name: str) -> Quantity:
        if "," in text:
            raise InputError(f"{text!r} has a comma; give one battery, with a decimal point")
        return super().parse(text, name)


class TengCapacitance(Part):
    def parse(self, text: str, name: str) -> Quantity:
        capacitance = super().parse(text, name)
        if capacitance.value >= _LARGEST_TENG:
            raise InputError(f"{text!r} is far too large for a TENG; add its prefix, as in 97pF")
        return capacitance


def milliohm_warnings(name: str, resistance: Quantity | None) -> list[str]:
    if resistance is None or resistance.value >= 1:
        return []
    return [f"{name} is only {format_value(resistance.value, 'Ω')}; m is milli, did you mean M?"]


def option_warnings() -> list[str]:
    """For every resistance among the running command's options."""
    context = click.get_current_context()
    return [
        warning
        for option in context.command.params
        if isinstance(option.type, Part) and option.type.unit == "Ω"
        for warning in milliohm_warnings(option.opts[0], context.params.get(option.name or ""))
    ]
