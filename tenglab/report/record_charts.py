"""The charts of one record: its result's own where it has some, and a plain rule for the rest."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from tenglab.analysis.output.results import ChargingCurve, Output
from tenglab.measurements import Capacitance, EnergyPoint, Inductor, OpenCircuitVoltage
from tenglab.plotting.chart import Chart, charts_by_axes
from tenglab.record import Record
from tenglab.report.names import title_of
from tenglab.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WITH_OWN_CHARTS = {
    r.kind: r
    for r in (Capacitance, OpenCircuitVoltage, Inductor, EnergyPoint, Output, ChargingCurve)
}
_HOMES = {"load-sweep": ("sweep", "LoadSweep"), "endurance": ("endurance", "Endurance")}
"""These load SciPy, which most pages do without."""


def record_charts(record: Record) -> list[Chart]:
    if result_class := _WITH_OWN_CHARTS.get(record.kind):
        return result_class.from_record(record).charts()
    if home := _HOMES.get(record.kind):
        result: Result = getattr(import_module(f"tenglab.analysis.{home[0]}"), home[1]).from_record(
            record
        )
        return result.charts()
    return list(charts_by_axes(title_of(record.key), record.curves.values()))


def plot_record(record: Record, *, simulated: bool = False) -> Figure:
    """Draw a record's curves as the report would; where it has none, its numbers.

    Args:
        record: One step of a run.
        simulated: Mark the figure as simulated.
    """
    from tenglab.plotting import draw

    charts = record_charts(record)
    return draw.charts_or_numbers(charts, record.key, record.results, simulated=simulated)
