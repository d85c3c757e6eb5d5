"""The energy per cycle of each circuit, against the battery's voltage."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from tenglab.bench.config import BenchConfig
from tenglab.bench.wiring import Wiring
from tenglab.circuits import Circuit
from tenglab.errors import InputError, MeasurementError
from tenglab.harvesting.prediction import Prediction, predict
from tenglab.measurements import (
    Capacitance,
    EnergyPoint,
    Inductor,
    OpenCircuitVoltage,
    SkippedPoint,
)
from tenglab.model import circuit_model
from tenglab.quantity import Quantity
from tenglab.record import GIVEN, Label, Raw
from tenglab.roles import Role
from tenglab.run import Run
from tenglab.units import format_value

from . import diagnosis, energy_point, plate, shunt
from .charge_meter import ChargeMeter, Sample, area_per_cycle
from .ratings import over_rating
from .scope import numbered, wait
from .settling import Sampler, cycles_to_shrink
from .shunt import ShuntCalibration

DEFAULT_POINTS = 22
_PAPER_STEP_OF_V_SAT = 2 / 54.4
_DRAWN_SHARE_OF_V_SAT = 15 / 54.4
_RANGINGS = 4


@dataclass(frozen=True)
class Device:
    """What has been measured of the TENG and the inductor."""

    capacitance: Capacitance
    voc: OpenCircuitVoltage
    inductor: Inductor | None

    @property
    def v_sat(self) -> float:
        return (self.voc.v_sat or self.voc.v_oc / (1 + self.capacitance.beta)).value

    def default_batteries(self) -> list[float]:
        """The paper's 2 to 44 V, scaled to this TENG."""
        step = float(f"{self.v_sat * _PAPER_STEP_OF_V_SAT:.2g}")
        return [float(f"{step * (i + 1):.6g}") for i in range(DEFAULT_POINTS)]

    def plan(
        self, config: BenchConfig, frequency: float, circuit: Circuit, batteries: Iterable[float]
    ) -> list["Planned"]:
        planned, parts, traits = [], config.circuit(circuit), circuit_model(circuit)
        if traits.is_pulsed and not (traits.needs_inductor and traits.has_control_signal):
            raise InputError(
                f"{circuit.label}'s pulses cannot be timed without an inductor and a control "
                "signal; correct the traits of its class"
            )
        for battery in sorted(set(batteries)):
            if not battery > 0:
                raise InputError(f"a battery of {battery:g} V cannot be charged; give one above 0")
            expected = predict(
                circuit, battery, self.capacitance, self.voc, self.inductor, parts, frequency
            )
            objection = over_rating(config, circuit, battery, expected, self.inductor)
            planned.append(Planned(circuit, battery, expected, objection))
        return planned


@dataclass(frozen=True)
class Planned:
    circuit: Circuit
    battery: float
    expected: Prediction
    objection: str

    @property
    def name(self) -> str:
        return f"{self.circuit} {format_value(self.battery, 'V', digits=6)}"

    @property
    def charge(self) -> float:
        return self.expected.energy.value / self.battery


def refuse_if_nothing_is_left(objections: Sequence[str]) -> None:
    if all(objections):
        raise InputError(
            f"every point is over a rating ({objections[-1]}); choose other batteries or "
            "circuits, or correct [limits]"
        )


def energy(
    run: Run,
    capacitance: Capacitance,
    voc: OpenCircuitVoltage,
    inductor: Inductor | None = None,
    *,
    circuits: Iterable[Circuit | str] = tuple(Circuit),
    batteries: Iterable[float] | None = None,
) -> list[EnergyPoint]:
    """Measure each circuit at each battery voltage, beside the model's prediction.

    A point over a rating is skipped and stored so.

    Args:
        run: The open run, which holds the bench and stores the result.
        capacitance: The result of `capacitance`.
        voc: The result of `open_circuit_voltage`.
        inductor: The result of `inductor`, for the circuits that have one.
        circuits: Their names, in any letter case. By default, the paper's three.
        batteries: Their voltages, in V. By default 22, scaled to V_sat.
    """
    device, config = Device(capacitance, voc, inductor), run.bench.config
    voltages = list(() if batteries is None else batteries) or device.default_batteries()
    plans = [
        device.plan(config, run.motion.frequency, circuit, voltages)
        for circuit in dict.fromkeys(map(Circuit, circuits))
    ]
    refuse_if_nothing_is_left([point.objection for plan in plans for point in plan])
    return [point for plan in plans for point in _Sweep(run, device, plan).measure()]


@dataclass(frozen=True)
class _Setup:
    """A circuit's ranges and their calibration, carried from point to point."""

    meter: ChargeMeter
    calibration: ShuntCalibration
    charge: float
    """Expected at the point where the range was found."""


class _ClippedError(Exception):
    """The current has outgrown its range."""


