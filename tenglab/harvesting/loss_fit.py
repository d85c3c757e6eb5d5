"""What an energy sweep says about a circuit's losses.

The charge per cycle, E/V, falls in a straight line with the battery. So a sweep fixes two numbers,
however many points it has, and no more than two combinations of the losses.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from scipy.special import chdtrc

from tenglab.causes import fingerprint, owned
from tenglab.circuits import Circuit
from tenglab.errors import InputError, MeasurementError
from tenglab.harvesting.loss_budget import LossBudget, cost_of_each, loss_budget
from tenglab.harvesting.prediction import Harvester
from tenglab.harvesting.refinement import error_matrix
from tenglab.measurements import EnergyPoint
from tenglab.model import ClosedForm, Losses
from tenglab.quantity import Quantity
from tenglab.record import QuantityLabel
from tenglab.result import Result
from tenglab.trace import Floats

MIN_POINTS = 3

_WEAKEST = 0.1  # of the largest charge: near the end of charging the line bends
_TWO_SIGMA = 0.0455
_MISFIT = 0.001
_MODEL_ERROR = 1e-4
_BEND_DOUBT = 0.3
_ROUNDS = 20
_FREE = "the part being fitted"
_SUSPECTS = {
    # Harvester's field: its unit, and a small change of it.
    "diode_drop": ("V", 0.1),
    "series_resistance": ("Ω", 10.0),
    "leak_conductance": ("S", 1e-10),
    "switch_capacitance": ("F", 1e-12),
    "v_oc": ("V", 1.0),
}
_BENT = (
    "the {} points stray from one parabola, so the uncertainties are widened; "
    "a loss changes with the battery, or the TENG drifted during the sweep"
)


@dataclass(frozen=True)
class Combination:
    """Something that the sweep fixes, beside what the bench file's parts make of it."""

    name: str
    fitted: Quantity
    expected: Quantity
    meaning: str


@dataclass(frozen=True)
class Suspect:
    """One value fitted alone, with all others as the run gives them."""

    name: str
    fitted: Quantity | None
    """None where the sweep cannot tell it, or where no value of it suffices."""
    given: Quantity | None
    suffices: bool
    """Whether this one change brings the model to the sweep."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Explanation(Result):
    kind = "explanation"
    title = "Fitted losses"

    circuit: str
    points: int
    agrees: bool
    """Whether the bench file's parts account for the sweep."""
    combinations: tuple[Combination, ...]
    suspects: tuple[Suspect, ...]
    budget: LossBudget
    costs: Annotated[Mapping[str, Quantity], QuantityLabel("Cost of each loss")]
    """What removing each loss alone would win at the budget's battery, by its field."""


def explain(
    harvester: Harvester,
    points: Sequence[EnergyPoint],
    battery: float | None = None,
    measured: Harvester | None = None,
) -> Explanation:
    """Fit one circuit's sweep. The budget is for the point nearest `battery`, or for the best.

    `measured` has the parts as the circuit's flips showed them. The budget then uses those.
    """
    usable, both_halves = _on_one_parabola(harvester, points)
    line, straight = _fit_line(usable, harvester)
    expected = line.of_model(harvester)
    if battery is None:
        shown = max(points, key=lambda point: point.measured.value)
    else:
        shown = min(points, key=lambda point: abs(point.battery - battery))
    agrees = _plausible(line.minus(expected), freedom=2)
    fits = {field: _fit_alone(harvester, line, field) for field in _suspected(harvester)}
    sufficient = {field: fitted for field, fitted in fits.items() if fitted}
    amended = sufficient if not (agrees or measured) and len(sufficient) == 1 else {}
    likeliest = measured or harvester.changed(amended)
    budget = loss_budget(likeliest, shown)
    named = zip(*(_name(harvester, x, both_halves) for x in (line, expected)), strict=True)
    return Explanation(
        circuit=harvester.circuit.value,
        points=len(usable),
        agrees=agrees,
        combinations=tuple(Combination(a[0], a[1], _tidy(b[1]), a[2]) for a, b in named),
        suspects=tuple(_suspect(harvester, field, fitted) for field, fitted in fits.items()),
        budget=replace(budget, fitted=next((_shown_name(field) for field in amended), None)),
        costs=cost_of_each(likeliest, shown.battery),
        warnings=() if straight else (_BENT.format(harvester.circuit.label),),
        simulated=shown.simulated,
    )


