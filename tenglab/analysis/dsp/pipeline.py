"""The one way from a trace to its cycles.

1. `gaps`: split where the log pauses.
2. `clipping`: find where the input ran out of range.
3. `processing`: apply the filters that were asked for.
4. `mains`: take out hum.
5. `marks` and `rhythm`: mark each cycle of the motion, or the one event.
6. `cutting` or `reference`: put edges between the cycles, without pauses and knocks.

An analysis then takes out the `baseline` and reduces each cycle, with `crests` and `reduction`.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from tenglab.analysis.dsp.autocorrelation import Autocorrelation
from tenglab.analysis.dsp.clipping import clipping_warning
from tenglab.analysis.dsp.cutting import cut, grid
from tenglab.analysis.dsp.cycles import AGREEMENT, STEADY, Cycles, Extent
from tenglab.analysis.dsp.gaps import split_at_gaps
from tenglab.analysis.dsp.mains import find_hum, is_mains
from tenglab.analysis.dsp.marks import MIN_SAMPLES, Train, paired
from tenglab.analysis.dsp.noise import noise_rms
from tenglab.analysis.dsp.processing import Processing, filtered
from tenglab.analysis.dsp.reference import cut_by_reference
from tenglab.analysis.dsp.rhythm import (
    NEAR,
    PAIRS_EXPECTED,
    Kind,
    bridge_period,
    find_event,
    find_train,
    is_one_event,
    whole_cycles,
    without_strays,
)
from tenglab.analysis.dsp.samples import despiked
from tenglab.errors import InputError, MeasurementError
from tenglab.quantity import Quantity
from tenglab.trace import Trace
from tenglab.units import format_value

HUM_RESIDUE = 0.2  # of its rms: what its subtraction may leave, which must not pass for cycles
HUM_WORTH_A_WARNING = 0.01  # of the power
BRIEF_GAP = 0.05  # of a period; such gaps are bridged where they would cost most cycles
NOMINAL = 0.05  # of a stated frequency, within which a steady signal is cut on a grid
SPIKE = 5.0  # times the noise; a lone sample beyond that must not steer the search
APART = 1.0  # seconds between pulses that may be separate events
MOST_PULSES = 4  # in one stated period; with more, any period would seem to fit
FEW_CYCLES = 3.5  # too few to find a beat in, so that a stated one is taken on trust


class NoCyclesError(MeasurementError):
    """The record holds less than the analysis needs."""


def find_cycles(
    trace: Trace,
    frequency: float | None = None,
    label: str = "",
    *,
    processing: Processing | None = None,
    kind: Kind = Kind.ANY,
    at_least: Extent = Extent.CYCLES,
) -> Cycles:
    """Cut `trace` into cycles, or else into as little as `at_least`. A `frequency` is kept."""
    processing = processing or Processing()
    stages = partial(conditioned, trace, processing, label, keep_hum=is_mains(frequency or 0.0))
    record = stages()
    if processing.whole_window:
        if at_least is Extent.CYCLES:
            raise InputError("this analysis compares cycles; leave out --no-cycles")
        if not np.ptp(trace.codes):
            raise NoCyclesError(f"{trace.name} never changes; check the channel")
        return _with_hum_settled(record)
    cycles, train = _cycles(record, frequency, processing, kind)
    if train and record.trace.stamps is not None and len(cycles or ()) < len(train.marks) / 2:
        record = stages(bridged=BRIEF_GAP * train.period * record.trace.dt)
        cycles, _ = _cycles(record, frequency, processing, kind)
    if not cycles:  # a nominal frequency says that the motion repeats, so less is a fault
        repeats = (frequency and processing.nominal) or processing.reference
        cycles = _without_cycles(record, frequency, Extent.CYCLES if repeats else at_least, kind)
    elif len(cycles) == 1:
        cycles = cycles.warning(
            "only one whole cycle, so the scatter is unknown; record for longer"
        )
    if frequency and cycles.rate and not processing.nominal:
        stated, notes = kept(frequency, cycles.rate, label)
        cycles = replace(cycles, frequency=stated).warning(*notes)
    return _with_hum_settled(cycles)


def conditioned(
    trace: Trace,
    processing: Processing,
    label: str = "",
    *,
    keep_hum: bool = False,
    bridged: float = 0.0,
) -> Cycles:
    """Stages 1 to 4. The result has one span, which is the whole record."""
    if len(trace) < MIN_SAMPLES:
        raise NoCyclesError(f"{trace.name} has only {len(trace)} samples; record whole cycles")
    even, warnings = split_at_gaps(trace, bridged)
    warnings += filter(None, [clipping_warning(trace)])
    ends = trace.scale * np.array([trace.codes.min(), trace.codes.max()], np.float64) + trace.offset
    if (smooth := filtered(even, processing)) is not even:
        ends = np.clip([smooth.codes.min(), smooth.codes.max()], ends.min(), ends.max())
    hum = None if keep_hum else find_hum(smooth)
    clean = replace(smooth, codes=smooth.codes - hum.waveform) if hum else smooth
    span, limits = (np.zeros(1), np.full(1, float(len(clean)))), (min(ends), max(ends))
    record = Cycles(clean, *span, noise_rms(clean.codes), limits, label, hum=hum)
    return replace(record, faults=tuple(warnings), processing=processing.description)


def _cycles(
    record: Cycles, frequency: float | None, processing: Processing, kind: Kind
) -> tuple[Cycles | None, Train | None]:
    """Stages 5 and 6."""
    even, floor = record.trace, HUM_RESIDUE * record.hum.rms if record.hum else 0.0
    if frequency and frequency * even.dt > 1 / 4:
        raise MeasurementError(
            f"{frequency:g} Hz leaves under four samples a cycle; check --frequency and --rate"
        )
    if other := processing.reference:
        guide = replace(even, codes=np.interp(even.times, other.times, other.values))
        if not (train := find_train(guide, 0.0, frequency, Kind.ANY)):
            raise NoCyclesError(
                f"found no cycles in {other.name}; cut by a channel that shows them"
            )
        return cut_by_reference(record, without_strays(train), other.name), train
    if kind is Kind.BRIDGE:
        even = replace(even, codes=despiked(even.codes, SPIKE * record.noise))
        if even.stamps is None and (cycles := _by_autocorrelation(record, even, floor, frequency)):
            return cycles, None
    train = find_train(even, floor, frequency, kind)
    if train and not frequency and is_one_event(train, even, kind):
        return None, None
    if frequency:
        return _cut_as_told(record, train and without_strays(train), frequency), train
    train, warnings = whole_cycles(without_strays(train), kind) if train else (None, ())
    cycles = cut(record, train) if train else None
    return cycles and cycles.warning(*warnings), train


def _by_autocorrelation(
    record: Cycles, calm: Trace, floor: float, frequency: float | None
) -> Cycles | None:
    """A machine's bridge current, of which two cycles are enough. `calm` has no spikes."""
    match = Autocorrelation(calm.codes + record.with_unclear_hum().values - record.values)
    told = frequency and match.near(1 / (frequency * calm.dt), NOMINAL)
    period, notes = (told or 0.0, ()) if frequency else bridge_period(match, record.noise)
    if period and match.holds_throughout(period, record.noise):
        period, u = match.refined(period)
        rate = 1 / Quantity.measured(period * calm.dt, u * calm.dt, "s", record.cause("period"))
        return record.cut(*grid(record, None, period), rate.with_unit("Hz"), *notes)
    if frequency or not period:
        return None
    # The motor wavers or halts, so each cycle is marked, at about that period.
    train = find_train(calm, floor, 1 / (period * calm.dt), Kind.BRIDGE)
    if not train or is_one_event(train, calm, Kind.BRIDGE):
        return None
    cycles = cut(record, whole) if (whole := _grouped_to(train, period)) else None
    return cycles and cycles.warning(*notes)


