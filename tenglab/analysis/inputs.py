"""Checks on what an analysis is given."""

import math

from tenglab.errors import InputError
from tenglab.quantity import Quantity, as_quantity
from tenglab.trace import Trace


def positive(value: Quantity | float, unit: str, name: str) -> Quantity:
    quantity = as_quantity(value, unit)
    if not 0 < quantity.value < math.inf:
        raise InputError(f"the {name} is {quantity}; give a value above zero")
    return quantity


def true_trace(trace: Trace, unit: str, gain: Quantity | float) -> tuple[Trace, Quantity]:
    """`trace / gain`, checked to be in `unit`, and a factor of one with the gain's uncertainty."""
    if trace.unit not in (unit, ""):
        raise InputError(
            f"{trace.name} is in {trace.unit}, where {unit} is needed; "
            f"choose a --channel that is in {unit}"
        )
    gain = as_quantity(gain)
    positive(abs(gain), "", "gain's size")
    return trace.scaled(1 / gain.value, unit), (gain.value / gain).with_unit("")


def unit_warnings(trace: Trace, unit: str) -> tuple[str, ...]:
    if trace.unit:
        return ()
    return (f"{trace.name} has no unit and is taken to be in {unit}; if it is not, give --unit",)
