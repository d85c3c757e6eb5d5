"""Which circuit, which battery and which inductor, for one TENG."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Annotated, Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from tenglab.circuits import Circuit
from tenglab.harvesting.prediction import Harvester
from tenglab.model import ClosedForm, Losses, ideal_optimum
from tenglab.model.resonator import alpha, quality_of_alpha
from tenglab.quantity import Quantity, propagate
from tenglab.record import QuantityLabel
from tenglab.result import Result
from tenglab.trace import Axis, Curve, Floats
from tenglab.units import format_value

_GRID = 120
_QUALITIES = np.geomspace(2.0, 1000.0, 60)
_BATTERY = Axis("Battery", "V", log=True)
_NET_POWER = Axis("Net power", "W")
_QUALITY = Axis("Inductor's Q at contact", log=True)
_GAIN = Axis("Ideal gain over FWR", log=True)
_BEST_BATTERY = Axis("Best battery / V_oc", log=True)


@dataclass(frozen=True, kw_only=True, repr=False)
class CircuitAdvice(Result):
    """Net powers are those left once the control circuit is paid for."""

    kind = "circuit-advice"
    title = "Circuit"

    circuit: str
    energy: Annotated[Quantity, QuantityLabel("Energy per cycle", "E_cycle")]
    net_power: Annotated[Quantity, QuantityLabel("Net power")]
    peak_voltage: Annotated[Quantity, QuantityLabel("Peak voltage")]
    """These three are for the given battery."""
    worst_voltage: Annotated[Quantity, QuantityLabel("Highest voltage on the way")]
    """What the switches must stand, for any battery from flat up to the given one."""
    net_power_2q: Annotated[Quantity | None, QuantityLabel("Net power at twice the Q")]
    net_power_10q: Annotated[Quantity | None, QuantityLabel("Net power at ten times the Q")]
    """With an inductor of twice and ten times the Q."""
    battery_break_even: Annotated[Quantity | None, QuantityLabel("Break-even battery")]
    """Below it, the control circuit takes more than is harvested."""
    battery_opt: Annotated[Quantity | None, QuantityLabel("Best battery")]
    net_power_opt: Annotated[Quantity | None, QuantityLabel("Net power at the best battery")]
    peak_voltage_opt: Annotated[Quantity | None, QuantityLabel("Peak voltage at the best battery")]
    battery_max: Annotated[Quantity | None, QuantityLabel("Battery at which charging ends")]
    """These four are None where the circuit charges no battery at all."""


@dataclass(frozen=True)
class Crossover:
    battery: Quantity
    below: Circuit
    above: Circuit
    """Which of the two gives more net power on each side."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Advice(Result):
    kind = "advice"
    title = "Advice"

    battery: float
    best_circuit: str | None
    """None where no circuit gives net power."""
    circuits: tuple[CircuitAdvice, ...]
    crossovers: tuple[Crossover, ...]
    quality: Annotated[Quantity | None, QuantityLabel("Quality factor at contact", "Q")]
    """The inductor's own Q at contact."""
    power_fwr: Curve
    power_p_sshi: Curve | None = None
    power_s_sshi: Curve | None = None
    gain_p_sshi: Curve
    gain_s_sshi: Curve
    battery_p_sshi: Curve
    battery_s_sshi: Curve
    """These four are the paper's curves against Q, for this TENG's β."""
    power_others: tuple[Curve, ...] = ()
    """Of circuits from other packages."""

    @property
    def curves(self) -> dict[str, Curve]:
        return super().curves | {f"power_{c.label.lower()}": c for c in self.power_others}


