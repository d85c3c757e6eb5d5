"""P-SSHI: a bridge, and across the TENG a switched inductor that flips its voltage.

Without the inductor, the switch only empties the TENG. That is the shorted FWR.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from tenglab.model.circuits.base import (
    ChargeLine,
    CircuitModel,
    Flip,
    flip_at_bridge,
    last_battery,
    threshold,
)
from tenglab.model.cycle import (
    ClippedLine,
    OperatingPoint,
    SteadyState,
    settle_at_bridge,
)
from tenglab.model.diodes import TRICKLE_CURRENT
from tenglab.model.losses import Losses, LossTable
from tenglab.model.teng import Numbers, Teng

_ROUNDS = 3


class ParallelSshi(CircuitModel):
    description = "a parallel synchronous inductor-switched circuit (P-SSHI)"
    needs_inductor = True
    has_control_signal = True
    builds_up_to_battery = True

    def charge_lines(self, teng: Teng, losses: Losses) -> list[ChargeLine]:
        # A half that falls short of the threshold hands its shortfall on, through one flip.
        (alpha_1, alpha_2), (parting, closing) = self._alphas(losses), self._halves(teng, losses)
        return [
            parting.plus(closing, 1.0),
            parting.plus(closing, alpha_1),
            closing.plus(parting, alpha_2),
        ]

    def peak_voltage(self, teng: Teng, losses: Losses | LossTable, battery: Numbers) -> Numbers:
        return threshold(np.minimum(battery, self.battery_max(teng, losses)), losses.at(battery))

    def landmarks(self) -> Mapping[str, Callable[[Teng, Losses | LossTable], Numbers]]:
        return {"battery_transition": self._transition}

    def flips(self, losses: Losses, battery: Numbers) -> tuple[Flip, Flip]:
        limit, (alpha_1, alpha_2) = threshold(battery, losses), self._alphas(losses)
        return flip_at_bridge(limit, alpha_1), flip_at_bridge(limit, alpha_2)

    def settle(self, point: OperatingPoint) -> SteadyState:
        if not point.parasitics.has_real_switch:
            flips = ClippedLine(-point.alpha_1), ClippedLine(-point.alpha_2)
            return settle_at_bridge(point.at_bridge(), *flips)
        # Beyond the end of charging, the switch sees the peak that is reached, not the threshold.
        state = _settle_with_switch(point, point.threshold)
        for _ in range(_ROUNDS if state.peak_voltage < 0.9 * point.threshold else 0):
            state = _settle_with_switch(point, state.peak_voltage)
        return state

    def _alphas(self, losses: Losses) -> tuple[Numbers, Numbers]:
        return losses.alphas

    def _halves(self, teng: Teng, losses: Losses) -> tuple[ChargeLine, ChargeLine]:
        """The charges while the plates part and close, if the other half conducts."""
        swing, (alpha_1, alpha_2) = teng.c_min * teng.v_oc, self._alphas(losses)
        return (
            ChargeLine(swing - losses.leak_1, teng.c_min - alpha_1 * teng.c_max),
            ChargeLine(swing - losses.leak_2, teng.c_max - alpha_2 * teng.c_min),
        )

    def _transition(self, teng: Teng, losses: Losses | LossTable) -> Numbers:
        """Where the closing plates stop charging."""

        def closing_charge(battery: Numbers) -> Numbers:
            here = losses.at(battery)
            return self._halves(teng, here)[1].at(battery, here)

        return last_battery(teng, closing_charge)


class ShortedFwr(ParallelSshi):
    description = "a full-wave rectifier that is shorted at each end of the stroke"
    needs_inductor = False
    builds_up_to_battery = False

    def settle(self, point: OperatingPoint) -> SteadyState:
        return replace(super().settle(replace(point, alpha_1=0.0, alpha_2=0.0)), kept=())

    def _alphas(self, losses: Losses) -> tuple[Numbers, Numbers]:
        return 0.0, 0.0


def _settle_with_switch(point: OperatingPoint, level: float) -> SteadyState:
    """With V_T at `level` before each flip."""
    parts = point.parasitics
    leaked = parts.diode.reverse_current / (2 * point.frequency)  # by a steering diode, each half
    cycle = point.at_bridge(drain=leaked)
    slope = parts.diode.slope(point.diode_drop)
    flips, kept = [], []
    for sign, alpha, capacitance in zip(
        (-1, 1), (point.alpha_1, point.alpha_2), cycle.capacitance[:, 0], strict=True
    ):
        current = parts.flip_current((1 + alpha) * level * capacitance, capacitance)
        steering = point.diode_drop + slope * math.log1p(current / TRICKLE_CURRENT) if slope else 0
        if level <= steering:
            flips.append(ClippedLine(1.0))
            kept.append(-1.0)
            continue
        rung = 2 * alpha * (level - steering)
        rung -= parts.switch_charge(rung, 0.0, level, 0.0) / capacitance
        lost = (1 + alpha) * steering * capacitance + parts.switch_charge(
            level, rung, level, leaked
        )
        flips.append(ClippedLine(-alpha, sign * lost))
        kept.append(float(alpha - lost / (capacitance * level)))
    return replace(settle_at_bridge(cycle, flips[0], flips[1], point.drained), kept=tuple(kept))
