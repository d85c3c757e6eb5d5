"""A Rigol DG1062Z."""

from ..link.scpi_syntax import Boolean
from ..physics.rig import Rig
from .base import GeneratorDevice


class RigolDg1062Z(GeneratorDevice):
    idn = "Rigol Technologies,DG1062Z,SIMULATED,03.01.12  "
    states = Boolean("ON", "OFF")
    highest_frequency = 60e6
    error_style = '{code},"{message}"'

    def __init__(self, rig: Rig) -> None:
        super().__init__(rig)
        self.setting("[SOURce#]:MOD[:STATe]", self.states, False)
        self.on("OUTPut#:IMPedance", self._set_load)
        for header in ("OUTPut#:IMPedance?", "OUTPut#:LOAD?"):
            self.on(header, lambda n: f"{self._load[n]:.6E}")
        self.on("[SOURce#]:APPLy?", self._describe)

    def _clipped(self) -> None:
        """It takes the nearest value, and says nothing."""

    def _describe(self, channel: int) -> str:
        numbers = (self.frequency[channel], *self._shown(channel), 0.0)
        fields = ",".join(f"{number:.6E}" for number in numbers)
        return f'"{self.shape[channel]},{fields}"'
