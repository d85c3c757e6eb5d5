"""The open-circuit voltage, from where a capacitor that is charged through a bridge ends up."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tenglab.analysis.voc import TooShortError, saturation
from tenglab.analysis.voc.recharge import change_in_output
from tenglab.bench.wiring import Wiring
from tenglab.circuits import Circuit
from tenglab.measurements import Capacitance, OpenCircuitVoltage
from tenglab.quantity import Quantity
from tenglab.record import Label, Raw
from tenglab.roles import Reading, Role
from tenglab.run import Run
from tenglab.run.methods import ALARM_SIGMAS, DRIFTING, Notebook, method
from tenglab.trace import Trace

from . import plate

LONGEST_CHARGE = 1800.0
_HIGHEST_RANGE = 200.0
_GOOD_ENOUGH = 5e-4
_FEWEST_READINGS = 8
_LEAST_DRIFT = 0.005


def open_circuit_voltage(run: Run, capacitance: Capacitance) -> OpenCircuitVoltage:
    """Measure V_sat, and from it V_oc = (1+β)·(V_sat + 2·V_D).

    Args:
        run: The open run, which holds the bench and stores the result.
        capacitance: The result of `capacitance`.
    """
    bench, capacitance_key = run.bench, run.key_of(capacitance)
    ceiling = min(_HIGHEST_RANGE, 0.8 * bench.config.limits.voltmeter)

    def acquire() -> Raw:
        plate.place(run, Wiring.CHARGE)
        accuracy = bench.voltmeter.configure("V", ceiling)
        progress = _Progress(capacitance, run.motion.frequency, accuracy.gain)
        traces = {"charge": _charge(run, ceiling, progress.is_enough)}
        if bench.calibrates("droop"):
            seconds = max(progress.time_constant / 3, 0.5)
            traces["droop"] = _read(run, lambda r: len(r) >= 5 and _span(r) >= seconds)
        if bench.automatic(Role.VOLTMETER, Role.SWITCH) and bench.switch.offers(Wiring.DISCHARGE):
            seconds = max(progress.time_constant, 1.5)
            traces["second charge"] = _charge(run, ceiling, lambda r: _span(r) >= seconds)
        meter = bench.voltmeter.resistance
        settings: dict[str, Label] = {
            "capacitance": capacitance_key,
            "frequency": run.motion.frequency,
            "meter_gain": Quantity.within(1.0, accuracy.gain, "", "voltmeter gain").pack(),
            "meter_offset": Quantity.within(0.0, accuracy.offset, "V", "voltmeter offset").pack(),
            "meter_resistance": meter.pack() if meter else "",
        }
        return Raw(traces, settings)

    return run.step("voc", acquire, _evaluate)


@method(OpenCircuitVoltage, watch="v_oc")
def _evaluate(raw: Raw, notebook: Notebook) -> OpenCircuitVoltage:
    config, settings = notebook.config, raw.settings
    capacitance = notebook.result(settings["capacitance"], Capacitance)
    meter = config.voltmeter.resistance if config.voltmeter else None
    if not meter and settings["meter_resistance"]:
        meter = Quantity.unpack(settings["meter_resistance"])
    result = saturation(
        raw.traces["charge"],
        capacitance.c_min,
        capacitance.c_max,
        capacitor=config.parts.capacitor,
        meter_resistance=meter,
        diode_drop=config.circuit(Circuit.FWR).diode_drop,
        frequency=float(settings["frequency"]),
        droop=raw.traces.get("droop"),
        meter_gain=Quantity.unpack(settings["meter_gain"]),
        meter_offset=Quantity.unpack(settings["meter_offset"]),
    )
    return replace(result, warnings=(*result.warnings, *_drift_warnings(raw, result)))


def _drift_warnings(raw: Raw, result: OpenCircuitVoltage) -> list[str]:
    second = raw.traces.get("second charge")
    if second is None or len(second) < _FEWEST_READINGS or not result.time_constant:
        return []
    change = change_in_output(raw.traces["charge"], second, result.time_constant.value)
    if abs(change.value) < max(ALARM_SIGMAS * change.u, _LEAST_DRIFT):
        return []
    return [f"a second charge differs from the first by {change.value:+.1%}: {DRIFTING}"]


class _Progress:
    """Fits the curve as it grows, to end it as soon as V_sat is known well enough."""

    def __init__(self, capacitance: Capacitance, frequency: float, meter_accuracy: float) -> None:
        self._teng = capacitance.c_min.value, capacitance.c_max.value
        self._frequency = frequency
        self._good_enough = max(_GOOD_ENOUGH, meter_accuracy / 2)
        self._next_fit = 10 / frequency
        self.time_constant = 0.0

    def is_enough(self, readings: list[Reading]) -> bool:
        elapsed = _span(readings)
        if len(readings) < _FEWEST_READINGS or elapsed < self._next_fit:
            return False
        self._next_fit = 1.2 * elapsed
        try:
            fit = saturation(_trace(readings), *self._teng, frequency=self._frequency)
        except TooShortError:
            return elapsed > LONGEST_CHARGE
        assert fit.time_constant and fit.v_sat
        self.time_constant = fit.time_constant.value
        bend = elapsed / self.time_constant
        known = bend > 1.5 and fit.v_sat.relative_u < self._good_enough
        return known or bend > 6 or elapsed > LONGEST_CHARGE


def _charge(run: Run, ceiling: float, is_enough: Callable[[list[Reading]], bool]) -> Trace:
    """Charge from empty, and stop short of what the meter's input can stand."""

    def is_done(readings: list[Reading]) -> bool:
        now, before = abs(readings[-1].value), abs(readings[max(len(readings) - 2, 0)].value)
        return now + 2 * max(now - before, 0.0) > ceiling or is_enough(readings)

    if run.bench.switch.offers(Wiring.DISCHARGE):
        run.bench.wire(Wiring.DISCHARGE)
    plate.start_motion(run, Wiring.CHARGE)
    curve = _read(run, is_done)
    run.bench.check()
    run.bench.stop()
    return curve


def _read(run: Run, is_done: Callable[[list[Reading]], bool]) -> Trace:
    readings = [run.bench.voltmeter.read()]
    while not is_done(readings):
        readings.append(run.bench.voltmeter.read())
    return _trace(readings)


def _span(readings: list[Reading]) -> float:
    return readings[-1].time - readings[0].time


def _trace(readings: list[Reading]) -> Trace:
    times = np.array([reading.time - readings[0].time for reading in readings])
    volts = np.array([reading.value for reading in readings])
    return Trace("capacitor", "V", volts, float(times[-1]) / max(len(times) - 1, 1), stamps=times)
