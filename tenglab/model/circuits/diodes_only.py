"""The circuits without a switch. They differ only in the limits to which their diodes hold V_T."""

from dataclasses import replace

import numpy as np

from tenglab.model.circuits.base import ChargeLine, CircuitModel, Flip, flip_at_bridge
from tenglab.model.cycle import (
    ClippedLine,
    OperatingPoint,
    SteadyState,
    midpoints,
    settle_at_bridge,
)
from tenglab.model.losses import Losses, LossTable
from tenglab.model.rectifier import Rectifier
from tenglab.model.teng import Numbers, Teng


class _DiodesOnly(CircuitModel):
    def charge_lines(self, teng: Teng, losses: Losses) -> list[ChargeLine]:
        # A line is in K, which is zero at a battery of −2·V_D.
        up, down = self.rectifier.limits(-2 * losses.diode_drop, losses.diode_drop)
        moved = teng.c_min * (teng.v_oc - up) - teng.c_max * down
        parting, closing = self.rectifier.cells
        leaked = abs(parting) * losses.leak_1 + abs(closing) * losses.leak_2
        slope = parting * teng.c_min + closing * teng.c_max
        return [ChargeLine((parting + closing) * moved - leaked, (parting + closing) * slope)]

    def peak_voltage(self, teng: Teng, losses: Losses | LossTable, battery: Numbers) -> Numbers:
        up, down = self.rectifier.limits(battery, losses.at(battery).diode_drop)
        return np.minimum(up, teng.v_oc + teng.beta * np.maximum(-down, 0.0))

    def flips(self, losses: Losses, battery: Numbers) -> tuple[Flip, Flip]:
        up, down = self.rectifier.limits(battery, losses.diode_drop)
        return flip_at_bridge(down, alpha=-1.0), flip_at_bridge(up, alpha=-1.0)

    def settle(self, point: OperatingPoint) -> SteadyState:
        rectifier, unflipped = self.rectifier, ClippedLine(1.0)
        drained = rectifier.blocking * point.parasitics.diode.reverse_current / point.frequency
        cycle = point.at_bridge(rectifier=rectifier)
        return settle_at_bridge(cycle, unflipped, unflipped, drained, rectifier)


class Fwr(_DiodesOnly):
    """A diode bridge straight into the battery."""

    description = "a full-wave rectifier (FWR)"


class HalfWave(_DiodesOnly):
    """One diode charges the battery as the plates part. Another shorts the TENG as they close."""

    description = "a half-wave rectifier with a bypass diode"
    rectifier = Rectifier(cells=(1, 0), in_series=1, junctions=2, blocking=1)


class Bennet(_DiodesOnly):
    """The parting plates charge two stores in series. The closing ones draw on both in parallel.

    Each store is at the battery's voltage, and the energy is that of both.
    """

    description = "Bennet's doubler"
    rectifier = Rectifier(cells=(2, -1), in_series=1, junctions=3, blocking=1)

    def settle(self, point: OperatingPoint) -> SteadyState:
        state = super().settle(point)
        assert state.waveform
        # As V_T rises from one store's voltage to both, two diodes take over the blocking from one.
        phase, voltage = state.waveform
        risen = np.clip((midpoints(voltage) - point.battery) / max(point.battery, 1e-9), 0, 1)
        seconds = float((risen * np.diff(phase)).sum()) / point.frequency
        charge = state.charge - seconds * point.parasitics.diode.reverse_current
        return replace(state, charge=charge, total_charge=charge)
