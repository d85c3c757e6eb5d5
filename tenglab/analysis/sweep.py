"""The best resistive load, from the power in each of several."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Annotated, Literal

import numpy as np

from tenglab.analysis.drawing import CURRENT, VOLTAGE
from tenglab.analysis.dsp.repeats import mean_of_repeats
from tenglab.analysis.inputs import positive
from tenglab.analysis.load import LoadPower
from tenglab.analysis.table import Table, Tabulated
from tenglab.errors import InputError
from tenglab.plotting.chart import MODEL_TONE, Chart, Panel, Series
from tenglab.quantity import Quantity, propagate
from tenglab.record import QuantityLabel
from tenglab.trace import Axis, Curve
from tenglab.units import format_value

LOAD = Axis("Load", "Ω", log=True)
POWER = Axis("Power", "W")
_DWARFED = 4
"""Under a peak power of more times the mean, the mean is drawn again, to show its shape."""
_COLUMNS = ("resistance", "p_mean", "p_peak", "e_cycle", "frequency")
_VOLTAGE_DROP = 0.15
"""More than a TENG's output usually wanders from one recording to the next."""


@dataclass(frozen=True, kw_only=True, repr=False)
class LoadSweep(Tabulated):
    kind = "load-sweep"
    title = "Load sweep"

    best_load: Annotated[Quantity, QuantityLabel("Best load tried")]
    """Of the loads tried, the one with the most mean power."""
    p_mean: Annotated[Quantity, QuantityLabel("Mean power", "P_mean")]
    e_cycle: Annotated[Quantity | None, QuantityLabel("Energy per cycle", "E_cycle")] = None
    """Both at `best_load`."""
    optimum_load: Annotated[Quantity | None, QuantityLabel("Interpolated best load", "R_opt")] = (
        None
    )
    """Interpolated between the loads tried, where they lie on both sides of it."""
    peak_load: Annotated[Quantity, QuantityLabel("Load of most peak power")]
    p_peak: Annotated[Quantity, QuantityLabel("Peak power", "P_peak")]
    """The largest peak power, which `peak_load` takes."""
    peak_to_mean: Annotated[Quantity, QuantityLabel("Peak over mean power")]
    """`p_peak / p_mean`: how far the peak overstates what the TENG delivers."""
    p_mean_density: Annotated[Quantity | None, QuantityLabel("Mean power density")] = None
    p_peak_density: Annotated[Quantity | None, QuantityLabel("Peak power density")] = None
    probe: str | None = None
    mean_power: Curve | None = None
    peak_power: Curve | None = None
    model_power: Curve | None = None
    peak_voltage: Curve | None = None
    peak_current: Curve | None = None

    def as_density(self, power: Curve, label: str) -> Curve:
        """One of its curves of power, over the area where that is known."""
        density = self.p_mean_density
        per_area = density.value / self.p_mean.value if density else 1.0
        axis = Axis(f"{label} density", "W/m²") if density else Axis(label, "W")
        u = None if power.u is None else power.u * per_area
        return replace(power, y=power.y * per_area, u=u, y_axis=axis)

    def _charts(self) -> Iterator[Chart]:
        if self.peak_voltage and self.peak_current:
            left = Series(replace(self.peak_voltage, label="Peak voltage"), 0, joined=True)
            right = Series(replace(self.peak_current, label="Peak current"), 1, joined=True)
            panel = Panel([left], right=[right], from_zero=True)
            yield Chart("Voltage and current against load", [panel])
        if self.mean_power and self.peak_power:
            yield self._power_chart(self.mean_power, self.peak_power)

    def _power_chart(self, mean: Curve, peak: Curve) -> Chart:
        series = [
            Series(self.as_density(c, "Power"), i, joined=True) for i, c in enumerate((mean, peak))
        ]
        if self.model_power:
            series.append(Series(self.as_density(self.model_power, "Power"), MODEL_TONE))
        panels = [Panel(series, from_zero=True)]
        if self.peak_to_mean.value > _DWARFED:
            alone = replace(
                series[0].curve, label="", y_axis=Axis("Mean", series[0].curve.y_axis.unit)
            )
            panels.append(Panel([Series(alone, joined=True)], height=0.6, from_zero=True))
        density = f", or {self.p_mean_density}" if self.p_mean_density else ""
        caption = (
            f"The mean is {self.p_mean} in {self.best_load}{density}. "
            f"The highest peak is {self.peak_to_mean.value:.3g} times that."
        )
        return Chart("Power against load", panels, caption)


