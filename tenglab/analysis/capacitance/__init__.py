"""The TENG's capacitance, from the phase of a carrier through it and a resistor."""

from tenglab.analysis.capacitance.by_phase import (
    ChannelMatch,
    match_channels,
    moving_capacitance,
    still_capacitance,
)

__all__ = ["ChannelMatch", "match_channels", "moving_capacitance", "still_capacitance"]