def _grouped_to(train: Train, period: float) -> Train | None:
    """With one mark in about each `period`, if its pulses can be grouped so."""
    pulses = round(period / train.period)
    if not 0 < pulses <= min(MOST_PULSES, len(train.marks) - 1):
        return None
    whole = (pulses == 2 and paired(train, PAIRS_EXPECTED)) or train.every(pulses)
    return whole if abs(period / whole.period - 1) < NEAR else None


def _cut_as_told(record: Cycles, train: Train | None, frequency: float) -> Cycles | None:
    """The cycles found, if they fit `frequency`; otherwise an even grid over the active part."""
    period, exact = 1 / (frequency * record.trace.dt), Quantity(frequency, "Hz")
    pulses = round(period / train.period) if train else 0
    if train and (whole := _grouped_to(train, period)) and (cycles := cut(record, whole)):
        alike = f"each cycle of the {frequency:g} Hz given holds {pulses} alike ones; is it right?"
        return _borne_out(cycles, exact).warning(*[alike] * bool(pulses > 1 + train.one_sided))
    short = len(record.trace) < FEW_CYCLES * period
    moves = np.std(record.values) > 2 * record.noise
    if not (train or (moves and (short or Autocorrelation(record.values).near(period, AGREEMENT)))):
        return None
    starts, stops = grid(record, train, period)
    if not len(starts):
        starts, stops = grid(record, None, period)
    cycles = record.cut(starts, stops, exact) if len(starts) else None
    if not (cycles and train) or (short and len(train.marks) <= pulses + 1):
        return cycles
    return replace(cycles, belies_frequency=True).warning(
        f"the signal repeats at {1 / (train.period * record.trace.dt):.4g} Hz, but was cut at the "
        f"{frequency:g} Hz given; if that is not the motion's, leave it out"
    )


