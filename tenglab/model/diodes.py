"""Real diodes: their drop, reverse current and capacitance, and a small table of them."""

import math
from dataclasses import dataclass

from tenglab.errors import InputError
from tenglab.model.teng import Numbers

TRICKLE_CURRENT, PULSE_CURRENT = 0.5e-6, 5e-3
"""At which a drop is stated: the second for a circuit that works in pulses, else the first."""

TABLE_SPREAD = 0.5
"""Of a real diode's capacitance and reverse current about the table's."""

THERMAL_VOLTAGE = 0.025865  # at 27 °C


@dataclass(frozen=True, kw_only=True)
class Junction:
    """A depletion capacitance, C₀/(1 + V/φ)^m at the reverse voltage V.

    Args:
        capacitance: C₀, in F.
        potential: φ, in V.
        grading: m.
    """

    capacitance: float = 0.0
    potential: float = 1.0
    grading: float = 0.4

    def charge(self, voltage: Numbers) -> Numbers:
        """What it takes to reach this reverse voltage.

        Args:
            voltage: In V. A forward one counts as zero.
        """
        power = 1 - self.grading
        rise = (1 + (voltage + abs(voltage)) / (2 * self.potential)) ** power - 1
        return self.capacitance * self.potential * rise / power

    def energy(self, voltage: float) -> float:
        """What it holds at this reverse voltage.

        Args:
            voltage: In V, from zero up.
        """
        power = 2 - self.grading
        rise = (1 + voltage / self.potential) ** power - 1
        whole = self.capacitance * self.potential * rise / power
        return float(self.potential * (whole - self.charge(voltage)))

    def mean_capacitance(self, voltage: float) -> float:
        """Over a swing from zero. A bridge puts as much as one diode's across its input.

        Args:
            voltage: The reverse voltage at the end of the swing, in V.
        """
        return float(self.charge(voltage) / voltage) if voltage > 0 else self.capacitance


@dataclass(frozen=True, kw_only=True)
class Diode(Junction):
    """With the defaults it is the paper's: a fixed drop, and nothing else.

    Args:
        capacitance: At zero bias, in F.
        potential: Of its junction, in V.
        grading: The power with which its capacitance falls.
        reverse_current: In A.
        ideality: Shockley's n. At zero, the drop does not depend on the current.
        saturation_current: Shockley's I_s, in A.
    """

    reverse_current: float = 0.0
    ideality: float = 0.0
    saturation_current: float = 0.0

    def drop(self, current: float) -> float:
        """By Shockley's law.

        Args:
            current: In A.
        """
        slope = self.ideality * THERMAL_VOLTAGE
        return slope * math.log(current / self.saturation_current) if slope else 0.0

    def slope(self, stated_drop: float) -> float:
        """The rise of its drop for each e-fold of current.

        Args:
            stated_drop: In V. A small one limits the slope, or the diode would become a source.
        """
        return min(self.ideality * THERMAL_VOLTAGE, stated_drop / 5)


def _from_card(i_s: float, n: float, cjo: float, vj: float, m: float, reverse: float) -> Diode:
    return Diode(
        saturation_current=i_s,
        ideality=n,
        capacitance=cjo,
        potential=vj,
        grading=m,
        reverse_current=reverse,
    )


# From the makers' SPICE cards; data/README.md has the credits. The last column is I_s too, but for
# BAV199, whose data sheet gives its typical reverse current.
DIODES = {
    "1N4148": _from_card(2.52e-9, 1.752, 4e-12, 1.0, 0.4, 2.52e-9),
    "1N914": _from_card(2.52e-9, 1.752, 4e-12, 1.0, 0.4, 2.52e-9),
    "1N4007": _from_card(7.03e-9, 1.808, 10e-12, 0.7, 0.5, 7.03e-9),
    "BAV199": _from_card(0.806e-15, 1.025, 1.9e-12, 1.27, 0.352, 3e-12),
}


def diode_named(name: str) -> Diode:
    """One from the table.

    Args:
        name: Such as `1N4148`, in any letter case.
    """
    if (diode := DIODES.get(name.strip().upper())) is None:
        raise InputError(
            f"the diode {name!r} is not in the table; choose from {', '.join(DIODES)}, or give its "
            "drop, reverse current and capacitance"
        )
    return diode
