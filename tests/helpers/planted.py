"""Random simulated benches, and the true values that a run on one should find."""

import math
from dataclasses import replace

from tenglab.bench.wiring import BENCH_CIRCUITS
from tenglab.circuits import HALF_WAVE, Circuit
from tenglab.modes import Mode
from tenglab.sim_instruments.physics.settled import motor_gaps, settle
from tenglab.sim_instruments.physics.truth import STROKE, Truth, stream

MOTOR_ACCELERATION = 3.0


def _drawer(seed, name):
    random = stream(seed, name)
    return lambda low, high: math.exp(random.uniform(math.log(low), math.log(high)))


def random_truth(seed):
    """V_oc 50-400 V, C_min 40-300 pF, β 1.3-7, and every part somewhere inside its tolerance."""
    between = _drawer(seed, "TENG")
    v_oc, c_min, beta = between(50, 400), between(40e-12, 300e-12), between(1.3, 7)
    return Truth(v_oc, c_min, c_min * beta).scattered(seed, losses=True)


def random_in_mode(seed, mode, excess=None):
    """V_oc 50-400 V and C_min 20-300 pF. β − 1 is drawn between the two of `excess`, or is 0."""
    between = _drawer(seed, "TENG")
    v_oc, c_min = between(50, 400), between(20e-12, 300e-12)
    beta = 1 + between(*excess) if excess else 1.0
    return Truth(v_oc, c_min, c_min * beta, mode=Mode(mode)).scattered(seed, losses=True)


def random_real_bench(seed, truth=None):
    """Such a TENG with every real effect drawn far beyond the bench file, and a motion's rate."""
    between, truth = _drawer(seed, "real parts"), truth or random_truth(seed)

    def drawn(parts):
        diode = replace(
            parts.diode, reverse_current=between(1e-11, 1e-8), capacitance=between(1e-12, 12e-12)
        )
        switch = between(10e-12, 60e-12) if parts.switch_capacitance else 0.0
        return replace(parts, diode=diode, switch_capacitance=switch)

    circuits = {circuit: drawn(truth.circuits[circuit]) for circuit in Circuit}
    bridge, other = circuits[Circuit.FWR], _drawer(seed, "half-wave")
    diode = replace(  # of the bridge's type
        bridge.diode,
        capacitance=bridge.diode.capacitance * other(0.85, 1.15),
        reverse_current=other(1e-11, 1e-8),
    )
    circuits[HALF_WAVE] = replace(truth.circuits[HALF_WAVE], diode=diode)
    truth = replace(
        truth,
        circuits=circuits,
        winding_capacitance=between(5e-12, 30e-12),
        series_resistance=between(10, 5e3),
        loss_tangent=between(2e-4, 0.02),
        surface_leak=between(2e9, 1e12),
        fringing=between(0.05, 3),
        bounce=between(0.001, 0.03),
        cycle_scatter=between(5e-4, 0.015),
    )
    return truth, float(f"{between(1, 10):.2g}")


def moving_at(text, frequency):
    """A simulated bench's file, with another rate of motion."""
    assert "frequency = 10.0" in text
    return text.replace("frequency = 10.0", f"frequency = {frequency}")


def true_energy(truth, circuit, battery, frequency=10.0, shaker=False):
    """A shaker speeds up for one half of each stroke, and slows down for the other."""
    acceleration = 16.0001 * STROKE * frequency**2 if shaker else MOTOR_ACCELERATION
    gaps = motor_gaps(truth, acceleration, frequency)
    return settle(
        truth, Circuit(circuit), battery, gaps, frequency=frequency, tolerance=1e-6
    ).energy


def against_truth(summary, truth, frequency=10.0, *, predictions=False, shaker=False):
    """(name, value, u, truth) for the results in `show --json`, and its sizeable energy points."""
    results = summary["results"]
    rows = [
        (name, results[name]["value"], results[name]["u"], getattr(truth, name))
        for name in ("c_min", "c_max", "v_oc")
        if name in results
    ]
    for circuit in BENCH_CIRCUITS:
        points = [point for point in summary["points"] if point["circuit"] == circuit]
        truths = [
            true_energy(truth, circuit, point["battery"], frequency, shaker) for point in points
        ]
        kinds = {"measured": circuit.value, "predicted": f"{circuit.value} predicted"}
        rows += [
            (kinds[kind], point[kind]["value"], point[kind]["u"] or 0.0, energy)
            for kind in list(kinds)[: 1 + predictions]
            for point, energy in zip(points, truths, strict=True)
            if energy > max(*truths, 0.0) / 10
        ]
    return rows


def assert_recovered(summary, truth, parameters=0.02, energies=0.04):
    rows = against_truth(summary, truth)
    assert rows
    for name, value, _, true in rows:
        tolerance = energies if name in BENCH_CIRCUITS else parameters
        assert abs(value / true - 1) < tolerance, f"{name}: {value} for a true {true}"