def advise(
    harvesters: Mapping[Circuit, Harvester], battery: float, switch_rating: float | None = None
) -> Advice:
    """Compare circuits on one TENG. `harvesters` holds FWR, and any of the others."""
    fwr = harvesters[Circuit.FWR]
    farthest = max(battery, *(_lossless_end(harvester) for harvester in harvesters.values()))
    grid = np.geomspace(fwr.v_oc.value / 1000, 1.05 * farthest, _GRID)
    sweeps = [_Sweep(harvester, grid) for harvester in harvesters.values()]
    circuits = tuple(sweep.advice(battery) for sweep in sweeps)
    ranked = sorted(circuits, key=lambda circuit: -circuit.net_power.value)
    powers = {sweep.harvester.circuit: sweep.curve() for sweep in sweeps}
    curves: dict[str, Any] = {f"power_{c.name.lower()}": powers.pop(c, None) for c in Circuit}
    for circuit in (Circuit.P_SSHI, Circuit.S_SSHI):
        gain, best = ideal_optimum(circuit, fwr.teng.beta, _QUALITIES)
        for name, values, axis in (("gain", gain, _GAIN), ("battery", best, _BEST_BATTERY)):
            curve = Curve(circuit.label, _QUALITIES, values, _QUALITY, axis)
            curves[f"{name}_{circuit.name.lower()}"] = curve
    return Advice(
        battery=battery,
        best_circuit=ranked[0].circuit if ranked[0].net_power.value > 0 else None,
        circuits=circuits,
        crossovers=_crossovers(sweeps),
        quality=_quality(fwr),
        power_others=tuple(powers.values()),
        warnings=(*_close_call(ranked), *_cautions(harvesters, circuits, switch_rating)),
        **curves,
    )


class _Sweep:
    """One circuit's net power against the battery."""

    def __init__(self, harvester: Harvester, grid: Floats) -> None:
        self.harvester, self.grid = harvester, grid
        self._solve = harvester.solver()
        self.powers: Floats = np.array([self.power(volts) for volts in grid])

    def power(self, battery: float) -> float:
        harvested = battery * self._charge(battery) * self.harvester.frequency
        return harvested - self.harvester.control_power.value

    def _charge(self, battery: float) -> float:
        state = self._solve(battery)
        return state.charge + min(state.between_pulses, 0.0)

    def uncertain_power(self, battery: float) -> Quantity:
        return _net_power(self.harvester, battery)

    def curve(self) -> Curve:
        return Curve(self.harvester.circuit.label, self.grid, self.powers, _BATTERY, _NET_POWER)

    def advice(self, battery: float) -> CircuitAdvice:
        harvester = self.harvester
        here, best = harvester.predict(battery), self._best()
        peaks = [here.peak_voltage, harvester.predict(0.0).peak_voltage]
        if harvester.traits.is_pulsed:
            peaks.append(harvester.v_oc)  # the first stroke meets an open switch
        return CircuitAdvice(
            circuit=harvester.circuit.value,
            energy=here.energy,
            net_power=self.uncertain_power(battery),
            peak_voltage=here.peak_voltage,
            worst_voltage=max(peaks, key=float),
            net_power_2q=_with_better_inductor(harvester, battery, 2.0),
            net_power_10q=_with_better_inductor(harvester, battery, 10.0),
            battery_break_even=self._break_even(),
            battery_opt=best,
            net_power_opt=best and self.uncertain_power(best.value),
            peak_voltage_opt=best and harvester.predict(best).peak_voltage,
            battery_max=best and self._end(best.value),
        )

    def _best(self) -> Quantity | None:
        if self.powers.max() <= -self.harvester.control_power.value:
            return None
        top = int(self.powers.argmax())
        bounds = self.grid[top - 1] if top else 0.0, self.grid[min(top + 1, _GRID - 1)]
        best = float(minimize_scalar(lambda volts: -self.power(volts), bounds=bounds).x)

        def rise(volts: float) -> Quantity:
            return self.uncertain_power(1.02 * volts) - self.uncertain_power(0.98 * volts)

        return _root(rise, best)

    def _end(self, charging: float) -> Quantity:
        def charges(volts: float) -> float:
            return 1.0 if self._charge(volts) > 0 else -1.0

        end = brentq(charges, charging, self.grid[-1], rtol=1e-7)
        near = _root(
            lambda volts: self.harvester.predict(volts).assured_energy / volts, 0.999 * end
        )
        return replace(near, value=end)

    def _break_even(self) -> Quantity | None:
        if not self.harvester.control_power.value or self.powers.max() <= 0:
            return None
        paying = self.grid[int(np.argmax(self.powers > 0))]
        return _root(self.uncertain_power, brentq(self.power, 0.0, paying))


def _net_power(harvester: Harvester, battery: float) -> Quantity:
    harvested = harvester.predict(battery).assured_energy * Quantity(harvester.frequency, "Hz")
    return harvested - harvester.control_power


