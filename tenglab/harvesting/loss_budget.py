"""Where a circuit's energy goes at one battery, by the model."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import Annotated

from tenglab.harvesting.prediction import Harvester
from tenglab.measurements import EnergyPoint
from tenglab.quantity import Quantity
from tenglab.record import QuantityLabel
from tenglab.result import Result

_LOSSES = {
    "diode": {
        "diode_drop": "Diodes' drop",
        "reverse_current": "Diodes' reverse current",
        "diode_capacitance": "Diodes' capacitance",
    },
    "resonator": {
        "series_resistance": "Switch and shunt resistance",
        "electrode_resistance": "Electrodes' resistance",
        "winding_capacitance": "Inductor's winding capacitance",
        "switch_capacitance": "Switch's capacitance",
    },
    "leakage": {
        "leak_conductance": "Switch's leak",
        "surface_conductance": "Surface leak",
        "stray_capacitance": "Relays' capacitance",
    },
}
"""By kind: the harvester's fields, and their names in words."""
PART_NAMES = {field: words for kind in _LOSSES.values() for field, words in kind.items()}


@dataclass(frozen=True, kw_only=True, repr=False)
class LossBudget(Result):
    """ideal − diode − resonator − leakage − unexplained = measured, in joules per cycle."""

    kind = "loss-budget"
    title = "Losses"

    battery: float
    ideal: Annotated[Quantity, QuantityLabel("Ideal energy")]
    """With ideal diodes and switches, as the paper has it: the inductor keeps its resistance."""
    diode: Annotated[Quantity, QuantityLabel("Lost in the diodes")]
    resonator: Annotated[Quantity, QuantityLabel("Lost in the resonator")]
    leakage: Annotated[Quantity, QuantityLabel("Lost by leakage")]
    unexplained: Annotated[Quantity, QuantityLabel("Unexplained")]
    measured: Annotated[Quantity, QuantityLabel("Measured energy")]
    fitted: str | None = None
    """The one part taken at its fitted value, where it alone explains a disagreement."""


def loss_budget(harvester: Harvester, point: EnergyPoint) -> LossBudget:
    """The losses overlap, so each gets its mean cost over every order of adding them."""
    energies = {}
    for count in range(len(_LOSSES) + 1):
        for present in combinations(_LOSSES, count):
            absent = (field for kind in _LOSSES if kind not in present for field in _LOSSES[kind])
            energies[frozenset(present)] = harvester.without(*absent).predict(point.battery).energy

    def share(name: str) -> Quantity:
        costs = (
            (energy - energies[others | {name}]) / (3 * comb(2, len(others)))
            for others, energy in energies.items()
            if name not in others
        )
        return sum(costs, Quantity(0.0, "J"))

    return LossBudget(
        battery=point.battery,
        ideal=energies[frozenset()],
        diode=share("diode"),
        resonator=share("resonator"),
        leakage=share("leakage"),
        unexplained=energies[frozenset(_LOSSES)] - point.measured,
        measured=point.measured,
        simulated=point.simulated,
    )


def cost_of_each(
    harvester: Harvester, battery: float, fields: Iterable[str] = PART_NAMES
) -> dict[str, Quantity]:
    """The energy per cycle to be won by removing one loss alone, for each that plays a part."""
    whole, costs = harvester.predict(battery).energy, {}
    charge = harvester.solver()(battery).charge
    for field in fields:
        if getattr(harvester, field).value > 0:
            better = harvester.without(field)
            if better.solver()(battery).charge != charge:
                costs[field] = better.predict(battery).energy - whole
    return costs
