"""A circuit's net power against the battery: its best, its limits, and where another overtakes."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from tenglab.circuits import Circuit
from tenglab.harvesting.prediction import Harvester
from tenglab.model import ClosedForm, Losses
from tenglab.quantity import Quantity
from tenglab.trace import Axis, Curve, Floats

_GRID = 120
_BATTERY = Axis("Battery", "V", log=True)
_NET_POWER = Axis("Net power", "W")
_ROUNDING = 1e-9
_NEXT_TO_NOTHING = 1e-6  # V


@dataclass(frozen=True)
class Crossover:
    battery: Quantity
    below: Circuit
    above: Circuit
    """Which of the two gives more net power on each side."""
    leads: bool = False
    """Whether no third circuit gives more there."""


class PowerSweep:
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
        return net_power(self.harvester, battery)

    def curve(self) -> Curve:
        return Curve(self.harvester.circuit.label, self.grid, self.powers, _BATTERY, _NET_POWER)

    @property
    def charges(self) -> bool:
        """Whether it charges any battery."""
        return bool(self.powers.max() > -self.harvester.control_power.value)

    @property
    def is_endless(self) -> bool:
        """Whether the highest battery of all takes as much as any."""
        return self.charges and bool(
            self.powers[-1] >= self.powers.max() - _ROUNDING * abs(self.powers.max())
        )

    def best(self) -> Quantity | None:
        if self.is_endless or not self.charges:
            return None
        top = int(self.powers.argmax())
        bounds = self.grid[top - 1] if top else 0.0, self.grid[min(top + 1, _GRID - 1)]
        best = float(minimize_scalar(lambda volts: -self.power(volts), bounds=bounds).x)

        def rise(volts: float) -> Quantity:
            return self.uncertain_power(1.02 * volts) - self.uncertain_power(0.98 * volts)

        return _root(rise, best)

    def end(self, charging: float) -> Quantity | None:
        """Where charging ends, above a battery that it is `charging`."""
        if self._charge(self.grid[-1]) > 0:
            return None

        def charges(volts: float) -> float:
            return 1.0 if self._charge(volts) > 0 else -1.0

        end = brentq(charges, charging, self.grid[-1], rtol=1e-7)
        near = _root(
            lambda volts: self.harvester.predict(volts).assured_energy / volts, 0.999 * end
        )
        return replace(near, value=end)

    def break_even(self) -> Quantity | None:
        if not self.harvester.control_power.value or self.powers.max() <= 0:
            return None
        paying = self.grid[int(np.argmax(self.powers > 0))]
        if self.power(_NEXT_TO_NOTHING) > 0:
            return Quantity(0.0, "V")
        return _root(self.uncertain_power, brentq(self.power, _NEXT_TO_NOTHING, paying))


def net_power(harvester: Harvester, battery: float) -> Quantity:
    harvested = harvester.predict(battery).assured_energy * Quantity(harvester.frequency, "Hz")
    return harvested - harvester.control_power


def _root(function: Callable[[float], Quantity], battery: float) -> Quantity:
    """The battery at which `function` is zero, with the errors by which that point can move."""
    here, step = function(battery), 1e-3 * battery
    slope = (here.value - function(battery - step).value) / step
    return Quantity(battery, "V", (-here / slope).errors if slope else {})


def crossovers(sweeps: Sequence[PowerSweep]) -> tuple[Crossover, ...]:
    found = (crossing for pair in combinations(sweeps, 2) for crossing in _crossings(*pair, sweeps))
    return tuple(sorted(found, key=lambda crossing: crossing.battery.value))


def _crossings(
    first: PowerSweep, second: PowerSweep, every: Sequence[PowerSweep]
) -> Iterator[Crossover]:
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
            others = (sweep.power(battery) for sweep in every if sweep not in (first, second))
            leads = first.power(battery) > max(others, default=0.0)
            pair = below.harvester.circuit, above.harvester.circuit
            yield Crossover(_root(lead, battery), *pair, bool(leads))


def _lossless_end(harvester: Harvester) -> float:
    """No battery above this is charged, whatever leaks."""
    losses = Losses(0.0, *(share.value for share in harvester.alphas))
    return float(ClosedForm(harvester.circuit, harvester.teng, losses).battery_max)


def sweep_all(harvesters: Sequence[Harvester], battery: float) -> list[PowerSweep]:
    """Over one grid, which holds this battery and every end of charging."""
    v_oc = harvesters[0].v_oc.value
    ends = filter(math.isfinite, map(_lossless_end, harvesters))
    grid = np.geomspace(v_oc / 1000, 1.05 * max(battery, v_oc, *ends), _GRID)
    return [PowerSweep(harvester, grid) for harvester in harvesters]
