"""A class for each circuit, and the way from a circuit's name to it."""

from tenglab.circuits import Circuit
from tenglab.errors import InputError
from tenglab.model.circuits.base import ChargeLine, CircuitModel
from tenglab.model.circuits.fwr import Fwr
from tenglab.model.circuits.p_sshi import ParallelSshi
from tenglab.model.circuits.s_sshi import SeriesSshi

__all__ = ["ChargeLine", "CircuitModel", "Fwr", "ParallelSshi", "SeriesSshi", "circuit_model"]

_PAPERS = {Circuit.FWR: Fwr(), Circuit.P_SSHI: ParallelSshi(), Circuit.S_SSHI: SeriesSshi()}


def circuit_model(circuit: Circuit | str) -> CircuitModel:
    """The formulas and traits of a circuit: one of the paper's, or one from another package.

    Args:
        circuit: The circuit's name, in any letter case.
    """
    circuit = Circuit(circuit)
    return _PAPERS.get(circuit) or _added_model(circuit)


def _added_model(circuit: Circuit) -> CircuitModel:
    from tenglab import plugins  # slow to load, and `predict` must start quickly

    try:
        model: CircuitModel = plugins.load("circuits", circuit.value)()
    except (ImportError, AttributeError, TypeError) as error:
        raise InputError(
            f"the circuit {circuit} does not load ({error}); mend or reinstall its package"
        ) from error
    return model
