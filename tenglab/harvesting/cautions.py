"""What to know before trusting advice: losses that were not given, and air that breaks down."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tenglab.harvesting.power_sweep import PowerSweep
from tenglab.harvesting.prediction import Harvester
from tenglab.model import ClosedForm, Losses
from tenglab.model.breakdown import LEAST_BREAKDOWN_VOLTAGE, share_of_breakdown
from tenglab.modes import Mode
from tenglab.quantity import Quantity
from tenglab.units import format_value


@dataclass(frozen=True)
class Gap:
    """The air between the plates."""

    mode: Mode = Mode.CONTACT
    widest: float | None = None
    """In m, where it is known."""


def cautions(
    sweeps: Sequence[PowerSweep], battery: float, bests: Sequence[Quantity | None], gap: Gap
) -> Iterator[str]:
    """`bests` holds each sweep's best battery."""
    if not any(sweep.harvester.traits.needs_inductor for sweep in sweeps):
        yield "the SSHI circuits are not weighed, since they need the inductor's L and R"
    if gap.mode is not Mode.CONTACT:
        yield f"air breakdown is worked out only for plates that part, and not in {gap.mode} mode"
    at_risk = {}
    for sweep, best in zip(sweeps, bests, strict=True):
        harvester, label = sweep.harvester, sweep.harvester.circuit.label
        told = [*_losses_not_given(harvester), *_of_converter(harvester, battery)]
        if sweep.is_endless:
            told.append("has no best battery, since a higher one never takes less")
        yield from (f"{label} {text}" for text in told)
        if gap.mode is Mode.CONTACT and (where := _breakdown(sweep, battery, best, gap.widest)):
            at_risk[label] = where
    if gap.widest:
        for label, where in at_risk.items():
            yield f"{label} would cause air breakdown in the gap {where}, and then fall short"
    elif at_risk:
        yield (
            f"the gap gets over {LEAST_BREAKDOWN_VOLTAGE:g} V with {', '.join(at_risk)}, so air "
            "breakdown is possible; give --stroke to have it checked"
        )


def _losses_not_given(harvester: Harvester) -> Iterator[str]:
    if not harvester.traits.has_control_signal:
        return
    if not harvester.leak_conductance.value and not harvester.switch_capacitance.value:
        yield "is given no leak, so its figures are upper bounds"
    winding = harvester.winding_capacitance
    if harvester.traits.needs_inductor and not (winding.u or winding.value):
        yield (
            "is given no winding capacitance, which can cost S-SSHI a third of its energy; "
            "measure the inductor, or give --winding-capacitance"
        )
    if not harvester.control_power.value:
        yield "is given no control power, so its net power is an upper bound"


def _of_converter(harvester: Harvester, battery: float) -> Iterator[str]:
    if not harvester.traits.has_converter:
        return
    if harvester.efficiency.value == 1:
        yield "is given a lossless converter, so its figures are upper bounds; give --efficiency"
    if "battery_buck" in harvester.traits.landmarks():
        form = ClosedForm(harvester.circuit, harvester.teng, Losses(harvester.diode_drop.value))
        if battery > (end := float(form.landmark("battery_buck"))):
            yield f"needs a buck-boost converter above {format_value(end, 'V', digits=3)}"


def _breakdown(
    sweep: PowerSweep, battery: float, best: Quantity | None, widest: float | None
) -> str:
    """In words, at which battery the air breaks down; empty if at none that matters."""
    harvester = sweep.harvester
    solve = harvester.solver()

    def breaks(volts: float) -> bool:
        waveform = solve(volts).waveform
        teng, motion = harvester.teng, harvester.motion
        return waveform is not None and share_of_breakdown(teng, motion, waveform, widest) > 1

    places = {"at this battery": battery, "on the way from a flat battery": 0.0}
    if best:
        places["at its best battery"] = best.value
    elif sweep.is_endless and (first := next(filter(breaks, sweep.grid), None)):
        places[f"from about {format_value(first, 'V', digits=2)} up"] = first
    return next((words for words, volts in places.items() if breaks(volts)), "")
