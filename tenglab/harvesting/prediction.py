"""What the model expects of a measured TENG, with the uncertainties of all that went into it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from statistics import fmean
from typing import TYPE_CHECKING

from tenglab import model
from tenglab.causes import fingerprint, owned
from tenglab.circuits import Circuit
from tenglab.errors import InputError
from tenglab.model import CircuitModel, MotionShape, SteadyState, Teng, circuit_model
from tenglab.quantity import Quantity, as_quantity, propagate

if TYPE_CHECKING:
    from tenglab.bench.config import CircuitParts
    from tenglab.measurements import Capacitance, Inductor, OpenCircuitVoltage
    from tenglab.trace import Curve

_ZERO = Quantity(0.0)
_UNITS = {
    "v_oc": "V",
    "c_min": "F",
    "c_max": "F",
    "diode_drop": "V",
    "series_resistance": "Ω",
    "leak_conductance": "S",
    "control_power": "W",
}


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """One circuit's settled cycle into one battery."""

    energy: Quantity
    """Per cycle, of the charge that a scope can see: for S-SSHI, the two pulses."""
    total_energy: Quantity
    """The paper's E, which for S-SSHI counts the leaked charge too."""
    peak_voltage: Quantity
    """The largest |V_T|."""
    diode_drop: Quantity
    alpha_1: Quantity | None
    alpha_2: Quantity | None
    """Of the whole loop. None without an inductor."""
    leak_1: Quantity | None
    leak_2: Quantity | None
    """None where nothing leaks."""
    settling_ratio: float
    """The factor by which the distance from the steady state shrinks in each cycle."""


@dataclass(frozen=True)
class Coil:
    """The inductor at the resonance of one state."""

    inductance: Quantity
    resistance: Quantity

    def __post_init__(self) -> None:
        object.__setattr__(self, "resistance", as_quantity(self.resistance, "Ω"))


@dataclass(frozen=True, kw_only=True)
class Harvester:
    """A TENG, its motion and one circuit. `dataclasses.replace` asks what another part would do."""

    circuit: Circuit
    v_oc: Quantity
    c_min: Quantity
    c_max: Quantity
    motion: MotionShape
    frequency: float
    coils: tuple[Coil, ...] = ()
    """At states I and II."""
    diode_drop: Quantity = _ZERO
    series_resistance: Quantity = _ZERO
    """Of the loop, without the inductor's own."""
    leak_conductance: Quantity = _ZERO
    control_power: Quantity = _ZERO

    def __post_init__(self) -> None:
        object.__setattr__(self, "circuit", Circuit(self.circuit))
        for name, unit in _UNITS.items():
            object.__setattr__(self, name, as_quantity(getattr(self, name), unit))
        if self.traits.needs_inductor and len(self.coils) != 2:
            raise InputError(f"{self.circuit.label} needs the inductor's L and R; measure it first")

    @classmethod
    def from_measurements(
        cls,
        circuit: Circuit,
        capacitance: Capacitance,
        voc: OpenCircuitVoltage,
        inductor: Inductor | None,
        parts: CircuitParts,
        frequency: float,
    ) -> Harvester:
        coils: tuple[Coil, ...] = ()
        if inductor:
            coils = Coil(inductor.l_1, inductor.r_1), Coil(inductor.l_2, inductor.r_2)
        return cls(
            circuit=circuit,
            v_oc=voc.v_oc,
            c_min=capacitance.c_min,
            c_max=capacitance.c_max,
            motion=measured_motion(capacitance.cycle),
            frequency=frequency,
            coils=coils,
        ).with_parts(parts)

    def with_parts(self, parts: CircuitParts) -> Harvester:
        shunt = parts.shunt if parts.shunt and self.traits.is_pulsed else 0.0
        return replace(
            self,
            diode_drop=parts.diode_drop,
            series_resistance=parts.switch_resistance + shunt,
            leak_conductance=1 / parts.leak_resistance if parts.leak_resistance else _ZERO,
            control_power=parts.control_power,
        )

    @property
    def traits(self) -> CircuitModel:
        return circuit_model(self.circuit)

    @property
    def teng(self) -> Teng:
        return Teng(self.v_oc.value, self.c_min.value, self.c_max.value)

    @property
    def alphas(self) -> tuple[Quantity, ...]:
        """Of the whole loop at states I and II; none without an inductor."""
        if not self.traits.needs_inductor:
            return ()
        return tuple(
            propagate(
                model.alpha, coil.inductance, coil.resistance + self.series_resistance, c, unit=""
            )
            for coil, c in zip(self.coils, (self.c_max, self.c_min), strict=True)
        )

    def predict(self, battery: Quantity | float) -> Prediction:
        battery, alphas = as_quantity(battery, "V"), self.alphas
        inputs = [battery, *self._parameters(), *alphas]
        solve = cache(self._solve)
        centre = solve(*(quantity.value for quantity in inputs))

        def output(name: str, unit: str) -> Quantity:
            if not getattr(centre, name):
                return Quantity(0.0, unit)
            return propagate(lambda *values: getattr(solve(*values), name), *inputs, unit=unit)

        leaks = self.leak_conductance.value > 0
        return Prediction(
            energy=battery * output("charge", "C"),
            total_energy=battery * output("total_charge", "C"),
            peak_voltage=output("peak_voltage", "V"),
            diode_drop=self.diode_drop,
            alpha_1=alphas[0] if alphas else None,
            alpha_2=alphas[1] if alphas else None,
            leak_1=output("leak_1", "C") if leaks else None,
            leak_2=output("leak_2", "C") if leaks else None,
            settling_ratio=centre.settling_ratio,
        )

    def solver(self) -> Callable[[float], SteadyState]:
        """The steady state for any battery, without uncertainties and so much quicker."""
        values = [quantity.value for quantity in (*self._parameters(), *self.alphas)]
        return lambda battery: self._solve(battery, *values)

    def _parameters(self) -> list[Quantity]:
        return [self.v_oc, self.c_min, self.c_max, self.diode_drop, self.leak_conductance]

    def _solve(self, battery: float, *values: float) -> SteadyState:
        v_oc, c_min, c_max, *losses = values
        names = ("diode_drop", "leak_conductance", "alpha_1", "alpha_2")
        return model.steady_state(
            self.circuit,
            _teng(v_oc, c_min, c_max),
            battery,
            motion=self.motion,
            frequency=self.frequency,
            **dict(zip(names, losses, strict=False)),
        )