@dataclass(frozen=True)
class _Line:
    """The charge per cycle, as its values at two batteries within the sweep."""

    batteries: tuple[float, float]
    charges: list[Quantity]

    @property
    def slope(self) -> Quantity:
        (low, high), (first, second) = self.batteries, self.charges
        return (first - second) / Quantity(high - low, "V")

    @property
    def intercept(self) -> Quantity:
        return self.slope * Quantity(self.batteries[0], "V") + self.charges[0]

    def of_model(self, harvester: Harvester) -> "_Line":
        charges = [
            harvester.predict(volts).energy / Quantity(volts, "V") for volts in self.batteries
        ]
        return replace(self, charges=charges)

    def minus(self, model: "_Line") -> list[Quantity]:
        pairs = enumerate(zip(self.charges, model.charges, strict=True))
        return [(a - b).with_error(_MODEL_ERROR * a.value, f"model {i}") for i, (a, b) in pairs]


def _on_one_parabola(
    harvester: Harvester, points: Sequence[EnergyPoint]
) -> tuple[list[EnergyPoint], bool]:
    """The points to fit, and whether both half cycles conduct in them."""
    charging = [point for point in points if point.battery > 0 and point.measured.value > 0]
    most = max((point.measured.value / point.battery for point in charging), default=0.0)
    usable = [p for p in charging if p.measured.value / p.battery > _WEAKEST * most]
    groups = [(usable, True)]
    if harvester.circuit == Circuit.P_SSHI:
        edge = _transition(harvester)
        groups = [([p for p in usable if (p.battery < edge) == low], low) for low in (True, False)]
    for group, both_halves in groups:
        if len({point.battery for point in group}) >= MIN_POINTS:
            return group, both_halves
    raise MeasurementError(
        f"{harvester.circuit.label} has too few batteries that it charges well; "
        f"sweep {MIN_POINTS} or more"
    )


def _transition(harvester: Harvester) -> float:
    """P-SSHI's, with the leak taken at the transition that it would have without one."""
    losses = Losses(harvester.diode_drop.value, *(share.value for share in harvester.alphas))
    form = ClosedForm(Circuit.P_SSHI, harvester.teng, losses)
    leak = max(harvester.solver()(float(form.battery_transition)).leak_2, 0.0)
    return float(replace(form, losses=replace(losses, leak_2=leak)).battery_transition)


def _fit_line(points: list[EnergyPoint], harvester: Harvester) -> tuple[_Line, bool]:
    """Weighted least squares, and whether the points lie on the line.

    Only each point's own errors set the weights, since a shared gain error among them would pull
    the fit low (Peelle's puzzle). Shared errors still reach the result, through the sums.
    Real junctions bend the line a little, so the model's own bend is taken out first.
    """
    volts = np.array([point.battery for point in points])
    low, high = volts.min() + np.ptp(volts) * np.array([0.2, 0.8])
    bends = _bend(harvester, volts, low, high)
    charges = [
        (point.measured / Quantity(point.battery, "V") - bend).with_error(
            bend * _BEND_DOUBT, f"bend {i}"
        )
        for i, (point, bend) in enumerate(zip(points, bends, strict=True))
    ]
    values, errors = np.array([charge.value for charge in charges]), error_matrix(charges)
    own = errors[:, np.count_nonzero(errors, axis=0) == 1]
    variances = (own**2).sum(axis=1) + (_MODEL_ERROR * values) ** 2
    basis = np.column_stack([np.ones_like(volts), volts])
    weighted = basis.T / variances
    solution = np.linalg.solve(weighted @ basis, weighted)
    residuals = values - basis @ solution @ values
    covariance = errors @ errors.T + np.diag((_MODEL_ERROR * values) ** 2)
    misfit, freedom = float(residuals @ np.linalg.solve(covariance, residuals)), len(points) - 2
    straight = bool(chdtrc(freedom, misfit) > _MISFIT)
    if not straight:
        extra = np.sqrt(variances * (misfit / freedom - 1))
        data = fingerprint([values])
        charges = [
            c.with_error(extra[i], owned(f"misfit {i}", data)) for i, c in enumerate(charges)
        ]
    fitted = [_combine(np.array([1.0, battery]) @ solution, charges) for battery in (low, high)]
    return _Line((float(low), float(high)), fitted), straight


def _bend(harvester: Harvester, volts: Floats, low: float, high: float) -> list[float]:
    """How far the model's charge lies above its chord through two batteries."""
    solve = harvester.solver()
    first, slope = solve(low).charge, (solve(high).charge - solve(low).charge) / (high - low)
    return [float(solve(battery).charge - first - slope * (battery - low)) for battery in volts]


