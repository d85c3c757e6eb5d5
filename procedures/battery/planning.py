"""Which batteries a sweep takes, what to expect at each, and which are over a rating."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from tenglab.bench.config import BenchConfig
from tenglab.bench.wiring import BENCH_CIRCUITS
from tenglab.circuits import HALF_WAVE, OWN_CIRCUITS, Circuit
from tenglab.errors import InputError
from tenglab.harvesting.prediction import Harvester
from tenglab.measurements import Capacitance, Inductor, OpenCircuitVoltage
from tenglab.model import CircuitModel, SteadyState, circuit_model
from tenglab.quantity import Quantity
from tenglab.units import format_value

from ..ratings import over_rating

DEFAULT_POINTS = 22
_PAPER_STEP_OF_V_SAT = 2 / 54.4
_NEAR_ROUND = 0.07  # relays lower V_sat by less, and the paper's TENG should keep its steps
_NUDGE = 1e-3


@dataclass(frozen=True)
class Planned:
    circuit: Circuit
    battery: float
    expected: SteadyState
    objection: str
    scatter: float
    """The share by which one reading differs from the next, as the TENG's cycles do."""

    @property
    def name(self) -> str:
        return f"{self.circuit} {format_value(self.battery, 'V', digits=6)}"

    @property
    def traits(self) -> CircuitModel:
        return circuit_model(self.circuit)

    @property
    def charge(self) -> float:
        return self.expected.charge


@dataclass(frozen=True)
class Device:
    """What has been measured of the TENG and the inductor."""

    capacitance: Capacitance
    voc: OpenCircuitVoltage
    inductor: Inductor | None

    @property
    def v_sat(self) -> float:
        return (self.voc.v_sat or self.voc.v_oc / (1 + self.capacitance.beta)).value

    def default_batteries(self, circuit: Circuit, config: BenchConfig) -> list[float]:
        """The paper's 2 to 44 V, scaled to this TENG. Half-wave charges up to V_oc, so goes on."""
        exact = self.v_sat * _PAPER_STEP_OF_V_SAT
        if circuit is HALF_WAVE:
            allowed = (1 - _NEAR_ROUND) * config.limits.battery / DEFAULT_POINTS
            exact = max(min(self.voc.v_oc.value * _PAPER_STEP_OF_V_SAT, allowed), exact)
        coarse, fine = (float(f"{exact:.{digits}g}") for digits in (1, 2))
        step = coarse if abs(coarse / exact - 1) < _NEAR_ROUND else fine
        return [float(f"{step * (i + 1):.6g}") for i in range(DEFAULT_POINTS)]

    def plan(
        self, config: BenchConfig, frequency: float, circuit: Circuit, batteries: Iterable[float]
    ) -> list[Planned]:
        traits = measurable(circuit)
        if traits.is_pulsed and not (traits.needs_inductor and traits.has_control_signal):
            raise InputError(
                f"{circuit.label}'s pulses cannot be timed without an inductor and a control "
                "signal; correct the traits of its class"
            )
        parts, stray = config.circuit(circuit), config.relay_capacitance
        harvester = Harvester.from_measurements(
            circuit, self.capacitance, self.voc, self.inductor, parts, frequency, stray
        )
        # The range must hold the current as the scope sees it, and as low-leakage diodes pass it.
        harvester = replace(harvester, reverse_current=Quantity(0.0))
        luckier = replace(harvester, v_oc=harvester.v_oc * (1 + _NUDGE))
        usual, lucky, strongest = (
            h.solver() for h in (harvester, luckier, harvester.at_its_strongest())
        )
        planned = []
        for battery in sorted(set(batteries)):
            if not battery > 0:
                raise InputError(f"a battery of {battery:g} V cannot be charged; give one above 0")
            expected, peak = usual(battery), strongest(battery).peak_voltage
            objection = over_rating(config, circuit, battery, peak, self.inductor)
            scatter = self._scatter(expected, lucky(battery), traits)
            planned.append(Planned(circuit, battery, expected, objection, scatter))
        return planned

    def _scatter(self, usual: SteadyState, lucky: SteadyState, traits: CircuitModel) -> float:
        """A reading spans two cycles, or one that remembers those before it."""
        if usual.charge <= 0 or not (scatter := self.voc.cycle_scatter):
            return 0.0
        gain, memory = (lucky.charge / usual.charge - 1) / _NUDGE, usual.settling_ratio
        averaged = (1 - memory) / (1 + memory) if traits.is_pulsed else 0.5
        return gain * (scatter.value + scatter.u) * math.sqrt(averaged)


def measurable(circuit: Circuit) -> CircuitModel:
    """Its traits, if a run can measure it."""
    if circuit in OWN_CIRCUITS and circuit not in BENCH_CIRCUITS:
        raise InputError(
            f"a run cannot measure {circuit.label}; choose from {', '.join(BENCH_CIRCUITS)}, "
            "or have `tenglab advise` predict it"
        )
    return circuit_model(circuit)


def refuse_if_nothing_is_left(objections: Sequence[str]) -> None:
    if all(objections):
        raise InputError(
            f"every point is over a rating ({objections[-1]}); choose other batteries or "
            "circuits, or correct [limits]"
        )
