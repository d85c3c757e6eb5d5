"""Traces side by side on one time axis, as TENG papers show them."""

from collections.abc import Sequence
from dataclasses import replace

from tenglab.plotting.chart import Panel, Series
from tenglab.trace import TIME, Curve

_FILLED = 0.94  # of its place; the rest parts a stretch from the next


def span(curve: Curve) -> float:
    return float(curve.x[-1] - curve.x[0])


def side_by_side(
    traces: Sequence[tuple[str, Curve | None]], seconds: float, name: str = ""
) -> Panel:
    """The middle `seconds` of each named trace. None leaves its place empty."""
    series, headings = [], []
    for place, (heading, curve) in enumerate(traces):
        headings.append(((place + 0.5) * seconds, heading))
        if curve is not None:
            from_middle = curve.x - (curve.x[0] + curve.x[-1]) / 2
            kept = abs(from_middle) <= _FILLED * seconds / 2
            times = from_middle[kept] + (place + 0.5) * seconds
            stretch = replace(curve, label="", x=times, y=curve.y[kept], x_axis=TIME, u=None)
            series.append(Series(stretch, place, solid=True))
    return Panel(series, headings=headings, name=name)
