"""What an energy sweep says as a whole: whether the model agrees, and which point is best."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

from tenglab.circuits import Circuit
from tenglab.measurements import EnergyPoint, place_of
from tenglab.quantity import AGREEMENT_SIGMAS, Quantity

SIGNIFICANCE = 0.05
_CHANCE_OF_A_MISS = 2 * NormalDist().cdf(-AGREEMENT_SIGMAS)


@dataclass(frozen=True)
class Agreement:
    verdict: Literal["agrees", "marginal", "disagrees"]
    agreeing: int
    total: int
    text: str


def agreement_of(points: Sequence[EnergyPoint]) -> Agreement:
    """Judge the points together. They share errors, so a count of misses alone proves little.

    Only a point beyond Bonferroni's bound, which holds under any correlation, refutes the model.
    """
    total, agreeing = len(points), sum(point.agrees for point in points)
    bound = max(NormalDist().inv_cdf(1 - SIGNIFICANCE / (2 * total)), AGREEMENT_SIGMAS)
    worst = max(points, key=lambda point: abs(sigmas(point)))
    count = f"{count_agreeing(points)} points agree with the model within 2u"
    if agreeing == total:
        return Agreement("agrees", agreeing, total, f"{count}.")
    if abs(sigmas(worst)) > bound:
        text = f"{count}. Chance does not explain the worst: {_gap(worst)}."
        return Agreement("disagrees", agreeing, total, text)
    if _chance_of_misses(total - agreeing, total) >= SIGNIFICANCE:
        text = f"{count}, as chance would have it: about one in twenty falls outside."
        return Agreement("agrees", agreeing, total, text)
    text = (
        f"{count}. That is few, but the points share their errors and so miss together, "
        f"and the worst is within reach of chance: {_gap(worst)}."
    )
    return Agreement("marginal", agreeing, total, text)


def count_agreeing(points: Sequence[EnergyPoint]) -> str:
    return f"{sum(point.agrees for point in points)} of {len(points)}"


def sigmas(point: EnergyPoint) -> float:
    return point.measured.sigmas_from(point.predicted)


def gross_power(point: EnergyPoint) -> Quantity:
    return point.measured * point.frequency


def best_gross(points: Sequence[EnergyPoint]) -> EnergyPoint | None:
    """The point with the most power into the battery, if any charges it."""
    charging = [point for point in points if point.measured.value > 0]
    return max(charging, key=lambda point: gross_power(point).value, default=None)


def best_net(points: Sequence[EnergyPoint]) -> EnergyPoint | None:
    """The point with the most power after its control circuit's, if any has some left."""
    paying = [point for point in points if point.net_power.value > 0]
    return max(paying, key=lambda point: point.net_power.value, default=None)


def caveat(best: EnergyPoint, points: Sequence[EnergyPoint]) -> str:
    """Why the true optimum may lie elsewhere; empty where the sweep brackets it."""
    tried = {point.battery for point in points if point.circuit == best.circuit}
    if len(tried) == 1:
        return "the only battery tried"
    ends = {max(tried): "the highest battery tried", min(tried): "the lowest battery tried"}
    return ends.get(best.battery, "")


def by_circuit(points: Sequence[EnergyPoint]) -> dict[str, list[EnergyPoint]]:
    """Each circuit's points by rising battery voltage, with the circuits in the paper's order."""
    present = dict.fromkeys(point.circuit for point in points)
    names = dict.fromkeys([*(c.value for c in Circuit if c in present), *present])
    rising = sorted(points, key=lambda point: point.battery)
    return {name: [point for point in rising if point.circuit == name] for name in names}


def _gap(point: EnergyPoint) -> str:
    distance = abs(sigmas(point))
    return (
        f"{place_of(point.circuit, point.battery)} gave {point.measured} for a predicted "
        f"{point.predicted}" + (f", {distance:.1f}u apart" if math.isfinite(distance) else "")
    )


def _chance_of_misses(misses: int, total: int) -> float:
    """Of at least that many, were the points independent."""
    term, fewer = (1 - _CHANCE_OF_A_MISS) ** total, 0.0
    for count in range(misses):
        fewer += term
        term *= (total - count) / (count + 1) * _CHANCE_OF_A_MISS / (1 - _CHANCE_OF_A_MISS)
    return 1 - fewer