def _borne_out(cycles: Cycles, stated: Quantity) -> Cycles:
    """On an exact grid, where a steady signal agrees with the stated frequency."""
    assert cycles.rate
    period, count = 1 / (stated.value * cycles.trace.dt), len(cycles)
    agrees = abs(cycles.rate.value - stated.value) <= min(
        4 * cycles.rate.u, AGREEMENT * stated.value
    )
    gapless = np.array_equal(cycles.starts[1:], cycles.stops[:-1])
    if not (agrees and gapless and np.ptp(cycles.durations) * stated.value < STEADY):
        return cycles
    first = np.clip(cycles.starts[0], 0.0, max(len(cycles.trace) - count * period, 0.0))
    edges = first + period * np.arange(count + 1)
    return cycles.cut(edges[:-1], edges[1:], stated, *cycles.rhythm)


def kept(frequency: float, rate: Quantity, label: str) -> tuple[Quantity, tuple[str, ...]]:
    """The stated frequency, whose u is its distance from the signal's own; and any warning."""
    off, cause = abs(rate.value - frequency), f"signal's own frequency {label}".strip()
    note = (
        f"the signal repeats at {rate.value:.4g} Hz; the {frequency:g} Hz given is kept as the "
        "frequency, but the other figures are those of the cycles as recorded"
    )
    return Quantity.measured(frequency, off, "Hz", cause), (
        note,
    ) if off > AGREEMENT * frequency else ()


def _without_cycles(
    record: Cycles, frequency: float | None, at_least: Extent, kind: Kind
) -> Cycles:
    name, residue = record.trace.name, HUM_RESIDUE * record.hum.rms if record.hum else 0.0
    unkept = f", so the {frequency:g} Hz given does not apply" if frequency else ""
    event = find_event(record.values, residue, kind)
    if event and at_least <= Extent.EVENT:
        starts, stops = np.array(event, np.float64)[:, np.newaxis]
        note = f"nothing repeats{unkept}; the figures are those of one event, and have no frequency"
        away = np.abs(record.values - np.median(record.values))
        if np.diff(np.flatnonzero(away > away.max() / 3)).max(initial=0) * record.trace.dt > APART:
            note += "; if it is really several, charge and energy are their sum"
        return replace(record, starts=starts, stops=stops, extent=Extent.EVENT).warning(note)
    if at_least is Extent.WINDOW and np.std(record.values) > 1.5 * max(record.noise, residue):
        return record.warning(
            f"found no whole cycle{unkept}; the figures are means over the window"
        )
    seen = "one event" if event else "mains hum" if record.hum else "noise or drift"
    raise NoCyclesError(
        f"found no whole cycle in {name}, only {seen}{unkept}; check the channel, record two "
        "cycles or more, or pick them out with --start and --stop"
    )


def _with_hum_settled(cycles: Cycles) -> Cycles:
    """Put the line back if it may be the motion's own harmonic, and say what was done."""
    if not (hum := cycles.hum):
        return cycles
    share = hum.rms**2 / (float(cycles.values.var()) + hum.rms**2)
    line = f"{format_value(hum.rms, cycles.trace.unit, digits=3)} rms at {hum.frequency:g} Hz"
    note = f"mains hum of {line} was taken out; shield the leads"
    if cycles.rate and hum.may_be_harmonic(cycles.rate.value):
        cycles = cycles.with_hum()
        note = (
            f"{line}, {share:.0%} of the power, may be hum or the motion's harmonic and was left "
            "in; to tell them apart, change the motion's frequency a little"
        )
    worth_it = share > HUM_WORTH_A_WARNING * (3 if cycles.hum_is_left_in else 1)
    return replace(cycles, faults=(*cycles.faults, note)) if worth_it else cycles
