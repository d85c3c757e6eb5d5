"""The conditions under which a file was recorded: their names, their units, and how they read."""

import re
from collections.abc import Mapping, Sequence

from tenglab.errors import InputError
from tenglab.quantity import Quantity
from tenglab.record import CONDITION_UNITS
from tenglab.tables.sheets import Setting
from tenglab.units import format_value

Value = Setting | int | str
Conditions = Mapping[str, Value]
Typed = dict[str, str]
"""Conditions as they were written, such as `31M±1%`."""

SAMPLE, REPEAT = "sample", "repeat"
UNITS = {
    "frequency": "Hz",
    **CONDITION_UNITS,
    "stroke": "m",
    "distance": "m",
    "load": "Ω",
    "capacitor": "F",
    "battery": "V",
    "area": "m²",
    "shunt": "Ω",
    "probe": "Ω",
    "gain": "",
}
FED = {
    "load": "resistor",
    "capacitor": "capacitor",
    "battery": "battery",
    "area": "area",
    "shunt": "shunt",
    "probe": "probe_resistance",
    "gain": "gain",
    "channel": "channel",
}
"""The conditions that an analysis may need, each with the name of its argument.

A frequency is not among them: a name gives the motor's setting, and the signal its true pace.
"""
OF_THE_READING = ("gain", "probe", "shunt", "channel")
"""These say how a file is read. Files that differ only in them can be repeats."""
REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments")
"""So can files that differ only in these columns of a table."""

_ALIASES = {
    "resistor": "load", "resistance": "load", "r": "load", "freq": "frequency", "f": "frequency",
    "capacitance": "capacitor", "cap": "capacitor", "rep": REPEAT, "trial": REPEAT, "run": REPEAT,
    "replicate": REPEAT, "rh": "humidity", "temp": "temperature",
}  # fmt: skip
_RESERVED = ("file", "origin", "simulated", "warnings", "error", "quantity", "unit", "n", "mean")
_NUMBER_AND_UNIT = re.compile(r"(-?\d{1,15}(?:\.\d{1,15})?) ?(\D{0,12})")


def condition_name(written: str) -> str:
    name = " ".join(written.lower().split())
    if name in _RESERVED:
        raise InputError(
            f"the table of results has a column {name!r}; call the condition otherwise"
        )
    return _ALIASES.get(name, name)


def value_of(name: str, text: str) -> Value:
    """A number where the condition has a unit, or where it is written as one."""
    if name in UNITS:
        try:
            return Setting.of(Quantity.parse(text, UNITS[name], f"{name} tolerance"))
        except InputError as error:
            raise InputError(f"for the {name}, {error}") from None
    if name == REPEAT:
        return int(text) if text.isdecimal() and len(text) < 16 else text
    number = None if name in (SAMPLE, "channel") else _NUMBER_AND_UNIT.fullmatch(text)
    return Setting(float(number[1]), number[2]) if number else text


def values_of(typed: Mapping[str, str]) -> dict[str, Value]:
    """The sample comes first, and the repeat last."""
    names = sorted(typed, key=lambda name: (name != SAMPLE, name == REPEAT))
    return {name: value_of(name, typed[name]) for name in names}


def text_of(name: str, value: Value, digits: int = 4) -> str:
    """As it reads in a legend, where a bare number would not say what it is."""
    if isinstance(value, str):
        return value
    if isinstance(value, int) or not value.unit:
        return f"{name} {float(value):g}"
    if value.unit == "m²":
        return format_value(value.value * 1e4, "cm²")
    return format_value(value.value, value.unit, digits=digits)


def cells_of(conditions: Conditions, names: Sequence[str]) -> list[str]:
    """For a table, whose heading has the names."""
    return [
        text_of("", conditions[name], 6).strip() if name in conditions else "" for name in names
    ]


def key_of(value: Value | None) -> tuple[int, float, tuple[str | int, ...], str]:
    """To sort and to group by: numbers by size, and text in its natural order."""
    if value is None or isinstance(value, str):
        return 1 + (value is None), 0.0, naturally(value or ""), value or ""
    return 0, float(value), (), "" if isinstance(value, int) else value.unit


def naturally(text: str) -> tuple[str | int, ...]:
    """A sort key by which `S2` comes before `S10`."""
    parts = re.split(r"([0-9]{1,15})", text.casefold())
    return tuple(int(part) if place % 2 else part for place, part in enumerate(parts))