def predict(
    circuit: Circuit,
    battery: Quantity | float,
    capacitance: Capacitance,
    voc: OpenCircuitVoltage,
    inductor: Inductor | None,
    parts: CircuitParts,
    frequency: float,
) -> Prediction:
    """The settled cycle of a measured TENG, with the parts that the bench file gives."""
    harvester = Harvester.from_measurements(circuit, capacitance, voc, inductor, parts, frequency)
    return harvester.predict(battery)


def predict_load(
    resistance: Quantity, capacitance: Capacitance, voc: OpenCircuitVoltage, frequency: float
) -> Quantity:
    """The settled energy per cycle into a resistor, for the motion as it was measured."""
    inputs = resistance, voc.v_oc, capacitance.c_min, capacitance.c_max

    def energy(motion: MotionShape, ohms: float, *teng: float) -> float:
        return model.load_energy(_teng(*teng), ohms, motion=motion, frequency=frequency)

    result = propagate(partial(energy, measured_motion(capacitance.cycle)), *inputs, unit="J")
    # Unlike a battery's, a resistor's energy depends on the plate's speed all along its way.
    others = [energy(m, *map(float, inputs)) for m in _redrawn_motions(capacitance.cycle)]
    scatter = math.sqrt(fmean((other - result.value) ** 2 for other in others)) if others else 0.0
    data = fingerprint([capacitance.cycle.y] if capacitance.cycle else [])
    return result.with_error(scatter, owned("shape of the motion", data))


@lru_cache(maxsize=8)
def measured_motion(cycle: Curve | None) -> MotionShape:
    """The motion behind `Capacitance.cycle`, or a sinusoid where there is none."""
    return (
        MotionShape.sinusoid() if cycle is None else MotionShape.from_capacitance(cycle.x, cycle.y)
    )


@lru_cache(maxsize=8)
def _redrawn_motions(cycle: Curve | None) -> list[MotionShape]:
    return [] if cycle is None else measured_motion(cycle).redrawn(cycle.x, cycle.y)


def _teng(v_oc: float, c_min: float, c_max: float) -> Teng:
    # Where β is 1, the step that finds a slope takes C_min just past C_max.
    return Teng(v_oc, c_min, c_min if c_max < c_min < c_max * 1.0001 else c_max)