def load_sweep(points: Sequence[LoadPower], *, area: Quantity | float | None = None) -> LoadSweep:
    """Compare loads by their mean power.

    Args:
        points: A result of `load_power` for each load, in any order.
        area: The TENG's contact area, in m², for the densities.
    """
    if len(points) < 2:
        raise InputError("a sweep needs at least two loads; for one, use `analyze load`")
    area = None if area is None else positive(area, "m²", "area")
    points = sorted(points, key=lambda point: point.resistance.value)
    loads, powers = _pooled(points)
    top = int(np.argmax([power.value for power in powers]))
    at_best = [point for point in points if point.resistance.value == loads[top].value]
    energies = [point.e_cycle for point in at_best if point.e_cycle]
    peak = max(points, key=lambda point: point.p_peak.value)
    bracketed = 0 < top < len(loads) - 1
    around = slice(top - 1, top + 2)
    return LoadSweep(
        best_load=loads[top],
        p_mean=powers[top],
        e_cycle=mean_of_repeats(energies) if energies else None,
        optimum_load=_optimum(loads[around], powers[around]) if bracketed else None,
        peak_load=peak.resistance,
        p_peak=peak.p_peak,
        peak_to_mean=peak.p_peak / powers[top],
        p_mean_density=None if area is None else powers[top] / area,
        p_peak_density=None if area is None else peak.p_peak / area,
        processing=points[0].processing,
        probe=next((point.probe for point in points if point.probe), None),
        mean_power=_curve("Mean power", points, lambda p: p.p_mean, POWER),
        peak_power=_curve("Peak power", points, lambda p: p.p_peak, POWER),
        model_power=_curve(
            "Model",
            points,
            lambda p: p.predicted and p.frequency and p.predicted * p.frequency,
            POWER,
            "model",
        ),
        peak_voltage=_curve("Peak voltage", points, lambda p: p.v_peak, VOLTAGE),
        peak_current=_curve("Peak current", points, lambda p: p.i_peak, CURRENT),
        table=Table("points", {name: [getattr(p, name) for p in points] for name in _COLUMNS}),
        warnings=(*_mismatch(loads, powers), *_warnings(points, top, bracketed)),
        simulated=any(point.simulated for point in points),
    )


def _pooled(points: Sequence[LoadPower]) -> tuple[list[Quantity], list[Quantity]]:
    """Each load once, with the mean power of its repeats."""
    groups = [list(group) for _, group in groupby(points, lambda point: point.resistance.value)]
    return [g[0].resistance for g in groups], [
        mean_of_repeats([p.p_mean for p in g]) for g in groups
    ]


def _optimum(loads: Sequence[Quantity], powers: Sequence[Quantity]) -> Quantity:
    """The top of a parabola through three points on logarithmic axes."""

    def vertex(*values: float) -> float:
        x, y = np.log(values[:3]), np.log(values[3:])
        bend, slope, _ = np.polyfit(x - x[1], y, 2)
        return float(np.exp(x[1] - slope / (2 * bend)))

    optimum = propagate(vertex, *loads, *powers, unit="Ω")
    # The true curve is no parabola, which matters the more, the further apart the loads lie.
    spacing = np.log(loads[2].value / loads[0].value) / 2
    return optimum.with_error(0.03 * spacing**2 * optimum.value, "spacing of the loads")


def _curve(
    label: str,
    points: Sequence[LoadPower],
    pick: Callable[[LoadPower], Quantity | None],
    axis: Axis,
    style: Literal["points", "model"] = "points",
) -> Curve | None:
    found: dict[float, list[Quantity]] = {}
    for point in points:
        if (quantity := pick(point)) is not None:
            found.setdefault(point.resistance.value, []).append(quantity)
    if not found:
        return None
    means = map(mean_of_repeats, found.values())
    x, (y, u) = np.array(list(found)), np.array([(mean.value, mean.u) for mean in means]).T
    return Curve(label, x, y, LOAD, axis, style, u)


def _mismatch(loads: Sequence[Quantity], powers: Sequence[Quantity]) -> tuple[str, ...]:
    """A TENG's rms voltage rises with its load. Only the first fall is named."""
    squares = [(load.value, power * load.value) for load, power in zip(loads, powers, strict=True)]
    for (smaller, before), (larger, after) in pairwise(squares):
        shortfall = before * (1 - _VOLTAGE_DROP) ** 2 - after
        if shortfall.value > 2 * shortfall.u:
            return (
                f"the rms voltage falls from {format_value(smaller, 'Ω')} to "
                f"{format_value(larger, 'Ω')}, where it should rise; check that each recording has "
                "its own resistor and gain, and that the TENG did not change in between",
            )
    return ()


def _warnings(points: Sequence[LoadPower], top: int, bracketed: bool) -> tuple[str, ...]:
    warnings = [
        f"{format_value(point.resistance.value, 'Ω')}: {warning}"
        for point in points
        for warning in point.warnings
    ]
    if not bracketed:
        end, further = ("largest", "higher") if top else ("smallest", "lower")
        warnings.append(
            f"mean power is highest at the {end} load, so the best may lie beyond; go {further}"
        )
    rates = [p.p_mean.value / p.e_cycle.value for p in points if p.frequency and p.e_cycle]
    if rates and max(rates) > 1.1 * min(rates):
        warnings.append(
            f"the frequency ranges from {min(rates):.3g} to {max(rates):.3g} Hz between the loads, "
            "so their mean powers do not compare; keep the motion the same"
        )
    return tuple(warnings)
