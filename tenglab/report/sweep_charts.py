"""Charts that span the points of an energy sweep."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from tenglab.measurements import EnergyPoint, place_of
from tenglab.plotting.chart import MODEL_TONE, Chart, Panel, Series, curve_of
from tenglab.quantity import AGREEMENT_SIGMAS
from tenglab.report.beyond_the_paper import harvesters_if_readable
from tenglab.store import StoredRun
from tenglab.summary import agreement
from tenglab.trace import Axis, Curve
from tenglab.units import format_value

if TYPE_CHECKING:
    from tenglab.harvesting.prediction import Harvester
    from tenglab.spice.sweeps import SpiceSweep

_BATTERY = Axis("Battery voltage", "V")
_ENERGY = (_BATTERY, Axis("Energy per cycle", "J"))
_TERMINAL = (Axis("Time", "s"), Axis("Terminal voltage", "V"))


def energy_charts(
    points: Sequence[EnergyPoint], in_spice: "Mapping[str, SpiceSweep] | None" = None
) -> Iterator[Chart]:
    """Each circuit beside the model and any SPICE sweep, then all circuits' net power."""
    for circuit, sweep in agreement.by_circuit(points).items():
        batteries, name = [point.battery for point in sweep], circuit.upper()
        model = curve_of("Model", batteries, [p.predicted for p in sweep], _ENERGY, "model")
        gaps = np.array([agreement.sigmas(point) for point in sweep])
        residuals = Curve("", model.x, gaps, _BATTERY, Axis("Residual (u)"), "points")
        series = [Series(_measured(f"{name}, measured", sweep)), Series(model, 1)]
        if len(forms := [p.closed_form.value for p in sweep if p.closed_form]) == len(sweep):
            paper = Curve("Paper’s closed form", model.x, np.array(forms), *_ENERGY, "model")
            series.append(Series(paper, 2))
        spice = (in_spice or {}).get(circuit)
        if spice and spice.energies:
            volts, joules = np.array(list(spice.energies.items())).T
            simulated = Curve("SPICE", volts, joules, *_ENERGY, "points")
            series.append(Series(simulated, MODEL_TONE, ringed=True))
        panels = [
            Panel(series),
            Panel([Series(residuals)], [0.0], AGREEMENT_SIGMAS, height=0.4),
        ]
        agreeing = agreement.count_agreeing(sweep)
        caption = f"{agreeing} points lie in the grey band. Counted: {sweep[0].counts.rstrip('.')}."
        yield Chart(
            f"{name} energy", panels, caption + (_beside_spice(spice, sweep) if spice else "")
        )
    yield _net_power_chart(points)


def _beside_spice(spice: "SpiceSweep", sweep: Sequence[EnergyPoint]) -> str:
    predicted = {point.battery: point.predicted.value for point in sweep}
    best = max(map(abs, predicted.values()))
    gaps = [abs(energy - predicted[volts]) for volts, energy in spice.energies.items()]
    text = ""
    if gaps and best:
        timed = ", timed by its own control circuit" * spice.is_switched
        text = (
            f" SPICE is ngspice with device models{timed}. It lies within "
            f"{100 * max(gaps) / best:.2g} % of the best energy from the model."
        )
    return text + "".join(f" {failure}." for failure in spice.failures)


def _net_power_chart(points: Sequence[EnergyPoint]) -> Chart:
    axes, sweeps = (_BATTERY, Axis("Net power", "W")), agreement.by_circuit(points)
    curves = [
        curve_of(name.upper(), [p.battery for p in sweep], [p.net_power for p in sweep], axes)
        for name, sweep in sweeps.items()
    ]
    costs = ", ".join(f"{name.upper()} {sweep[0].control_power}" for name, sweep in sweeps.items())
    panel = Panel([Series(curve, tone, joined=True) for tone, curve in enumerate(curves)], [0.0])
    return Chart("Net power", [panel], f"Measured, less the control circuit's: {costs}.")


def waveform_charts(run: StoredRun) -> Iterator[Chart]:
    """For each circuit, of the best point whose waveforms were kept."""
    harvesters = harvesters_if_readable(run) if run.all(EnergyPoint) else {}
    drawable = [point for point in run.all(EnergyPoint) if point.curves]
    for sweep in agreement.by_circuit(drawable).values():
        best = max(sweep, key=lambda point: (len(point.curves), point.measured.value))
        yield from best.charts()
        if harvester := harvesters.get(best.circuit):
            yield from _terminal_voltage(harvester, best)


def _terminal_voltage(harvester: "Harvester", point: EnergyPoint) -> Iterator[Chart]:
    if not (waveform := harvester.solver()(point.battery).waveform):
        return
    phase, volts = (np.ravel(halves) for halves in waveform)
    seconds = np.concatenate([phase, phase + 1]) / harvester.frequency
    curve = Curve("Model", seconds, np.tile(volts, 2), *_TERMINAL)
    yield Chart(
        f"{place_of(point.circuit, point.battery)}, voltage across the TENG",
        [Panel([Series(curve, MODEL_TONE, solid=True)], [0.0])],
        "From the model, and not measured, since a probe would drain the TENG. Time starts in the "
        f"middle of contact. The peak is {format_value(np.abs(volts).max(), 'V', digits=3)}.",
    )


def _measured(label: str, sweep: Sequence[EnergyPoint]) -> Curve:
    return curve_of(label, [p.battery for p in sweep], [p.measured for p in sweep], _ENERGY)
