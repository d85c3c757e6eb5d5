"""The HTML report and its figures. Matplotlib loads when the first figure is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tenglab.lazy_exports import lazy_exports

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tenglab.record import Record
    from tenglab.report.page import write_report

__all__ = ["plot_record", "write_report"]

__getattr__, __dir__ = lazy_exports(__name__, {"write_report": "page"})


def plot_record(record: Record, *, simulated: bool = False) -> Figure:
    """Draw a record's curves as the report would; where it has none, its numbers.

    Args:
        record: One step of a run.
        simulated: Mark the figure as simulated.
    """
    from tenglab.plotting import draw
    from tenglab.report.record_charts import record_charts

    charts = record_charts(record)
    return draw.charts_or_numbers(charts, record.key, record.results, simulated=simulated)
