"""The simulated bench's true parameters. Only the simulation and tests may read them."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tenglab.circuits import HALF_WAVE, Circuit
from tenglab.errors import InputError
from tenglab.modes import Drive, Mode

from .coil import WINDING_CAPACITANCE
from .junction import RECTIFIER_DIODE, SIGNAL_DIODE, Diode
from .relays import REED_RELAYS, Relays

STROKE = 1.2e-3
PRESS = 40e-6
FREQUENCY = 10.0

RESISTOR_TOLERANCE = 0.001
LOAD_TOLERANCE = 0.01
CAPACITOR_TOLERANCE = 0.05
INPUT_TOLERANCE = 0.02
DIVIDER_TOLERANCE = 0.01
DIODE_TOLERANCE = 0.05
LOSS_TOLERANCE = 0.10
STRAY_TOLERANCE = 0.5
"""Of junctions' capacitance, and of their leakage and the relays'."""
RELAY_TOLERANCE = 0.05
"""Of the relays' capacitance, which a lab measures once with its LCR meter."""
_REEL_TOLERANCE = 0.15

TRICKLE_CURRENT, PULSE_CURRENT = 0.5e-6, 5e-3
"""At which a diode has its stated drop: the second in S-SSHI, and the first elsewhere."""

SWITCHED = (Circuit.P_SSHI, Circuit.S_SSHI)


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
    diode: Diode = field(default_factory=Diode)
    switch_capacitance: float = 0.0
    """Of each MOSFET, at zero bias."""

    @property
    def slope(self) -> float:
        """The diode's, but none so steep that a small stated drop would turn into a source."""
        return min(self.diode.slope, self.diode_drop / 5)


def _default_circuits() -> dict[Circuit, CircuitTruth]:
    """With the inductor, the loops come to about 650 Ω and 750 Ω, near the paper's tables."""
    return {
        Circuit.FWR: CircuitTruth(0.24, 220e3, diode=SIGNAL_DIODE),
        Circuit.P_SSHI: CircuitTruth(0.24, 220e3, 304.0, 1.8e9, 1.03e-6, SIGNAL_DIODE, 25e-12),
        Circuit.S_SSHI: CircuitTruth(0.70, 100.0, 304.0, 2.5e9, 4.13e-6, RECTIFIER_DIODE, 25e-12),
        HALF_WAVE: CircuitTruth(0.24, 220e3, diode=SIGNAL_DIODE),
    }


