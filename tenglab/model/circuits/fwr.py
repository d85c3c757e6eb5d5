"""The full-wave rectifier: a diode bridge straight into the battery."""

import numpy as np

from tenglab.model.circuits.base import ChargeLine, CircuitModel, Flip, flip_at_bridge, threshold
from tenglab.model.cycle import ClippedLine, OperatingPoint, SteadyState, settle_at_bridge
from tenglab.model.losses import Losses, LossTable
from tenglab.model.teng import Numbers, Teng


class Fwr(CircuitModel):
    description = "a full-wave rectifier (FWR)"

    def charge_lines(self, teng: Teng, losses: Losses) -> list[ChargeLine]:
        charge = 2 * teng.c_min * teng.v_oc - losses.leak_1 - losses.leak_2
        return [ChargeLine(charge, 2 * (teng.c_min + teng.c_max))]

    def peak_voltage(self, teng: Teng, losses: Losses | LossTable, battery: Numbers) -> Numbers:
        return np.minimum(threshold(battery, losses.at(battery)), teng.v_oc)

    def flips(self, losses: Losses, battery: Numbers) -> tuple[Flip, Flip]:
        unflipped = flip_at_bridge(threshold(battery, losses), alpha=-1.0)
        return unflipped, unflipped

    def settle(self, point: OperatingPoint) -> SteadyState:
        unflipped = ClippedLine(1.0)
        return settle_at_bridge(point.at_bridge(), unflipped, unflipped, point.drained)
