"""The TENG as a voltage source behind a capacitor, both of which follow the gap."""

from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np

from tenglab.errors import InputError

Numbers: TypeAlias = Any
"""A float, or a numpy array of them. Arrays broadcast against each other."""

VACUUM_PERMITTIVITY = 8.8541878188e-12

_LARGEST = 1e20  # beyond any real value, yet far from overflow


def require_positive(may_be_zero: bool = False, **values: Numbers) -> None:
    for name, value in values.items():
        in_range = np.greater_equal(value, 0) if may_be_zero else np.greater(value, 0)
        if not np.all(in_range & np.less(value, _LARGEST)):
            least = "from zero" if may_be_zero else "above zero"
            raise InputError(f"{name} is out of range; give a value {least} up to {_LARGEST:g}")


@dataclass(frozen=True)
class Teng:
    """A TENG's three parameters. Each may be an array.

    Args:
        v_oc: The open-circuit voltage at full separation (state II), in V.
        c_min: The TENG's capacitance at full separation, in F.
        c_max: Its capacitance at contact (state I), in F.
    """

    v_oc: Numbers
    c_min: Numbers
    c_max: Numbers

    def __post_init__(self) -> None:
        require_positive(V_oc=self.v_oc, C_min=self.c_min, C_max=self.c_max)
        if np.any(self.c_min > self.c_max):
            raise InputError("C_min is above C_max; swap them, or check their prefixes")

    @classmethod
    def on_a_slope(cls, v_oc: float, c_min: float, c_max: float) -> Self:
        """For propagating errors: where β is 1, a step in C_min takes it just past C_max.

        Args:
            v_oc: The open-circuit voltage, in V.
            c_min: The lesser capacitance, in F.
            c_max: The greater, in F. It is taken along by a C_min up to 5 % above it.
        """
        return cls(v_oc, c_min, c_min if c_max < c_min < 1.05 * c_max else c_max)

    @classmethod
    def from_saturation(
        cls, v_sat: Numbers, c_min: Numbers, c_max: Numbers, diode_drop: Numbers = 0.0
    ) -> Self:
        """The TENG that charges a capacitor to `v_sat` through a bridge.

        Args:
            v_sat: Where that voltage ends, in V.
            c_min: The TENG's capacitance at full separation, in F.
            c_max: Its capacitance at contact, in F.
            diode_drop: Of one diode, in V.
        """
        require_positive(C_min=c_min)
        return cls((1 + c_max / c_min) * (v_sat + 2 * diode_drop), c_min, c_max)

    @classmethod
    def from_plates(
        cls, area: Numbers, stroke: Numbers, dielectric: Numbers, charge_density: Numbers
    ) -> Self:
        """Ideal parallel plates.

        An estimate only: real plates never close fully, and fall far short of this C_max.

        Args:
            area: In m².
            stroke: The largest gap, in m.
            dielectric: Its thickness over its relative permittivity, in m.
            charge_density: Of its surface, in C/m².
        """
        require_positive(area=area, stroke=stroke, dielectric=dielectric)
        plates = VACUUM_PERMITTIVITY * area
        v_oc = charge_density * stroke / VACUUM_PERMITTIVITY
        return cls(v_oc, plates / (stroke + dielectric), plates / dielectric)

    @property
    def beta(self) -> Numbers:
        return self.c_max / self.c_min

    @property
    def largest_energy(self) -> Numbers:
        """E_m: the most that a cycle can give unless a circuit puts charge back on the plates."""
        return self.c_min * self.v_oc**2 * (1 + 1 / self.beta) / 2

    def capacitance(self, gap: Numbers) -> Numbers:
        """C_T, in F.

        Args:
            gap: From 0 at contact to 1 at full separation.
        """
        return self.c_max / (1 + (self.beta - 1) * gap)

    def with_capacitance_across(self, capacitance: Numbers) -> Self:
        """The TENG that a circuit sees behind a cable or a probe.

        Args:
            capacitance: In parallel with it, in F.
        """
        c_min = self.c_min + capacitance
        return type(self)(self.v_oc * self.c_min / c_min, c_min, self.c_max + capacitance)

    def bent_gap(self, gap: Numbers, capacitance: Numbers) -> Numbers:
        """The gap of `with_capacitance_across`, which leaves the charge as it is.

        Args:
            gap: This TENG's, from 0 at contact to 1 at full separation.
            capacitance: In parallel with it, in F.
        """
        own = self.capacitance(gap)
        return gap * own / (own + capacitance) * (self.c_min + capacitance) / self.c_min

    def terminal_voltage(self, gap: Numbers, charge: Numbers) -> Numbers:
        """V_T, in V.

        Args:
            gap: From 0 at contact to 1 at full separation.
            charge: What has passed through the outer circuit, in C.
        """
        return self.v_oc * gap - charge / self.capacitance(gap)
