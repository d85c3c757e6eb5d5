"""What a switched circuit's flips really keep, from its charge into a few reference batteries.

No probe can watch a flip without draining the TENG, and no meter sees the switch while it is wired
in. So its parts are refined from the circuit itself, at batteries that are not the sweep's own.
"""

import math
from dataclasses import dataclass, replace
from typing import Annotated

from tenglab.harvesting.prediction import Harvester
from tenglab.harvesting.refinement import loosely, refine
from tenglab.measurements import Flips
from tenglab.quantity import Quantity
from tenglab.record import Label, QuantityLabel, Raw
from tenglab.result import Result
from tenglab.roles import Role
from tenglab.run import Run
from tenglab.run.methods import ALARM_SIGMAS, COMBINED, Notebook, method
from tenglab.units import format_value

from .diagnosis import NEVER_FIRES, acts_as_fwr
from .planning import Device, Planned
from .point_data import PointData
from .reading import CircuitReader

_SHARES = (0.3, 0.9)  # of the highest battery that is charged well
_PULSED_SHARES = (0.12, 0.55, 0.93)
_NEAR_THE_END = 0.95
_BELOW_THE_LOWEST = 0.8  # at most, since a lower battery raises S-SSHI's voltage
_WORTH_SAYING = 0.85
_USUAL = {
    "switch_capacitance": 30e-12,
    "diode_capacitance": 5e-12,
    "reverse_current": 5e-9,
    "leak_conductance": 3e-10,
}
_FREE = (
    "switch_capacitance",
    "series_resistance",
    "electrode_resistance",
    "leak_conductance",
    "reverse_current",
    "diode_capacitance",
    "diode_drop",
)


@dataclass(frozen=True, kw_only=True, repr=False)
class ReferenceCharge(Result):
    kind = "calibration-reference"
    title = "Charge into a reference battery"

    charge: Annotated[Quantity, QuantityLabel("Charge per cycle", "Q_cycle")]


def references(run: Run, device: Device, sweep: list[Planned]) -> list[Planned]:
    """None above the sweep's highest battery, and none where a person may have only one battery."""
    if not (sweep and sweep[0].traits.needs_inductor and sweep[0].traits.models_leak):
        return []
    if not run.bench.calibrates("flips") or (run.bench.by_hand(Role.BATTERY) and len(sweep) < 4):
        return []
    charged = [point.battery for point in sweep if point.charge > sweep[0].charge / 20 > 0]
    taken, batteries = {point.battery for point in sweep}, list[float]()
    pulsed = sweep[0].traits.is_pulsed

    def add(volts: float, spacing: float) -> None:
        volts = float(f"{volts:.3g}")
        if not batteries or volts > spacing * batteries[-1]:
            batteries.append(float(f"{0.97 * volts:.3g}") if volts in taken else volts)

    for share in (_PULSED_SHARES if pulsed else _SHARES) * bool(charged):
        add(max(share * charged[-1], _BELOW_THE_LOWEST * charged[0]), spacing=1.3)
    if pulsed and charged and (faint := [volts for volts in taken if volts > charged[-1]]):
        # Where charging ends is the small difference of large terms, so it is looked at too.
        add(_NEAR_THE_END * min(*faint, 1.4 * charged[-1]), spacing=1.1)
    plan = device.plan(run.bench.config, run.motion.frequency, sweep[0].circuit, batteries)
    return [point for point in plan if not point.objection]


def measure(run: Run, reader: CircuitReader, plan: list[Planned], inputs: dict[str, Label]) -> str:
    """Returns the key of the result."""

    def read(point: Planned) -> ReferenceCharge:
        def acquire() -> Raw:
            if point is plan[0]:
                reader.range_for_first()
            return reader.acquire(point, inputs, keep_range=True)

        return run.step(f"reference {point.name}", acquire, _charge)

    readings = [read(point) for point in plan]
    return run.key_of(run.combine(f"flips {plan[0].circuit}", readings, _refine))


