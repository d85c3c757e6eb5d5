"""Charts that span the points of an energy sweep."""

from collections.abc import Iterator, Sequence

import numpy as np

from tenglab.measurements import EnergyPoint
from tenglab.plotting.chart import Chart, Panel, Series, curve_of
from tenglab.quantity import AGREEMENT_SIGMAS
from tenglab.store import StoredRun
from tenglab.summary import agreement
from tenglab.trace import Axis, Curve

_BATTERY = Axis("Battery voltage", "V")
_ENERGY = (_BATTERY, Axis("Energy per cycle", "J"))


def energy_charts(points: Sequence[EnergyPoint]) -> Iterator[Chart]:
    """Each circuit beside the model, then all circuits' net power."""
    for circuit, sweep in agreement.by_circuit(points).items():
        batteries, name = [point.battery for point in sweep], circuit.upper()
        model = curve_of("Model", batteries, [p.predicted for p in sweep], _ENERGY, "model")
        gaps = np.array([agreement.sigmas(point) for point in sweep])
        residuals = Curve("", model.x, gaps, _BATTERY, Axis("Residual (u)"), "points")
        series = [Series(_measured(f"{name}, measured", sweep)), Series(model, 1)]
        if len(forms := [p.closed_form.value for p in sweep if p.closed_form]) == len(sweep):
            paper = Curve("Paper’s closed form", model.x, np.array(forms), *_ENERGY, "model")
            series.append(Series(paper, 2))
        panels = [
            Panel(series),
            Panel([Series(residuals)], [0.0], AGREEMENT_SIGMAS, height=0.4),
        ]
        agreeing = agreement.count_agreeing(sweep)
        caption = f"{agreeing} points lie in the grey band. Counted: {sweep[0].counts.rstrip('.')}."
        yield Chart(f"{name} energy", panels, caption)
    yield _net_power_chart(points)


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
    drawable = [point for point in run.all(EnergyPoint) if point.curves]
    for sweep in agreement.by_circuit(drawable).values():
        best = max(sweep, key=lambda point: (len(point.curves), point.measured.value))
        yield from best.charts()


def _measured(label: str, sweep: Sequence[EnergyPoint]) -> Curve:
    return curve_of(label, [p.battery for p in sweep], [p.measured for p in sweep], _ENERGY)
