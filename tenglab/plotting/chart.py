"""What a figure shows, apart from how it is drawn."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tenglab.quantity import Quantity
from tenglab.trace import Axis, Curve

MODEL_TONE = 3  # black
TONES = 7
"""More series than this in one panel would repeat a colour."""


@dataclass(frozen=True)
class Series:
    """A curve with an empty label stays out of the legend. Its `u` is drawn as ±2u."""

    curve: Curve
    tone: int = 0
    """Picks the colour, with a marker and a dash that tell it apart in grey."""
    joined: bool = False
    """For points: draw a line through them."""
    solid: bool = False
    """For a line: leave out the tone's dash, which would break up a waveform."""
    ringed: bool = False
    """For points: draw open rings, through which other points still show."""


@dataclass(frozen=True)
class Panel:
    """Series that share both axes."""

    series: Sequence[Series]
    levels: Sequence[float] = ()
    """Horizontal guide lines."""
    tolerance: float = 0.0
    """Shades from minus to plus this."""
    height: float = 1.0
    """Relative to the other panels of its chart."""
    right: Sequence[Series] = ()
    """These have a y axis of their own, on the right."""
    from_zero: bool = False
    headings: Sequence[tuple[float, str]] = ()
    """Words along its top, each at a place on the x axis."""
    name: str = ""
    """Stands beside it, where the panels of a chart show different samples."""


@dataclass(frozen=True)
class Chart:
    """Panels above one another, on one x axis."""

    title: str
    panels: Sequence[Panel]
    caption: str = ""
    wide: bool = False
    """Two columns wide, with one y scale for all panels, each of which adds to its height."""
    categories: Sequence[str] = ()
    """The names at 0, 1, 2 and so on of an x axis that has no numbers."""


def curve_of(
    label: str,
    x: Sequence[float],
    y: Sequence[Quantity],
    axes: tuple[Axis, Axis],
    style: Literal["points", "model"] = "points",
) -> Curve:
    values, u = np.array([q.value for q in y]), np.array([q.u for q in y])
    return Curve(label, np.array(x, np.float64), values, *axes, style, u)


def labelled(curve: Curve, label: str) -> Curve:
    return replace(curve, label=label)


def charts_by_axes(heading: str, every: Iterable[Curve]) -> Iterator[Chart]:
    """One chart for each pair of axes."""
    groups: dict[tuple[Axis, Axis], list[Curve]] = {}
    for curve in every:
        if len(curve.x):
            groups.setdefault((curve.x_axis, curve.y_axis), []).append(curve)
    for (x_axis, y_axis), curves in groups.items():
        if len(curves) == 1 and curves[0].label in y_axis.label:
            curves = [labelled(curves[0], "")]
        alone = sum(curve.style == "model" for curve in curves) == 1
        series = [
            Series(curve, MODEL_TONE if alone and curve.style == "model" else tone)
            for tone, curve in enumerate(curves)
        ]
        title = f"{heading}: {_lower(y_axis)} against {_lower(x_axis)}"
        yield Chart(title, [Panel(series)])


def _lower(axis: Axis) -> str:
    return axis.label[0].lower() + axis.label[1:] if axis.label[1:2].islower() else axis.label
