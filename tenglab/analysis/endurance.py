"""How the output holds up over many cycles."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from tenglab.analysis import drawing
from tenglab.analysis.dsp.crests import Crest, crests, sampling_warnings, smoothing_note
from tenglab.analysis.dsp.cutting import UNEVEN
from tenglab.analysis.dsp.cycles import Cycles, mean_of_cycles
from tenglab.analysis.dsp.pipeline import find_cycles, kept
from tenglab.analysis.dsp.processing import Processing
from tenglab.analysis.dsp.samples import in_blocks
from tenglab.analysis.dsp.stitching import Stitcher
from tenglab.analysis.inputs import true_trace
from tenglab.analysis.own_noise import noise_belongs_to_data
from tenglab.analysis.table import Table, Tabulated
from tenglab.causes import fingerprint
from tenglab.errors import InputError, MeasurementError
from tenglab.plotting.chart import Chart, Panel, Series
from tenglab.plotting.stretches import side_by_side, span
from tenglab.quantity import Quantity, as_quantity, with_own_causes
from tenglab.record import QuantityLabel
from tenglab.trace import Axis, Curve, Floats, Trace, outline

WINDOW = 0.1
"""The share of the test that the reference window and the final window each take by default."""
_MAX_POINTS, _CYCLES_SHOWN = 500, 5
_COUNT = Axis("Cycle count")
_MEDIAN_STEP = 0.954  # the median distance between two normal draws, in standard deviations

Window = tuple[float, float]


@dataclass(frozen=True, kw_only=True, repr=False)
class Endurance(Tabulated):
    kind = "endurance"
    title = "Endurance"

    retention: Annotated[Quantity, QuantityLabel("Retention")]
    """`final / reference`."""
    reference: Annotated[Quantity, QuantityLabel("Reference output")]
    final: Annotated[Quantity, QuantityLabel("Final output")]
    """The mean outputs over the two windows."""
    reference_window: str
    final_window: str
    cycle_count: int
    frequency: Annotated[Quantity | None, QuantityLabel("Frequency", "f")] = None
    output: Curve | None = None
    reference_level: Curve | None = None
    first_cycles: Curve | None = None
    last_cycles: Curve | None = None
    """The signal itself, at the start and at the end."""

    def _charts(self) -> Iterator[Chart]:
        if self.output:
            trend = Series(replace(self.output, label="", x_axis=_COUNT))
            caption = (
                f"The output in {self.final_window} is {100 * self.retention} % of that in "
                f"{self.reference_window}, which the dotted line marks."
            )
            yield Chart(
                "Endurance", [Panel([trend], [self.reference.value], from_zero=True)], caption
            )
        if (first := self.first_cycles) and (last := self.last_cycles):
            ends = [("At the start", first), (f"After {self.cycle_count} cycles", last)]
            yield Chart("First and last cycles", [side_by_side(ends, max(span(first), span(last)))])


@dataclass(frozen=True, eq=False)
class _Part:
    """What is kept of a record, or of one part of a log, once its samples are gone."""

    starts: Floats
    swing: Crest
    noise: float
    rate: Quantity
    ends: tuple[Curve, Curve]
    processing: str | None

    @classmethod
    def of(cls, cycles: Cycles) -> "_Part":
        assert cycles.rate
        edges, axis = cycles.bounds.reshape(-1, 2), drawing.axis_of(cycles.trace.unit)
        shown = min(_CYCLES_SHOWN, -(-len(edges) // 2))
        first, last = (
            outline(cycles.trace.part(some[0, 0], some[-1, 1]), axis.label, axis)
            for some in (edges[:shown], edges[-shown:])
        )
        swing = crests(cycles).swing
        return cls(cycles.times, swing, cycles.noise, cycles.rate, (first, last), cycles.processing)


@noise_belongs_to_data()
def endurance_trend(
    cycles: Sequence[float], outputs: Sequence[Quantity], *, reference: Window | None = None
) -> Endurance:
    """Retention from outputs that were measured at the given cycle counts.

    Args:
        cycles: How many cycles had passed at each measurement.
        outputs: What each gave, all in one unit.
        reference: The first and last cycle of the reference window. By default, the first tenth.
    """
    if len(cycles) != len(outputs):
        raise InputError(f"{len(cycles)} cycle counts for {len(outputs)} outputs; give one each")
    order = np.argsort(cycles)
    counts, ordered = np.asarray(cycles, dtype=np.float64)[order], [outputs[i] for i in order]
    early, late = _windows(counts, reference)
    values, u = np.array([(output.value, output.u) for output in ordered]).T
    means = [_pooled(ordered[part], name) for part, name in ((early, "early"), (late, "late"))]
    curve = Curve(
        "Output", counts, values, drawing.CYCLE, drawing.axis_of(means[0].unit), "points", u
    )
    return _result(counts, values, (early, late), means, curve)


@noise_belongs_to_data()
def endurance_of_trace(
    trace: Trace,
    *,
    reference: Window | None = None,
    frequency: float | None = None,
    gain: Quantity | float = 1.0,
    processing: Processing | None = None,
) -> Endurance:
    """Retention of the peak-to-peak output, from one long record.

    Args:
        trace: A voltage, a current or a charge over several cycles.
        reference: The first and last cycle of the reference window. By default, the first tenth.
        frequency: Of the motion, in Hz. By default it is found from the signal.
        gain: The stored value over the true one.
        processing: Filters, or a channel that cuts the cycles.
    """
    true, scale = true_trace(trace, trace.unit, gain)
    cycles = find_cycles(true, frequency, processing=processing)
    result = _of_parts([_Part.of(cycles)], scale, reference)
    warnings = (*cycles.warnings, *sampling_warnings(cycles), *result.warnings)
    return replace(result, frequency=cycles.frequency, warnings=warnings)


def endurance_of_log(
    log: Iterable[tuple[Trace, Processing]],
    *,
    reference: Window | None = None,
    frequency: float | None = None,
    gain: Quantity | float = 1.0,
) -> Endurance:
    """As `endurance_of_trace`, from parts that overlap by some cycles. It holds one at a time."""
    gain, stitcher, parts = as_quantity(gain), Stitcher(frequency), list[_Part]()
    true = ((true_trace(trace, trace.unit, gain)[0], processing) for trace, processing in log)
    for cycles in stitcher.cycles(true):
        stitcher.note(cycles, (*cycles.warnings, *sampling_warnings(cycles)))
        parts.append(_Part.of(cycles))
    result = _of_parts(parts, (gain.value / gain).with_unit(""), reference)
    seconds = (len(part.starts) / part.rate for part in parts)
    rate = (result.cycle_count / sum(seconds, Quantity(0.0))).with_unit("Hz")
    rate, notes = kept(frequency, rate, "") if frequency else (rate, ())
    slowest, fastest = min(rates := [part.rate.value for part in parts]), max(rates)
    if fastest > (1 + UNEVEN) * slowest:
        notes += (
            f"the frequency ranges from {slowest:.3g} to {fastest:.3g} Hz along the log; if the "
            "motion's did not, the cycles are miscounted, so give its --frequency",
        )
    result = replace(
        result, frequency=rate, warnings=(*stitcher.warnings, *notes, *result.warnings)
    )
    data = fingerprint(part.swing.values for part in parts)
    return with_own_causes(result, data, lambda cause: cause not in gain.errors)


def _of_parts(parts: Sequence[_Part], scale: Quantity, reference: Window | None) -> Endurance:
    swings = np.concatenate([part.swing.values for part in parts])
    starts = np.concatenate([part.starts for part in parts])
    counts, unit = np.arange(1.0, len(swings) + 1), parts[0].ends[0].y_axis.unit
    early, late = _windows(counts, reference)
    # A window of two or three cycles cannot show its own scatter; neighbours all along do.
    noise = float(np.median([part.noise for part in parts]))
    scatter = max(float(np.median(np.abs(np.diff(swings)))) / _MEDIAN_STEP, noise)
    means = [
        mean_of_cycles(swings[window], unit, f"{name} scatter", scatter) * scale
        for window, name in ((early, "early"), (late, "late"))
    ]
    firsts = np.arange(0, len(swings), -(-len(swings) // _MAX_POINTS))
    sizes = np.diff(firsts, append=len(swings))
    x, y = (np.add.reduceat(series, firsts) / sizes for series in (counts, swings))
    curve = Curve("Output", x, y, drawing.CYCLE, Axis("Peak to peak", unit), "points")
    result = _result(counts, swings, (early, late), means, curve)
    smoothing, told = smoothing_note("each output", result.reference, parts[0].swing.smoothed)
    return replace(
        result,
        processing=parts[0].processing,
        smoothing=smoothing,
        first_cycles=parts[0].ends[0],
        last_cycles=parts[-1].ends[1],
        table=Table("cycles", {"cycle": counts, "start": starts, "peak_to_peak": swings}),
        warnings=(*told, *result.warnings),
    )


def _windows(counts: Floats, reference: Window | None) -> tuple[slice, slice]:
    if len(counts) < 2 or counts[0] == counts[-1]:
        raise MeasurementError(
            "endurance needs outputs at two cycle counts at least; run for longer"
        )
    width = WINDOW * (counts[-1] - counts[0])
    first, last = reference or (counts[0], counts[0] + width)
    early = slice(np.searchsorted(counts, first), np.searchsorted(counts, last, side="right"))
    late = slice(max(np.searchsorted(counts, counts[-1] - width), early.stop), len(counts))
    if early.start >= early.stop or late.start >= late.stop:
        raise InputError(
            f"the reference window {first:g}:{last:g} must hold some of cycles "
            f"{counts[0]:g} to {counts[-1]:g} and end before the last; change --reference"
        )
    return early, late


def _pooled(outputs: Sequence[Quantity], name: str) -> Quantity:
    """The mean, with whatever scatter the outputs' own uncertainties do not explain."""
    count = len(outputs)
    errors: dict[str, float] = {}
    for output in outputs:
        for cause, error in output.errors.items():
            errors[cause] = errors.get(cause, 0.0) + error / count
    values = [output.value for output in outputs]
    mean = Quantity(float(np.mean(values)), outputs[0].unit, errors)
    if count == 1:
        return mean
    excess = np.var(values, ddof=1) - (outputs[-1] - outputs[0]).u ** 2 / 2
    return mean.with_error(np.sqrt(max(excess, 0.0) / count), f"{name} scatter")


