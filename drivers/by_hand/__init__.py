"""A person in place of an instrument."""

from .roles import (
    HandBattery,
    HandGenerator,
    HandLcrMeter,
    HandSwitch,
    HandVoltmeter,
    Shaker,
    by_hand,
)

__all__ = [
    "HandBattery",
    "HandGenerator",
    "HandLcrMeter",
    "HandSwitch",
    "HandVoltmeter",
    "Shaker",
    "by_hand",
]
