"""How far the leak across the capacitor holds a charging curve below V_sat.

The TENG charges the capacitor C at the rate 1/(R_s·C) and the leak drains it at 1/(R_m·C). The
curve's rate is their sum, and it ends at V_sat times the TENG's share of that sum.
"""

import math
from dataclasses import dataclass

from tenglab.errors import InputError, MeasurementError
from tenglab.quantity import Quantity
from tenglab.units import format_value

_HEAVY = 3.0
_CAPACITOR_SPREAD = 0.25  # how far a capacitor can lie from the value printed on it


@dataclass(frozen=True)
class Charger:
    """What is known of the charging circuit, apart from the curve."""

    total: Quantity
    """C_min + C_max."""
    capacitor: Quantity | None
    meter: Quantity | None
    frequency: float | None
    droop_rate: Quantity | None
    """Of the droop's share that is in proportion to the voltage."""
    bypass: float = 0.0
    """By what share, at most, a leak across the TENG speeds the curve up."""

    @property
    def source(self) -> Quantity | None:
        """R_s."""
        return 1 / (Quantity(2 * self.frequency, "Hz") * self.total) if self.frequency else None

    def loading(self, rate: Quantity, ripple: float | None) -> tuple[Quantity, list[str]]:
        """V_sat over the curve's end. `ripple` is the frequency of the stairs, where they show."""
        declared, measured = self._declared(rate), self._measured(rate)
        warnings: list[str] = []
        if measured is not None:
            factor = self._reconciled(measured, declared, warnings)
            if (gap := self._misfit(rate, factor)) is not None:
                warnings.append(_at_odds(gap))
        else:
            factor = self._checked(declared, rate, ripple, warnings)
        if factor.value > _HEAVY and not warnings:
            warnings.append(
                f"the meter loads the capacitor so heavily that the curve ends at "
                f"{1 / factor.value:.0%} of V_sat; corrected, but use an electrometer"
            )
        return factor, warnings

    def _from_leak_rate(self, leak: Quantity, rate: Quantity) -> list[Quantity]:
        return [rate / (rate - leak)] if leak.value < rate.value else []

    def _from_leak_conductance(self, conductance: Quantity) -> list[Quantity]:
        return [] if self.source is None else [1 + self.source * conductance]

    def _declared(self, rate: Quantity) -> Quantity | None:
        if self.meter is None:
            return None
        routes = self._from_leak_conductance(1 / self.meter)
        if self.capacitor is not None:
            routes += self._from_leak_rate(1 / (self.meter * self.capacitor), rate)
        if not routes and self.droop_rate is None:
            if self.capacitor is None:
                raise InputError(
                    "correcting for the meter takes the capacitor or the frequency; "
                    "give --capacitor or --frequency"
                )
            raise MeasurementError(
                "the curve settles more slowly than the meter alone would drain the capacitor; "
                "check the capacitor's value and the meter's resistance"
            )
        # Of two routes that both look exact, the one that magnifies a wrong part less is safer.
        return min(routes, key=lambda r: r.u + 1e-3 * r.value * (r.value - 1), default=None)

    def _measured(self, rate: Quantity) -> Quantity | None:
        if self.droop_rate is None:
            return None
        routes = self._from_leak_rate(self.droop_rate, rate)
        if self.capacitor is not None:
            routes += self._from_leak_conductance(self.droop_rate * self.capacitor)
        if not routes:
            raise MeasurementError(
                "the capacitor drains as fast as it charges, as through a 10 MΩ meter or probe; "
                "leave only an electrometer on it"
            )
        return min(routes, key=lambda route: route.u)

    def _reconciled(
        self, measured: Quantity, declared: Quantity | None, warnings: list[str]
    ) -> Quantity:
        if declared is None:
            return measured
        if abs(measured.sigmas_from(declared)) < 3:
            # Only the droop sees the capacitor's own leak, so it wins unless it is much coarser.
            return declared if measured.relative_u > 3 * declared.relative_u + 2e-3 else measured
        if (
            abs(measured.value / declared.value - 1) > 0.03
            and abs(measured.sigmas_from(declared)) > 5
        ):
            warnings.append(
                f"with the plate stopped the capacitor drains {self._leak_in_words()}, which is "
                "not the meter's stated resistance; corrected, but look for a 10 MΩ meter or probe"
            )
        return measured

    def _leak_in_words(self) -> str:
        rate = max(float(self.droop_rate or 0.0), 1e-9)
        if self.capacitor is None:
            return f"with a time constant of {format_value(1 / rate, 's', digits=2)}"
        return f"through {format_value(1 / (rate * self.capacitor.value), 'Ω', digits=2)}"

    def _checked(
        self, declared: Quantity | None, rate: Quantity, ripple: float | None, warnings: list[str]
    ) -> Quantity:
        """Without a droop, the time constant is the only witness to the leak."""
        factor = declared or Quantity(1.0)
        if self.capacitor is None or not (self.frequency or ripple):
            if declared is None:
                warnings.append(
                    "V_sat is not corrected for the meter, whose resistance was not given; "
                    "that is right only for an electrometer"
                )
            return factor
        if self.source is None:
            # The stairs come once or twice a cycle, so they only set a limit on the TENG's rate.
            if (
                rate.value / factor.value * self.capacitor.value
                > 1.5 * 2 * (ripple or 0) * self.total.value
            ):
                raise MeasurementError(
                    "the curve settles too fast for this capacitor, as with a 10 MΩ meter or probe "
                    "on it; give the meter's real resistance and the motion's frequency"
                )
            return factor
        if (gap := self._misfit(rate, factor)) is None:
            return factor
        if gap > _CAPACITOR_SPREAD:
            implied = rate * self.source * self.capacitor
            leak = self.source.value / (implied.value - 1)
            warnings.append(
                f"the time constant shows a leak of {format_value(leak, 'Ω', digits=2)} across the "
                "capacitor, as from a 10 MΩ meter or probe; corrected, but C_min and C_max of "
                "another sample or a leak across the TENG would look alike, so record the droop"
            )
            return implied.with_error(0.05 * implied.value, "leak inferred from the time constant")
        warnings.append(_at_odds(gap))
        limit = gap * (factor.value if gap > 0 else factor.value - 1)
        return factor.with_error(limit / math.sqrt(3), "time constant at odds with the parts")

    def _misfit(self, rate: Quantity, loading: Quantity) -> float | None:
        """By what share the curve is faster than the parts give, where that is beyond doubt."""
        if self.source is None or self.capacitor is None:
            return None
        gap = rate * self.source * self.capacitor / loading - 1
        allowed = 4 * gap.u + 0.03
        return None if -allowed < gap.value < allowed + self.bypass else gap.value


def _at_odds(gap: float) -> str:
    return (
        f"the time constant is {abs(1 / (1 + gap) - 1):.0%} off what the parts give; check the "
        "capacitor and the frequency, and that C_min and C_max are this sample's, and look for a "
        "leak or lost steps"
    )