@method(ReferenceCharge)
def _charge(raw: Raw, notebook: Notebook) -> ReferenceCharge:
    return ReferenceCharge(charge=PointData.of(raw, notebook).flowed(raw, notebook.key)[0])


@method(Flips)
def _refine(raw: Raw, notebook: Notebook) -> Flips:
    keys = str(raw.settings[COMBINED]).splitlines()
    points = [PointData.of(notebook.records[key].raw, notebook) for key in keys]
    charges = [reading.charge for reading in notebook.combined(raw, ReferenceCharge)]
    harvester = _with_room(points[0])
    nominal = (float(notebook.records[key].raw.settings["battery"]) for key in keys)
    unexplained = Flips(
        circuit=harvester.circuit.value,
        batteries=", ".join(format_value(volts, "V") for volts in nominal),
    )
    read = [
        (point.battery, charge - point.drained + point.model_error(key))
        for point, charge, key in zip(points, charges, keys, strict=True)
        if charge.value > ALARM_SIGMAS * charge.u
    ]
    if not read:
        return unexplained
    label = harvester.circuit.label
    if acts_as_fwr(harvester, read[-1][0].value, read[-1][1]):
        return replace(unexplained, warnings=(f"{label} gives no more than {NEVER_FIRES}",))

    def expected(trial: Harvester) -> list[Quantity]:
        return [trial.predict(battery).energy / battery for battery, _ in read]

    measured = points[0].calibration.reverse_current is not None
    free = [name for name in _FREE if not (measured and name == "reverse_current")]
    found = refine(harvester, free, expected, [charge for _, charge in read])
    if found.widening == 1:
        warnings = _far_from_the_bench_file(points[0].harvester, *read[0])
    else:
        warnings = (_beyond_the_parts(harvester, *read[0]),)
    if math.isinf(found.widening):
        return replace(unexplained, warnings=warnings)
    kept = harvester.changed(found.parts).predict(read[0][0])
    alphas = {"alpha_1": kept.alpha_1, "alpha_2": kept.alpha_2}
    return replace(unexplained, warnings=warnings, **alphas, **found.parts)  # type: ignore[arg-type]


def _with_room(point: PointData) -> Harvester:
    harvester, usual = point.harvester, dict(_USUAL)
    if point.calibration.reverse_current:
        del usual["reverse_current"]
    if harvester.leak_conductance.value:
        del usual["leak_conductance"]
    label = harvester.circuit.label
    return harvester.changed(
        {
            name: loosely(getattr(harvester, name), size, f"{label} {name.replace('_', ' ')}")
            for name, size in usual.items()
        }
    )


def _far_from_the_bench_file(
    stated: Harvester, battery: Quantity, charge: Quantity
) -> tuple[str, ...]:
    """Refined parts also take up a fault of the control circuit, so a large change is told."""
    expected = stated.predict(battery).energy / battery
    if charge.value > _WORTH_SAYING * expected.value or charge.sigmas_from(expected) > -2:
        return ()
    return (
        f"{stated.circuit.label} passes {charge.value / expected.value:.0%} of the charge that the "
        "bench file's parts give; the predictions put that down to more capacitance or leakage in "
        "its switch and diodes, but a switch that fires late does the same",
    )


def _beyond_the_parts(harvester: Harvester, battery: Quantity, charge: Quantity) -> str:
    expected = harvester.solver()(battery.value).charge
    more, late = ("more", "a switch that fires late, ") if charge.value < expected else ("less", "")
    share = f"{charge.value / expected:.0%} of" if expected > 0 else "more than"
    return (
        f"{harvester.circuit.label} passes {share} the charge that the bench file's parts give, as "
        f"with {more} capacitance or leakage in its switch and diodes, {late}a bounce, lost steps, "
        "a surface charge that is still drifting, or V_oc and C of another sample"
    )
