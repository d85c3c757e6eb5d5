"""Calibrating the way from a circuit's current to the scope's codes, on the range in use."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from tenglab.analysis.dsp.cycles import frequency_of
from tenglab.analysis.energy.timing import (
    control_edges,
    repeat_frequency,
    switch_lag,
)
from tenglab.bench import Bench
from tenglab.bench.config import BenchConfig
from tenglab.bench.wiring import Wiring
from tenglab.circuits import Circuit
from tenglab.errors import MeasurementError
from tenglab.model import circuit_model
from tenglab.quantity import Quantity, parallel
from tenglab.record import Label, QuantityLabel, Raw
from tenglab.result import Result
from tenglab.roles import Channel
from tenglab.run import Run
from tenglab.run.methods import ALARM_SIGMAS, Notebook, method, needed
from tenglab.trace import Trace

from ..scope import gather, numbered, series, uncalibrated_gain

REVERSED = "the shunt is reversed; its sign was corrected"

_WHOLE_MAINS_CYCLES = 0.1  # five at 50 Hz, six at 60 Hz
# The samples to gather, and the most records to spend on them.
_ZERO_SAMPLES, _LEVEL_SAMPLES = (120_000, 12), (10_000, 1)
_SHARES_OF_RANGE = (0.8, 0.4, 0.0)
_EMPTYING = 0.3  # seconds for the TENG to run empty through the bridge
_LARGEST_CURRENT = 0.05
_LATE = 0.045  # of a period; on time, a sinusoid's current fades for 0.015 before the edge


@dataclass(frozen=True, kw_only=True, repr=False)
class ShuntCalibration(Result):
    kind = "calibration-shunt"
    title = "Shunt and scope"

    circuit: str
    volts_per_amp: Annotated[Quantity, QuantityLabel("Volts per ampere")]
    """As the scope reads them: shunt, input resistance and gain together. Negative if reversed."""
    against: str
    frequency: Annotated[Quantity, QuantityLabel("Frequency", "f")]
    """Of the motion."""
    zero: Annotated[Quantity | None, QuantityLabel("Zero")] = None
    """The scope's reading with the plate at rest and the battery on."""
    reverse_current: Annotated[Quantity | None, QuantityLabel("Reverse current", "I_R")] = None
    """Of each of the diodes that then drain the battery, from the reading without it."""
    plateaus: bool = False
    """Whether a flat top is the current's own: known currents read true, or the TENG makes such."""


def shunt_resistance(config: BenchConfig, circuit: Circuit) -> Quantity:
    shunt = needed(config.circuit(circuit).shunt, f"[circuits.{circuit}] shunt")
    return parallel(shunt, config.scope.loading) if config.scope else shunt


def can_calibrate_gain(bench: Bench, circuit: Circuit) -> bool:
    return bench.battery.can_source_current and bench.calibrates("shunt", Wiring.of_shunt(circuit))


def acquire(
    run: Run,
    circuit: Circuit,
    battery: float,
    channel: Channel,
    moving: list[Trace],
    *,
    plateaus: bool = False,
) -> Raw:
    """Stop the plate for the zeros, then drive known currents. `moving` gives the frequency.

    `plateaus` says that this TENG's current is flat while its speed is.
    """
    bench = run.bench
    traces = dict(zip(("current", "control"), moving, strict=False))
    settings: dict[str, Label] = {
        "circuit": circuit.value,
        "frequency": run.motion.frequency,
        "gain_tolerance": bench.scope.gain_tolerance,
        "plateaus": plateaus,
    }
    bench.check()
    if not circuit_model(circuit).is_pulsed and bench.calibrates("zero"):
        bench.stop()
        bench.battery.hold(0.0)  # not off, or its reservoir would go on feeding the diodes
        bench.clock.wait(_EMPTYING)
        traces |= numbered("no battery", _steady(bench, channel, *_ZERO_SAMPLES))
        # In this order, the TENG is empty, and no last trickle of its own passes the bridge.
        bench.battery.hold(battery)
        traces |= numbered("zero", _steady(bench, channel, *_ZERO_SAMPLES))
        bench.battery.check()
    if can_calibrate_gain(bench, circuit):
        bench.wire(Wiring.of_shunt(circuit))
        resistance = shunt_resistance(bench.config, circuit).value
        # The current belongs on the range's longer side, unless only noise chose that side.
        for reach in sorted((channel.high, -channel.low), reverse=True):
            levels = _levels(bench, channel, min(reach / resistance, _LARGEST_CURRENT))
            if not levels.traces["level 1 1"].clipped:
                break
        traces, settings = {**traces, **levels.traces}, {**settings, **levels.settings}
    return Raw(traces, settings)


def _levels(bench: Bench, channel: Channel, full: float) -> Raw:
    traces, currents = dict[str, Trace](), {}
    for i, share in enumerate(_SHARES_OF_RANGE, 1):
        currents[f"current {i}"] = bench.battery.source_current(share * full).pack()
        traces |= numbered(f"level {i}", _steady(bench, channel, *_LEVEL_SAMPLES))
        bench.battery.check()
    return Raw(traces, currents)


