"""The energy per cycle of each circuit, against the battery's voltage."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from tenglab.circuits import Circuit
from tenglab.measurements import (
    Capacitance,
    EnergyPoint,
    Inductor,
    OpenCircuitVoltage,
    SkippedPoint,
)
from tenglab.record import GIVEN, Label, Raw
from tenglab.run import Run
from tenglab.units import format_value

from .battery import diagnosis, energy_point, flips
from .battery.planning import Device, Planned, refuse_if_nothing_is_left
from .battery.reading import CircuitReader

_DRAWN_SHARE_OF_V_SAT = 15 / 54.4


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
        batteries: Their voltages, in V. By default 22, scaled to the TENG.
    """
    device, config = Device(capacitance, voc, inductor), run.bench.config
    voltages = list(() if batteries is None else batteries)
    plans = [
        device.plan(
            config,
            run.motion.frequency,
            circuit,
            voltages or device.default_batteries(circuit, config),
        )
        for circuit in dict.fromkeys(map(Circuit, circuits))
    ]
    highest = getattr(run.bench.battery, "max_voltage", math.inf)
    plans = [[_within_reach(point, highest) for point in plan] for plan in plans]
    refuse_if_nothing_is_left([point.objection for plan in plans for point in plan])
    return [point for plan in plans for point in _Sweep(run, device, plan).measure()]


def _within_reach(point: Planned, highest: float) -> Planned:
    if point.objection or point.battery <= highest:
        return point
    asked, most = (format_value(volts, "V", digits=3) for volts in (point.battery, highest))
    return replace(point, objection=f"the battery, {asked}, is over the source meter's {most}")


class _Sweep:
    """One circuit's points, by rising battery, so that each starts near its steady state."""

    def __init__(self, run: Run, device: Device, plan: list[Planned]) -> None:
        self._run, self._device, self._plan, self._circuit = run, device, plan, plan[0].circuit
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
        self._references = flips.references(run, device, allowed)
        first = min([*allowed, *self._references] or plan, key=lambda point: point.battery)
        self._reader = CircuitReader(run, device, first)

    def measure(self) -> list[EnergyPoint]:
        run, done = self._run, list[tuple[Planned, EnergyPoint]]()
        if self._references:
            measured = flips.measure(run, self._reader, self._references, self._inputs)
            self._inputs = self._inputs | {"flips": measured}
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
        return self._reader.acquire(point, self._inputs, drawn=point is self._drawn)
