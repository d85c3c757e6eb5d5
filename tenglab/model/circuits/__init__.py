"""A class for each circuit, and the way from a circuit's name to it."""

from tenglab.circuits import BENNET, HALF_WAVE, SECE, SHORTED_FWR, Circuit
from tenglab.errors import InputError
from tenglab.model.circuits.base import ChargeLine, CircuitModel
from tenglab.model.circuits.diodes_only import Bennet, Fwr, HalfWave
from tenglab.model.circuits.p_sshi import ParallelSshi, ShortedFwr
from tenglab.model.circuits.s_sshi import SeriesSshi
from tenglab.model.circuits.sece import Sece

__all__ = ["ChargeLine", "CircuitModel", "Fwr", "ParallelSshi", "SeriesSshi", "circuit_model"]

_OWN = {
    Circuit.FWR: Fwr(),
    Circuit.P_SSHI: ParallelSshi(),
    Circuit.S_SSHI: SeriesSshi(),
    HALF_WAVE: HalfWave(),
    SHORTED_FWR: ShortedFwr(),
    SECE: Sece(),
    BENNET: Bennet(),
}


def circuit_model(circuit: Circuit | str) -> CircuitModel:
    """The formulas and traits of a circuit: one of tenglab's, or one from another package.

    Args:
        circuit: The circuit's name, in any letter case.
    """
    circuit = Circuit(circuit)
    return _OWN.get(circuit) or _added_model(circuit)


def _added_model(circuit: Circuit) -> CircuitModel:
    from tenglab import plugins  # slow to load, and `predict` must start quickly

    try:
        model: CircuitModel = plugins.load("circuits", circuit.value)()
    except (ImportError, AttributeError, TypeError) as error:
        raise InputError(
            f"the circuit {circuit} does not load ({error}); mend or reinstall its package"
        ) from error
    return model