def _root(function: Callable[[float], Quantity], battery: float) -> Quantity:
    """The battery at which `function` is zero, with the errors by which that point can move."""
    here, step = function(battery), 1e-3 * battery
    slope = (here.value - function(battery - step).value) / step
    return Quantity(battery, "V", (-here / slope).errors if slope else {})


def _lossless_end(harvester: Harvester) -> float:
    """No battery above this is charged, whatever leaks."""
    losses = Losses(0.0, *(share.value for share in harvester.alphas))
    end = ClosedForm(harvester.circuit, harvester.teng, losses).battery_max
    return max(float(end), harvester.v_oc.value)


def _with_better_inductor(harvester: Harvester, battery: float, factor: float) -> Quantity | None:
    if not harvester.traits.needs_inductor:
        return None
    coils = tuple(replace(coil, resistance=coil.resistance / factor) for coil in harvester.coils)
    return _net_power(replace(harvester, coils=coils), battery)


def _quality(harvester: Harvester) -> Quantity | None:
    if not harvester.coils:
        return None
    loop = harvester.coils[0].inductance, harvester.coils[0].resistance, harvester.c_max
    return propagate(lambda *values: quality_of_alpha(alpha(*values)), *loop, unit="")


def _crossovers(sweeps: list[_Sweep]) -> tuple[Crossover, ...]:
    found = (crossing for pair in combinations(sweeps, 2) for crossing in _crossings(*pair))
    return tuple(sorted(found, key=lambda crossing: crossing.battery.value))


def _crossings(first: _Sweep, second: _Sweep) -> Iterator[Crossover]:
    """Where two circuits trade places, leaving out where neither pays its way."""

    def lead(volts: float) -> Quantity:
        return first.uncertain_power(volts) - second.uncertain_power(volts)

    signs = np.sign(first.powers - second.powers)
    for i in np.flatnonzero(signs[:-1] * signs[1:] < 0):
        battery = brentq(
            lambda volts: first.power(volts) - second.power(volts), *first.grid[i:][:2]
        )
        if min(first.power(battery), second.power(battery)) > 0:
            below, above = (first, second) if signs[i] > 0 else (second, first)
            yield Crossover(_root(lead, battery), below.harvester.circuit, above.harvester.circuit)


def _close_call(ranked: list[CircuitAdvice]) -> Iterator[str]:
    best, *others = ranked
    if others and best.net_power.value > 0 and best.net_power.agrees_with(others[0].net_power):
        names = " and ".join(Circuit(advice.circuit).label for advice in ranked[:2])
        yield f"{names} give the same net power within the uncertainty"


def _cautions(
    harvesters: Mapping[Circuit, Harvester],
    circuits: tuple[CircuitAdvice, ...],
    switch_rating: float | None,
) -> Iterator[str]:
    if not any(harvester.traits.needs_inductor for harvester in harvesters.values()):
        weighed = " and ".join(harvester.circuit.label for harvester in harvesters.values())
        verb = "is" if len(harvesters) == 1 else "are"
        yield f"only {weighed} {verb} weighed; the SSHI circuits need the inductor's L and R"
    for harvester, advice in zip(harvesters.values(), circuits, strict=True):
        label = harvester.circuit.label
        if not harvester.traits.has_control_signal:
            continue
        if not harvester.leak_conductance.value and not harvester.switch_capacitance.value:
            yield f"{label} is given no leak, so its figures are upper bounds"
        if harvester.coils and not (
            harvester.winding_capacitance.u or harvester.winding_capacitance.value
        ):
            yield (
                f"{label} is given no winding capacitance, which can cost S-SSHI a third of its "
                "energy; measure the inductor, or give --winding-capacitance"
            )
        if not harvester.control_power.value:
            yield f"{label} is given no control power, so its net power is an upper bound"
        for peak, where in (
            (advice.worst_voltage, "on the way to this battery"),
            (advice.peak_voltage_opt, "at its best battery"),
        ):
            if switch_rating and peak and peak.value > switch_rating:
                rating = format_value(switch_rating, "V")
                yield f"{label} reaches {peak} {where}, above the switches' {rating}"
