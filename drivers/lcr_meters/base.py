"""What the LCR meters share: their accuracy, and a look at the fixture before a correction."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Literal

from tenglab.errors import InputError, MeasurementError, OverloadError
from tenglab.quantity import Quantity
from tenglab.roles import Impedance, Role
from tenglab.units import format_value

from ..scpi_driver import ScpiDriver

Standard = Literal["open", "short"]

CORRECTION_SECONDS = 180.0
MNEMONICS = {"open": "OPEN", "short": "SHOR"}

_NO_READING = 1e15
_FIXTURE_TEST_FREQUENCY = 1e3
_LEAST_OPEN, _MOST_SHORT = 1e6, 10.0


@dataclass(frozen=True)
class LcrAccuracy:
    """The data sheets' form: ±(basic + short/|Z| + open × |Z|), of |Z| and in radians alike."""

    basic: float
    short: float
    open: float

    def limit(self, size: float, frequency: float) -> float:
        """Away from the middle of the band, the terms are up to a few times larger."""
        basic = self.basic * (1 if 100 <= frequency <= 1e6 else 2)
        short = self.short * (1 + math.sqrt(1e3 / frequency))
        admittance = self.open * (1 + math.sqrt(100 / frequency)) * max(1, frequency / 25e3)
        return min(basic + short / max(size, 1e-9) + admittance * size, 1.0)


class LcrDriver(ScpiDriver):
    role = Role.LCR
    accuracy: LcrAccuracy
    corrected: frozenset[Standard] = frozenset()
    """The meter keeps their data through a restart, but may stop applying them."""

    @abstractmethod
    def tune(self, frequency: float) -> float:
        """Go to the nearest frequency that it has, and return that."""

    @abstractmethod
    def trigger(self) -> tuple[float, float]:
        """One new reading of series L and R."""

    @abstractmethod
    def acquire_correction(self, standard: Standard) -> None: ...

    @abstractmethod
    def apply_correction(self, standard: Standard, on: bool) -> None: ...

    def measure(self, frequency: float) -> Impedance:
        if not 0 < frequency < math.inf:
            raise InputError(f"cannot measure at {frequency} Hz; give a frequency above zero")
        used = self.tune(frequency)
        inductance, resistance = self.trigger()
        if max(abs(inductance), abs(resistance)) > _NO_READING:
            raise self.overload()
        omega = 2 * math.pi * used
        reactance = omega * inductance
        limit = self.accuracy.limit(math.hypot(resistance, reactance), used)
        gain = Quantity.within(1.0, limit, "", "LCR meter gain")
        turn = Quantity.within(0.0, limit, "", "LCR meter phase")
        return Impedance(
            used,
            ((gain * reactance + turn * resistance) / omega).with_unit("H"),
            (gain * resistance - turn * reactance).with_unit("Ω"),
        )

    def correct(self, standard: Standard) -> None:
        self.corrected -= {standard}
        self.apply_correction(standard, False)
        self._check_fixture(standard)
        self.acquire_correction(standard)
        self.apply_correction(standard, True)
        self.corrected |= {standard}

    def make_safe(self) -> None:
        """Its test signal of 1 V is harmless, and cannot be switched off."""

    def overload(self) -> OverloadError:
        return OverloadError(
            f"{self.link.name} reports an overload; check that the part is in its fixture"
        )

    def _check_fixture(self, standard: Standard) -> None:
        """A part left in the fixture would be subtracted from every later reading."""
        try:
            reading = self.measure(_FIXTURE_TEST_FREQUENCY)
            reactance = 2 * math.pi * reading.frequency * reading.inductance.value
            size = math.hypot(reactance, reading.resistance.value)
        except OverloadError:
            size = math.inf
        if size < _LEAST_OPEN if standard == "open" else size > _MOST_SHORT:
            found = "an open circuit" if math.isinf(size) else format_value(size, "Ω")
            remedy = "take the part out" if standard == "open" else "short its terminals"
            raise MeasurementError(
                f"{self.link.name} reads {found} where the {standard} correction is due; {remedy}"
            )
