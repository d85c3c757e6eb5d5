"""What every circuit has: its traits, and the formulas that follow from its charge per cycle."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce
from typing import ClassVar, NamedTuple

import numpy as np

from tenglab.errors import InputError
from tenglab.model.cycle import OperatingPoint, SteadyState
from tenglab.model.losses import Losses, LossTable
from tenglab.model.rectifier import BRIDGE, Rectifier
from tenglab.model.teng import Numbers, Teng

_FARTHEST = 1e6  # times V_oc
_BISECTIONS = 72

Flip = Callable[[Numbers], tuple[Numbers, Numbers]]
"""From V_T as a stroke would leave it to its peak, and its value once the circuit has acted."""


class ChargeLine(NamedTuple):
    """The charge per cycle is `charge − slope·K`, where K is the battery plus two diode drops."""

    charge: Numbers
    slope: Numbers

    def at(self, battery: Numbers, losses: Losses) -> Numbers:
        """The charge per cycle into this battery.

        Args:
            battery: The battery's voltage, in V.
            losses: The circuit's losses.
        """
        return self.charge - self.slope * threshold(battery, losses)

    def plus(self, other: ChargeLine, share: Numbers) -> ChargeLine:
        """This line, plus a share of another.

        Args:
            other: The other line.
            share: What to multiply it by.
        """
        return ChargeLine(self.charge + share * other.charge, self.slope + share * other.slope)


class CircuitModel(ABC):
    """Give `description`, `charge_lines` and `peak_voltage`, and the traits that hold."""

    description: ClassVar[str]
    """As in a methods section: `a full-wave rectifier (FWR)`."""
    needs_inductor: ClassVar[bool] = False
    """Its formulas take α₁ and α₂, so a run measures the inductor first."""
    has_control_signal: ClassVar[bool] = False
    """It has switches, and a square wave whose edges fire them."""
    is_pulsed: ClassVar[bool] = False
    """The battery is in the inductor's loop, and gets its charge in one pulse at each edge."""
    builds_up_to_battery: ClassVar[bool] = False
    """No current flows until V_T has grown to the battery's voltage, over several cycles."""
    has_converter: ClassVar[bool] = False
    """Its formulas take an efficiency."""
    rectifier: ClassVar[Rectifier] = BRIDGE
    """Its diodes."""

    @property
    def models_leak(self) -> bool:
        """Whether it has a `settle` of its own, which must allow for a leak across the TENG."""
        return type(self).settle is not CircuitModel.settle

    @abstractmethod
    def charge_lines(self, teng: Teng, losses: Losses) -> list[ChargeLine]:
        """One line for each way to conduct. At each battery, the highest line holds.

        Args:
            teng: The TENG.
            losses: The circuit's losses.
        """

    @abstractmethod
    def peak_voltage(self, teng: Teng, losses: Losses | LossTable, battery: Numbers) -> Numbers:
        """The largest |V_T|, which the parts must stand. Where nothing charges, an upper bound.

        Args:
            teng: The TENG.
            losses: The circuit's losses.
            battery: The battery's voltage, in V.
        """

    def charge(self, teng: Teng, losses: Losses | LossTable, battery: Numbers) -> Numbers:
        """Per cycle. It is negative beyond `battery_max`, where none flows.

        Args:
            teng: The TENG.
            losses: The circuit's losses.
            battery: The battery's voltage, in V.
        """
        here = losses.at(battery)
        return reduce(np.maximum, (c.at(battery, here) for c in self.charge_lines(teng, here)))

    def line_ends(self, teng: Teng, losses: Losses) -> list[Numbers]:
        """The battery at which each line falls to zero; infinite for one that never does.

        Args:
            teng: The TENG.
            losses: The circuit's losses.
        """
        ends = []
        for charge, slope in self.charge_lines(teng, losses):
            falls = np.greater(slope, 0)
            end = np.maximum(charge / np.where(falls, slope, 1.0) - 2 * losses.diode_drop, 0.0)
            never = np.where(np.less(slope, 0) | np.greater(charge, 0), np.inf, 0.0)
            ends.append(np.where(falls, end, never)[()])
        return ends

    def battery_max(self, teng: Teng, losses: Losses | LossTable) -> Numbers:
        """Where charging ends; infinite if it never does.

        Args:
            teng: The TENG.
            losses: The circuit's losses.
        """
        if isinstance(losses, LossTable):
            return last_battery(teng, lambda battery: self.charge(teng, losses, battery))
        return reduce(np.maximum, self.line_ends(teng, losses))

    def endless_energy(self, teng: Teng, losses: Losses) -> Numbers:
        """Where charging never ends: what the energy tends to as the battery rises.

        Args:
            teng: The TENG.
            losses: The circuit's losses.
        """
        return np.inf

    def landmarks(self) -> Mapping[str, Callable[[Teng, Losses | LossTable], Numbers]]:
        """By name, the formula of each battery voltage at which it changes its way of working."""
        return {}

    def flips(self, losses: Losses, battery: Numbers) -> tuple[Flip, Flip]:
        """What it does to V_T at contact and at full separation, for the build-up from rest.

        Args:
            losses: The circuit's losses.
            battery: The battery's voltage, in V.
        """
        raise InputError(f"{self.description} has no formula for its build-up; do not ask for it")

    def as_printed(self) -> CircuitModel:
        """With the formulas as the paper prints them, where we have corrected those."""
        return self

    def settle(self, point: OperatingPoint) -> SteadyState:
        """The settled cycle. This one is the closed form's, which cannot work out a leak.

        Args:
            point: The TENG, its motion, the battery and the losses.
        """
        if point.leak_conductance:
            raise InputError(
                f"{self.description} has no formula for a leak resistance; leave that out, "
                "or give its class a `settle` method"
            )
        alphas = (point.alpha_1, point.alpha_2) if self.needs_inductor else ()
        losses = replace(Losses(point.diode_drop, *alphas), efficiency=point.efficiency)
        charge = max(float(self.charge(point.teng, losses, point.battery)), 0.0)
        peak = float(self.peak_voltage(point.teng, losses, point.battery))
        ratio = point.alpha_1 * point.alpha_2 if self.needs_inductor else 0.0
        return SteadyState(charge, charge, peak, 0.0, 0.0, ratio)


def threshold(battery: Numbers, losses: Losses) -> Numbers:
    """K: the voltage at which a bridge starts to charge the battery."""
    return battery + 2 * losses.diode_drop


def flip_at_bridge(limit: Numbers, alpha: Numbers) -> Flip:
    """A bridge holds V_T to `limit`, and then −`alpha` times that is left."""

    def flip(voltage: Numbers) -> tuple[Numbers, Numbers]:
        clamped = np.minimum(voltage, limit)
        return clamped, -alpha * clamped

    return flip


def last_battery(teng: Teng, margin: Callable[[Numbers], Numbers]) -> Numbers:
    """Bisect for where a margin that falls with the battery's voltage reaches zero."""
    low: Numbers = 0.0
    high = farthest = teng.v_oc * _FARTHEST
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        left = margin(middle) > 0
        low, high = np.where(left, middle, low), np.where(left, high, middle)
    return np.where(high < farthest, low, np.inf)[()]
