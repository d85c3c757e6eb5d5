"""The one physical state behind all simulated instruments, and its clock.

Time moves only when an instrument waits. Hold `lock` for every call.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tenglab.bench.hookup import Hookup, Part, Sensing
from tenglab.bench.tables import Channels
from tenglab.bench.wiring import BENCH_CIRCUITS, Wiring
from tenglab.circuits import Circuit
from tenglab.trace import Floats

from .coil import Coil
from .faults import Fault
from .harvester import TIME_STEP, Harvester, steps_while_open
from .hookups import load_of
from .plate import Drive, Plate
from .switching import Pulse
from .truth import Truth, stream

LATE_BY = 8e-3
SAFE_VOLTAGE = 1.0
USUAL_FORCE, USUAL_HUMIDITY = 10.0, 40.0
_OPEN_CIRCUIT = 1e12
_DISCHARGE_RESISTANCE = 10e3
_RESERVOIR = 1e-6
_CIRCUITS = {Wiring.of(circuit): circuit for circuit in BENCH_CIRCUITS}


@dataclass(frozen=True)
class Sine:
    frequency: float
    amplitude: float
    """Peak, into an open circuit."""
    offset: float = 0.0


@dataclass(frozen=True)
class Supply:
    """What the source meter really does. It is always across the bridge's output."""

    mode: Literal["open", "voltage", "current"] = "open"
    level: float = 0.0


@dataclass(frozen=True)
class Output:
    """An instrument's analog output."""

    volts: Callable[[Floats], Floats]
    """Unloaded, at rising times that have passed."""
    resistance: float = 0.0


