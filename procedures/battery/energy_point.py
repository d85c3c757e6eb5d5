"""From one point's raw traces to its energy, set beside the model's."""

from dataclasses import replace
from typing import Any

import numpy as np

from tenglab.analysis.energy import pulse
from tenglab.analysis.energy.timing import control_edges
from tenglab.circuits import HALF_WAVE, Circuit
from tenglab.errors import MeasurementError
from tenglab.measurements import Capacitance, EnergyPoint, Inductor
from tenglab.model import circuit_model
from tenglab.quantity import Quantity
from tenglab.record import Raw
from tenglab.run.methods import ALARM_SIGMAS, Notebook, method
from tenglab.trace import Axis, Curve, Trace, outline

from .charge_meter import PULSES
from .point_data import PointData
from .shunt import ShuntCalibration

_CURRENT, _CONTROL = Axis("Battery current", "A"), Axis("Control", "V")
_ALL_CHARGE = "all charge into the battery, net of what the diodes take back"
_PULSES_ONLY = (
    "the two switching pulses and their ringing; leakage through the battery is below a scope's "
    "noise"
)
_UNSEEN_DRAIN = (
    "the diodes' reverse current was not measured, and makes the energy read high; let the run "
    "take the scope's zero, or name the diode in the bench file"
)
_DRAINED_BETWEEN_PULSES = (
    "between the pulses, the diodes' reverse current takes back over 5 % of what is counted, by "
    "the model's estimate (`between_pulses`); use low-leakage diodes"
)
_WORTH_SAYING, _ROUNDING = 0.05, 1e-3
_WIDTH_TOLERANCE = 0.02
_CLOSE_UP = 0.12  # of a cycle, to each side of an edge


@method(EnergyPoint, watch="measured", steady_within=0.01)
def evaluate(raw: Raw, notebook: Notebook) -> EnergyPoint:
    data = PointData.of(raw, notebook)
    battery, calibration, harvester = data.battery, data.calibration, data.harvester
    nominal = float(raw.settings["battery"])
    expected, pulsed = harvester.predict(battery), harvester.traits.is_pulsed
    charge, warnings = data.flowed(raw, notebook.key)
    # The battery is never quite at the stated voltage, which matters where the curve is steep.
    off_the_mark = Quantity(
        0.0, "J", {c: expected.energy.errors.get(c, 0.0) for c in battery.errors}
    )
    drained = data.drained * battery
    measured = charge * battery - drained - off_the_mark
    predicted = expected.energy - off_the_mark
    if charging := predicted.value + drained.value > _ROUNDING * drained.value:
        predicted += data.model_error(notebook.key) * battery
    inductor = notebook.optional(raw, "inductor", Inductor)
    if charge.value < ALARM_SIGMAS * charge.u:
        _refuse_silence(harvester.circuit, measured, predicted, drained)
        if charge.value < 0 or not charging:  # only noise: a bridge gives, or rests
            measured = replace(measured, value=0.0 - drained.value)
    elif pulsed and inductor and raw.settings["inductor_measured"]:
        warnings += _timing_warnings(raw, inductor, notebook)
    if not (pulsed or calibration.reverse_current or harvester.reverse_current.value):
        warnings += (_UNSEEN_DRAIN,)
    if (between := expected.between_pulses) and -between.value > _WORTH_SAYING * measured.value > 0:
        warnings += (_DRAINED_BETWEEN_PULSES,)
    return EnergyPoint(
        circuit=harvester.circuit.value,
        battery=nominal,
        measured=measured,
        predicted=predicted,
        counts=_PULSES_ONLY if pulsed else _ALL_CHARGE,
        frequency=calibration.frequency,
        control_power=harvester.control_power,
        peak_voltage=expected.peak_voltage,
        diode_drop=expected.diode_drop,
        alpha_1=expected.alpha_1,
        alpha_2=expected.alpha_2,
        reverse_current=calibration.reverse_current,
        between_pulses=between,
        closed_form=Quantity(nominal * harvester.as_in_paper().solver()(nominal).charge, "J"),
        leak_1=expected.leak_1,
        leak_2=expected.leak_2,
        warnings=warnings,
        **(_waveforms(raw, calibration) if raw.settings["drawn"] else {}),
    )


def _refuse_silence(
    circuit: Circuit, measured: Quantity, predicted: Quantity, drained: Quantity
) -> None:
    """No current is an answer only where the battery may be too high to charge."""
    if (predicted + drained).value > 10 * (predicted - measured).u:
        pulsed = circuit_model(circuit).is_pulsed
        cause = "a switch that never fires or leaks badly" if pulsed else "a stalled motor"
        if circuit is HALF_WAVE:
            cause = f"the TENG's leads the wrong way round, {cause}"
        raise MeasurementError(
            f"{circuit.label} gives no current where the model expects {predicted}, as with "
            f"{cause}, an open lead or swapped channels; check those, and V_oc if it was typed"
        )


def _timing_warnings(raw: Raw, inductor: Inductor, notebook: Notebook) -> tuple[str, ...]:
    """A pulse's width tells C_T at the moment of firing, and so where the plate was."""
    narrow, wide = (pulse(raw.traces[f"{name} 1"], label=name).width for name in PULSES)
    if not wide or not narrow:
        return ()
    teng = notebook.result(raw.settings["capacitance"], Capacitance)
    relays = notebook.config.relay_capacitance  # they ring along, and widen the narrow pulse most
    evened = ((1 + relays / teng.c_max) / (1 + relays / teng.c_min)) ** 0.5
    shortfall = 1 - (wide / narrow) / (evened * inductor.t_on_1 / inductor.t_on_2)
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
