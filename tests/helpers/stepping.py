"""The circuits stepped plainly in time, in the paper's variables, as a reference for the model."""

import math

from tenglab.circuits import Circuit


def step_to_steady_state(circuit, teng, gaps, threshold, alphas, leak, frequency=10.0):
    """The battery's charge and the peak |V_T| in a settled cycle. `gaps` spans one cycle."""
    sources = [teng.v_oc * gap for gap in gaps]
    elastances = [1 / teng.c_max + gap * (1 / teng.c_min - 1 / teng.c_max) for gap in gaps]
    last = len(gaps) - 1
    drain = 1 / (frequency * last * leak) / 2
    clamp = math.inf if circuit == Circuit.S_SSHI else threshold
    flips = {} if circuit == Circuit.FWR else dict(zip((last, last // 2), alphas, strict=True))
    charge, voltage, start = 0.0, 0.0, math.inf
    while abs(charge - start) > 1e-8 * teng.c_min * teng.v_oc:
        start, passed, peak = charge, 0.0, 0.0
        for i in range(1, last + 1):
            charge += drain * voltage
            voltage = (sources[i] - charge * elastances[i]) / (1 + drain * elastances[i])
            voltage = min(max(voltage, -clamp), clamp)
            settled = (sources[i] - voltage) / elastances[i]
            if abs(voltage) == clamp:
                passed += abs(settled - charge - drain * voltage)
            charge, peak = settled, max(peak, abs(voltage))
            if i in flips:
                held = min(max(voltage, -threshold), threshold) if math.isinf(clamp) else 0.0
                swing = (1 + flips[i]) * (voltage - held)
                voltage -= swing
                charge += swing / elastances[i]
                passed += abs(swing) / elastances[i] if math.isinf(clamp) else 0.0
    return passed, peak
