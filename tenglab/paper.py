"""The bench of Pathak and Kumar, as their paper reports it. data/README.md has the credit."""

import csv
from importlib import resources

import numpy as np

from tenglab.circuits import Circuit
from tenglab.errors import InputError
from tenglab.model import Losses, LossTable, Teng

__all__ = ["CONTROL_POWER", "FREQUENCY", "TENG", "loss_table"]

TENG = Teng(v_oc=188.77, c_min=97.28e-12, c_max=239.80e-12)
FREQUENCY = 10.0
CONTROL_POWER = {Circuit.FWR: 0.0, Circuit.P_SSHI: 1.03e-6, Circuit.S_SSHI: 4.13e-6}


def loss_table(circuit: Circuit | str) -> LossTable:
    """The non-idealities of the paper's circuit, for batteries from 2 to 44 V.

    Args:
        circuit: The name of one of the paper's three circuits, in any letter case.
    """
    circuit = Circuit(circuit)
    if not circuit.in_paper:
        raise InputError(f"the paper has no {circuit.label} circuit; give its losses yourself")
    text = resources.files("tenglab.data").joinpath("paper_losses.csv").read_text("utf-8")
    rows = [row[1:] for row in csv.reader(text.splitlines()) if row[0] == circuit]
    battery, *columns = np.array([[float(cell) for cell in row if cell] for row in rows]).T
    return LossTable(battery, Losses(*columns))
