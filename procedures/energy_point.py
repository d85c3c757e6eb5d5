"""From one point's raw traces to its energy, set beside the model's."""

from dataclasses import replace
from typing import Any

import numpy as np

from tenglab.analysis.energy import pulse
from tenglab.analysis.energy.timing import control_edges
from tenglab.circuits import Circuit
from tenglab.errors import MeasurementError
from tenglab.harvesting.prediction import predict
from tenglab.measurements import Capacitance, EnergyPoint, Inductor, OpenCircuitVoltage
from tenglab.model import circuit_model
from tenglab.quantity import Quantity, as_quantity
from tenglab.record import Raw
from tenglab.run.methods import ALARM_SIGMAS, Notebook, method
from tenglab.trace import Axis, Curve, Trace, outline

from .charge_meter import PULSES, charge_per_cycle, samples_in
from .settling import STEADY_WITHIN
from .shunt import ShuntCalibration

_CURRENT, _CONTROL = Axis("Battery current", "A"), Axis("Control", "V")
_ALL_CHARGE = "all charge into the battery"
_PULSES_ONLY = "the two switching pulses; leakage through the battery is below a scope's noise"
_WIDTH_TOLERANCE = 0.02
_CLOSE_UP = 0.12  # of a cycle, to each side of an edge


@method(EnergyPoint, watch="measured", steady_within=0.005)
def evaluate(raw: Raw, notebook: Notebook) -> EnergyPoint:
    calibration = notebook.result(raw.settings["calibration"], ShuntCalibration)
    circuit = Circuit(calibration.circuit)
    battery = as_quantity(Quantity.unpack(raw.settings["held"]), "V")
    parts, inductor = notebook.config.circuit(circuit), notebook.optional(raw, "inductor", Inductor)
    pulsed = circuit_model(circuit).is_pulsed
    expected = predict(
        circuit,
        battery,
        notebook.result(raw.settings["capacitance"], Capacitance),
        notebook.result(raw.settings["voc"], OpenCircuitVoltage),
        inductor,
        parts,
        calibration.frequency.value,
    )
    charge, warnings = charge_per_cycle(samples_in(raw.traces), calibration, notebook.key)
    if expected.settling_ratio:
        charge = charge.with_error(STEADY_WITHIN / 2 * charge.value, f"settling, {notebook.key}")
    # The battery is never quite at the stated voltage, which matters where the curve is steep.
    off_the_mark = Quantity(
        0.0, "J", {c: expected.energy.errors.get(c, 0.0) for c in battery.errors}
    )
    measured = charge * battery - off_the_mark
    predicted = expected.energy - off_the_mark
    if measured.value < ALARM_SIGMAS * measured.u:
        _refuse_silence(circuit, measured, predicted)
        if measured.value < 0 or not predicted.value:  # only noise: a bridge gives, or rests
            measured = replace(measured, value=0.0)
    elif pulsed and inductor and raw.settings["inductor_measured"]:
        warnings += _timing_warnings(raw, inductor)
    return EnergyPoint(
        circuit=circuit.value,
        battery=float(raw.settings["battery"]),
        measured=measured,
        predicted=predicted,
        counts=_PULSES_ONLY if pulsed else _ALL_CHARGE,
        frequency=calibration.frequency,
        control_power=parts.control_power,
        peak_voltage=expected.peak_voltage,
        diode_drop=expected.diode_drop,
        alpha_1=expected.alpha_1,
        alpha_2=expected.alpha_2,
        leak_1=expected.leak_1,
        leak_2=expected.leak_2,
        warnings=warnings,
        **(_waveforms(raw, calibration) if raw.settings["drawn"] else {}),
    )


def _refuse_silence(circuit: Circuit, measured: Quantity, predicted: Quantity) -> None:
    """No current is an answer only where the battery may be too high to charge."""
    if predicted.value > 10 * (predicted - measured).u:
        pulsed = circuit_model(circuit).is_pulsed
        cause = "a switch that never fires" if pulsed else "a stalled motor"
        raise MeasurementError(
            f"{circuit.label} gives no current where the model expects {predicted}, as with "
            f"{cause}, an open lead or swapped channels; check those, and V_oc if it was typed"
        )


def _timing_warnings(raw: Raw, inductor: Inductor) -> tuple[str, ...]:
    """A pulse's width tells C_T at the moment of firing, and so where the plate was."""
    narrow, wide = (pulse(raw.traces[f"{name} 1"], label=name).width for name in PULSES)
    if not wide or not narrow:
        return ()
    shortfall = 1 - (wide / narrow) / (inductor.t_on_1 / inductor.t_on_2)
    if shortfall.value < _WIDTH_TOLERANCE + ALARM_SIGMAS * shortfall.u:
        return ()
    return (
        "the two pulses are closer in width than C_min and C_max allow: the switch fires late, "
        "or the motor has lost steps; check the control circuit's delay",
    )


def _waveforms(raw: Raw, calibration: ShuntCalibration) -> dict[str, Any]:
    current, control = raw.traces.get("current"), raw.traces.get("control")
    traces = {"current": current} | {name: raw.traces.get(f"{name} 1") for name in PULSES}
    if current and control and not circuit_model(calibration.circuit).is_pulsed:
        traces |= _around_switching(current, control, calibration.frequency.value)
    curves = {name: _in_amps(trace, calibration) for name, trace in traces.items() if trace}
    return curves | ({"control": outline(control, "Control", _CONTROL, 600)} if control else {})


def _around_switching(current: Trace, control: Trace, frequency: float) -> dict[str, Trace]:
    """P-SSHI's own pulse bypasses the battery; this shows how soon after it the current resumes."""
    reach, close_ups = round(_CLOSE_UP / (frequency * current.dt)), {}
    for name, signal in zip(PULSES, (control, control.scaled(-1)), strict=True):
        for edge in np.round((control_edges(signal) - current.t0) / current.dt).astype(int):
            if reach <= edge < len(current) - reach:
                close_ups[name] = replace(
                    current.part(edge - reach, edge + reach), t0=-reach * current.dt
                )
    return close_ups


def _in_amps(trace: Trace, calibration: ShuntCalibration) -> Curve:
    """Without a measured zero: pulses leave the baseline most of the time, other currents least."""
    zero = calibration.zero or np.quantile(
        trace.values, 0.3 if circuit_model(calibration.circuit).is_pulsed else 0.03
    )
    amps = replace(trace, offset=trace.offset - float(zero)).scaled(
        1 / calibration.volts_per_amp.value
    )
    return outline(amps, "Battery current", _CURRENT)
