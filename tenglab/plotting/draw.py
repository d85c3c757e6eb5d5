"""Charts as matplotlib figures of a journal's column width.

The margins are fixed: a layout engine would draw each figure twice, and misalign neighbours.
"""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from string import ascii_lowercase
from typing import Any, NamedTuple

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from tenglab.plotting.chart import Chart, Panel, Series
from tenglab.plotting.scales import Scale, printable, shortened
from tenglab.quantity import AGREEMENT_SIGMAS, Quantity
from tenglab.trace import peak_preserving_indices

COLUMN_INCHES = 85 / 25.4
PAGE_INCHES = 175 / 25.4
MOST_SAMPLES = 3000
MOST_MARKERS = 300

# The first three are Paul Tol's high-contrast scheme, whose colours differ in lightness too.
COLOURS = ("#004488", "#BB5566", "#DDAA33", "#000000", "#6699CC", "#117733", "#999999")
_MARKERS = "os^Dv<>PX"
_DASHES = ("-", (0, (4, 1.2)), (0, (1.2, 1)), (0, (5, 1, 1, 1)))
_GREY = "#666666"

_LEFT, _RIGHT, _BOTTOM, _TOP, _GAP, _LEGEND_ROW, _PLOT = 0.64, 0.12, 0.42, 0.1, 0.1, 0.16, 1.95
_TWIN, _ROW, _HEADING = 0.5, 1.15, 0.16  # for a second y axis, a wide panel, and its headings
_LEGEND_CHARACTERS, _CHARACTERS_AN_INCH = 50, 17
_LATIN_FONTS = ("Arial", "Liberation Sans", "DejaVu Sans")
_EASTERN_FONTS = ("Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS", "Noto Sans CJK JP")
_ROW_NAME: dict[str, Any] = {"rotation": -90, "ha": "center", "va": "center", "weight": "bold"}
_STYLE = {
    "font.size": 8,
    "text.parse_math": False,  # a $ in a sample's name is a dollar sign
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.xmargin": 0.03,
    "axes.titley": 1.0,  # spares measuring every label to place a title that is not there
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 0.9,
    "lines.markersize": 3,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "tenglab",
    "pdf.fonttype": 42,
}


class _Box(NamedTuple):
    """In inches, from the lower left corner of the figure."""

    left: float
    bottom: float
    width: float
    height: float


class _NotebookFigure(Figure):
    """Shows itself in Jupyter, where a figure made without pyplot would not."""

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def figure(charts: Sequence[Chart], *, simulated: bool, lettered: bool = False) -> Figure:
    """One column's width for each chart, two to a row; or three, as a paper's lettered panels."""
    columns = min(len(charts), 3 if lettered else 2)
    rows = math.ceil(len(charts) / columns)
    width, plot = COLUMN_INCHES, _PLOT
    if len(charts) == 1 and charts[0].wide:
        width, plot = PAGE_INCHES, max(_PLOT, _ROW * len(charts[0].panels))
    legend_rows = max(_legend_shape(chart)[0] for chart in charts)
    height = _BOTTOM + plot + _TOP + _LEGEND_ROW * max(legend_rows, 1)
    with _styled():
        canvas = _canvas(columns * width, rows * height, simulated)
        for index, chart in enumerate(charts):
            row, column = divmod(index, columns)
            box = _Box(column * width + _LEFT, (rows - 1 - row) * height + _BOTTOM, width, plot)
            _draw_chart(canvas, chart, box._replace(width=width - _LEFT - _right_margin(chart)))
            if lettered:
                corner = (column + 0.02) / columns, 1 - (row + 0.03) / rows
                canvas.text(*corner, ascii_lowercase[index], size=11, weight="bold", va="top")
    return canvas


def charts_or_numbers(
    charts: Sequence[Chart], heading: str, numbers: Mapping[str, Quantity], *, simulated: bool
) -> Figure:
    """The charts, or the numbers as text where there is no chart."""
    if charts:
        return figure(charts, simulated=simulated)
    lines = [heading, *(f"{name} = {quantity}" for name, quantity in numbers.items())]
    with _styled():
        canvas = _canvas(COLUMN_INCHES, 0.16 * len(lines) + 0.4, simulated)
        canvas.text(0.05, 0.5, "\n".join(map(printable, lines)), va="center", linespacing=1.4)
    return canvas


