"""What Keithley's instruments share: ranges that are chosen by a value, and their errors."""

from collections.abc import Sequence
from dataclasses import dataclass

from .link.scpi import ScpiDevice
from .link.scpi_syntax import Boolean, Number
from .physics.rig import Rig

OVER_RANGE = 1.05
OVERFLOW = 9.9e37
NOT_MEASURED = 9.91e37
MAINS = 60.0


@dataclass(frozen=True)
class Range:
    """Set by the largest value expected, and reported with its over-range: `2.10` for 2 V."""

    sizes: Sequence[float]

    def fitting(self, value: float) -> float:
        return next(
            (s for s in self.sizes if abs(value) <= s * OVER_RANGE * 1.0001), self.sizes[-1]
        )

    def parse(self, text: str) -> float:
        top = self.sizes[-1] * OVER_RANGE
        return self.fitting(Number(-top, top).parse(text))

    def format(self, value: float) -> str:
        return f"{value * OVER_RANGE:.6E}"


class Ranging:
    """A range setting, with its AUTO that any fixed range turns off."""

    def __init__(self, device: ScpiDevice, header: str, sizes: Sequence[float]) -> None:
        self._kind = Range(sizes)
        self.auto = device.setting(f"{header}:RANGe:AUTO", Boolean(), True)
        self.fixed = device.setting(f"{header}:RANGe[:UPPer]", self._kind, sizes[-1], self._fix)

    def size_for(self, value: float) -> float:
        return self._kind.fitting(value) if self.auto.value else self.fixed.value

    def _fix(self) -> None:
        self.auto.value = False


class Keithley(ScpiDevice):
    error_style = '{code},"{message}"'

    def __init__(self, rig: Rig) -> None:
        super().__init__(rig)
        self.on("STATus:QUEue:CLEar", self.errors.clear)
        self.on("STATus:PRESet", lambda: None)
        self.on("ABORt", lambda: None)
        self.on("SYSTem:LFRequency?", lambda: f"{MAINS:g}")


def decades(lowest: float, count: int) -> list[float]:
    return [float(f"{lowest * 10**power:.1e}") for power in range(count)]
