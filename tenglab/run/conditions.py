"""Conditions that a person sets, such as the force, over which `--vary` repeats a procedure."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from tenglab.bench import Bench
from tenglab.bench.prompts import Prompt
from tenglab.errors import InputError
from tenglab.quantity import Quantity
from tenglab.record import CONDITION, CONDITION_UNITS, Label, Record
from tenglab.roles import Role
from tenglab.units import format_value, parse_value

MOST_CONDITIONS = 1000

_NAME = re.compile(r"[^\W\d][\w -]{0,39}")
_LONGEST_VALUE = 60


@dataclass(frozen=True)
class Setting:
    """One condition at one value: a number where its unit is known, and else any text."""

    name: str
    value: Quantity | str

    @classmethod
    def of(cls, name: str, text: str | float) -> "Setting":
        if unit := CONDITION_UNITS.get(name):
            return cls(name, Quantity(parse_value(text, unit), unit))
        return cls(name, str(text))

    @property
    def text(self) -> str:
        value = self.value
        return value if isinstance(value, str) else format_value(value.value, value.unit, digits=6)


def parse_vary(options: Iterable[str]) -> dict[str, list[str]]:
    """From each `name=first,second`."""
    varied: dict[str, list[str]] = {}
    for option in options:
        name, _, listed = (part.strip() for part in option.partition("="))
        values = [value.strip() for value in re.split("[,;]", listed) if value.strip()]
        are_plain = all(v.isprintable() and len(v) <= _LONGEST_VALUE for v in values)
        if not (_NAME.fullmatch(name) and values and are_plain):
            raise InputError(f"cannot read --vary {option!r}; write it like --vary force=5N,10N")
        if (name := name.lower()) in varied:
            raise InputError(f"--vary names {name} twice; list all its values in one")
        if len({Setting.of(name, value).text for value in values}) < len(values):
            raise InputError(f"--vary gives one {name} twice; to repeat, add --vary repeat=1,2")
        varied[name] = values
    return varied


def name_of(settings: Iterable[Setting]) -> str:
    return ", ".join(f"{setting.name} {setting.text}" for setting in settings)


def record_of(key: str, settings: Iterable[Setting]) -> Record:
    values = {setting.name: setting.value for setting in settings}
    numbers = {name: value for name, value in values.items() if isinstance(value, Quantity)}
    words: Mapping[str, Label] = {n: v for n, v in values.items() if isinstance(v, str)}
    return Record(key, CONDITION, numbers, words)


def have_set(bench: Bench, settings: Iterable[Setting]) -> None:
    """Ask for them, with the plate at rest."""
    if not bench.by_hand(Role.STEPPER):
        bench.park()
    with bench.one_task():
        bench.stop()
        for setting in settings:
            value = setting.value
            values = {setting.name: value if isinstance(value, str) else value.value}
            text = f"Set the {setting.name} to {setting.text}."
            bench.operator.do(Prompt(Role.STEPPER, "set", text, values))
    if bench.contact:  # a new force or sample moves it
        bench.origin = bench.contact = None