def render(canvas: Figure, kind: str, dpi: int = 150) -> bytes:
    """As `svg`, `pdf` or `png`; the same bytes for the same figure."""
    undated: dict[str, Any] = {
        "svg": dict.fromkeys(["Creator", "Date", "Format", "Type"]),
        "pdf": {"CreationDate": None},
    }
    stream = io.BytesIO()
    with _styled():
        canvas.savefig(stream, format=kind, dpi=dpi, metadata=undated.get(kind))
    return stream.getvalue()


@contextmanager
def _styled() -> Iterator[None]:
    """Ours, whatever the user's matplotlibrc says."""
    style = {**_STYLE, "font.family": _fonts()}
    with mpl.style.context(["default", style]), warnings.catch_warnings():
        # SVG keeps text as text, and the viewer will have the glyph.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return [*(name for name in _LATIN_FONTS + _EASTERN_FONTS if name in installed), "sans-serif"]


def _canvas(width: float, height: float, simulated: bool) -> Figure:
    canvas = _NotebookFigure(figsize=(width, height), dpi=150)
    if simulated:
        canvas.text(0.04 / width, 0.06 / height, "SIMULATED", size=6, color=_GREY)
    return canvas


def _right_margin(chart: Chart) -> float:
    named = any(panel.name for panel in chart.panels)
    return _RIGHT + _TWIN * any(panel.right for panel in chart.panels) + _HEADING * named


def _draw_chart(canvas: Figure, chart: Chart, box: _Box) -> None:
    size = np.tile(canvas.get_size_inches(), 2)
    every = [series.curve for panel in chart.panels for series in panel.series]
    x_scale = Scale(every[0].x_axis, [curve.x for curve in every])
    shared = Scale(every[0].y_axis, [curve.y for curve in every]) if chart.wide else None
    gap = _GAP + _HEADING * any(panel.headings for panel in chart.panels[1:])
    spare = box.height - gap * (len(chart.panels) - 1)
    top, stack, legend = box.bottom + box.height, list[Axes](), []
    for panel in chart.panels:
        tall = spare * panel.height / sum(other.height for other in chart.panels)
        place = box._replace(bottom=top - tall, height=tall)
        axes = canvas.add_axes(tuple(place / size), sharey=stack[0] if shared and stack else None)
        x_scale.apply(axes.xaxis, ticks=round(2.3 * box.width))
        legend += _draw_panel(axes, panel, x_scale, shared, place)
        stack.append(axes)
        top -= tall + gap
    limits = [limit for axes in stack for limit in axes.get_xlim()]
    if headings := chart.panels[0].headings:
        limits = [0.0, (headings[0][0] + headings[-1][0]) / x_scale.divisor]
    if chart.categories:
        limits = [-0.5, len(chart.categories) - 0.5]
    for axes in stack:
        axes.set_xlim(min(limits), max(limits))
        axes.tick_params(labelbottom=axes is stack[-1])
        axes.xaxis.set_label_coords(0.5, (box.bottom - 0.22) / size[1], _x_of_axes(axes))
    if chart.categories:
        names = [_fitted(name, box.width / len(chart.categories), 2) for name in chart.categories]
        stack[-1].set_xticks(range(len(names)), names, size=7)
    else:
        stack[-1].set_xlabel(x_scale.label)
    if legend:
        stack[0].legend(
            *zip(*legend, strict=True),
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=_legend_shape(chart)[1],
            borderaxespad=0.3,
            borderpad=0,
            labelspacing=0.4,
            columnspacing=1.2,
            handletextpad=0.4,
        )


def _x_of_axes(axes: Axes) -> Any:
    return mpl.transforms.blended_transform_factory(axes.transAxes, axes.figure.transFigure)


