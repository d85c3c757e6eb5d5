"""One circuit on the bench: ranging the scope for it, and reading it battery by battery."""

import math
from dataclasses import dataclass, replace
from functools import partial

from tenglab.bench.wiring import Wiring
from tenglab.errors import MeasurementError
from tenglab.modes import Mode
from tenglab.quantity import Quantity
from tenglab.record import Label, Raw
from tenglab.roles import Role
from tenglab.run import Run

from .. import plate
from ..scope import numbered
from . import shunt
from .charge_meter import ChargeMeter, Sample, area_per_cycle, noise_of
from .planning import Device, Planned
from .settling import STEADY_WITHIN, Sampler, cycles_to_shrink
from .shunt import ShuntCalibration

_RANGINGS = 4
_FITFUL = 0.03  # of the first point's charge; below it, only some cycles may conduct
_RINGING_PERIODS = 90  # of the inductor alone, until a bridge passes nothing more
_USUAL_WINDING = 13e-12


@dataclass(frozen=True)
class _Setup:
    """A circuit's ranges and their calibration, carried from point to point."""

    meter: ChargeMeter
    calibration: ShuntCalibration
    charge: float
    """Expected at the point where the range was found."""


class _ClippedError(Exception):
    """The current has outgrown its range."""


class CircuitReader:
    """`first` is the lowest battery that will be read, for which the range is found."""

    def __init__(self, run: Run, device: Device, first: Planned) -> None:
        self._run, self._bench, self._device, self._first = run, run.bench, device, first
        self._circuit, self._traits, self._sampler = first.circuit, first.traits, Sampler()

    def acquire(
        self,
        point: Planned,
        inputs: dict[str, Label],
        *,
        drawn: bool = False,
        keep_range: bool = False,
    ) -> Raw:
        """`inputs` are the keys of the results that it builds on."""
        for _ in range(_RANGINGS):
            setup = self._setup_for(point, keep_range=keep_range)
            held = self._engage(point, setup.meter)
            try:
                samples = self._sampler.take(
                    partial(self._read, setup, point.scatter),
                    partial(self._wait, setup.meter),
                    point.expected.settling_ratio,
                    point.scatter,
                )
            except _ClippedError:
                self._setups.clear()
                continue
            traces = setup.meter.overview() if drawn else {}
            for name in samples[0]:
                traces |= numbered(name, (sample[name] for sample in samples))
            settings: dict[str, Label] = {
                "battery": point.battery,
                "held": held.pack(),
                "calibration": self._run.key_of(setup.calibration),
                "drawn": drawn,
                "scatter": point.scatter,
            }
            return Raw(traces, inputs | settings)
        raise MeasurementError(
            f"the {self._circuit.label} current keeps clipping on the scope as it grows; "
            "let the TENG run in, or use a smaller shunt"
        )

    def range_for_first(self) -> None:
        """Before a higher battery is read out of turn, whose range the first would outgrow."""
        self._setup_for(self._first)

    @property
    def _setups(self) -> list[_Setup]:
        """From the widest range to the narrowest. An early point that is repeated takes its own."""
        setups: list[_Setup] = self._bench.session.setdefault(f"{self._circuit} setups", [])
        return setups

    def _setup_for(self, point: Planned, *, keep_range: bool = False) -> _Setup:
        """Keep the range, unless the current has shrunk a lot and no handwork is needed."""
        bench = self._bench
        wide_enough = [setup for setup in self._setups if setup.charge >= point.charge]
        setup = next(reversed(wide_enough or self._setups[:1]), None)
        shrink = 1.7 if self._traits.is_pulsed else 8  # a pulse shares its range with a tall spike
        least = max(_FITFUL * self._first.charge, 0.0)
        shrunk = setup and not keep_range and least < point.charge < setup.charge / shrink
        if setup and not (shrunk and bench.automatic(Role.SWITCH, Role.STEPPER)):
            return setup
        frequency = self._run.motion.frequency
        if setup:
            meter = setup.meter
        else:
            meter = ChargeMeter.unranged(bench, self._traits, frequency, *self._times())

        def acquire() -> Raw:
            nonlocal meter
            self._engage(point, meter)
            meter, moving = meter.ranged()
            # Q_sc goes straight with the way, unless parting plates lower C_T.
            straight = bench.config.mode is not Mode.CONTACT or bool(self._device.capacitance.gap)
            return shunt.acquire(
                self._run, self._circuit, point.battery, meter.shunt, moving, plateaus=straight
            )

        calibration = self._run.calibrate(f"shunt {self._circuit}", acquire, shunt.evaluate)
        meter = replace(meter, frequency=calibration.frequency.value)
        self._setups.append(setup := _Setup(meter, calibration, point.charge))
        return setup

    def _times(self) -> tuple[float, float]:
        """How long the wider pulse needs, and how long the ringing after it."""
        inductor, capacitance = self._device.inductor, self._device.capacitance
        if inductor is None:
            return 0.0, 0.0
        slowed = max(float(capacitance.series_resistance or 0.0), 0.0) * capacitance.c_max.value
        winding = max(float(inductor.winding_capacitance or _USUAL_WINDING), 1e-12)
        ringing = _RINGING_PERIODS * 2 * math.pi * math.sqrt(inductor.l_1.value * winding)
        return float(f"{3 * inductor.t_on_1.value + 12 * slowed:.2g}"), float(f"{ringing:.2g}")

    def _engage(self, point: Planned, meter: ChargeMeter) -> Quantity:
        """Run the circuit into this battery, and let the transient pass."""
        bench, wiring = self._bench, Wiring.of(self._circuit)
        plate.place(self._run, wiring)
        bench.wire(wiring)
        from_rest = not bench.moving
        held = bench.battery.hold(point.battery)
        bench.start(self._run.motion)
        # From the battery before, the transient starts at about a tenth of the charge.
        left = STEADY_WITHIN / 2 * (1 if from_rest else 10)
        cycles = cycles_to_shrink(left, point.expected.settling_ratio)
        if self._traits.builds_up_to_battery:
            # No current flows, and so none changes, until the voltage has built up to the battery.
            cycles += int(2 * point.battery / self._device.voc.v_oc.value)
        self._wait(meter, max(cycles, 1) + from_rest)
        return held

    def _wait(self, meter: ChargeMeter, cycles: int) -> None:
        # A little less, or arming for the next window would miss the edge that ends the last cycle.
        early = 0.4 if self._traits.is_pulsed and cycles > 1 else 0.0
        self._bench.clock.wait((cycles - early) / meter.frequency)

    def _read(self, setup: _Setup, scatter: float) -> tuple[Quantity, Sample]:
        sample = setup.meter.sample()
        if any(trace.clipped for trace in sample.values()):
            raise _ClippedError
        return noise_of(area_per_cycle(sample, setup.calibration, scatter)[0]), sample
