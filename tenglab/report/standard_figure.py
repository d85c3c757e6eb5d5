"""The figure that nearly every TENG paper shows: its traces, its loads and its charging."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from tenglab.analysis.output.results import ChargingCurve, Output
from tenglab.plotting.chart import MODEL_TONE, Chart, Panel, Series, labelled
from tenglab.summary.contents import RunContents

if TYPE_CHECKING:
    from tenglab.analysis.sweep import LoadSweep


def latest_sweep(run: RunContents) -> LoadSweep | None:
    from tenglab.analysis.sweep import LoadSweep  # it loads SciPy, which most pages do without

    return run.latest(LoadSweep)


def drawn_kinds(run: RunContents) -> set[str]:
    """Of the records that this run's standard figure shows."""
    if not run.latest(Output):
        return set()
    return {result.kind for result in (Output, ChargingCurve, latest_sweep(run)) if result}


def standard_charts_of(run: RunContents) -> list[Chart]:
    """Empty unless the run has recorded the output."""
    if not (output := run.latest(Output)):
        return []
    return standard_charts(output, latest_sweep(run), run.all(ChargingCurve))


def standard_charts(
    output: Output, sweep: LoadSweep | None, charging: Sequence[ChargingCurve]
) -> list[Chart]:
    return [*output.charts(), *(sweep.charts() if sweep else ()), *_charging_charts(charging)]


def _charging_charts(curves: Sequence[ChargingCurve]) -> Iterator[Chart]:
    tones = (tone + (tone >= MODEL_TONE) for tone in range(len(curves)))
    measured = [
        Series(labelled(curve.voltage, curve.name), tone, solid=True)
        for tone, curve in zip(tones, curves, strict=True)
        if curve.voltage
    ]
    models = [
        Series(labelled(curve.model, "" if i else "Model"), MODEL_TONE)
        for i, curve in enumerate(curves)
        if curve.model
    ]
    if measured:
        caption = "Through a bridge. The model takes Q_sc, C_min and C_max, and the marked values."
        yield Chart("Charging capacitors", [Panel([*measured, *models])], caption)
