"""Runs whose energies come from stepping the simulated circuit, with known parts."""

import math
from dataclasses import replace

import numpy as np

from tenglab.circuits import Circuit
from tenglab.measurements import Capacitance, EnergyPoint, Inductor, OpenCircuitVoltage
from tenglab.quantity import Quantity
from tenglab.record import Header
from tenglab.sim_instruments.physics.coil import plain_coil
from tenglab.sim_instruments.physics.settled import settle
from tenglab.sim_instruments.physics.truth import CircuitTruth, Truth
from tenglab.store import save_run

COIL = plain_coil(0.085, 346.0)
PARTS = {
    Circuit.FWR: CircuitTruth(0.24, 220e3),
    Circuit.P_SSHI: CircuitTruth(0.24, 220e3, 304.0, 1.8e9, 1.03e-6),
    Circuit.S_SSHI: CircuitTruth(0.70, 100.0, 304.0, 2.5e9, 4.13e-6),
}
TRUTH = Truth(circuits=PARTS).ideal()
BENCH = """
[circuits.fwr]
diode_drop = "0.24 V ± 5%"
[circuits.p-sshi]
diode_drop = "0.24 V ± 5%"
switch_resistance = "304 ± 2%"
leak_resistance = "1.8G ± 2%"
control_power = "1.03 µW"
[circuits.s-sshi]
diode_drop = "0.7 V ± 5%"
shunt = "100"
switch_resistance = "304 ± 2%"
leak_resistance = "2.5G ± 2%"
control_power = "4.13 µW"
"""


def measurements(truth=TRUTH, relative_u=0.0, cycle=None, coil=COIL):
    """The capacitance, V_oc and inductor that a perfect bench would report."""

    def known(value, unit, cause):
        return Quantity.measured(value, value * relative_u, unit, cause)

    c_min, c_max = known(truth.c_min, "F", "C_min"), known(truth.c_max, "F", "C_max")
    states = {"l": known(coil.inductance, "H", "L"), "r": known(coil.resistance, "Ω", "R")}
    states |= dict.fromkeys(("f", "alpha", "t_on"), Quantity(math.pi))  # predictions ignore these
    return (
        Capacitance(c_min=c_min, c_max=c_max, beta=c_max / c_min, cycle=cycle),
        OpenCircuitVoltage(v_oc=known(truth.v_oc, "V", "V_oc")),
        Inductor(**{f"{name}_{i}": value for name, value in states.items() for i in (1, 2)}),
    )


def with_part(circuit, **changes):
    return replace(TRUTH, circuits=PARTS | {circuit: replace(PARTS[circuit], **changes)})


def sweep(circuit, truth=TRUTH, batteries=range(4, 45, 5), seed=0):
    """With 0.1 % of scatter in each point, and a gain error of 0.2 % that they share."""
    random = np.random.default_rng(seed)
    gain = Quantity.measured(random.normal(1, 0.002), 0.002, "", "gain")
    unused = Quantity(0.0)
    points = []
    for battery in batteries:
        energy = settle(truth, circuit, battery, coil=COIL).energy
        scatter = Quantity.measured(random.normal(1, 0.001), 0.001, "", f"{circuit} {battery}")
        points.append(
            EnergyPoint(
                circuit=circuit.value,
                battery=float(battery),
                measured=Quantity(energy, "J") * gain * scatter,
                predicted=Quantity(settle(TRUTH, circuit, battery, coil=COIL).energy, "J"),
                counts="all",
                frequency=Quantity(10.0, "Hz"),
                control_power=unused,
                peak_voltage=unused,
                diode_drop=unused,
            )
        )
    return points


def write_run(path, points=(), results=None, **header):
    results = measurements(relative_u=0.001) if results is None else results
    records = [result.to_record() for result in results]
    records += [point.to_record(f"energy {point.circuit} {point.battery} V") for point in points]
    save_run(path, Header(**{"simulated": True, "bench_text": BENCH} | header), records)
    return path
