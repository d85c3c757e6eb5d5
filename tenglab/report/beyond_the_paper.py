"""How far the paper's closed forms lie from the fuller model, and which real parts do that."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from tenglab.errors import InputError
from tenglab.measurements import EnergyPoint
from tenglab.quantity import Quantity
from tenglab.store import StoredRun
from tenglab.summary import agreement

if TYPE_CHECKING:
    from tenglab.harvesting.prediction import Harvester

_WORTH_A_ROW = 5e-4  # of the prediction


@dataclass(frozen=True)
class Departure:
    point: EnergyPoint
    excess: float | None
    """Of the closed form over the fuller model, as a share; None where that charges nothing."""
    costs: dict[str, Quantity]
    """By a loss's name in words, largest first: what removing it alone would win."""


def harvesters_if_readable(run: StoredRun) -> "dict[str, Harvester]":
    """None for a later release's bench file, or for a circuit whose package is gone."""
    from tenglab.harvesting.stored_harvesters import stored_harvesters

    try:
        return {str(circuit): found for circuit, found in stored_harvesters(run).items()}
    except InputError:
        return {}


def departures(run: StoredRun) -> list[Departure]:
    """One for each circuit, at its best battery. None for a run that holds no closed forms."""
    sweeps = agreement.by_circuit([point for point in run.all(EnergyPoint) if point.closed_form])
    if not sweeps:
        return []
    from tenglab.harvesting.loss_budget import PART_NAMES, cost_of_each
    from tenglab.harvesting.prediction import BEYOND_THE_PAPER

    harvesters, found = harvesters_if_readable(run), []
    for circuit in (name for name in sweeps if name in harvesters):
        best = agreement.best_gross(sweeps[circuit]) or sweeps[circuit][0]
        costs = cost_of_each(harvesters[circuit], best.battery, BEYOND_THE_PAPER)
        model = best.predicted.value
        rows = sorted(costs.items(), key=lambda row: -abs(row[1].value))
        named = {
            PART_NAMES[n]: cost for n, cost in rows if abs(cost.value) > _WORTH_A_ROW * abs(model)
        }
        excess = float(best.closed_form or 0.0) / model - 1 if model > 0 else None
        found.append(Departure(best, excess, named))
    return found
