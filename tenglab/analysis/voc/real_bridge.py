"""What the diodes of a real bridge do to V_sat, as far as a charging curve's user knows them."""

import math
from dataclasses import dataclass

from tenglab.analysis.voc.meter_loading import Charger
from tenglab.model import Diode, MotionShape, OperatingPoint, Parasitics, Teng
from tenglab.model.diodes import DIODES, TABLE_SPREAD, TRICKLE_CURRENT
from tenglab.quantity import Quantity
from tenglab.units import format_value

NO_DROOP = "the diodes' reverse current is not corrected for"

_USUAL = DIODES["1N4148"]
_DROP_DOUBT = 0.04  # volts; for how the plate turns, which sets the last current
_WORTH_SAYING = 0.002


@dataclass(frozen=True)
class RealBridge:
    diode: Diode | None
    drop: Quantity
    """Of one diode, as stated; zero leaves it to `diode`."""
    capacitance: Quantity | None
    """Of one diode, at zero bias."""

    def capacitance_at(self, voltage: float) -> Quantity:
        """Across the TENG. Where nothing is known, it is taken as none, with a usual one as u."""
        diode = self.diode or _USUAL
        share = diode.mean_capacitance(voltage) / diode.capacitance
        if self.capacitance is not None:
            return share * self.capacitance
        mean = share * diode.capacitance
        if self.diode is None:
            return Quantity.measured(0.0, mean, "F", "diode capacitance, not given")
        return Quantity.within(mean, TABLE_SPREAD * mean, "F", "diode capacitance from the table")

    def last_drop(self, teng: Teng, voltage: float, frequency: float | None) -> Quantity:
        """Of one diode as a stroke ends, which is all that V_sat depends on."""
        if self.diode is None:
            return self.drop
        stated: Quantity = self.drop + (
            0.0 if self.drop.value else self.diode.drop(TRICKLE_CURRENT)
        )
        point = OperatingPoint(
            teng=teng,
            battery=0.9 * voltage,
            motion=MotionShape.sinusoid(),
            frequency=frequency or 3.0,
            diode_drop=stated.value,
            alpha_1=0.0,
            alpha_2=0.0,
            leak_conductance=0.0,
            parasitics=Parasitics(diode=self.diode),
        )
        parting, closing = point.last_thresholds() - point.threshold
        lower = float((parting + teng.beta * closing) / (1 + teng.beta) / 2)
        return (stated + lower).with_error(
            _DROP_DOUBT * (1 if frequency else 2), "diodes' last drop"
        )

    def unseen_drain(self, charger: Charger, rate: float, end: float) -> tuple[Quantity, list[str]]:
        """Without a droop: the steady fall in V/s, as far as the diode is known."""
        if charger.capacitor is not None:
            capacitor = charger.capacitor.value
        else:
            capacitor = 1 / (rate * charger.source.value) if charger.source else math.nan
        fall = 2 * (self.diode or _USUAL).reverse_current / capacitor
        if self.diode and math.isfinite(fall):
            return Quantity.measured(fall, fall, "V/s", "reverse current from the table"), []
        if (share := fall / rate / end) < _WORTH_SAYING:
            return Quantity(0.0, "V/s"), []
        size = f" ({format_value(100 * share, '%', digits=2)} with 1N4148s)" * math.isfinite(share)
        return Quantity(0.0, "V/s"), [
            f"{NO_DROOP}, and makes V_oc read low{size}; "
            "record the capacitor's droop with the plate stopped, and give it as --droop"
        ]
