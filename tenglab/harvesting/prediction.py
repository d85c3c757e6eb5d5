"""What the model expects of a measured TENG in a circuit, with the uncertainties behind it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from tenglab import model
from tenglab.circuits import HALF_WAVE, Circuit
from tenglab.errors import InputError
from tenglab.harvesting.load_prediction import predict_load as predict_load
from tenglab.harvesting.measured_motion import measured_motion, telling_cycle
from tenglab.model import (
    CircuitModel,
    Diode,
    MotionShape,
    Parasitics,
    SteadyState,
    Teng,
    circuit_model,
    diode_named,
)
from tenglab.model.parasitics import LOSSIEST_FILM
from tenglab.quantity import Quantity, as_quantity, propagate

if TYPE_CHECKING:
    from tenglab.bench.config import CircuitParts
    from tenglab.measurements import Capacitance, Flips, Inductor, OpenCircuitVoltage

_ZERO, _ONE = Quantity(0.0), Quantity(1.0)
_UNITS = {
    "v_oc": "V",
    "c_min": "F",
    "c_max": "F",
    "diode_drop": "V",
    "series_resistance": "Ω",
    "leak_conductance": "S",
    "control_power": "W",
}
BEYOND_THE_PAPER = {
    "electrode_resistance": "Ω",
    "surface_conductance": "S",
    "stray_capacitance": "F",
    "winding_capacitance": "F",
    "reverse_current": "A",
    "diode_capacitance": "F",
    "switch_capacitance": "F",
}
_UNITS |= BEYOND_THE_PAPER
_BRIDGE_PARTS = ("diode_drop", "reverse_current", "diode_capacitance")
_SPREAD_IN_A_TYPE = 0.1  # assumed, of their capacitance
_ROUNDING = 1e-11
_SLOPE_STEP = 0.05  # standard uncertainties; S-SSHI's solution is iterated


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
    """What each flip really keeps. None without an inductor."""
    leak_1: Quantity | None
    leak_2: Quantity | None
    """None where nothing leaks."""
    between_pulses: Quantity | None = None
    """The energy that real diodes and switches add outside a pulsed circuit's pulses, net."""
    settling_ratio: float
    """The factor by which the distance from the steady state shrinks in each cycle."""

    @property
    def assured_energy(self) -> Quantity:
        """`energy`, less what the diodes take back between a pulsed circuit's pulses."""
        between = self.between_pulses
        return self.energy + between if between and between.value < 0 else self.energy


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
    electrode_resistance: Quantity = _ZERO
    surface_conductance: Quantity = _ZERO
    stray_capacitance: Quantity = _ZERO
    """These three are the TENG's and its leads', in every circuit."""
    winding_capacitance: Quantity = _ZERO
    reverse_current: Quantity = _ZERO
    diode_capacitance: Quantity = _ZERO
    switch_capacitance: Quantity = _ZERO
    diode: Diode = Diode()  # noqa: RUF009 - it is frozen
    """Says only how the drop and the capacitance bend; their sizes are above."""
    efficiency: Quantity = _ONE
    """Of SECE's converter, apart from its diodes."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "circuit", Circuit(self.circuit))
        for name, unit in (_UNITS | {"efficiency": ""}).items():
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
        stray_capacitance: Quantity = _ZERO,
        bridge: CircuitParts | None = None,
    ) -> Harvester:
        """`bridge` has the parts of the FWR through which V_oc was measured."""
        coils: tuple[Coil, ...] = ()
        if inductor:
            coils = Coil(inductor.l_1, inductor.r_1), Coil(inductor.l_2, inductor.r_2)
        harvester = cls(
            circuit=circuit,
            v_oc=voc.v_oc,
            c_min=capacitance.c_min,
            c_max=capacitance.c_max,
            motion=measured_motion(telling_cycle(capacitance)),
            frequency=frequency,
            coils=coils,
            electrode_resistance=_resistance_in_a_flip(capacitance),
            surface_conductance=voc.surface_conductance or _ZERO,
            stray_capacitance=stray_capacitance,
            winding_capacitance=(inductor and inductor.winding_capacitance) or _ZERO,
        ).with_parts(parts)
        if harvester.circuit is HALF_WAVE and voc.diode_capacitance and _alike(parts, bridge):
            # Near V_oc it is very sensitive to this, which diodes of one type share.
            spread = _SPREAD_IN_A_TYPE * voc.diode_capacitance.value
            junction = voc.diode_capacitance.with_error(spread, "spread of one type of diode")
            return replace(harvester, diode_capacitance=junction)
        measured = voc.quantities if harvester.circuit is Circuit.FWR else {}
        return harvester.changed({n: q for n, q in measured.items() if n in _BRIDGE_PARTS})

    def with_parts(self, parts: CircuitParts) -> Harvester:
        shunt = parts.shunt if parts.shunt and self.traits.is_pulsed else 0.0
        return replace(
            self,
            diode=diode_named(parts.diode) if parts.diode else Diode(),
            diode_drop=parts.diode_drop,
            reverse_current=parts.reverse_current or _ZERO,
            diode_capacitance=parts.diode_capacitance or _ZERO,
            switch_capacitance=parts.switch_capacitance or _ZERO,
            series_resistance=parts.switch_resistance + shunt,
            leak_conductance=1 / parts.leak_resistance if parts.leak_resistance else _ZERO,
            control_power=parts.control_power,
            efficiency=parts.efficiency or _ONE,
        )

    def with_flips(self, flips: Flips | None) -> Harvester:
        """With the parts as the circuit's own flips showed them."""
        measured = flips.quantities if flips else {}
        return self.changed({name: part for name, part in measured.items() if name in _UNITS})

    def changed(self, parts: Mapping[str, Any]) -> Harvester:
        """`replace`, for fields that are chosen by name."""
        return replace(self, **parts)

    def without(self, *losses: str) -> Harvester:
        """With these fields at zero. A diode without a drop has no bend in it either."""
        ideal = {"diode": replace(self.diode, ideality=0.0)} if "diode_drop" in losses else {}
        return self.changed(dict.fromkeys(losses, _ZERO) | ideal)

    def as_in_paper(self) -> Harvester:
        """With only the losses of the paper's closed forms: a fixed drop, α and a switch's leak."""
        return replace(self.without(*BEYOND_THE_PAPER), diode=Diode())

    @property
    def traits(self) -> CircuitModel:
        return circuit_model(self.circuit)

    @property
    def teng(self) -> Teng:
        return Teng(self.v_oc.value, self.c_min.value, self.c_max.value)

    @property
    def alphas(self) -> tuple[Quantity, ...]:
        """Of the whole loop at states I and II, with its winding; none without an inductor."""
        if not self.traits.needs_inductor:
            return ()

        def kept(inductance: float, own: float, electrodes: float, *capacitances: float) -> float:
            teng, winding = capacitances
            return model.kept_in_flip(inductance, own + max(electrodes, 0), teng, max(winding, 0))

        return tuple(
            propagate(
                kept,
                coil.inductance,
                coil.resistance + self.series_resistance,
                self.electrode_resistance,
                c + self.stray_capacitance,
                self.winding_capacitance,
                unit="",
            )
            for coil, c in zip(self.coils, (self.c_max, self.c_min), strict=True)
        )

    def predict(self, battery: Quantity | float) -> Prediction:
        battery, alphas = as_quantity(battery, "V"), self.alphas
        inputs = [battery, *self._parameters(), *alphas]
        solve = cache(self._solve)
        centre = solve(*(quantity.value for quantity in inputs))

        def output(read: Callable[[SteadyState], float], unit: str) -> Quantity:
            found = propagate(lambda *x: read(solve(*x)), *inputs, unit=unit, step=_SLOPE_STEP)
            return found if found.u > _ROUNDING * abs(found.value) else Quantity(found.value, unit)

        def flowing(name: str) -> Quantity:
            return output(attrgetter(name), "C") if getattr(centre, name) else Quantity(0.0, "C")

        if centre.kept:
            alphas = tuple(
                output(lambda state, i=i: (state.kept or centre.kept)[i], "")  # type: ignore[misc]
                for i in (0, 1)
            )
        leaks = self._conductance.value > 0
        return Prediction(
            energy=battery * flowing("charge"),
            total_energy=battery * flowing("total_charge"),
            peak_voltage=output(attrgetter("peak_voltage"), "V"),
            diode_drop=self.diode_drop,
            alpha_1=alphas[0] if alphas else None,
            alpha_2=alphas[1] if alphas else None,
            leak_1=flowing("leak_1") if leaks else None,
            leak_2=flowing("leak_2") if leaks else None,
            between_pulses=battery * flowing("between_pulses") if centre.between_pulses else None,
            settling_ratio=centre.settling_ratio,
        )

    def solver(self) -> Callable[[float], SteadyState]:
        """The steady state for any battery, without uncertainties and so much quicker."""
        values = [quantity.value for quantity in (*self._parameters(), *self.alphas)]
        return lambda battery: self._solve(battery, *values)

    def at_its_strongest(self) -> Harvester:
        """With V_oc higher and each loss lower by 2u, as ratings must allow for."""
        losses = {n: getattr(self, n) for n in _UNITS if n not in ("v_oc", "c_min", "c_max")}
        least = {name: max(loss.value - 2 * loss.u, 0.0) for name, loss in losses.items()}
        coils = tuple(replace(c, resistance=c.resistance - 2 * c.resistance.u) for c in self.coils)
        return self.changed({**least, "v_oc": self.v_oc + 2 * self.v_oc.u, "coils": coils})

    @property
    def _conductance(self) -> Quantity:
        """A circuit with no formula for a leak is spared the TENG's own, which no one can avoid."""
        return self.leak_conductance + self.surface_conductance * self.traits.models_leak

    def _parameters(self) -> list[Quantity]:
        teng = [self.v_oc, self.c_min, self.c_max]
        diodes = [self.diode_drop, self.reverse_current, self.diode_capacitance]
        switched = self.traits.needs_inductor or self.traits.has_control_signal
        across = [self._conductance, self.stray_capacitance, self.switch_capacitance * switched]
        return [self.efficiency, *teng, *diodes, *across]

    def _solve(self, battery: float, efficiency: float, *values: float) -> SteadyState:
        # Noise can leave a measured loss just below zero.
        v_oc, c_min, c_max, drop, reverse, junction, leak, stray, switch, *alphas = (
            max(value, 0.0) for value in values
        )
        parasitics = Parasitics(
            diode=replace(self.diode, reverse_current=reverse, capacitance=junction),
            stray_capacitance=stray,
            winding_capacitance=max(self.winding_capacitance.value, 0.0),
            inductance=self.coils[0].inductance.value if self.coils else Parasitics.inductance,
            switch_capacitance=switch,
        )
        return model.steady_state(
            self.circuit,
            Teng.on_a_slope(v_oc, c_min, c_max),
            battery,
            motion=self.motion,
            frequency=self.frequency,
            diode_drop=drop,
            leak_conductance=leak,
            parasitics=parasitics,
            efficiency=efficiency,
            **dict(zip(("alpha_1", "alpha_2"), alphas, strict=False)),
        )


def _alike(parts: CircuitParts, other: CircuitParts | None) -> bool:
    """Whether the bench file gives both the same diodes."""
    if not (other and parts.diode and other.diode):
        return False
    sizes = {float(each.diode_capacitance or 0.0) for each in (parts, other)}
    return diode_named(parts.diode) == diode_named(other.diode) and len(sizes) == 1


def _resistance_in_a_flip(capacitance: Capacitance) -> Quantity:
    """The share of it that is the film's loss is far smaller at a resonance than at the carrier."""
    resistance, carrier = capacitance.series_resistance, capacitance.carrier
    if resistance is None or not carrier:
        return _ZERO
    film = min(
        resistance.value, LOSSIEST_FILM / (2 * math.pi * carrier.value * capacitance.c_max.value)
    )
    half = max(film, 0.0) / 2
    return resistance - Quantity.within(
        half, half, "Ω", "the film's share of the series resistance"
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
