"""The HTML report and its figures. Matplotlib loads when the first figure is drawn."""

from typing import TYPE_CHECKING

from tenglab.lazy_exports import lazy_exports

if TYPE_CHECKING:
    from tenglab.report.page import write_report
    from tenglab.report.record_charts import plot_record

__all__ = ["plot_record", "write_report"]

_HOMES = {"plot_record": "record_charts", "write_report": "page"}
__getattr__, __dir__ = lazy_exports(__name__, _HOMES)
