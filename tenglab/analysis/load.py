"""The energy and power that a TENG delivers to a resistor."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any

import numpy as np

from tenglab.analysis import drawing
from tenglab.analysis.cable import cable_warnings, gain_without_cable
from tenglab.analysis.dsp.baseline import Baseline, find_baseline, under
from tenglab.analysis.dsp.crests import crests, sampling_warnings, smoothing_note
from tenglab.analysis.dsp.cycles import Cycles, Extent
from tenglab.analysis.dsp.pipeline import find_cycles
from tenglab.analysis.dsp.processing import Processing
from tenglab.analysis.dsp.reduction import half_charges, with_hum_uncertainty
from tenglab.analysis.dsp.rhythm import Kind
from tenglab.analysis.inputs import positive, true_trace, unit_warnings
from tenglab.analysis.own_noise import noise_belongs_to_data
from tenglab.analysis.table import Table, Tabulated
from tenglab.errors import InputError, MeasurementError
from tenglab.quantity import Quantity, as_quantity, parallel
from tenglab.record import QuantityLabel
from tenglab.trace import Curve, Floats, Trace
from tenglab.units import format_value

_NO_PROBE = "not given, so the resistance must include it"
_OVER_THE_WINDOW = "p_mean is that event's energy over the record's length, and so depends on that"
_NOISE_UNCERTAINTY = 0.1
"""Of the noise's power, which is judged from its highest frequencies."""


@dataclass(frozen=True, kw_only=True, repr=False)
class LoadPower(Tabulated):
    kind = "load"
    title = "Power in a load"

    e_cycle: Annotated[Quantity | None, QuantityLabel("Energy per cycle", "E_cycle")] = None
    """Of a single event, its whole energy. None for a window without cycles."""
    frequency: Annotated[Quantity | None, QuantityLabel("Frequency", "f")] = None
    """None for either of those."""
    p_mean: Annotated[Quantity, QuantityLabel("Mean power", "P_mean")]
    p_peak: Annotated[Quantity, QuantityLabel("Peak power", "P_peak")]
    """The largest V²/R of all cycles."""
    resistance: Annotated[Quantity, QuantityLabel("Load", "R")]
    """What the TENG sees: the resistor in parallel with the probe."""
    v_rms: Annotated[Quantity | None, QuantityLabel("RMS voltage", "V_rms")] = None
    v_peak: Annotated[Quantity | None, QuantityLabel("Peak voltage", "V_peak")] = None
    i_rms: Annotated[Quantity | None, QuantityLabel("RMS current", "I_rms")] = None
    i_peak: Annotated[Quantity | None, QuantityLabel("Peak current", "I_peak")] = None
    e_first_half: Annotated[Quantity | None, QuantityLabel("Energy of the first half")] = None
    e_second_half: Annotated[Quantity | None, QuantityLabel("Energy of the second half")] = None
    q_first_half: Annotated[Quantity | None, QuantityLabel("Charge of the first half")] = None
    q_second_half: Annotated[Quantity | None, QuantityLabel("Charge of the second half")] = None
    first_half: str | None = None
    """Which half of a cycle counts as the first."""
    predicted: Annotated[Quantity | None, QuantityLabel("Predicted energy")] = None
    """The model's energy per cycle."""
    e_cycle_without_cable: Annotated[Quantity | None, QuantityLabel("Energy without the cable")] = (
        None
    )
    p_mean_without_cable: Annotated[Quantity | None, QuantityLabel("Power without the cable")] = (
        None
    )
    """What the TENG would give the same load with no capacitance across it, by the model."""
    cycle_count: int | None = None
    probe: str | None = None
    """A reminder, where an ordinary probe would matter and none was stated."""
    voltage: Curve | None = None
    edges: Curve | None = None
    energies: Curve | None = None
    mean_cycle: Curve | None = None
    read_through: str | None = None
    """A run adds these two: the current over one mean cycle, and its front end in words."""


