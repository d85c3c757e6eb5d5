"""The simulated bench's true parameters. Only the simulation and tests may read them."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tenglab.circuits import Circuit
from tenglab.errors import InputError

STROKE = 1.2e-3
PRESS = 40e-6
FREQUENCY = 10.0

RESISTOR_TOLERANCE = 0.001
LOAD_TOLERANCE = 0.01
CAPACITOR_TOLERANCE = 0.05
INPUT_TOLERANCE = 0.02
DIODE_TOLERANCE = 0.05
LOSS_TOLERANCE = 0.10


def stream(seed: int, name: str) -> np.random.Generator:
    """Random numbers of its own for each user, so that no draw depends on another's."""
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


@dataclass(frozen=True)
class CircuitTruth:
    diode_drop: float
    shunt: float
    switch_resistance: float = 0.0
    leak_resistance: float = math.inf
    control_power: float = 0.0


def _default_circuits() -> dict[Circuit, CircuitTruth]:
    """With the inductor, the loops come to about 650 Ω and 750 Ω, near the paper's tables."""
    return {
        Circuit.FWR: CircuitTruth(0.24, 220e3),
        Circuit.P_SSHI: CircuitTruth(0.24, 220e3, 304.0, 1.8e9, 1.03e-6),
        Circuit.S_SSHI: CircuitTruth(0.70, 100.0, 304.0, 2.5e9, 4.13e-6),
    }


@dataclass(frozen=True)
class Truth:
    """By default the paper's TENG, and every part at its nominal value.

    `v_oc` and `c_min` hold at the top of the default stroke.
    """

    v_oc: float = 188.77
    c_min: float = 97.28e-12
    c_max: float = 239.80e-12
    cycle_scatter: float = 0.0
    """The relative standard deviation of the surface charge from one contact to the next."""
    resistor: float = 100e3
    capacitor: float = 22e-9
    loads: tuple[float, ...] = (1e6, 3.3e6, 10e6, 33e6, 68e6, 100e6, 220e6, 470e6, 1e9)
    circuits: Mapping[Circuit, CircuitTruth] = field(default_factory=_default_circuits)
    input_resistance: float = 1e6
    cable_capacitance: float = 60e-12
    fixture_capacitance: float = 1.5e-12

    def __post_init__(self) -> None:
        if not 0 < self.c_min <= self.c_max:
            raise InputError("C_min must be above zero and at most C_max; swap or correct them")

    def with_diode_drop(self, drop: float) -> "Truth":
        """The same bench with other diodes.

        Args:
            drop: Of one diode in every circuit, in V.
        """
        circuits = {name: replace(c, diode_drop=drop) for name, c in self.circuits.items()}
        return replace(self, circuits=circuits)

    def scattered(self, seed: int, *, losses: bool = False) -> "Truth":
        """Draw the parts inside their tolerances.

        Args:
            seed: The same seed gives the same parts.
            losses: Draw the diode drops, switches and leaks too.
        """
        random = stream(seed, "parts")

        def draw(nominal: float, tolerance: float) -> float:
            return nominal * (1 + tolerance * float(random.uniform(-1, 1)))

        def draw_circuit(circuit: CircuitTruth) -> CircuitTruth:
            return replace(
                circuit,
                shunt=draw(circuit.shunt, RESISTOR_TOLERANCE),
                diode_drop=draw(circuit.diode_drop, DIODE_TOLERANCE * losses),
                switch_resistance=draw(circuit.switch_resistance, LOSS_TOLERANCE * losses),
                leak_resistance=draw(circuit.leak_resistance, LOSS_TOLERANCE * losses),
            )

        return replace(
            self,
            resistor=draw(self.resistor, RESISTOR_TOLERANCE),
            capacitor=draw(self.capacitor, CAPACITOR_TOLERANCE),
            loads=tuple(draw(load, LOAD_TOLERANCE) for load in self.loads),
            circuits={name: draw_circuit(circuit) for name, circuit in self.circuits.items()},
            input_resistance=draw(self.input_resistance, INPUT_TOLERANCE),
            cable_capacitance=draw(self.cable_capacitance, 0.3),
            fixture_capacitance=draw(self.fixture_capacitance, 0.9),
        )
