"""The TENG and whatever it is wired to, stepped through time.

The state is the charge q that has passed between the electrodes: V_T = V_oc(t) - q/C_T(t).
"""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from tenglab.circuits import HALF_WAVE, Circuit
from tenglab.trace import Floats

from .coil import Coil
from .switching import OpenSwitch, Pulse, ringing
from .truth import PULSE_CURRENT, SWITCHED, TRICKLE_CURRENT, CircuitTruth, Truth

Gaps = TypeVar("Gaps", Floats, float)

TIME_STEP = 0.25e-3

_STEPS_WHILE_OPEN = 72  # few will do, since no scope sees a current between the turns
_LEAK_PER_STEP = 4e-4  # of C_min·V_oc; the default TENG stays below it, and so stays quick
_SHUT = 14  # knees below its threshold, a bridge passes nothing that matters
_SWITCH_STRIDE = 3  # steps; its charge is settled again just before it closes


def steps_while_open(truth: Truth, seconds: float) -> int:
    """For a stroke of S-SSHI. Its leak starts on a whole step, which a faint TENG's pulses feel."""
    leaked = truth.circuits[Circuit.S_SSHI].diode.reverse_current * seconds
    wanted = leaked / (_LEAK_PER_STEP * truth.c_min * truth.v_oc) if truth.v_oc else 0.0
    return min(max(math.ceil(wanted), _STEPS_WHILE_OPEN), 8 * _STEPS_WHILE_OPEN)


@dataclass(frozen=True)
class _Bridge:
    """Four diodes or two, and what they charge: a battery, unless a capacitance is given."""

    parts: CircuitTruth
    voltage: float
    """Infinite where nothing is connected."""
    capacitance: float = math.inf
    drain: float = math.inf
    """The resistance across that capacitance."""
    bypassed: float = 0.0
    """For a half-wave rectifier, the sign of V_T at which its second diode shorts the TENG."""

    @property
    def in_series(self) -> int:
        """The diodes that conduct together. As many others block."""
        return 1 if self.bypassed else 2

    @property
    def threshold(self) -> float:
        return self.voltage + self.in_series * self.parts.diode_drop

    @property
    def reverse_current(self) -> float:
        """What the blocking diodes take from the output."""
        is_charged = 0 < self.voltage < math.inf
        return self.in_series * self.parts.diode.reverse_current * is_charged