@noise_belongs_to_data("TENG's polarity")
def load_power(
    voltage: Trace,
    resistor: Quantity | float,
    *,
    probe_resistance: Quantity | float | None = None,
    frequency: float | None = None,
    gain: Quantity | float = 1.0,
    zero: Quantity | None = None,
    label: str = "",
    cable_capacitance: Quantity | float | None = None,
    c_min: Quantity | float | None = None,
    c_max: Quantity | float | None = None,
    processing: Processing | None = None,
) -> LoadPower:
    """Integrate V²/R over whole cycles, without the offset, hum and noise.

    Args:
        voltage: Across the load, or the current through it if its unit is A. The true value is
            `(voltage - zero) / gain`.
        resistor: The load, in Ω.
        probe_resistance: Of a probe across the load, in Ω.
        frequency: Of the motion, in Hz. By default it is found from the signal.
        gain: The stored value over the true one.
        zero: The reading with no signal, in V or A. By default the trace gives the offset.
        label: Added to the names of this measurement's random causes of error.
        cable_capacitance: Of the cable and the probe across the load, in F.
        c_min: The TENG's capacitance at full separation, in F, to work out what the cable takes.
        c_max: Its capacitance at contact, in F.
        processing: Filters, a channel that cuts the cycles, or no cycles at all.
    """
    resistance = positive(resistor, "Ω", "resistor")
    if probe_resistance is not None:
        resistance = parallel(resistance, positive(probe_resistance, "Ω", "probe's resistance"))
    capacitances = _capacitances(cable_capacitance, c_min, c_max)
    unit = "A" if voltage.unit == "A" else "V"
    true, scale = true_trace(voltage, unit, gain)
    offset = None if zero is None else as_quantity(zero, unit) / float(gain)
    cycles = find_cycles(
        true, frequency, label, processing=processing, kind=Kind.FLOW, at_least=Extent.WINDOW
    )
    analyse = partial(
        _power, resistance=resistance, scale=scale, offset=offset, capacitances=capacitances
    )
    result = with_hum_uncertainty(analyse, cycles, "e_cycle" if cycles.extent else "p_mean")
    return replace(
        result,
        probe=_NO_PROBE if probe_resistance is None and resistance.value >= 1e5 else None,
        warnings=(*unit_warnings(voltage, "V"), *result.warnings),
    )


def _capacitances(*given: Quantity | float | None) -> list[Quantity]:
    """Of the cable, C_min and C_max: none, the first, or all three."""
    cable, c_min, c_max = given
    if (c_min is None) != (c_max is None) or (cable is None and c_min is not None):
        raise InputError("to work out what the cable takes, give its capacitance, C_min and C_max")
    if c_min is not None and c_max is not None and float(c_min) > float(c_max):
        raise InputError("C_min is above C_max; swap them, or check their prefixes")
    names = ("cable's capacitance", "C_min", "C_max")
    return [positive(c, "F", name) for c, name in zip(given, names, strict=True) if c is not None]


def _power(
    cycles: Cycles,
    resistance: Quantity,
    scale: Quantity,
    offset: Quantity | None,
    capacitances: list[Quantity],
) -> LoadPower:
    unit = cycles.trace.unit
    if offset is None:
        base = find_baseline(cycles)
        offset_error = Quantity.measured(0.0, base.u, unit, cycles.cause("offset"))
    else:
        base, offset_error = (
            Baseline(np.full(len(cycles), offset.value), offset.u),
            offset - offset.value,
        )
    signal = cycles.values - under(cycles, base.levels)
    to_volts = scale * resistance if unit == "A" else scale
    squares, square = _square_integrals(cycles, signal)
    square -= Quantity(2 * float(cycles.integrals(signal).mean()), f"{unit}·s") * offset_error
    square = square.with_error(base.u**2 * cycles.durations.mean(), cycles.cause("offset's square"))
    found = crests(cycles, signal)
    highs, lows = found.high.values, found.low.values
    peaks, taller = np.maximum(highs, -lows), max(found, key=lambda c: abs(c.values.mean()))
    spread = max(float(peaks.std()), cycles.noise / 2, taller.missed)
    v_peak = Quantity.measured(peaks.max(), spread, unit, cycles.cause("peak scatter")) * to_volts
    smoothing, told = smoothing_note("v_peak", v_peak, taller.smoothed * to_volts.value)
    energy = square * to_volts**2 / resistance
    rate = cycles.rate or Quantity(1 / (len(cycles.trace) * cycles.trace.dt), "Hz")
    p_mean, energies = energy * rate, squares * to_volts.value**2 / resistance.value
    cable, *teng = capacitances or [Quantity(0.0, "F")]
    gain = None
    if teng and cycles.rate:
        gain = gain_without_cable(cycles, signal * to_volts.value, resistance.value, *capacitances)
    has_halves = cycles.turns is not None or (cycles.extent and not _is_rectified(cycles, base))
    halves, each_half = _halves(cycles, signal, to_volts, resistance) if has_halves else ({}, {})
    columns = {"start": cycles.times, "duration": cycles.durations, "energy": energies}
    columns |= {"v_max": highs * to_volts.value, "v_min": lows * to_volts.value, **each_half}
    return LoadPower(
        e_cycle=energy if cycles.extent else None,
        frequency=cycles.frequency,
        p_mean=p_mean,
        p_peak=v_peak**2 / resistance,
        resistance=resistance,
        v_rms=(p_mean * resistance) ** 0.5,
        v_peak=v_peak,
        i_rms=(p_mean / resistance) ** 0.5,
        i_peak=v_peak / resistance,
        **halves,
        e_cycle_without_cable=gain and energy * gain,
        p_mean_without_cable=gain and p_mean * gain,
        cycle_count=len(cycles) if cycles.extent else None,
        voltage=drawing.waveform(cycles),
        edges=drawing.edges(cycles),
        energies=drawing.by_cycle("Energy", energies, drawing.ENERGY) if cycles.rate else None,
        table=Table("cycles", columns),
        processing=cycles.processing,
        smoothing=smoothing,
        warnings=(
            *cycles.warnings,
            *[_OVER_THE_WINDOW] * (cycles.extent is Extent.EVENT),
            *sampling_warnings(cycles),
            *told,
            *_noise_warnings(cycles, square),
            *cable_warnings(cable, resistance, rate, gain),
            *(
                _offset_warnings(base, square / cycles.durations.mean(), unit)
                if offset is None
                else ()
            ),
        ),
    )


