"""The TENG and whatever it is wired to, stepped through time.

The state is the charge q that has passed between the electrodes: V_T = V_oc(t) - q/C_T(t).
"""

import math
from dataclasses import dataclass

import numpy as np

from tenglab.circuits import Circuit
from tenglab.trace import Floats

from .coil import Coil, FixedCoil, Ring
from .plate import Move
from .truth import FREQUENCY, CircuitTruth, Truth

TIME_STEP = 0.25e-3


@dataclass(frozen=True)
class Pulse:
    ring: Ring
    drive: float

    @property
    def charge(self) -> float:
        return self.drive * self.ring.charge


class Harvester:
    """Each method steps along `gaps`, `dt` apart, the first of which is the present."""

    def __init__(self, truth: Truth, coil: Coil | FixedCoil) -> None:
        self._truth, self._coil = truth, coil
        self.v_oc = truth.v_oc
        self.charge = 0.0
        self.capacitor_voltage = 0.0
        self.peak_voltage = 0.0

    def elastance(self, gaps: Floats) -> Floats:
        """1/C_T."""
        closed = 1 / self._truth.c_max
        return closed + gaps * (1 / self._truth.c_min - closed)

    def into_bridge(self, gaps: Floats, dt: float, threshold: float, leak: float) -> Floats:
        """Diodes clamp |V_T| at `threshold`. Returns the charge that has passed them."""
        q, passed, history, terminal = self.charge, 0.0, [0.0], []
        sources, elastances = self._along(gaps)
        last = sources[0] - q * elastances[0]
        conductance = min(dt / leak, 0.5 / max(elastances))  # a long rest must not overshoot
        for source, elastance in zip(sources[1:], elastances[1:], strict=True):
            q += conductance * (last + min(max(source - q * elastance, -threshold), threshold)) / 2
            last = source - q * elastance
            if abs(last) > threshold:
                clamped = math.copysign(threshold, last)
                flow = (last - clamped) / elastance
                q, passed, last = q + flow, passed + abs(flow), clamped
            history.append(passed)
            terminal.append(last)
        self.charge = q
        self.peak_voltage = max(self.peak_voltage, *map(abs, terminal))
        return np.array(history)

    def into_capacitor(self, gaps: Floats, dt: float, diode_drop: float, drain: float) -> Floats:
        """Through the bridge, with the resistance `drain` across it. Returns its voltage."""
        q, voltage, capacitor = self.charge, self.capacitor_voltage, self._truth.capacitor
        kept = math.exp(-dt / (drain * capacitor))
        history = [voltage]
        sources, elastances = self._along(gaps)
        for source, elastance in zip(sources[1:], elastances[1:], strict=True):
            voltage *= kept
            terminal = source - q * elastance
            if (excess := abs(terminal) - voltage - 2 * diode_drop) > 0:
                flow = excess / (elastance + 1 / capacitor)
                q += math.copysign(flow, terminal)
                voltage += flow / capacitor
            history.append(voltage)
        self.charge, self.capacitor_voltage = q, voltage
        return np.array(history)

    def into_resistor(self, gaps: Floats, dt: float, resistance: float) -> Floats:
        """Returns the charge that has passed. Exponential steps stay stable down to a short."""
        elastances = self.elastance(gaps)
        rest = self.v_oc * gaps / elastances
        rates = dt * (elastances[1:] + elastances[:-1]) / (2 * resistance)
        lags = np.diff(rest) * np.expm1(-rates) / rates
        offsets = [self.charge - rest[0]]
        for kept, lag in zip(np.exp(-rates).tolist(), lags.tolist(), strict=True):
            offsets.append(offsets[-1] * kept + lag)
        charges: Floats = rest + np.array(offsets)
        start, self.charge = self.charge, float(charges[-1])
        return charges - start

    def into_circuit(
        self, circuit: Circuit, parts: CircuitTruth, battery: float, gaps: Floats, dt: float
    ) -> Floats:
        """Between switchings. Returns the charge that has entered the battery."""
        blocked = circuit is Circuit.S_SSHI
        threshold = math.inf if blocked else battery + 2 * parts.diode_drop
        return self.into_bridge(gaps, dt, threshold, parts.leak_resistance)

    def fire(
        self, circuit: Circuit, parts: CircuitTruth, battery: float, gap: float, parted: bool
    ) -> Pulse | None:
        """Close the switch of state II (`parted`) or I. Returns a pulse that the battery gets."""
        if circuit is Circuit.FWR:
            return None
        in_series = circuit is Circuit.S_SSHI
        elastance = float(self.elastance(np.array(gap)))
        sign = 1.0 if parted else -1.0
        drive = sign * (self.v_oc * gap - self.charge * elastance)
        if in_series:
            drive -= battery + 2 * parts.diode_drop
        if drive <= 0:
            return None
        resistance = parts.switch_resistance + (parts.shunt if in_series else 0.0)
        pulse = Pulse(self._coil.ring(1 / elastance, resistance), drive)
        self.charge += sign * pulse.charge
        return pulse if in_series else None

    def cycle(self, circuit: Circuit, battery: float, gaps: Floats, dt: float) -> float:
        """Part along `gaps` and close again. Returns the energy that the battery got."""
        parts, delivered = self._truth.circuits[circuit], 0.0
        for half, parted in ((gaps, True), (gaps[::-1], False)):
            delivered += float(self.into_circuit(circuit, parts, battery, half, dt)[-1])
            if pulse := self.fire(circuit, parts, battery, float(half[-1]), parted):
                delivered += pulse.charge
        return battery * delivered

    def _along(self, gaps: Floats) -> tuple[list[float], list[float]]:
        return (self.v_oc * gaps).tolist(), self.elastance(gaps).tolist()


@dataclass(frozen=True)
class OperatingPoint:
    energy: float
    """Per cycle. For S-SSHI, of the pulses alone."""
    peak_voltage: float
    cycles: int
    """How many it took to settle."""


def default_gaps(stroke: float, press: float, acceleration: float) -> Floats:
    """The gap over the parting half of a cycle, for a motor with this acceleration."""
    half = 0.5 / FREQUENCY
    speed = (half - math.sqrt(half**2 - 4 * stroke / acceleration)) * acceleration / 2
    times = np.linspace(0, half, round(half / TIME_STEP) + 1)
    position = Move.trapezoid(stroke, speed, acceleration).distances(times)
    return np.maximum(position - press, 0.0) / (stroke - press)


def settle(
    truth: Truth,
    circuit: Circuit,
    battery: float,
    gaps: Floats | None = None,
    *,
    coil: Coil | FixedCoil | None = None,
    frequency: float = FREQUENCY,
    tolerance: float = 1e-5,
) -> OperatingPoint:
    """Step until a cycle repeats. `gaps` spans the parting half; by default a sinusoid."""
    if gaps is None:
        gaps = (1 - np.cos(np.linspace(0, np.pi, 65))) / 2
    harvester = Harvester(truth, coil or Coil())
    dt = 0.5 / frequency / (len(gaps) - 1)
    for cycle in range(1, 100_000):
        before, harvester.peak_voltage = harvester.charge, 0.0
        energy = harvester.cycle(circuit, battery, gaps, dt)
        if abs(harvester.charge - before) <= tolerance * truth.v_oc * truth.c_min:
            return OperatingPoint(energy, harvester.peak_voltage, cycle)
    raise RuntimeError("the circuit did not settle")