class Rig:
    def __init__(
        self,
        truth: Truth | None = None,
        seed: int = 0,
        faults: Iterable[str] = (),
        real_time: bool = False,
    ) -> None:
        self.truth, self.seed, self.faults = truth or Truth(), seed, frozenset(faults)
        self.lock = threading.Condition()
        self.now = 0.0
        self.plate = Plate(self.truth, self.faults)
        self.drive: Drive | None = None
        beside = self.truth.c_min if Fault.SELF_RESONANCE in self.faults else 0.0
        self.coil = Coil(self.truth.winding_capacitance + beside)
        self.harvester = Harvester(self.truth, self.coil, Fault.REVERSED_TENG in self.faults)
        self.source: Sine | None = None
        """The generator's output; None while it is off."""
        self.memory = 2.0
        """How many seconds of the past are kept for an instrument to look at."""
        self.wiring: str | None = None
        self.hookup: Hookup | None = None
        """The wiring, where it is one of the routine tests'."""
        self.box_resistance, self.box_tap, self.box_capacitance = math.inf, 0.0, 0.0
        """The resistor box as its relays stand. `box_tap` is the share of the volts at its tap."""
        self.amplifier_resistance = 1.0
        self.outputs: dict[str, Output] = {}
        """By the signal's name in `channels`."""
        self.force, self.humidity = USUAL_FORCE, USUAL_HUMIDITY
        """As a person has set them. The true TENG is that at the usual ones."""
        self.meter_peak = 0.0
        """The highest voltage that has stood on the electrometer's input."""
        self._due_wirings: deque[tuple[float, str | None]] = deque()
        self.channels = Channels()
        """Which of the scope's inputs each signal is plugged into."""
        self.card_resistance: float | None = None
        self.monitor_channel: int | None = None
        """The card's input for the motor's position."""
        self.supply = Supply()
        self.reservoir_voltage = self._reservoir_peak = 0.0
        self.meter_resistance = 2e14
        self._meter_is_open = False
        self.edges: deque[tuple[float, bool]] = deque([(-math.inf, False)])
        """Of the control signal: when, and whether rising (state II)."""
        self.pulses: deque[tuple[float, Pulse]] = deque()
        self._history = deque([(np.zeros(1), np.zeros(1))])
        self._stepped_to = 0.0
        self._contacts, self._luck = self.random("contacts"), 1.0
        self._started = time.monotonic() if real_time else None

    def random(self, name: str) -> np.random.Generator:
        return stream(self.seed, name)

    def error(self, name: str, limit: float) -> float:
        """An instrument's fixed error: somewhere within ±`limit`, and the same on every call."""
        return limit * float(self.random(name).uniform(-1, 1))

    @property
    def real_time(self) -> bool:
        return self._started is not None

    def advance(self, seconds: float) -> None:
        self.advance_to(self.now + seconds)

    def advance_to(self, target: float) -> None:
        """Pull time forward. This may release the lock, while a drive or the wall clock lags."""
        while self._started is not None and (early := target - self._wall_time()) > 0:
            self.lock.wait(min(early, 0.005))
            self.keep_up()
        while self._due_wirings and self._due_wirings[0][0] <= target:
            when, wiring = self._due_wirings.popleft()
            self._move_until(when)
            self.set_wiring(wiring)
        self._move_until(target)

    def _move_until(self, target: float) -> None:
        while self.now < target:
            if self.plate.busy_until <= self.now:
                move = self.drive.next_move() if self.drive else None
                if move is not None:
                    self.plate.begin(move, self.now)
            moving = self.plate.busy_until > self.now
            self.now = max(self.now, min(target, self.plate.busy_until) if moving else target)
            if self.now - self._stepped_to > 1.0:
                self.step()

    def keep_up(self) -> None:
        """In real time, bring the clock up to the wall's. A server calls this often."""
        if self._started is not None:
            self.advance_to(self._wall_time())

    def _wall_time(self) -> float:
        return time.monotonic() - (self._started or 0.0)

    def set_wiring(self, wiring: str | None) -> None:
        self.step()
        self.wiring, self.hookup = wiring, Hookup.named(wiring)
        self._restart_history()
        self.pulses.clear()

    def set_wiring_after(self, seconds: float, wiring: str | None) -> None:
        """As relays do, whose contacts follow their coils."""
        self._due_wirings.append((self.now + seconds, wiring))
        self.advance(0.0)

    @property
    def relay_peak(self) -> float:
        """The highest voltage that has stood on the relays, from the TENG or the source meter."""
        self.step()
        return max(self.harvester.peak_voltage, self._reservoir_peak, abs(self.reservoir_voltage))

    def set_box(self, resistance: float, tap: float = 0.0) -> None:
        self.step()
        self.box_resistance, self.box_tap = resistance, tap

    def set_supply(self, supply: Supply) -> None:
        self.step()
        self.supply = supply

    def set_meter_resistance(self, resistance: float, *, reads_volts: bool = False) -> None:
        """Unless it `reads_volts`, a meter without a shunt holds its input at zero."""
        self.step()
        watched_volts = self.watches_volts
        self.meter_resistance, self._meter_is_open = resistance, reads_volts and resistance > 1e9
        if self.watches_volts != watched_volts:
            self._restart_history()

    @property
    def watches_volts(self) -> bool:
        """Whether the meter has a voltage before it: the capacitor's, or the open TENG's."""
        on_teng = self.wiring == Wiring.SHORT_CIRCUIT and self._meter_is_open
        return on_teng or self._charges_a_capacitor

    @property
    def meter_in_series(self) -> bool:
        return self.hookup is not None and self.hookup.sensing is Sensing.METER

    @property
    def load(self) -> tuple[float, float]:
        """What the TENG drives in a hookup without a bridge: a resistance and a capacitance."""
        assert self.hookup
        is_short = self.meter_resistance > 1e9 and not self._meter_is_open
        inputs = {
            Sensing.RESISTOR: self.sense_resistance,
            Sensing.METER: 1.0 if is_short else self.meter_resistance,
            Sensing.AMPLIFIER: self.amplifier_resistance,
            Sensing.VOLTMETER: 1.0 if is_short else self.meter_resistance,
        }
        box = self.box_resistance, self.box_capacitance
        resistance, beside = load_of(self.hookup, self.truth, inputs.get(self.hookup.sensing), box)
        return min(resistance, _OPEN_CIRCUIT), beside

    @property
    def _charges_a_capacitor(self) -> bool:
        return self.hookup is not None and self.hookup.part is Part.CAPACITOR

    @property
    def circuit(self) -> Circuit | None:
        return _CIRCUITS.get(self.wiring or "")

    @property
    def input_resistance(self) -> float:
        return self.truth.input_resistance * (10 if Fault.PROBE_X10 in self.faults else 1)

    def loaded(self, resistance: float) -> float:
        """With the scope across it."""
        return 1 / (1 / resistance + 1 / self.input_resistance)

    @property
    def sense_resistance(self) -> float:
        """The series resistor, with the card across it where there is one, and else the scope."""
        return 1 / (1 / self.truth.resistor + 1 / (self.card_resistance or self.input_resistance))

    def watched(self, times: Floats) -> Floats:
        """The meter's voltage if it `watches_volts`, and else the charge that has flowed."""
        self.step()
        chunks = [c for c in self._history if c[0][-1] >= times[0] and c[0][0] <= times[-1]]
        chunks = chunks or [self._history[0 if times[-1] < self._history[0][0][0] else -1]]
        known_times, values = (np.concatenate(column) for column in zip(*chunks, strict=True))
        return np.asarray(np.interp(times, known_times, values))

    def hazards(self) -> list[str]:
        """What is live or moving. A safe bench gives an empty list."""
        self.advance(0.1)  # a motor with moves in its queue shows itself
        self.step()
        found = {
            "the plate is moving": self.plate.busy_until > self.now - 0.01,
            "the generator is on": self.source is not None,
            "the source meter is on": self.supply.mode != "open" and self.supply.level != 0,
            "the capacitor is charged": self.harvester.capacitor_voltage > SAFE_VOLTAGE,
            "the reservoir is charged": self.reservoir_voltage > SAFE_VOLTAGE,
        }
        return [hazard for hazard, present in found.items() if present]

    def step(self) -> None:
        """Bring the circuit up to the clock."""
        lag = LATE_BY if Fault.SWITCH_LATE in self.faults else 0.0
        turns = self.plate.turns
        while turns and turns[0][0] + lag <= self.now:
            when, parted = turns.popleft()
            self._step_to(when + lag)
            if parted != self.edges[-1][1]:
                self._fire(when + lag, parted)
        self._step_to(self.now)
        self._forget_before(self.now - self.memory)

    def _fire(self, when: float, parted: bool) -> None:
        self.edges.append((when, parted))
        if not parted and self.truth.cycle_scatter:
            self._luck = float(self._contacts.normal(1, self.truth.cycle_scatter))
        if self.circuit and not self.faults & {Fault.SWITCH_NEVER, Fault.OPEN_LEAD}:
            gap = float(self.plate.gap(np.array([when]))[0])
            parts = self.truth.circuits[self.circuit]
            if pulse := self.harvester.fire(self.circuit, parts, self._battery(), gap, parted):
                self.pulses.append((when, pulse))

    def _step_to(self, end: float) -> None:
        start = self._stepped_to
        if end <= start:
            return
        steps = math.ceil((end - start) / self._time_step())
        if self.plate.busy_until <= start:
            steps = min(steps, 20)
        times = np.linspace(start, end, steps + 1)
        self.harvester.v_oc = self.truth.v_oc * self._surface_charge()
        values = self._conduct(self.plate.gap(times), (end - start) / steps)
        if not self.watches_volts:
            values += self._history[-1][1][-1]
        self._history.append((times, values))
        self._stepped_to = end

    def _time_step(self) -> float:
        stroke = self.plate.last_duration
        if self.circuit is Circuit.S_SSHI and stroke:
            return max(stroke / steps_while_open(self.truth, stroke), TIME_STEP / 4)
        return max(stroke / (200 if self._charges_a_capacitor else 800), TIME_STEP)

    def _conduct(self, gaps: Floats, dt: float) -> Floats:
        harvester, wiring = self.harvester, self.wiring
        self._reservoir_peak = max(self._reservoir_peak, abs(self.reservoir_voltage))
        if self.circuit and self.supply.mode == "voltage":
            self.reservoir_voltage = self.supply.level
        if self.circuit:
            parts = self.truth.circuits[self.circuit]
            return harvester.into_circuit(self.circuit, parts, self._battery(), gaps, dt)
        if self.hookup:
            return self._conduct_in(self.hookup, gaps, dt)
        if wiring == Wiring.DISCHARGE:
            drained = dt * (len(gaps) - 1) / _DISCHARGE_RESISTANCE
            harvester.capacitor_voltage *= math.exp(-drained / self.truth.capacitor)
            self.reservoir_voltage *= math.exp(-drained / _RESERVOIR)
        resistances: dict[str | None, float] = {
            Wiring.CAPACITANCE: self.loaded(self.truth.resistor),
            Wiring.DISCHARGE: _DISCHARGE_RESISTANCE,
        }
        return harvester.into_resistor(gaps, dt, resistances.get(wiring, _OPEN_CIRCUIT))

    def _conduct_in(self, hookup: Hookup, gaps: Floats, dt: float) -> Floats:
        harvester, truth = self.harvester, self.truth
        if hookup.part is Part.CAPACITOR:
            size = None if hookup.index is None else truth.capacitors[hookup.index]
            on_meter = hookup.sensing is Sensing.VOLTMETER
            drain = self._drain() if on_meter else truth.divider_resistance
            values = harvester.into_capacitor(gaps, dt, drain, size)
            volts = values * on_meter
        elif self.watches_volts:
            values = volts = harvester.into_voltmeter(gaps, dt)
        else:
            resistance, beside = self.load
            values = harvester.into_resistor(gaps, dt, resistance, beside)
            volts = np.diff(values) / dt * resistance * (hookup.sensing is Sensing.VOLTMETER)
        self.meter_peak = max(self.meter_peak, float(np.abs(volts).max()))
        return values

    def _battery(self) -> float:
        return self.supply.level if self.supply.mode == "voltage" else math.inf

    def _drain(self) -> float:
        """All that lies across the capacitor. A source meter holding 0 V is nearly a short."""
        conductance = 1 / self.meter_resistance + (Fault.METER_10M in self.faults) / 10e6
        return 1 / (conductance + (self.supply.mode == "voltage") / 1e3)

    def _surface_charge(self) -> float:
        if Fault.OPEN_LEAD in self.faults:
            return 0.0
        drifting = Fault.CHARGE_DRIFT in self.faults
        touching = math.tanh(max(self.force, 0.0) / USUAL_FORCE) / math.tanh(1)  # an invented law
        dry = math.exp((USUAL_HUMIDITY - min(max(self.humidity, 0.0), 100.0)) / 100)  # another
        return (
            touching * dry * self._luck * (1 - drifting * 0.2 * math.exp(-self.plate.moves / 600))
        )

    def _restart_history(self) -> None:
        start = self.harvester.capacitor_voltage if self._charges_a_capacitor else 0.0
        self._history = deque([(np.array([self.now]), np.array([start]))])

    def _forget_before(self, time: float) -> None:
        self.plate.forget_before(time)
        while len(self._history) > 1 and self._history[0][0][-1] < time:
            self._history.popleft()
        while len(self.edges) > 1 and self.edges[1][0] < time:
            self.edges.popleft()
        while self.pulses and self.pulses[0][0] < time:
            self.pulses.popleft()
