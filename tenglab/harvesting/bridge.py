"""V_oc from two routes at once, and what their gap tells of the bridge between them."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from tenglab.bench.config import CircuitParts
from tenglab.harvesting.prediction import Harvester
from tenglab.harvesting.refinement import loosely, refine
from tenglab.measurements import OpenCircuitVoltage
from tenglab.quantity import Quantity

_USUAL_DIODE = 4e-12
_CHORD = (0.2, 0.8)  # of the curve's time: where an exponential fit has its weight
_HIGHEST = 0.95  # of V_sat; above that, the model has a corner where real diodes have a bend
_MODEL_ERROR = 1e-3


def join_routes(
    result: OpenCircuitVoltage, fwr: Harvester, parts: CircuitParts
) -> OpenCircuitVoltage:
    """`result` has V_sat, and V_oc both from that and from the charge. `fwr` has its bridge."""
    assert result.v_sat and result.fit and result.v_oc_by_charge
    v_sat = result.v_sat.with_error(_MODEL_ERROR * result.v_sat.value, "model of the bridge")
    # V_sat is where the curve would end without the diodes' reverse current.
    fwr = replace(fwr, reverse_current=Quantity(0.0))
    low, high = np.quantile(result.fit.y, _CHORD)
    high = min(high, _HIGHEST * v_sat.value)
    expected = partial(_v_sat, chord=(min(low, 0.75 * high), high))

    unknown = Quantity.measured(result.v_oc.value, 1e3 * result.v_oc.value, "V", "unknown")
    loose = replace(fwr, diode_capacitance=loosely(fwr.diode_capacitance, _USUAL_DIODE, "diodes"))
    stated = loose if parts.diode_capacitance is None else fwr
    alone = refine(replace(stated, v_oc=unknown), ["v_oc"], expected, [v_sat]).parts["v_oc"]
    alone = alone.without_errors("unknown")
    free = ["v_oc", "diode_capacitance", "diode_drop"]
    joined = refine(replace(loose, v_oc=result.v_oc_by_charge), free, expected, [v_sat])
    if math.isinf(joined.widening):
        return replace(result, v_oc=result.v_oc_by_charge, v_oc_by_saturation=alone)
    fwr = fwr.changed(joined.parts)
    share = replace(fwr.diode, capacitance=1.0).mean_capacitance(v_sat.value)
    return replace(
        result,
        v_oc=fwr.v_oc,
        v_oc_by_saturation=alone,
        diode_capacitance=fwr.diode_capacitance,
        bridge_capacitance=share * fwr.diode_capacitance + fwr.stray_capacitance,
        diode_drop=joined.parts.get("diode_drop"),
    )


def _v_sat(fwr: Harvester, chord: tuple[float, float]) -> list[Quantity]:
    """Where the chord through the charge per cycle at two voltages meets zero."""
    low, high = (Quantity(float(volts), "V") for volts in chord)
    more, less = (fwr.predict(volts).energy / volts for volts in (low, high))
    return [high + less / (more - less) * (high - low) if more > less else low]
