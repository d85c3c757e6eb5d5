"""The physics: the TENG, its resonator and the circuits. Pure functions of SI numbers."""

from tenglab.model.circuits import ChargeLine, CircuitModel, circuit_model
from tenglab.model.closed_form import ClosedForm, ideal_optimum
from tenglab.model.cycle import OperatingPoint, SteadyState
from tenglab.model.diodes import Diode, diode_named
from tenglab.model.losses import Losses, LossTable
from tenglab.model.motion import MotionShape
from tenglab.model.parasitics import Parasitics
from tenglab.model.resonator import alpha, kept_in_flip, resonant_frequency, switch_on_time
from tenglab.model.steady_state import load_energy, steady_state
from tenglab.model.teng import Teng

__all__ = [
    "ChargeLine",
    "CircuitModel",
    "ClosedForm",
    "Diode",
    "LossTable",
    "Losses",
    "MotionShape",
    "OperatingPoint",
    "Parasitics",
    "SteadyState",
    "Teng",
    "alpha",
    "circuit_model",
    "diode_named",
    "ideal_optimum",
    "kept_in_flip",
    "load_energy",
    "resonant_frequency",
    "steady_state",
    "switch_on_time",
]
