"""A Keysight 33522B."""

from ..link.scpi_syntax import Boolean
from .base import GeneratorDevice


class Keysight33522B(GeneratorDevice):
    idn = "Agilent Technologies,33522B,SIMULATED,4.00-1.19-2.00-58-00"
    states = Boolean()
    highest_frequency = 30e6

    def _apply(self, channel: int, frequency: str = "1e3", vpp: str = "0.1", *rest: str) -> None:
        self.output[channel], self.burst[channel] = True, False
        super()._apply(channel, frequency, vpp, *rest)