def _draw_panel(
    axes: Axes, panel: Panel, x_scale: Scale, y_scale: Scale | None, box: _Box
) -> list[tuple[Any, str]]:
    """Return the legend's entries."""
    sides = [(axes, panel.series, -0.595 / box.width)]
    if panel.right:
        sides.append((axes.twinx(), panel.right, 1 + (_TWIN - 0.08) / box.width))
    legend = []
    for side, series, label_place in sides:
        curves = [one.curve for one in series]
        scale = y_scale or Scale(curves[0].y_axis, [curve.y for curve in curves])
        scale.apply(side.yaxis, ticks=round(1 + 2.5 * box.height) + bool(y_scale))
        width = max(round(18 * box.height), 10)
        lines = textwrap.wrap(scale.label, width, max_lines=2, placeholder="…")
        side.set_ylabel("\n".join(lines), verticalalignment="top")
        side.yaxis.set_label_coords(label_place, 0.5)
        if side is axes:
            _draw_guides(axes, panel, scale.divisor)
        handles = [_draw_series(side, one, x_scale.divisor, scale.divisor) for one in series]
        legend += [(h, _entry(c.label)) for h, c in zip(handles, curves, strict=True) if c.label]
        if panel.from_zero and all(np.all(curve.y >= 0) for curve in curves):
            side.update_datalim([(0, 0)], updatex=False)
            side.autoscale_view()
            side.set_ylim(bottom=0)
        if panel.right:
            side.spines["right"].set_visible(side is not axes)
            side.yaxis.label.set_color(colour := COLOURS[series[0].tone % len(COLOURS)])
            side.tick_params(axis="y", labelcolor=colour)
    for place, heading in panel.headings:
        text, above = _fitted(heading, box.width / len(panel.headings)), axes.get_xaxis_transform()
        axes.text(place / x_scale.divisor, 1.02, text, transform=above, ha="center", va="bottom")
    if panel.name:
        text, beside = _fitted(panel.name, box.height, 2), 1 + _HEADING / box.width
        axes.text(beside, 0.5, text, transform=axes.transAxes, **_ROW_NAME)
    return legend


def _draw_guides(axes: Axes, panel: Panel, divisor: float) -> None:
    if panel.tolerance:
        axes.axhspan(-panel.tolerance, panel.tolerance, color="#E4E4E4", linewidth=0, zorder=0)
    for level in panel.levels:
        axes.axhline(level / divisor, color=_GREY, linewidth=0.5, dashes=(2, 2), zorder=1)


def _fitted(text: str, inches: float, lines: int = 1) -> str:
    width = max(int(_CHARACTERS_AN_INCH * inches), 5)
    wrapped = textwrap.wrap(printable(text), width)
    if len(wrapped) > lines:
        wrapped[lines - 1 :] = [shortened(" ".join(wrapped[lines - 1 :]), width)]
    return "\n".join(wrapped)


def _draw_series(axes: Axes, series: Series, x_divisor: float, y_divisor: float) -> Any:
    curve, tone = series.curve, series.tone
    kept = peak_preserving_indices(
        np.nan_to_num(curve.y), MOST_MARKERS if curve.style == "points" else MOST_SAMPLES
    )
    x, y = curve.x[kept] / x_divisor, curve.y[kept] / y_divisor
    spread = None if curve.u is None else AGREEMENT_SIGMAS * curve.u[kept] / y_divisor
    colour, dash = COLOURS[tone % len(COLOURS)], _DASHES[tone % len(_DASHES)]
    if curve.style == "points" or len(x) == 1:
        if spread is not None:
            ends = np.column_stack([y - spread, y + spread, np.full_like(y, np.nan)])
            axes.plot(np.repeat(x, 3), ends.ravel(), color=colour, linewidth=0.6)
        points = axes.plot(
            x,
            y,
            color=colour,
            linestyle=dash if series.joined else "none",
            marker="_" if curve.style == "model" else _MARKERS[tone % len(_MARKERS)],
            markersize=12 if curve.style == "model" else 3 if len(x) < 60 else 1.5,
            markeredgewidth=0.6,
            zorder=3,
        )[0]
        if series.ringed:
            points.set(marker="o", markersize=6.5, markerfacecolor="none")
        return points
    if curve.style == "model":
        line = axes.plot(x, y, color=colour, linestyle=(0, (4, 1.5)), zorder=4)[0]
    else:
        line = axes.plot(
            x, y, color=colour, linestyle="-" if series.solid or len(x) >= 1000 else dash
        )[0]
    if spread is None:
        return line
    return axes.fill_between(x, y - spread, y + spread, color=colour, alpha=0.22, lw=0), line


def _legend_shape(chart: Chart) -> tuple[int, int]:
    """Its rows and columns."""
    curves = (series.curve for panel in chart.panels for series in (*panel.series, *panel.right))
    widths = [len(_entry(curve.label)) + 7 for curve in curves if curve.label]
    if sum(widths) <= _LEGEND_CHARACTERS:
        return min(len(widths), 1), max(len(widths), 1)
    columns = max(_LEGEND_CHARACTERS // max(widths), 1)
    return math.ceil(len(widths) / columns), columns


def _entry(label: str) -> str:
    # Older matplotlib leaves a label that starts with an underscore out of the legend.
    return f" {text}" if (text := shortened(label)).startswith("_") else text