def _is_rectified(cycles: Cycles, base: Baseline) -> bool:
    low, high = (np.median(cycles.reduce(f, cycles.values)) for f in (np.minimum, np.maximum))
    return base.one_sided or not low + 0.05 * (high - low) < base.levels.mean() < high - 0.05 * (
        high - low
    )


def _halves(
    cycles: Cycles, signal: Floats, to_volts: Quantity, resistance: Quantity
) -> tuple[dict[str, Any], dict[str, Floats]]:
    """The energy and the charge of each half cycle: their means, and their columns."""
    net, unit, noise = signal**2 - cycles.noise**2, cycles.trace.unit, cycles.noise
    if cycles.turns is None:
        first = cycles.integrals(net * (signal > 0))
    else:
        first = replace(cycles, stops=cycles.turns).integrals(net)
    means: dict[str, Any] = {"first_half": cycles.first_half or "while the signal is positive"}
    columns = {}
    squares = first, cycles.integrals(net) - first
    for half, square, area in zip(
        ("first", "second"), squares, half_charges(cycles, signal), strict=True
    ):
        of_square = 2 * noise * np.sqrt(abs(square.mean()) * cycles.trace.dt)
        of_area = noise * np.sqrt(cycles.durations.mean() * cycles.trace.dt)
        for name, each, power, least in (("e", square, 2, of_square), ("q", area, 1, of_area)):
            key, factor = f"{name}_{half}_half", to_volts**power / resistance
            means[key] = cycles.mean(each, f"{unit}{'²' * (power - 1)}·s", key, least) * factor
            means[key] = means[key].with_unit("J" if power == 2 else "C")
            columns[key] = each * factor.value
    return means, columns


def _square_integrals(cycles: Cycles, signal: Floats) -> tuple[Floats, Quantity]:
    """∫V² dt of each cycle, less the noise's share, and their mean."""
    of_noise = cycles.noise**2 * cycles.durations
    squares = cycles.integrals(signal**2) - of_noise
    if squares.mean() < 0.1 * of_noise.mean():
        raise MeasurementError(
            f"the power in {cycles.trace.name} is lost in the noise; record on a finer range"
        )
    from_noise = 2 * cycles.noise * np.sqrt(squares.mean() * cycles.trace.dt)
    mean = cycles.mean(squares, f"{cycles.trace.unit}²·s", "energy", noise=from_noise)
    return squares, mean.with_error(_NOISE_UNCERTAINTY * of_noise.mean(), cycles.cause("noise"))


def _noise_warnings(cycles: Cycles, square: Quantity) -> list[str]:
    share = cycles.noise**2 * cycles.durations.mean() / square.value
    warning = f"noise of {share:.0%} of the signal's power was subtracted; record on a finer range"
    return [warning] if share > 0.2 else []


def _offset_warnings(base: Baseline, mean_square: Quantity, unit: str) -> tuple[str, ...]:
    offset = float(base.levels.mean())
    warning = (
        f"a steady {format_value(offset, unit, digits=3)} was taken for the instrument's offset "
        "and left out; only if the instrument reads zero without the TENG, give --zero 0"
    )
    return (warning,) if offset**2 > 0.25 * mean_square.value else ()
