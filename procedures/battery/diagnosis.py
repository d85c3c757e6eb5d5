"""Naming the likely cause when a whole sweep misses the model."""

from dataclasses import dataclass, replace
from statistics import median

from tenglab.circuits import HALF_WAVE, Circuit
from tenglab.harvesting.prediction import Harvester
from tenglab.measurements import EnergyPoint
from tenglab.model import circuit_model
from tenglab.quantity import Quantity
from tenglab.record import Raw
from tenglab.result import Result
from tenglab.run.methods import ALARM_SIGMAS, COMBINED, Notebook, method

from .point_data import PointData

NEVER_FIRES = "a plain FWR, left by a switch that never fires, or far too late; check its control"

BACK_TO_FRONT = "a TENG that charges it as the plates close, and not as they part; swap its leads"

_LEAST_GAP = 0.02


@dataclass(frozen=True, kw_only=True, repr=False)
class Diagnosis(Result):
    kind = "check-agreement"
    title = "Sweep beside the model"

    circuit: str
    ratio: float | None = None
    """The median of measured over predicted, at points above a tenth of the best."""


@method(Diagnosis)
def diagnose(raw: Raw, notebook: Notebook) -> Diagnosis:
    points = notebook.combined(raw, EnergyPoint)
    first = notebook.records[str(raw.settings[COMBINED]).partition("\n")[0]]
    circuit, best = Circuit(points[0].circuit), max(p.predicted.value for p in points)
    points = [point for point in points if point.predicted.value > best / 10]
    if not points:
        return Diagnosis(circuit=circuit.value)
    ratio = median(point.measured.value / point.predicted.value for point in points)
    sigmas = median(point.measured.sigmas_from(point.predicted) for point in points)
    warnings: tuple[str, ...] = ()
    if abs(sigmas) > ALARM_SIGMAS and abs(ratio - 1) > _LEAST_GAP:
        cause = _likely_cause(points, ratio, first.raw, notebook)
        warnings = (f"{circuit.label} gives {ratio:.0%} of the model's energy, as with {cause}",)
    return Diagnosis(circuit=circuit.value, ratio=ratio, warnings=warnings)


def _likely_cause(points: list[EnergyPoint], ratio: float, raw: Raw, notebook: Notebook) -> str:
    circuit = Circuit(points[0].circuit)
    last, harvester = points[-1], PointData.of(raw, notebook).harvester
    if acts_as_fwr(harvester, last.battery, last.measured / Quantity(last.battery, "V")):
        return NEVER_FIRES
    if is_back_to_front(harvester, points[len(points) // 2]):
        return BACK_TO_FRONT
    if not 0.2 < ratio < 5:
        return "a ×10 probe set as ×1, AC coupling, a wrong shunt, or V_oc and C from another TENG"
    switched = circuit_model(circuit).has_control_signal
    late = "a switch that fires late, " if switched and ratio < 1 else ""
    return (
        f"{late}losses other than the bench file's, lost steps or a surface charge that has "
        "drifted since V_oc was measured; `tenglab fit` weighs the losses"
    )


def is_back_to_front(harvester: Harvester, point: EnergyPoint) -> bool:
    """Whether half-wave's charge is short by about (C_max − C_min)·V, as with swapped leads."""
    if harvester.circuit is not HALF_WAVE:
        return False
    expected, measured = (energy / point.battery for energy in (point.predicted, point.measured))
    shortfall = min(float(harvester.c_max - harvester.c_min) * point.battery, expected.value)
    return abs(expected.value - measured.value - shortfall) < 0.25 * shortfall


def acts_as_fwr(harvester: Harvester, battery: float, charge: Quantity) -> bool:
    """Whether P-SSHI's charge is far nearer to a plain bridge's than to its own."""
    if harvester.circuit is not Circuit.P_SSHI:
        return False
    plain, switched = (
        replace(harvester, circuit=circuit).solver()(battery).charge
        for circuit in (Circuit.FWR, Circuit.P_SSHI)
    )
    return abs(charge.value - plain) + 2 * charge.u < 0.25 * (switched - plain)
