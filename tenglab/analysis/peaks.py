"""The rhythm of a signal, and its peaks cycle by cycle."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np

from tenglab.analysis import drawing
from tenglab.analysis.dsp.crests import crests, sampling_warnings
from tenglab.analysis.dsp.cycles import Cycles, find_cycles
from tenglab.analysis.dsp.hum_uncertainty import with_hum_uncertainty
from tenglab.analysis.inputs import true_trace
from tenglab.analysis.own_noise import noise_belongs_to_data
from tenglab.analysis.table import Table, Tabulated
from tenglab.quantity import Quantity
from tenglab.record import QuantityLabel
from tenglab.trace import Axis, Curve, Floats, Trace
from tenglab.units import format_value


@dataclass(frozen=True, kw_only=True, repr=False)
class CycleStatistics(Tabulated):
    kind = "cycles"
    title = "Cycles"

    frequency: Annotated[Quantity, QuantityLabel("Frequency", "f")]
    period: Annotated[Quantity, QuantityLabel("Period", "T")]
    peak_to_peak: Annotated[Quantity, QuantityLabel("Peak to peak")]
    period_deviation: Annotated[Quantity | None, QuantityLabel("Scatter of the period")] = None
    peak_to_peak_deviation: Annotated[
        Quantity | None, QuantityLabel("Scatter of the peak to peak")
    ] = None
    """Standard deviations from cycle to cycle."""
    cycle_count: int
    waveform: Curve | None = None
    edges: Curve | None = None
    periods: Curve | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Peaks(Tabulated):
    """Means over the cycles, from the instrument's zero."""

    kind = "peaks"
    title = "Peaks"

    peak_to_peak: Annotated[Quantity, QuantityLabel("Peak to peak")]
    maximum: Annotated[Quantity, QuantityLabel("Mean maximum")]
    minimum: Annotated[Quantity, QuantityLabel("Mean minimum")]
    peak: Annotated[Quantity, QuantityLabel("Mean peak")]
    """The larger in size of `maximum` and `minimum`."""
    highest_peak: Annotated[Quantity, QuantityLabel("Highest peak")]
    """The one furthest from zero in all cycles."""
    frequency: Annotated[Quantity, QuantityLabel("Frequency", "f")]
    cycle_count: int
    waveform: Curve | None = None
    edges: Curve | None = None
    maxima: Curve | None = None
    minima: Curve | None = None


@noise_belongs_to_data()
def cycle_statistics(
    trace: Trace, *, frequency: float | None = None, gain: Quantity | float = 1.0
) -> CycleStatistics:
    """Find the cycles, and say how alike they are.

    Args:
        trace: A voltage, a current or a charge over several cycles.
        frequency: Of the motion, in Hz. By default it is found from the signal.
        gain: The stored value over the true one.
    """
    true, scale = true_trace(trace, trace.unit, gain)
    return with_hum_uncertainty(
        partial(_statistics, scale=scale), find_cycles(true, frequency), "peak_to_peak"
    )


def _statistics(cycles: Cycles, scale: Quantity) -> CycleStatistics:
    unit = cycles.trace.unit
    highs, lows = crests(cycles, cycles.values)
    swings, durations = highs - lows, cycles.durations
    means = cycles.averages(cycles.values)
    squares = cycles.integrals((cycles.values - means.mean()) ** 2) / durations

    table = Table(
        "cycles",
        {
            "start": cycles.times,
            "duration": durations,
            "maximum": highs,
            "minimum": lows,
            "peak_to_peak": swings,
            "mean": means,
            "ac_rms": np.sqrt(np.maximum(squares - (means - means.mean()) ** 2, 0.0)),
        },
    )
    return CycleStatistics(
        frequency=cycles.frequency,
        period=1 / cycles.frequency,
        peak_to_peak=cycles.mean(swings, unit, "peak-to-peak", cycles.noise) * scale,
        period_deviation=_deviation(durations, "s"),
        peak_to_peak_deviation=_deviation(swings, unit),
        cycle_count=len(cycles),
        waveform=drawing.waveform(cycles),
        edges=drawing.edges(cycles),
        periods=drawing.by_cycle("Period", durations, Axis("Period", "s")),
        table=table,
        warnings=(*cycles.warnings, *sampling_warnings(cycles)),
    )


def _deviation(figures: Floats, unit: str) -> Quantity | None:
    if len(figures) < 3:
        return None
    value = float(np.std(figures, ddof=1))
    return Quantity.measured(value, value / np.sqrt(2 * (len(figures) - 1)), unit, "few cycles")


@noise_belongs_to_data()
def peak_values(
    trace: Trace, *, frequency: float | None = None, gain: Quantity | float = 1.0
) -> Peaks:
    """Each cycle's highest and lowest value, of a voltage, a current or a charge.

    Args:
        trace: A voltage, a current or a charge over several cycles.
        frequency: Of the motion, in Hz. By default it is found from the signal.
        gain: The stored value over the true one.
    """
    true, scale = true_trace(trace, trace.unit, gain)
    return with_hum_uncertainty(
        partial(_peaks, scale=scale), find_cycles(true, frequency), "peak_to_peak"
    )


def _peaks(cycles: Cycles, scale: Quantity) -> Peaks:
    unit = cycles.trace.unit
    highs, lows = crests(cycles, cycles.values)
    maximum = cycles.mean(highs, unit, "maximum", cycles.noise / 2) * scale
    minimum = cycles.mean(lows, unit, "minimum", cycles.noise / 2) * scale
    sizes = np.maximum(highs, -lows)
    spread = max(float(sizes.std()), cycles.noise / 2)
    warnings = [*cycles.warnings, *sampling_warnings(cycles)]
    if minimum.value * maximum.value > 0.1 * (maximum.value - minimum.value) ** 2:
        nearest = format_value(min(minimum.value, maximum.value, key=abs), unit, digits=3)
        warnings.append(
            f"the signal comes no nearer to zero than {nearest}; "
            "if that is an offset, only peak_to_peak holds"
        )
    axis = drawing.axis_of(unit)
    return Peaks(
        peak_to_peak=cycles.mean(highs - lows, unit, "peak-to-peak", cycles.noise) * scale,
        maximum=maximum,
        minimum=minimum,
        peak=max(abs(maximum), abs(minimum), key=float),
        highest_peak=Quantity.measured(sizes.max(), spread, unit, "peak scatter") * scale,
        frequency=cycles.frequency,
        cycle_count=len(cycles),
        waveform=drawing.waveform(cycles),
        edges=drawing.edges(cycles),
        maxima=drawing.by_cycle("Maximum", highs, axis),
        minima=drawing.by_cycle("Minimum", lows, axis),
        table=Table(
            "cycles",
            {
                "start": cycles.times,
                "maximum": highs,
                "minimum": lows,
                "peak_to_peak": highs - lows,
            },
        ),
        warnings=tuple(warnings),
    )