def _result(
    counts: Floats,
    values: Floats,
    windows: tuple[slice, slice],
    means: Sequence[Quantity],
    curve: Curve,
) -> Endurance:
    reference, final = means
    if not reference.value:
        raise MeasurementError("the output is zero in the reference window; choose another")
    early, late = (_in_words(counts[window]) for window in windows)
    after = values[windows[0].start :] / reference.value
    size = windows[0].stop - windows[0].start
    highest = in_blocks(after, size).mean(axis=1).max()
    scatter = float(np.std(np.diff(after))) / np.sqrt(2 * size)
    builds_up = highest > 1.05 + 3 * scatter
    warning = (
        f"the output later rises to {highest:.0%} of the reference, as while charge builds up, "
        "which flatters the retention; choose a later reference window"
    )
    level = np.full(2, reference.value)
    return Endurance(
        retention=final / reference,
        reference=reference,
        final=final,
        reference_window=early,
        final_window=late,
        cycle_count=round(counts[-1]),
        output=curve,
        reference_level=Curve("Reference", counts[[0, -1]], level, curve.x_axis, curve.y_axis),
        warnings=(warning,) if builds_up else (),
    )


def _in_words(counts: Floats) -> str:
    first, last = counts[0], counts[-1]
    return f"cycle {first:.0f}" if first == last else f"cycles {first:.0f} to {last:.0f}"
