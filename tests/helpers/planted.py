"""Random simulated benches, and the true values that a run on one should find."""

import math

from tenglab.circuits import Circuit
from tenglab.sim_instruments.physics.harvester import default_gaps, settle
from tenglab.sim_instruments.physics.truth import PRESS, STROKE, Truth, stream

MOTOR_ACCELERATION = 3.0


def random_truth(seed):
    """V_oc 50-400 V, C_min 40-300 pF, β 1.3-7, and every part somewhere inside its tolerance."""
    random = stream(seed, "TENG")

    def between(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    v_oc, c_min, beta = between(50, 400), between(40e-12, 300e-12), between(1.3, 7)
    return Truth(v_oc, c_min, c_min * beta).scattered(seed, losses=True)


def true_energy(truth, circuit, battery):
    gaps = default_gaps(STROKE, PRESS, MOTOR_ACCELERATION)
    return settle(truth, Circuit(circuit), battery, gaps, tolerance=1e-6).energy


def against_truth(summary, truth):
    """(name, value, u, truth) for the results in `show --json`, and its sizeable energy points."""
    results = summary["results"]
    rows = [
        (name, results[name]["value"], results[name]["u"], getattr(truth, name))
        for name in ("c_min", "c_max", "v_oc")
        if name in results
    ]
    for circuit in Circuit:
        points = [point for point in summary["points"] if point["circuit"] == circuit]
        truths = [true_energy(truth, circuit, point["battery"]) for point in points]
        rows += [
            (circuit.value, point["measured"]["value"], point["measured"]["u"], energy)
            for point, energy in zip(points, truths, strict=True)
            if energy > max(truths) / 10
        ]
    return rows


def assert_recovered(summary, truth, parameters=0.02, energies=0.04):
    rows = against_truth(summary, truth)
    assert rows
    for name, value, _, true in rows:
        tolerance = energies if name in list(Circuit) else parameters
        assert abs(value / true - 1) < tolerance, f"{name}: {value} for a true {true}"