def _name(harvester: Harvester, line: _Line, both_halves: bool) -> list[tuple[str, Quantity, str]]:
    """The line's two numbers in the paper's terms, given the TENG."""
    swing, both = harvester.c_min * harvester.v_oc, harvester.c_min + harvester.c_max
    if not both_halves or line.slope.value == 0 or not harvester.circuit.in_paper:
        return [
            ("charge", line.intercept, "per cycle, extrapolated to a battery of 0 V"),
            ("slope", line.slope, "the charge that each volt of battery costs"),
        ]
    if harvester.circuit == Circuit.P_SSHI:
        flip_loss = line.slope / harvester.c_min
        lost_charge = 2 * swing - line.intercept
        return [
            ("flip_loss", flip_loss, "(1−α₁)β + (1−α₂), plus any leak that grows with the battery"),
            ("lost_charge", lost_charge, "the diodes' share, plus any leak that does not"),
        ]
    gain = line.slope / (2 * both)
    lost_voltage = swing / both - line.intercept / line.slope
    meaning = "(1+α₁)(1+α₂)/(1−α₁α₂), less the leak's share"
    return [
        ("gain", gain, "1 for a sound bridge" if harvester.circuit == Circuit.FWR else meaning),
        ("lost_voltage", lost_voltage, "two diode drops, plus the leak's share"),
    ]


def _tidy(quantity: Quantity) -> Quantity:
    """Without errors that have cancelled down to rounding."""
    return replace(quantity, errors={}) if quantity.relative_u < 1e-7 else quantity


def _suspected(harvester: Harvester) -> list[str]:
    traits = harvester.traits
    modelled = {
        "series_resistance": traits.needs_inductor,
        "leak_conductance": traits.models_leak,
        "switch_capacitance": traits.needs_inductor and harvester.switch_capacitance.value > 0,
    }
    return [field for field in _SUSPECTS if modelled.get(field, True)]


def _shown_name(field: str) -> str:
    return field.replace("conductance", "resistance")


def _suspect(harvester: Harvester, field: str, fitted: Quantity | None) -> Suspect:
    given: Quantity = getattr(harvester, field)
    if field == "leak_conductance":
        known = fitted if fitted and fitted.value > 2 * fitted.u else None
        return Suspect(_shown_name(field), _ohms(known), _ohms(given), fitted is not None)
    known = fitted if fitted and max(fitted.value, given.value) > 2 * fitted.u else None
    return Suspect(field, known, given, fitted is not None)


def _ohms(conductance: Quantity | None) -> Quantity | None:
    return 1 / conductance if conductance and conductance.value else None


def _fit_alone(harvester: Harvester, line: _Line, field: str) -> Quantity | None:
    """The value of one part that brings the model to the line, if there is one.

    Gauss-Newton steps: giving the part an error of its own makes the model return its slope.
    """
    (unit, nudge), value = _SUSPECTS[field], getattr(harvester, field).value
    for _ in range(_ROUNDS):
        trial = harvester.changed({field: Quantity(value, unit, {_FREE: nudge})})
        try:
            marked = line.minus(line.of_model(trial))
        except InputError:  # so much resistance that the loop no longer rings
            break
        slopes = np.array([-gap.errors.get(_FREE, 0.0) / nudge for gap in marked])
        if not slopes.any():
            break
        gaps = [replace(gap, errors={**gap.errors, _FREE: 0.0}) for gap in marked]
        errors = error_matrix(gaps)
        pull = np.linalg.solve(errors @ errors.T, slopes)
        step = _combine(pull / (pull @ slopes), gaps)
        moved = max(value + step.value, value / 5)
        if abs(moved - value) < 0.01 * step.u:
            return Quantity(moved, unit, step.errors) if _plausible(gaps, freedom=1) else None
        value = moved
    return None


def _plausible(gaps: list[Quantity], freedom: int) -> bool:
    """Whether correlated differences are zero within two standard deviations."""
    values, errors = np.array([gap.value for gap in gaps]), error_matrix(gaps)
    return bool(chdtrc(freedom, values @ np.linalg.solve(errors @ errors.T, values)) > _TWO_SIGMA)


def _combine(weights: Floats, quantities: list[Quantity]) -> Quantity:
    return sum((q * float(w) for q, w in zip(quantities, weights, strict=True)), Quantity(0.0))
