"""The energy and power that a TENG delivers to a resistor."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import numpy as np

from tenglab.analysis import drawing
from tenglab.analysis.cable import cable_warnings, gain_without_cable
from tenglab.analysis.dsp.crests import crests, sampling_warnings
from tenglab.analysis.dsp.cycles import Cycles, find_cycles
from tenglab.analysis.dsp.hum_uncertainty import with_hum_uncertainty
from tenglab.analysis.dsp.offset import Offset, baseline, find_offset
from tenglab.analysis.inputs import positive, true_trace, unit_warnings
from tenglab.analysis.own_noise import noise_belongs_to_data
from tenglab.analysis.table import Table, Tabulated
from tenglab.errors import InputError, MeasurementError
from tenglab.quantity import Quantity, as_quantity, parallel
from tenglab.record import QuantityLabel
from tenglab.trace import Curve, Floats, Trace
from tenglab.units import format_value

_NO_PROBE = "not given, so the resistance must include it"
_NOISE_UNCERTAINTY = 0.1
"""Of the noise's power, which is judged from its highest frequencies."""


@dataclass(frozen=True, kw_only=True, repr=False)
class LoadPower(Tabulated):
    kind = "load"
    title = "Power in a load"

    e_cycle: Annotated[Quantity, QuantityLabel("Energy per cycle", "E_cycle")]
    frequency: Annotated[Quantity, QuantityLabel("Frequency", "f")]
    p_mean: Annotated[Quantity, QuantityLabel("Mean power", "P_mean")]
    p_peak: Annotated[Quantity, QuantityLabel("Peak power", "P_peak")]
    """The largest V²/R of all cycles."""
    resistance: Annotated[Quantity, QuantityLabel("Load", "R")]
    """What the TENG sees: the resistor in parallel with the probe."""
    v_rms: Annotated[Quantity | None, QuantityLabel("RMS voltage", "V_rms")] = None
    v_peak: Annotated[Quantity | None, QuantityLabel("Peak voltage", "V_peak")] = None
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
) -> LoadPower:
    """Integrate V²/R over whole cycles, without the offset, hum and noise.

    Args:
        voltage: Across the load. The true voltage is `(voltage - zero) / gain`.
        resistor: The load, in Ω.
        probe_resistance: Of a probe across the load, in Ω.
        frequency: Of the motion, in Hz. By default it is found from the signal.
        gain: The stored value over the true one.
        zero: The reading with no signal, in V. By default the trace gives the offset.
        label: Added to the names of this measurement's random causes of error.
        cable_capacitance: Of the cable and the probe across the load, in F.
        c_min: The TENG's capacitance at full separation, in F, to work out what the cable takes.
        c_max: Its capacitance at contact, in F.
    """
    resistance = positive(resistor, "Ω", "resistor")
    if probe_resistance is not None:
        resistance = parallel(resistance, positive(probe_resistance, "Ω", "probe's resistance"))
    capacitances = _capacitances(cable_capacitance, c_min, c_max)
    true, scale = true_trace(voltage, "V", gain)
    result = with_hum_uncertainty(
        partial(
            _power,
            resistance=resistance,
            scale=scale,
            offset=None if zero is None else as_quantity(zero, "V") / float(gain),
            told=bool(frequency),
            capacitances=capacitances,
        ),
        find_cycles(true, frequency, label),
        "e_cycle",
    )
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
    *,
    told: bool,
    capacitances: list[Quantity],
) -> LoadPower:
    """`told` is whether the frequency was given."""
    if offset is None:
        base = find_offset(cycles)
        offset_error = Quantity.measured(0.0, base.u, "V", cycles.cause("offset"))
    else:
        base = Offset(np.full(len(cycles), offset.value), offset.u, one_sided=False)
        offset_error = offset - offset.value
    signal = cycles.values - baseline(cycles, base.levels)
    squares, square = _square_integrals(cycles, signal)
    square -= Quantity(2 * float(cycles.integrals(signal).mean()), "V·s") * offset_error
    highs, lows = crests(cycles, signal)
    peaks = np.maximum(highs, -lows)
    spread = max(float(peaks.std()), cycles.noise / 2)
    v_peak = Quantity.measured(peaks.max(), spread, "V", cycles.cause("peak scatter")) * scale
    e_cycle = square * scale**2 / resistance
    p_mean = e_cycle * cycles.frequency
    energies = squares / resistance.value
    cable, *teng = capacitances or [Quantity(0.0, "F")]
    gain = gain_without_cable(cycles, signal, resistance.value, *capacitances) if teng else None
    return LoadPower(
        e_cycle=e_cycle,
        frequency=cycles.frequency,
        p_mean=p_mean,
        p_peak=v_peak**2 / resistance,
        resistance=resistance,
        v_rms=(p_mean * resistance) ** 0.5,
        v_peak=v_peak,
        e_cycle_without_cable=gain and e_cycle * gain,
        p_mean_without_cable=gain and p_mean * gain,
        cycle_count=len(cycles),
        voltage=drawing.waveform(cycles),
        edges=drawing.edges(cycles),
        energies=drawing.by_cycle("Energy", energies, drawing.ENERGY),
        table=Table(
            "cycles",
            {
                "start": cycles.times,
                "duration": cycles.durations,
                "energy": energies,
                "v_max": highs,
                "v_min": lows,
            },
        ),
        warnings=(
            *cycles.warnings,
            *sampling_warnings(cycles),
            *_noise_warnings(cycles, square),
            *cable_warnings(cable, resistance, cycles.frequency, gain),
            *(_offset_warnings(base, square * cycles.frequency, told) if offset is None else ()),
        ),
    )


def _square_integrals(cycles: Cycles, signal: Floats) -> tuple[Floats, Quantity]:
    """∫V² dt of each cycle, less the noise's share, and their mean."""
    of_noise = cycles.noise**2 * cycles.durations
    squares = cycles.integrals(signal**2) - of_noise
    if squares.mean() < 0.1 * of_noise.mean():
        raise MeasurementError(
            f"the power in {cycles.trace.name} is lost in the noise; record on a finer range"
        )
    from_noise = 2 * cycles.noise * np.sqrt(squares.mean() * cycles.trace.dt)
    mean = cycles.mean(squares, "V²·s", "energy", noise=from_noise)
    return squares, mean.with_error(_NOISE_UNCERTAINTY * of_noise.mean(), cycles.cause("noise"))


def _noise_warnings(cycles: Cycles, square: Quantity) -> list[str]:
    share = cycles.noise**2 * cycles.durations.mean() / square.value
    warning = f"noise of {share:.0%} of the signal's power was subtracted; record on a finer range"
    return [warning] if share > 0.2 else []


def _offset_warnings(base: Offset, mean_square: Quantity, told: bool) -> list[str]:
    warnings = []
    offset = float(base.levels.mean())
    if offset**2 > 0.25 * mean_square.value:
        warnings.append(
            f"a steady {format_value(offset, 'V', digits=3)} was taken for the instrument's offset "
            "and left out; if it is output, give --zero 0"
        )
    if base.one_sided and not told:
        warnings.append(
            "the voltage keeps one sign; a rectifier makes two pulses a cycle, "
            "so check the frequency, and give --frequency if it is double the motion's"
        )
    return warnings
