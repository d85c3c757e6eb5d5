"""The energy per cycle that goes into a battery, from the voltage on a shunt in its lead."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Annotated

import numpy as np

from tenglab.analysis.dsp.bridge_period import ALIKE, no_cycles
from tenglab.analysis.dsp.samples import excess_scatter
from tenglab.analysis.energy.broad_current import NO_ZERO, CycleArea, broad_area, wrong_frequency
from tenglab.analysis.energy.pulses import (
    UNSEEN_SPIKE,
    HalfSine,
    Pulse,
    pulse,
    pulse_train,
    refuse_clipping,
    slow_sampling_warnings,
)
from tenglab.analysis.inputs import positive
from tenglab.analysis.own_noise import noise_belongs_to_data
from tenglab.errors import InputError, MeasurementError
from tenglab.quantity import Quantity, as_quantity, mean_of_independent
from tenglab.record import QuantityLabel
from tenglab.result import Result
from tenglab.trace import Axis, Curve, Floats, Trace, outline

__all__ = ["CycleEnergy", "Pulse", "battery_energy", "pulse"]

_CURRENT = Axis("Battery current", "A")
_MIN_SAMPLES = 50


@dataclass(frozen=True, kw_only=True, repr=False)
class CycleEnergy(Result):
    kind = "cycle-energy"
    title = "Energy per cycle"

    e_cycle: Annotated[Quantity, QuantityLabel("Energy per cycle", "E_cycle")]
    frequency: Annotated[Quantity, QuantityLabel("Frequency", "f")]
    charge: Annotated[Quantity, QuantityLabel("Charge per cycle", "Q_cycle")]
    """Per cycle."""
    current: Curve | None = None
    """Of the first record, less the scope's zero."""


@noise_belongs_to_data("scope zero", UNSEEN_SPIKE)
def battery_energy(
    records: Sequence[Trace],
    battery: Quantity | float,
    shunt: Quantity | float,
    *,
    frequency: float | None = None,
    zero: Quantity | None = None,
    label: str = "",
    nominal: bool = False,
) -> CycleEnergy:
    """Integrate whole cycles of the shunt's voltage.

    With `zero` and `frequency`, both are taken as given, and no current at all is a valid result.
    Otherwise the records tell both, and `frequency` is a hint.

    Args:
        records: The shunt's voltage, in one record or several.
        battery: The battery's voltage, in V.
        shunt: Its resistance with the probe in parallel, in Ω.
        frequency: Of the motion, in Hz.
        zero: The scope's reading with the battery off, in V. With it, the result is net of the
            diodes' reverse current, and may be negative.
        label: Added to the names of this measurement's random causes of error.
        nominal: Take `frequency` as a hint, even with a `zero`.
    """
    shunt = positive(shunt, "Ω", "shunt")
    parts = [_cycle_area(record, frequency, zero, nominal) for record in records]
    suffix = f", {label}" if label else ""
    area = mean_of_independent([part.area for part in parts], suffix)
    area = area.with_error(fmean(part.unseen for part in parts), UNSEEN_SPIKE)
    if zero is not None:
        seconds = Quantity(float(np.mean([part.zero_seconds for part in parts])), "s")
        area -= (as_quantity(zero, "V") - zero.value) * seconds
    warnings = list(dict.fromkeys(warning for part in parts for warning in part.warnings))
    sign = parts[0].polarity
    if sign < 0:
        warnings.append("the current is negative, as with a reversed shunt; its sign was corrected")
    charge = area * sign / shunt
    first = records[0]
    current = replace(first, offset=first.offset - parts[0].baseline).scaled(sign / float(shunt))
    return CycleEnergy(
        e_cycle=charge * as_quantity(battery, "V"),
        frequency=1 / mean_of_independent([part.period for part in parts], suffix),
        charge=charge,
        current=outline(current, "Battery current", _CURRENT),
        warnings=tuple(sorted(warnings, key=lambda warning: warning == NO_ZERO)),  # faults first
    )


def _cycle_area(
    record: Trace, frequency: float | None, zero: Quantity | None, nominal: bool
) -> CycleArea:
    if len(record) < _MIN_SAMPLES:
        raise no_cycles()
    if record.stamps is not None:
        raise InputError("the samples are unevenly spaced; energy needs a scope's or DAQ's record")
    refuse_clipping(record)
    pulses, sign = pulse_train(record)
    if pulses:
        return _pulsed_area(record, pulses, sign, frequency)
    return broad_area(record, frequency, None if zero is None else zero.value, nominal=nominal)


def _pulsed_area(
    record: Trace, pulses: Sequence[HalfSine], sign: float, frequency: float | None
) -> CycleArea:
    """The mean area of each of a cycle's pulses, summed, so that a spare one biases nothing."""
    starts = record.dt * np.array([p.start for p in pulses])
    if len(pulses) < (2 if frequency else 3):
        raise no_cycles()
    per_cycle, warnings = _pulses_per_cycle(pulses, starts, frequency)
    periods = starts[per_cycle:] - starts[:-per_cycle]
    if periods.size and np.ptp(periods) > 0.3 * np.median(periods):
        raise MeasurementError(
            "the pulses come at uneven times, so the switch misses some or the motor stalls; "
            "check the control signal"
        )
    period = Quantity(1 / frequency if frequency else 0.0, "s")
    if periods.size:
        u = math.hypot(periods.std(), record.dt / 10) * math.sqrt(per_cycle) / len(periods)
        period = Quantity.measured(periods.mean(), u, "s", "timing of the pulses")
    area = noise = scatter = unseen = 0.0
    for alike in (pulses[k::per_cycle] for k in range(per_cycle)):
        areas, count = np.array([p.area for p in alike]), len(alike)
        variance = float(np.mean([p.area_u**2 for p in alike]))
        area, noise = area + float(areas.mean()), noise + variance / count
        unseen += fmean(p.unseen for p in alike)
        scatter += excess_scatter(areas, variance)
    errors = {"scope noise": math.sqrt(noise), "cycle scatter": scatter}
    level = float(np.median(record.part(0, 1 << 16).values))
    warnings += slow_sampling_warnings(pulses, record.dt)
    whole = Quantity(sign * area, "V·s", errors) * record.dt
    return CycleArea(whole, period, level, 0.0, warnings, sign, unseen * record.dt)


def _pulses_per_cycle(
    pulses: Sequence[HalfSine], starts: Floats, frequency: float | None
) -> tuple[int, tuple[str, ...]]:
    if not frequency:
        # The pulse at contact is √β times as wide as the other.
        changes = np.diff(np.log([p.width for p in pulses]))
        alternate = np.all(changes[1:] * changes[:-1] < 0) and np.abs(changes).min() > 0.03
        return 2, () if alternate else (ALIKE,)
    gaps = np.diff(starts)
    if abs(np.median(gaps) * frequency - 1) < 0.1:
        return 1, (
            "there is one pulse a cycle, so the switch never fires at one end of the stroke",
        )
    if len(gaps) > 1 and abs(np.median(gaps[1:] + gaps[:-1]) * frequency - 1) > 0.1:
        raise wrong_frequency(frequency)
    return 2, ()
