"""From the raw data of the V_oc step to one value, by one route or by two."""

from dataclasses import replace

from tenglab.analysis.voc import saturation
from tenglab.analysis.voc.recharge import change_in_output
from tenglab.circuits import Circuit
from tenglab.errors import MeasurementError
from tenglab.harvesting.bridge import join_routes
from tenglab.harvesting.prediction import Harvester
from tenglab.measurements import Capacitance, OpenCircuitVoltage
from tenglab.quantity import Quantity
from tenglab.record import Raw
from tenglab.run.methods import ALARM_SIGMAS, DRIFTING, Notebook, method
from tenglab.units import format_value

from .open_and_shorted import shorted_charge, surface_conductance

_FEWEST_READINGS = 8
_LEAST_DRIFT = 0.005
_LEAST_GAP, _BRIDGES_GAP = 0.01, 0.03
_HEAVY_LEAK = 0.05  # of the TENG's own conductance through a bridge


@method(OpenCircuitVoltage, watch="v_oc")
def evaluate(raw: Raw, notebook: Notebook) -> OpenCircuitVoltage:
    capacitance = notebook.result(raw.settings["capacitance"], Capacitance)
    frequency = float(raw.settings["frequency"])
    shorted, leak = shorted_charge(raw, notebook.key), surface_conductance(raw, notebook.key)
    by_charge = (shorted.q_sc / capacitance.c_min).with_unit("V") if shorted else None
    scatter = shorted.scatter if shorted else None
    try:
        result = _by_saturation(raw, notebook, capacitance, leak, scatter)
    except MeasurementError as error:
        if by_charge is None:
            raise
        warning = (
            f"V_oc is Q_sc/C_min alone, since {error}; the diodes' reverse current or a leak "
            "across the TENG may also take all that it gives"
        )
        result = OpenCircuitVoltage(v_oc=by_charge, warnings=(warning,))
    result = replace(
        result,
        v_oc_by_charge=by_charge,
        cycle_scatter=scatter,
        surface_conductance=leak,
        surface_leak=1 / leak if leak and leak.value > 3 * leak.u else None,
        warnings=(*result.warnings, *_leak_warnings(raw, leak, capacitance, frequency)),
    )
    if by_charge is None or result.v_sat is None:
        return result
    config = notebook.config
    parts = config.circuit(Circuit.FWR)
    harvester = Harvester.from_measurements(
        Circuit.FWR, capacitance, result, None, parts, frequency, config.relay_capacitance
    )
    joined = join_routes(result, harvester, parts)
    return replace(joined, warnings=(*joined.warnings, *_gap_warnings(joined)))


def _by_saturation(
    raw: Raw,
    notebook: Notebook,
    capacitance: Capacitance,
    leak: Quantity | None,
    scatter: Quantity | None,
) -> OpenCircuitVoltage:
    config, settings, curve = notebook.config, raw.settings, raw.traces["charge"]
    meter = config.voltmeter.resistance if config.voltmeter else None
    if not meter and settings["meter_resistance"]:
        meter = Quantity.unpack(settings["meter_resistance"])
    parts = config.circuit(Circuit.FWR)
    result = saturation(
        curve,
        capacitance.c_min,
        capacitance.c_max,
        capacitor=config.parts.capacitor,
        meter_resistance=meter,
        diode_drop=parts.diode_drop,
        frequency=float(settings["frequency"]),
        droop=raw.traces.get("droop"),
        meter_gain=Quantity.unpack(settings["meter_gain"]),
        meter_offset=Quantity.unpack(settings["meter_offset"]),
        diode=parts.diode,
        diode_capacitance=parts.diode_capacitance,
        stray_capacitance=config.relay_capacitance,
        surface_conductance=max(float(leak or 0.0), 0.0),
        scatter=None if scatter is None else scatter.value + 2 * scatter.u,
    )
    drift = _drift_warnings(raw, result, scatter)
    return replace(result, warnings=(*result.warnings, *drift))


def _drift_warnings(raw: Raw, result: OpenCircuitVoltage, scatter: Quantity | None) -> list[str]:
    second = raw.traces.get("second charge")
    if second is None or len(second) < _FEWEST_READINGS or not result.time_constant:
        return []
    change = change_in_output(raw.traces["charge"], second, result.time_constant.value)
    if scatter:
        cycles = min(second.duration, result.time_constant.value) * float(raw.settings["frequency"])
        change = change.with_error(3 * scatter.value / cycles**0.5, "scatter between cycles")
    if abs(change.value) < max(ALARM_SIGMAS * change.u, _LEAST_DRIFT):
        return []
    also = "" if scatter else "its output scatters from cycle to cycle, or "
    return [f"a second charge differs from the first by {change.value:+.1%}: {also}{DRIFTING}"]


def _leak_warnings(
    raw: Raw, leak: Quantity | None, capacitance: Capacitance, frequency: float
) -> list[str]:
    remedy = "dry the air, and clean the TENG, its leads and any relays"
    if leak is None:
        too_fast = f"a leak across the TENG drains it too fast to be timed; {remedy}"
        return [too_fast] if "leak" in raw.traces else []
    own = 2 * frequency * (capacitance.c_min + capacitance.c_max).value
    if leak.value < _HEAVY_LEAK * own:
        return []
    size = format_value(1 / leak.value, "Ω", digits=2)
    return [
        f"a surface leak of {size} across the TENG lowers its output, as in humid air; {remedy}"
    ]


def _gap_warnings(result: OpenCircuitVoltage) -> list[str]:
    saturated, shorted = result.v_oc_by_saturation, result.v_oc_by_charge
    if not (saturated and shorted):
        return []
    gap = saturated / shorted - 1
    if abs(gap.value) < max(3 * gap.u, _LEAST_GAP):
        return []
    bridge = f"a bridge of {result.bridge_capacitance}, more than the bench file's, " * (gap < 0)
    # The second charge would have shown a drift as small as a bridge's effect.
    drift = "" if -_BRIDGES_GAP < gap.value < 0 else ", or a surface charge that is still drifting"
    return [
        f"V_oc is {saturated} from saturation but {shorted} from Q_sc/C_min, as with {bridge}"
        f"{'or ' * (not drift)}C_min and C_max of another sample{drift}; "
        "the result leans on the second"
    ]
