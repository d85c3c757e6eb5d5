"""S-SSHI: a switched inductor between the TENG and a bridge, so each flip charges the battery."""

from collections.abc import Callable, Mapping

import numpy as np

from tenglab.model.circuits.base import (
    ChargeLine,
    CircuitModel,
    Flip,
    last_battery,
    threshold,
)
from tenglab.model.cycle import (
    OperatingPoint,
    SteadyState,
)
from tenglab.model.losses import Losses, LossTable
from tenglab.model.pulsed_cycle import settle_in_pulses
from tenglab.model.teng import Numbers, Teng


class SeriesSshi(CircuitModel):
    description = "a series synchronous inductor-switched circuit (S-SSHI)"
    needs_inductor = True
    has_control_signal = True
    is_pulsed = True

    def charge_lines(self, teng: Teng, losses: Losses) -> list[ChargeLine]:
        swing, (alpha_1, alpha_2) = teng.c_min * teng.v_oc, losses.alphas
        c3 = self._weight_of_leak_1(alpha_1, alpha_2) * losses.leak_1
        c3 = c3 + alpha_1 * (1 + alpha_2) * losses.leak_2
        boost, scale = (1 + alpha_1) * (1 + alpha_2), 2 / (1 - alpha_1 * alpha_2)
        return [ChargeLine(scale * (boost * swing - c3), scale * boost * (teng.c_min + teng.c_max))]

    def peak_voltage(self, teng: Teng, losses: Losses | LossTable, battery: Numbers) -> Numbers:
        here = losses.at(battery)
        limit, (alpha_1, alpha_2) = threshold(battery, here), here.alphas
        after_1 = _first_step(teng, here, battery) / (1 - alpha_1 * alpha_2)
        before_2 = teng.v_oc + teng.beta * after_1 - here.leak_1 / teng.c_min
        before_1 = (after_1 + (1 + alpha_1) * limit) / alpha_1
        return np.maximum(np.maximum(before_1, before_2), np.minimum(limit, teng.v_oc))

    def landmarks(self) -> Mapping[str, Callable[[Teng, Losses | LossTable], Numbers]]:
        return {"battery_build_up": _end_of_build_up}

    def flips(self, losses: Losses, battery: Numbers) -> tuple[Flip, Flip]:
        limit, (alpha_1, alpha_2) = threshold(battery, losses), losses.alphas

        def through_battery(alpha: Numbers) -> Flip:
            return lambda volts: (volts, np.minimum(volts, (1 + alpha) * limit - alpha * volts))

        return through_battery(alpha_1), through_battery(alpha_2)

    def as_printed(self) -> CircuitModel:
        return _AsPrinted()

    def settle(self, point: OperatingPoint) -> SteadyState:
        return settle_in_pulses(point)

    def _weight_of_leak_1(self, alpha_1: Numbers, alpha_2: Numbers) -> Numbers:
        return alpha_2 * (1 + alpha_1)


class _AsPrinted(SeriesSshi):
    """With the sign slip in the paper's c₃."""

    def _weight_of_leak_1(self, alpha_1: Numbers, alpha_2: Numbers) -> Numbers:
        return alpha_2 * (1 + 2 * alpha_1) - 1


def _first_step(teng: Teng, losses: Losses, battery: Numbers) -> Numbers:
    """The paper's c₂: V_T after the flip at contact, one cycle from rest."""
    limit, (alpha_1, alpha_2) = threshold(battery, losses), losses.alphas
    leaked = (alpha_2 * losses.leak_1 + losses.leak_2) / teng.c_max
    before_1 = (1 + alpha_2) * (teng.v_oc - limit) / teng.beta - leaked
    return alpha_1 * before_1 - (1 + alpha_1) * limit


def _end_of_build_up(teng: Teng, losses: Losses | LossTable) -> Numbers:
    return last_battery(teng, lambda battery: _first_step(teng, losses.at(battery), battery))