@dataclass(frozen=True)
class Truth:
    """By default the paper's TENG, and real parts at their nominal values.

    `v_oc` and `c_min` hold at the top of `stroke`. `ideal` takes the real effects out.
    """

    v_oc: float = 188.77
    c_min: float = 97.28e-12
    c_max: float = 239.80e-12
    cycle_scatter: float = 0.001
    """The relative standard deviation of the surface charge from one contact to the next."""
    resistor: float = 100e3
    capacitor: float = 22e-9
    loads: tuple[float, ...] = (1e6, 3.3e6, 10e6, 33e6, 68e6, 100e6, 220e6, 470e6, 1e9)
    circuits: Mapping[Circuit, CircuitTruth] = field(default_factory=_default_circuits)
    input_resistance: float = 1e6
    cable_capacitance: float = 60e-12
    fixture_capacitance: float = 1.5e-12
    meter_capacitance: float = 120e-12
    """Of the electrometer and its cable."""
    winding_capacitance: float = WINDING_CAPACITANCE
    core_loss_rise: float = 2.2
    """The inductor's core loss in a flip, over that at an LCR meter's level."""
    series_resistance: float = 50.0
    """Of the electrodes."""
    loss_tangent: float = 0.001
    """Of the film, whose capacitance is C_max."""
    surface_leak: float = 100e9
    fringing: float = 0.3
    """With this k, V_oc and 1/C_T both go as (1+k)·g/(1+k·g) in the relative gap g."""
    bounce: float = 0.01
    """How high the plate rebounds at the default speed, as a share of its gap."""
    relay_leak: float = REED_RELAYS.leak
    relay_capacitance: float = REED_RELAYS.capacitance
    """Both lie across the TENG, and across the open fixture too."""
    relays: Relays = REED_RELAYS
    """Their kind, as its data sheet has it."""
    mode: Mode = Mode.CONTACT
    stroke: float = STROKE
    frequency: float = FREQUENCY
    drive: Drive = Drive.SHAKER
    """These three are the motion in the bench file."""
    capacitors: tuple[float, ...] = ()
    """For charging curves."""
    divider_ratio: float = 100.0
    divider_resistance: float = 100e6
    divider_capacitance: float = 6e-12
    """These three are a high-voltage probe's."""

    def __post_init__(self) -> None:
        if not 0 < self.c_min <= self.c_max:
            raise InputError("C_min must be above zero and at most C_max; swap or correct them")

    @property
    def leak_conductance(self) -> float:
        """Across the TENG in every wiring."""
        return 1 / self.surface_leak + 1 / self.relay_leak

    def resistance_at(self, omega: float) -> float:
        """In series with the TENG: its electrodes', and the film's loss.

        Args:
            omega: The angular frequency, in rad/s.
        """
        return self.series_resistance + self.loss_tangent / (omega * self.c_max)

    def ideal(self) -> "Truth":
        """The bench of the paper's closed forms: fixed drops, resistances and nothing else."""
        return replace(
            self.without_relays(),
            circuits={
                name: replace(parts, diode=Diode(), switch_capacitance=0.0)
                for name, parts in self.circuits.items()
            },
            cycle_scatter=0.0,
            winding_capacitance=0.0,
            core_loss_rise=1.0,
            series_resistance=0.0,
            loss_tangent=0.0,
            surface_leak=math.inf,
            fringing=0.0,
            bounce=0.0,
        )

    def without_relays(self) -> "Truth":
        return replace(self, relay_leak=math.inf, relay_capacitance=0.0)

    def with_relays(self, relays: Relays) -> "Truth":
        """The same bench switched by other contacts, which lie as far from their nominal values.

        Args:
            relays: `REED_RELAYS` or `CARD_CONTACTS`, from `physics.relays`.
        """
        return replace(
            self,
            relays=relays,
            relay_leak=self.relay_leak / self.relays.leak * relays.leak,
            relay_capacitance=self.relay_capacitance / self.relays.capacitance * relays.capacitance,
        )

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
            losses: Draw the diodes, switches and leaks too.
        """
        random, strays = stream(seed, "parts"), stream(seed, "strays")

        def draw(nominal: float, tolerance: float) -> float:
            return nominal * (1 + tolerance * float(random.uniform(-1, 1)))

        def draw_stray(nominal: float, tolerance: float = STRAY_TOLERANCE) -> float:
            return nominal * (1 + tolerance * losses * float(strays.uniform(-1, 1)))

        def draw_circuit(circuit: CircuitTruth) -> CircuitTruth:
            diode = circuit.diode
            return replace(
                circuit,
                shunt=draw(circuit.shunt, RESISTOR_TOLERANCE),
                diode_drop=draw(circuit.diode_drop, DIODE_TOLERANCE * losses),
                switch_resistance=draw(circuit.switch_resistance, LOSS_TOLERANCE * losses),
                leak_resistance=draw(circuit.leak_resistance, LOSS_TOLERANCE * losses),
                switch_capacitance=draw_stray(circuit.switch_capacitance),
                diode=replace(
                    diode,
                    capacitance=draw_stray(diode.capacitance),
                    reverse_current=draw_stray(diode.reverse_current),
                ),
            )

        drawn = replace(
            self,
            resistor=draw(self.resistor, RESISTOR_TOLERANCE),
            capacitor=draw(self.capacitor, CAPACITOR_TOLERANCE),
            loads=tuple(draw(load, LOAD_TOLERANCE) for load in self.loads),
            circuits={
                name: draw_circuit(circuit)
                for name, circuit in self.circuits.items()
                if name in list(Circuit)
            },
            input_resistance=draw(self.input_resistance, INPUT_TOLERANCE),
            cable_capacitance=draw(self.cable_capacitance, 0.3),
            fixture_capacitance=draw(self.fixture_capacitance, 0.9),
            meter_capacitance=draw_stray(self.meter_capacitance),
            relay_leak=draw_stray(self.relay_leak),
            relay_capacitance=draw_stray(self.relay_capacitance, RELAY_TOLERANCE),
            capacitors=tuple(draw(size, CAPACITOR_TOLERANCE) for size in self.capacitors),
            divider_ratio=draw(self.divider_ratio, DIVIDER_TOLERANCE),
            divider_resistance=draw(self.divider_resistance, DIVIDER_TOLERANCE),
            divider_capacitance=draw(self.divider_capacitance, 0.3),
        )
        # Last, so that a seed gives the paper's bench the same parts with or without them.
        others = {n: draw_circuit(c) for n, c in self.circuits.items() if n not in drawn.circuits}
        if HALF_WAVE in others and Circuit.FWR in drawn.circuits:
            own, bridge = others[HALF_WAVE].diode, drawn.circuits[Circuit.FWR].diode
            if own.name and own.name == bridge.name:  # from one reel
                diode = replace(own, capacitance=draw_stray(bridge.capacitance, _REEL_TOLERANCE))
                others[HALF_WAVE] = replace(others[HALF_WAVE], diode=diode)
        return replace(drawn, circuits={**drawn.circuits, **others})


def as_marked(value: float, tolerance: float) -> str:
    """A part, as a bench file has it."""
    return f"{value:.9g} +-{100 * tolerance:g}%"
