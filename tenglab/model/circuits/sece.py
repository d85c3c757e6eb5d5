"""SECE, or synchronous electric charge extraction.

The TENG is open while it moves. At each end of the stroke, a switch empties it through a bridge
into an inductor, which then passes that energy to the battery through one more diode.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from tenglab.model.circuits.base import ChargeLine, CircuitModel, Flip, flip_at_bridge
from tenglab.model.cycle import UNBOUNDED, OperatingPoint, SteadyState, Waveform
from tenglab.model.losses import Losses, LossTable
from tenglab.model.teng import Numbers, Teng
from tenglab.trace import Floats

_LEAST_VOLTAGE = 1e-9  # into a short without a drop, the inductor's current would never end
_ROUNDS = 3  # for the junctions' capacitance, which depends on the voltage that is reached


class Sece(CircuitModel):
    description = "synchronous electric charge extraction (SECE)"
    has_control_signal = True
    is_pulsed = True
    has_converter = True

    def charge_lines(self, teng: Teng, losses: Losses) -> list[ChargeLine]:
        """It has none, since the battery does not set the energy."""
        return []

    def charge(self, teng: Teng, losses: Losses | LossTable, battery: Numbers) -> Numbers:
        here = losses.at(battery)
        return _delivered(self.endless_energy(teng, here), battery, here.diode_drop)

    def endless_energy(self, teng: Teng, losses: Losses) -> Numbers:
        ends = zip((teng.c_min, teng.c_max), _peaks(teng, losses), strict=True)
        taken = (_past_the_bridge(c * v**2 / 2, c * v, losses.diode_drop) for c, v in ends)
        return losses.efficiency * sum(taken)

    def line_ends(self, teng: Teng, losses: Losses) -> list[Numbers]:
        return [np.where(self.endless_energy(teng, losses) > 0, np.inf, 0.0)[()]]

    def peak_voltage(self, teng: Teng, losses: Losses | LossTable, battery: Numbers) -> Numbers:
        return np.maximum(*_peaks(teng, losses.at(battery))) + np.zeros_like(battery)

    def landmarks(self) -> Mapping[str, Callable[[Teng, Losses | LossTable], Numbers]]:
        return {"battery_buck": _end_of_buck}

    def flips(self, losses: Losses, battery: Numbers) -> tuple[Flip, Flip]:
        emptied = flip_at_bridge(UNBOUNDED, alpha=0.0)
        return emptied, emptied

    def settle(self, point: OperatingPoint) -> SteadyState:
        (parting, closing), diode = (_Stroke.of(point, h) for h in (0, 1)), point.parasitics.diode
        energy = point.efficiency * (parting.energy + closing.energy)
        charge = float(_delivered(energy, point.battery, point.diode_drop))
        charge -= diode.reverse_current / point.frequency
        voltage = np.stack([parting.voltage, closing.voltage])
        waveform = Waveform(np.stack([parting.phase, closing.phase]), voltage)
        peak = float(np.abs(voltage).max())
        return SteadyState(charge, charge, peak, parting.leak, closing.leak, 0.0, waveform=waveform)


class _Stroke(NamedTuple):
    """One half cycle, which starts with the TENG empty."""

    phase: Floats
    voltage: Floats
    leak: float
    energy: float
    """That the inductor gets at its end."""

    @classmethod
    def of(cls, point: OperatingPoint, half: int) -> "_Stroke":
        diode, mosfet = point.parasitics.diode, point.parasitics.mosfet
        # Two of the bridge's diodes block the whole of V_T. Their leak cannot take it past zero.
        drain, limits = diode.reverse_current / point.frequency, np.roll([UNBOUNDED, 0.0], half)
        end = point.teng.v_oc / point.teng.beta**half
        for _ in range(_ROUNDS if point.parasitics.has_real_switch else 1):
            beside = 2 * diode.mean_capacitance(end) + mosfet.mean_capacitance(end)
            cycle = point.cycle(limits, beside=beside, drain=drain)
            voltage = cycle.voltage(0.0, 0.0)
            end = abs(float(voltage[half, -1]))
        # The switch spends its own charge as it closes.
        capacitance = cycle.capacitance[half, -1] - beside
        stored = capacitance * end**2 / 2 + 2 * diode.energy(end)
        energy = _past_the_bridge(
            stored, capacitance * end + 2 * diode.charge(end), point.diode_drop
        )
        return cls(cycle.phase[half], voltage[half], cycle.leaks(voltage)[half], float(energy))


def _peaks(teng: Teng, losses: Losses) -> tuple[Numbers, Numbers]:
    """|V_T| once the plates have parted, and once they have closed."""
    swing = teng.c_min * teng.v_oc
    return (
        np.maximum(swing - losses.leak_1, 0.0) / teng.c_min,
        np.maximum(swing - losses.leak_2, 0.0) / teng.c_max,
    )


def _past_the_bridge(stored: Numbers, moved: Numbers, diode_drop: Numbers) -> Numbers:
    return np.maximum(stored - 2 * diode_drop * moved, 0.0)


def _delivered(energy: Numbers, battery: Numbers, diode_drop: Numbers) -> Numbers:
    return energy / np.maximum(battery + diode_drop, _LEAST_VOLTAGE)


def _end_of_buck(teng: Teng, losses: Losses | LossTable) -> Numbers:
    """A plain buck has the battery in its loop, and empties only a TENG of twice that voltage."""
    here = losses.at(0.0)
    return np.maximum(np.minimum(*_peaks(teng, here)) / 2 - 2 * here.diode_drop, 0.0)
