"""What the simulated function generators share. Channel 1 is wired to the bench."""

import math
from typing import ClassVar

from tenglab.roles import Role

from ..link.scpi import ScpiDevice
from ..link.scpi_syntax import Boolean, Choice, Number, ScpiError
from ..physics.rig import Rig, Sine

_SOURCE_RESISTANCE = 50.0
_HIGHEST_OPEN_VPP = 20.0
_HIGH_Z = 9.9e37
_SETTLING_SECONDS = 0.02


class GeneratorDevice(ScpiDevice):
    """It holds the open-circuit voltage; the load setting only rescales the numbers."""

    role = Role.GENERATOR
    highest_suffix = 2
    states: ClassVar[Boolean]
    highest_frequency: ClassVar[float]

    def __init__(self, rig: Rig) -> None:
        super().__init__(rig)
        self._gain = 1 + rig.error("generator amplitude", 0.01)
        self._timebase = 1 + rig.error("generator timebase", 1e-6)
        self._zero = rig.error("generator offset", 2e-3)
        frequencies = Number(1e-6, self.highest_frequency, "+.15E")
        shapes = Choice("SINusoid", "SQUare", "RAMP", "PULSe", "DC")
        self.output = self.setting("OUTPut#[:STATe]", self.states, False, self._drive)
        self.frequency = self.setting("[SOURce#]:FREQuency[:FIXed]", frequencies, 1e3, self._drive)
        self.shape = self.setting("[SOURce#]:FUNCtion[:SHAPe]", shapes, "SIN", self._drive)
        self.burst = self.setting("[SOURce#]:BURSt[:STATe]", self.states, False, self._drive)
        self.setting("[SOURce#]:SWEep:STATe", self.states, False)
        self.setting("[SOURce#]:VOLTage:UNIT", Choice("VPP"), "VPP")
        self._load = self.setting("OUTPut#:LOAD", Number(), _SOURCE_RESISTANCE)
        self._open_vpp = self.setting("[SOURce#]:VOLTage[:AMPLitude]", Number(), 0.2)
        self._open_offset = self.setting("[SOURce#]:VOLTage:OFFSet", Number(), 0.0)
        self.on("OUTPut#:LOAD", self._set_load)
        self.on("[SOURce#]:VOLTage[:AMPLitude]", self._set_amplitude)
        self.on("[SOURce#]:VOLTage[:AMPLitude]?", lambda n: f"{self._shown(n)[0]:+.6E}")
        self.on("[SOURce#]:VOLTage:OFFSet", self._set_offset)
        self.on("[SOURce#]:VOLTage:OFFSet?", lambda n: f"{self._shown(n)[1]:+.6E}")
        self.on("[SOURce#]:APPLy:SINusoid", self._apply)

    def reset(self) -> None:
        super().reset()
        self._drive()

    def _divider(self, channel: int) -> float:
        return self._load[channel] / (self._load[channel] + _SOURCE_RESISTANCE)

    def _shown(self, channel: int) -> tuple[float, float]:
        divider = self._divider(channel)
        return self._open_vpp[channel] * divider, self._open_offset[channel] * divider

    def _set_load(self, channel: int, text: str) -> None:
        is_open = text.upper() in ("INF", "INFINITY")
        self._load[channel] = _HIGH_Z if is_open else Number(1, 10e3).parse(text)

    def _set_amplitude(self, channel: int, text: str) -> None:
        wanted = Number().parse(text) / self._divider(channel)
        self._open_vpp[channel] = min(max(wanted, 2e-3), _HIGHEST_OPEN_VPP)
        self._drive()
        if not math.isclose(self._open_vpp[channel], wanted):
            self._clipped()

    def _clipped(self) -> None:
        raise ScpiError(-222, "Data out of range; value clipped to limit")

    def _set_offset(self, channel: int, text: str) -> None:
        self._open_offset[channel] = Number(-10, 10).parse(text) / self._divider(channel)
        self._drive()

    def _apply(self, channel: int, frequency: str = "1e3", vpp: str = "0.1", *rest: str) -> None:
        self.frequency[channel] = Number(1e-6, self.highest_frequency).parse(frequency)
        self.shape[channel] = "SIN"
        self._set_offset(channel, rest[0] if rest else "0")
        self._set_amplitude(channel, vpp)

    def _drive(self) -> None:
        sine = Sine(
            self.frequency[1] * self._timebase,
            self._open_vpp[1] / 2 * self._gain,
            self._open_offset[1] + self._zero,
        )
        steady = self.output[1] and self.shape[1] == "SIN" and not self.burst[1]
        if self.rig.source != (source := sine if steady else None):
            self.rig.source = source
            self.rig.advance(_SETTLING_SECONDS)