class _Sweep:
    """One circuit's points, by rising battery, so that each starts near its steady state."""

    def __init__(self, run: Run, device: Device, plan: list[Planned]) -> None:
        self._run, self._bench, self._device, self._plan = run, run.bench, device, plan
        self._circuit, self._sampler = plan[0].circuit, Sampler()
        self._traits = circuit_model(self._circuit)
        self._setup_key = f"{self._circuit} setup"
        self._inputs: dict[str, Label] = {
            "capacitance": run.key_of(device.capacitance),
            "voc": run.key_of(device.voc),
        }
        if device.inductor:
            key = self._inputs["inductor"] = run.key_of(device.inductor)
            self._inputs["inductor_measured"] = GIVEN not in run.notebook.records[key].raw.settings
        allowed = [point for point in plan if not point.objection]
        wanted = _DRAWN_SHARE_OF_V_SAT * device.v_sat
        self._drawn = min(allowed, key=lambda p: abs(p.battery - wanted), default=None)

    def measure(self) -> list[EnergyPoint]:
        run, done = self._run, list[tuple[Planned, EnergyPoint]]()
        for point in self._plan:
            if point.objection:
                skipped = SkippedPoint(
                    circuit=point.circuit.value, battery=point.battery, reason=point.objection
                )
                run.store(skipped, f"skipped {point.name}")
            else:
                acquire = partial(self._acquire, point)
                done.append(
                    (point, run.step(f"energy {point.name}", acquire, energy_point.evaluate))
                )
        if done:
            self._check(done)
        return [result for _, result in done]

    def _check(self, done: list[tuple[Planned, EnergyPoint]]) -> None:
        """Measure an early point again, for drift, and set the whole sweep beside the model."""
        run = self._run
        if clear := [(point, result) for point, result in done if result.measured.relative_u < 0.1]:
            point, result = clear[0]
            run.repeat(result, partial(self._acquire, point))
        run.rest()
        run.combine(
            f"agreement {self._circuit}", (result for _, result in done), diagnosis.diagnose
        )

    def _acquire(self, point: Planned) -> Raw:
        for _ in range(_RANGINGS):
            setup = self._setup_for(point)
            held = self._engage(point, setup.meter)
            try:
                samples = self._sampler.take(
                    partial(self._read, setup),
                    partial(self._wait, setup.meter),
                    point.expected.settling_ratio,
                )
            except _ClippedError:
                del self._bench.session[self._setup_key]
                continue
            traces = setup.meter.overview() if point is self._drawn else {}
            for name in samples[0]:
                traces |= numbered(name, (sample[name] for sample in samples))
            settings: dict[str, Label] = {
                "battery": point.battery,
                "held": held.pack(),
                "calibration": self._run.key_of(setup.calibration),
                "drawn": point is self._drawn,
            }
            return Raw(traces, self._inputs | settings)
        raise MeasurementError(
            f"the {self._circuit.label} current keeps clipping on the scope as it grows; "
            "let the TENG run in, or use a smaller shunt"
        )

    def _setup_for(self, point: Planned) -> _Setup:
        """Keep the range, unless the current has shrunk eightfold and no handwork is needed."""
        bench = self._bench
        setup: _Setup | None = bench.session.get(self._setup_key)
        shrunk = setup and 0 < point.charge < setup.charge / 8
        if setup and not (shrunk and bench.automatic(Role.SWITCH, Role.STEPPER)):
            return setup
        inductor = self._device.inductor
        window = float(f"{3 * inductor.t_on_1.value:.2g}") if inductor else 0.0
        meter = ChargeMeter.unranged(bench, self._traits, self._run.motion.frequency, window)

        def acquire() -> Raw:
            nonlocal meter
            self._engage(point, meter)
            meter, moving = meter.ranged()
            return shunt.acquire(self._run, self._circuit, meter.shunt, moving)

        calibration = self._run.calibrate(f"shunt {self._circuit}", acquire, shunt.evaluate)
        meter = replace(meter, frequency=calibration.frequency.value)
        setup = bench.session[self._setup_key] = _Setup(meter, calibration, point.charge)
        return setup

    def _engage(self, point: Planned, meter: ChargeMeter) -> Quantity:
        """Run the circuit into this battery, and let most of the transient pass."""
        bench, wiring = self._bench, Wiring.of(self._circuit)
        plate.place(self._run, wiring)
        bench.wire(wiring)
        from_rest = not bench.moving
        held = bench.battery.hold(point.battery)
        bench.start(self._run.motion)
        cycles = cycles_to_shrink(0.01 if from_rest else 0.1, point.expected.settling_ratio)
        if self._traits.builds_up_to_battery:
            # No current flows, and so none changes, until the voltage has built up to the battery.
            cycles += int(2 * point.battery / self._device.voc.v_oc.value)
        self._wait(meter, max(cycles, 1) + from_rest)
        return held

    def _wait(self, meter: ChargeMeter, cycles: int) -> None:
        # A little less, or arming for the next window would miss the edge that ends the last cycle.
        early = 0.4 if self._traits.is_pulsed and cycles > 1 else 0.0
        wait(meter.scope, meter.shunt, (cycles - early) / meter.frequency)

    def _read(self, setup: _Setup) -> tuple[Quantity, Sample]:
        sample = setup.meter.sample()
        if any(trace.clipped for trace in sample.values()):
            raise _ClippedError
        return area_per_cycle(sample, setup.calibration)[0], sample