def _steady(bench: Bench, channel: Channel, samples: int, most: int) -> list[Trace]:
    points = min(samples, bench.scope.max_points)
    records = gather(
        lambda: bench.scope.capture([channel], _WHOLE_MAINS_CYCLES, points), samples, most
    )
    return [trace for (trace,) in records]


@method(ShuntCalibration)
def evaluate(raw: Raw, notebook: Notebook) -> ShuntCalibration:
    circuit, label = Circuit(str(raw.settings["circuit"])), notebook.key
    volts_per_amp = shunt_resistance(notebook.config, circuit) * uncalibrated_gain(raw)
    against = "data sheets"
    warnings: list[str] = []
    if "current 1" in raw.settings:
        measured = _slope(raw, label, volts_per_amp.value, notebook.config.channels.shunt)
        warnings += _gain_warnings(measured.value / volts_per_amp.value, volts_per_amp.relative_u)
        volts_per_amp, against = measured, "the source meter"
    zero = _level(series("zero", raw.traces), f"zero, {label}") if "zero 1" in raw.traces else None
    reverse_current = None
    if zero and "no battery 1" in raw.traces:
        drain = (
            _level(series("no battery", raw.traces), f"true zero, {label}") - zero
        ) / volts_per_amp
        # Without the source meter's current, nothing has told which way round the shunt is.
        reverse_current = (drain if "current 1" in raw.settings else abs(drain)).with_unit("A")
        reverse_current /= circuit_model(circuit).rectifier.blocking
    if circuit_model(circuit).has_control_signal and zero:
        warnings += _timing_warnings(raw)
    return ShuntCalibration(
        circuit=circuit.value,
        volts_per_amp=volts_per_amp.with_unit("V/A"),
        against=against,
        frequency=_frequency(raw, label),
        zero=zero,
        reverse_current=reverse_current,
        plateaus="current 1" in raw.settings or bool(raw.settings.get("plateaus")),
        warnings=tuple(warnings),
    )


def _level(records: list[Trace], cause: str) -> Quantity:
    """The mean over whole mains cycles."""
    spans = max(int(records[0].duration / _WHOLE_MAINS_CYCLES), 1)
    count = round(spans * _WHOLE_MAINS_CYCLES / records[0].dt)
    values = np.concatenate([record.values[:count] for record in records])
    noise = np.diff(values).std() / np.sqrt(2)
    return Quantity.measured(values.mean(), noise / np.sqrt(len(values)), "V", cause)


def _slope(raw: Raw, label: str, expected: float, channel: int) -> Quantity:
    steps = range(1, len(_SHARES_OF_RANGE) + 1)
    top, middle, bottom = (
        _level(series(f"level {i}", raw.traces), f"level {i}, {label}") for i in steps
    )
    high, half, none = (Quantity.unpack(raw.settings[f"current {i}"]) for i in steps)
    slope, lower = (top - bottom) / (high - none), (middle - bottom) / (half - none)
    if abs(lower.value) < 0.03 * expected:
        raise MeasurementError(
            f"a steady current through the shunt does not show on channel {channel}, as with "
            "AC coupling, swapped channels or an open lead; couple it directly to the shunt"
        )
    bend = slope / lower - 1
    if raw.traces["level 1 1"].clipped or abs(bend.value) > max(ALARM_SIGMAS * bend.u, 0.02):
        raise MeasurementError(
            f"twice the current reads {2 * (1 + bend.value):.2f} times as much, so something "
            "ahead of the scope clips; check any buffer's supply, or use a smaller shunt"
        )
    return slope


def _gain_warnings(ratio: float, u_ratio: float) -> list[str]:
    warnings = [REVERSED] if ratio < 0 else []
    if abs(abs(ratio) - 1) > max(ALARM_SIGMAS * u_ratio, 0.05):
        tenfold = not 0.2 < abs(ratio) < 5
        cause = "a ×10 probe set as ×1, or the reverse" if tenfold else "a shunt of another value"
        warnings.append(
            f"the scope reads {abs(ratio):.3g} times what the bench file's shunt should give, as "
            f"with {cause}; corrected against the source meter"
        )
    return warnings


def _frequency(raw: Raw, label: str) -> Quantity:
    nominal, current = float(raw.settings["frequency"]), raw.traces["current"]
    if "control" in raw.traces and len(edges := control_edges(raw.traces["control"])) > 1:
        return frequency_of(np.diff(edges), current.dt, label)
    unseen = Quantity.within(nominal, 0.02 * nominal, "Hz", "motion frequency, not measured")
    return repeat_frequency(current, nominal, label) or unseen


def _timing_warnings(raw: Raw) -> list[str]:
    edges = control_edges(raw.traces["control"])
    lag = switch_lag(raw.traces["current"], edges, raw.traces["zero 1"]) if len(edges) > 2 else None
    if lag is None or lag < _LATE:
        return []
    return [
        f"the current ends {lag:.0%} of a cycle before the switch fires, which costs energy: the "
        "switch fires late, or a leak takes all that the slowing plate gives; shorten the control "
        "circuit's time constant, or look for the leak"
    ]