class Harvester:
    """Each method steps along `gaps`, `dt` apart, the first of which is the present."""

    def __init__(self, truth: Truth, coil: Coil, reversed_leads: bool = False) -> None:
        self._bypassed = 1.0 if reversed_leads else -1.0
        self._truth, self._coil = truth, coil.driven(truth.core_loss_rise)
        self._switches = {name: OpenSwitch(parts) for name, parts in truth.circuits.items()}
        self.v_oc = truth.v_oc
        self.charge = 0.0
        self.capacitor_voltage = 0.0
        self.peak_voltage = 0.0

    def elastance(self, gaps: Gaps) -> Gaps:
        """1/C_T."""
        closed = 1 / self._truth.c_max
        return closed + gaps * (1 / self._truth.c_min - closed)

    def into_capacitor(
        self, gaps: Floats, dt: float, drain: float, capacitor: float | None = None
    ) -> Floats:
        """Through FWR's bridge, with the resistance `drain` across it. Returns its voltage."""
        parts = self._truth.circuits[Circuit.FWR]
        bridge = _Bridge(parts, self.capacitor_voltage, capacitor or self._truth.capacitor, drain)
        beside = parts.diode.chord(bridge.threshold)
        voltages = self._step(gaps, dt, bridge, beside=beside)[2]
        self.capacitor_voltage = float(voltages[-1])
        return voltages

    def into_voltmeter(self, gaps: Floats, dt: float) -> Floats:
        """Returns the voltage on the electrometer and its cable."""
        unwired = _Bridge(CircuitTruth(0.0, 0.0), math.inf)
        return self._step(gaps, dt, unwired, beside=self._truth.meter_capacitance)[0]

    def into_resistor(
        self, gaps: Floats, dt: float, resistance: float, beside: float = 0.0
    ) -> Floats:
        """Returns the charge that has passed it. Exponential steps stay stable down to a short."""
        resistance += self._truth.series_resistance
        conductance = 1 / resistance + self._truth.leak_conductance
        rest, elastances = self._seen_with(gaps, beside)
        rates = dt * conductance * (elastances[1:] + elastances[:-1]) / 2
        lags = np.diff(rest) * np.expm1(-rates) / rates
        offsets = [-self._voltage(gaps[0]) / elastances[0]]
        for kept, lag in zip(np.exp(-rates).tolist(), lags.tolist(), strict=True):
            offsets.append(offsets[-1] * kept + lag)
        self._set_voltage(gaps[-1], -offsets[-1] * elastances[-1])
        self.peak_voltage = max(self.peak_voltage, float(np.abs(offsets * elastances).max()))
        charges: Floats = rest + np.array(offsets)
        return np.asarray((charges - charges[0]) / (resistance * conductance))

    def into_circuit(
        self, circuit: Circuit, parts: CircuitTruth, battery: float, gaps: Floats, dt: float
    ) -> Floats:
        """Between switchings. Returns the charge that has entered the battery."""
        bridge, switch, seconds = (
            _Bridge(parts, battery, bypassed=self._bypassed * (circuit is HALF_WAVE)),
            self._switches[circuit],
            dt * len(gaps[1:]),
        )
        if circuit is Circuit.S_SSHI:
            # Its few nanoamperes between the pulses are lost on a shunt that is made for those.
            leak = parts.diode.reverse_current
            self._step(gaps, dt, _Bridge(parts, math.inf), leak=leak, beyond=(switch, battery))
            return np.zeros(len(gaps))
        level = min(bridge.threshold, self._truth.v_oc * 1e3)
        leak = switch.leak(level, seconds) if circuit is Circuit.P_SSHI else 0.0
        # A bridge's junctions lie two by two in series, and a half-wave's two side by side.
        beside = parts.diode.chord(level) * (2 if bridge.bypassed else 1)
        passed = self._step(gaps, dt, bridge, beside=beside, leak=leak)[1]
        return passed - bridge.reverse_current * dt * np.arange(len(gaps))

    def fire(
        self, circuit: Circuit, parts: CircuitTruth, battery: float, gap: float, parted: bool
    ) -> Pulse | None:
        """Close the switch of state II (`parted`) or I. Returns a pulse that the battery gets."""
        in_series = circuit is Circuit.S_SSHI
        if circuit not in SWITCHED or (in_series and battery == math.inf):
            return None
        sign, switch = 1.0 if parted else -1.0, self._switches[circuit]
        voltage = sign * self._voltage(gap)
        beside = 0.0 if in_series else parts.diode.chord(abs(voltage))
        elastance = float(self._seen_with(np.array(gap), beside)[1])
        resistance = parts.switch_resistance + parts.shunt * in_series
        ring = self._coil.ring(1 / elastance, resistance + self._electrode_resistance(elastance))
        drop = 0.0
        for _ in range(3):  # the drop depends on the current, and that a little on the drop
            spare = voltage - (battery + 3 * drop if in_series else 0.0)
            drop = _drop_in_pulse(parts, in_series, spare * ring.charge / ring.times[-1])
        barrier = battery + 2 * drop if in_series else 0.0
        if in_series:
            voltage -= elastance * switch.block(voltage - battery, elastance)
        switch.close(-sign)
        drive = voltage - barrier - (drop if parts.diode.slope else 0.0)  # the steering diode's
        pulse = None
        if drive > 0:
            peak, voltage = voltage, voltage - drive * ring.charge * elastance
            amplitude = max(drive * (ring.charge * elastance - 1), 0.0)
            first = switch.block(2 * (amplitude - barrier), elastance)
            voltage += elastance * (first + (0.0 if in_series else switch.block(peak)))
            switch.reversal = max(2 * parts.diode.charge(barrier) - first, 0.0)
            lobes = ringing(self._coil, parts.diode, amplitude, barrier, first)
            pulse = Pulse(ring, drive, tuple(lobes)) if in_series else None
        self._set_voltage(gap, sign * voltage)
        return pulse

    def _electrode_resistance(self, elastance: float) -> float:
        omega = 1 / math.sqrt(self._coil.inductance * (1 / elastance + self._coil.capacitance))
        return self._truth.resistance_at(omega)

    def _step(
        self,
        gaps: Floats,
        dt: float,
        bridge: _Bridge,
        *,
        beside: float = 0.0,
        leak: float = 0.0,
        beyond: tuple[OpenSwitch, float] | None = None,
    ) -> tuple[Floats, Floats, Floats]:
        """V_T, the charge that has passed the bridge, and the voltage at its output.

        `beside` is a capacitance across the TENG. The current `leak` drains it. `beyond` is an
        open switch with a battery behind it, so that only the voltage beyond that one's counts.
        """
        rest, elastances = self._seen_with(gaps, beside)
        conductance = self._truth.leak_conductance + 1 / bridge.parts.leak_resistance
        leaked_per_volt = -np.expm1(-dt * conductance * elastances) / elastances
        knee, drop = (bridge.in_series * v for v in (bridge.parts.slope, bridge.parts.diode_drop))
        output, bypassed = bridge.voltage, bridge.bypassed
        kept = math.exp(-dt / (bridge.drain * bridge.capacitance))
        droop = 2 * bridge.parts.diode.reverse_current * dt / bridge.capacitance
        ease = TRICKLE_CURRENT * dt / knee if knee else 0.0
        terminal, passed, give = self._voltage(gaps[0]), 0.0, 1 / bridge.capacitance
        held, rows = float(terminal / elastances[0]), [(terminal, passed, output)]
        columns = np.diff(rest).tolist(), elastances[1:].tolist(), leaked_per_volt[1:].tolist()
        switch, leak_above = beyond or (None, 0.0)
        leak_step, shut = leak * dt, -_SHUT * knee
        # This loop is most of a run's time, so it compares where min and max would read better.
        for i, (feed, elastance, leaked) in enumerate(zip(*columns, strict=True)):
            if give:
                output = max(output * kept - droop, 0.0)
            trial = (held := held + feed) * elastance
            shorted = bypassed * held > 0
            limit = drop if shorted else output + drop
            trial = limit if trial > limit else -limit if trial < -limit else trial
            held -= leaked * (terminal + trial) / 2
            if switch and not i % _SWITCH_STRIDE:
                across = switch.direction * held * elastance - leak_above
                held -= switch.direction * switch.block(across, elastance)
            size = abs(held)
            if leak_step and (spare := size - leak_above / elastance) > 0:
                size -= (leaking := leak_step if leak_step < spare else spare)
                if switch:
                    switch.owed += leaking
            elif leak_step and switch:
                size = abs(held := held - switch.direction * switch.reverse_bridge(leak_step))
            if (excess := size * elastance - limit) > shut:
                both = elastance + give
                if knee:  # Shockley's law, integrated over the step
                    excess += knee * math.log(math.exp(-excess / knee) + ease * both)
                flow = excess / both if excess < size * both else size
                size -= flow
                if not shorted:
                    passed, output = passed + flow, output + flow * give
            held = size if held > 0 else -size
            terminal = held * elastance
            rows.append((terminal, passed, output))
        self._set_voltage(gaps[-1], terminal)
        voltages, charges, outputs = np.array(rows).T
        self.peak_voltage = max(self.peak_voltage, float(np.abs(voltages).max()))
        return voltages, charges, outputs

    def _seen_with(self, gaps: Floats, beside: float) -> tuple[Floats, Floats]:
        """The short-circuit charge, and the elastance with the relays and `beside` across it."""
        own = self.elastance(gaps)
        return self.v_oc * gaps / own, 1 / (1 / own + self._truth.relay_capacitance + beside)

    def _voltage(self, gap: float) -> float:
        return float(self.v_oc * gap - self.charge * self.elastance(gap))

    def _set_voltage(self, gap: float, voltage: float) -> None:
        self.charge = float((self.v_oc * gap - voltage) / self.elastance(gap))


def _drop_in_pulse(parts: CircuitTruth, in_series: bool, current: float) -> float:
    rated = PULSE_CURRENT if in_series else TRICKLE_CURRENT
    return parts.diode_drop + parts.slope * math.log(max(current, TRICKLE_CURRENT) / rated)
