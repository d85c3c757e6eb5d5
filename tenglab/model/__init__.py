"""The physics: the TENG, its resonator and the circuits. Pure functions of SI numbers."""

from tenglab.model.circuits import ChargeLine, CircuitModel, circuit_model
from tenglab.model.closed_form import ClosedForm, ideal_optimum
from tenglab.model.cycle import OperatingPoint, SteadyState
from tenglab.model.losses import Losses, LossTable
from tenglab.model.motion import MotionShape
from tenglab.model.resonator import alpha, resonant_frequency, switch_on_time
from tenglab.model.steady_state import load_energy, steady_state
from tenglab.model.teng import Teng

__all__ = [
    "ChargeLine",
    "CircuitModel",
    "ClosedForm",
    "LossTable",
    "Losses",
    "MotionShape",
    "OperatingPoint",
    "SteadyState",
    "Teng",
    "alpha",
    "circuit_model",
    "ideal_optimum",
    "load_energy",
    "resonant_frequency",
    "steady_state",
    "switch_on_time",
]
