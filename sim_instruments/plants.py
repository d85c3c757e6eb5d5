"""`--plant NAME=VALUE`: truths of the simulated bench that its bench file is not told."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from tenglab.errors import InputError
from tenglab.units import format_value, parse_value

from .physics.truth import SWITCHED, Truth

_RANGES = {  # each one's unit, and the least and the most that the bench is stepped soundly for
    "reverse_current": ("A", 0.0, 1e-5),
    "diode_capacitance": ("F", 0.0, 1e-9),
    "winding_capacitance": ("F", 0.0, 1e-9),
    "switch_capacitance": ("F", 0.0, 1e-8),
    "series_resistance": ("Ω", 0.0, 1e6),
    "loss_tangent": ("", 0.0, 0.5),
    "surface_leak": ("Ω", 1e6, math.inf),
    "fringing": ("", 0.0, 100.0),
    "bounce": ("", 0.0, 0.5),
    "scatter": ("", 0.0, 0.2),
}
_OF_DIODES = {"reverse_current": "reverse_current", "diode_capacitance": "capacitance"}


@dataclass(frozen=True)
class Plants:
    ideal: bool
    """Whether to start from ideal parts, of which the bench file does know."""
    values: dict[str, float]

    @classmethod
    def parse(cls, texts: Iterable[str]) -> "Plants":
        """Of a name that is given twice, the last holds."""
        given = {}
        for text in texts:
            name, equals, value = (part.strip() for part in text.partition("="))
            name = name.lower().replace("-", "_")
            if not equals or name not in (*_RANGES, "parts"):
                raise InputError(
                    f"cannot plant {text!r}; write NAME=VALUE with one of {', '.join(_RANGES)}, "
                    "or parts=ideal"
                )
            given[name] = value
        if (parts := given.pop("parts", "real").lower()) not in ("ideal", "real"):
            raise InputError(f"cannot plant parts={parts}; write parts=ideal or parts=real")
        return cls(parts == "ideal", {name: _value(name, text) for name, text in given.items()})

    def planted_in(self, truth: Truth) -> Truth:
        for name, value in self.values.items():
            truth = _with(truth, name, value)
        return truth


def _value(name: str, text: str) -> float:
    unit, least, most = _RANGES[name]
    value = math.inf if text.lower() == "inf" else parse_value(text, unit)
    if not least <= value <= most:
        top = f"to {format_value(most, unit)}" if math.isfinite(most) else "up"
        raise InputError(
            f"cannot plant {name}={text}; give a value from {format_value(least, unit)} {top}"
        )
    return value


def _with(truth: Truth, name: str, value: float) -> Truth:
    if name not in (*_OF_DIODES, "switch_capacitance"):
        field = "cycle_scatter" if name == "scatter" else name
        return replace(truth, **{field: value})  # type: ignore[arg-type]
    circuits = {}
    for circuit, parts in truth.circuits.items():
        if name in _OF_DIODES:
            diode = replace(parts.diode, **{_OF_DIODES[name]: value})  # type: ignore[arg-type]
            circuits[circuit] = replace(parts, diode=diode)
        else:
            circuits[circuit] = replace(parts, switch_capacitance=value * (circuit in SWITCHED))
    return replace(truth, circuits=circuits)
