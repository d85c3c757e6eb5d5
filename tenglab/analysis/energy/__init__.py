"""The energy per cycle into a battery, from the current through a shunt."""

from tenglab.analysis.energy.by_shunt import CycleEnergy, battery_energy
from tenglab.analysis.energy.pulses import Pulse, pulse

__all__ = ["CycleEnergy", "Pulse", "battery_energy", "pulse"]
