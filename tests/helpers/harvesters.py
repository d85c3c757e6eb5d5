"""TENGs and parts to set beside ngspice. The first TENG and the inductor are the paper's."""

from tenglab import Quantity
from tenglab.bench.config import CircuitParts
from tenglab.circuits import Circuit
from tenglab.harvesting.prediction import Coil, Harvester
from tenglab.model import MotionShape, Teng, circuit_model

# The TENG, its frequency, the share of its stroke beyond the first touch, and a battery.
TENGS = {
    "paper": (Teng(188.77, 97.28e-12, 239.8e-12), 10.0, 0.0, 26.0),
    "strong": (Teng(400.0, 50e-12, 300e-12), 3.0, 0.1, 12.0),
    "large": (Teng(60.0, 400e-12, 600e-12), 20.0, 0.0, 5.0),
    "steady": (Teng(150.0, 60e-12, 63e-12), 2.0, 0.0, 30.0),
    "slow": (Teng(900.0, 20e-12, 200e-12), 1.0, 0.03, 60.0),
}
SWITCH = {"switch_capacitance": "25pF", "switch_resistance": "304"}
LEAK_AT_1_HZ = 25e9  # less at a higher rate, so that it matters alike


def choke_at(capacitance, henries=76.69e-3, wire=219.0, core=4.4e6, winding=13.19e-12):
    """As an LCR meter reads it where it resonates with this capacitance."""
    omega = (henries * (capacitance + winding)) ** -0.5
    read = 1 / (1 / (wire + 1j * omega * henries) + 1 / core + 1j * omega * winding)
    return Coil(Quantity(read.imag / omega, "H"), Quantity(read.real, "Ω"))


def bare(circuit, name, **fields):
    """With no loss but the inductor's; and its battery."""
    teng, frequency, press, battery = TENGS[name]
    harvester = Harvester(
        circuit=circuit,
        **vars(teng),
        motion=MotionShape.sinusoid(press),
        frequency=frequency,
        coils=(choke_at(teng.c_max), choke_at(teng.c_min)),
        winding_capacitance=13.19e-12,
        **fields,
    )
    return harvester, battery


def with_real_parts(circuit, name):
    harvester, battery = bare(circuit, name)
    traits = circuit_model(circuit)
    switch = SWITCH | {"leak_resistance": LEAK_AT_1_HZ / harvester.frequency}
    parts = CircuitParts(**switch if traits.has_control_signal else {})
    diode = "1N4007" if traits.is_pulsed else "1N4148"
    return harvester.with_parts(parts.with_diode(diode, Circuit(circuit))), battery
