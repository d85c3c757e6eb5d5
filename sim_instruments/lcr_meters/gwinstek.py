"""A GW Instek LCR-6300."""

from collections.abc import Mapping
from functools import partial
from typing import ClassVar

from ..link.scpi_syntax import Boolean, Choice, Number, ScpiError
from ..physics.rig import Rig
from .base import LcrDevice, parameter_pair


class Lcr6300(LcrDevice):
    """It ignores what it does not understand, unless its panel says ERROR CODE = ON."""

    idn = "LCR-6300,REV E8.13,SIMULATED,Good Will Instrument Co., Ltd."
    accuracy = 0.001
    frequencies = Number(10, 300e3, ".6e")
    bytes_per_second = 11_520
    _FUNCTIONS = ("Cs-Rs", "Cs-D", "Cp-Rp", "Cp-D", "Lp-Rp", "Lp-Q", "Ls-Rs", "Ls-Q", "R-X")
    _SPEEDS: ClassVar[Mapping[str, float]] = {"FAST": 0.025, "MED": 0.1, "SLOW": 0.333}

    def __init__(self, rig: Rig) -> None:
        super().__init__(rig)
        self.error_codes = False
        self._function = "Cp-D"
        self.without("SYSTem:ERRor[:NEXT]?", "*ESR?", "*CLS", "*OPC?")
        self.page = self.setting("DISPlay:PAGE", Choice("MEAS", "LIST", "CSET"), "MEAS")
        self._speed = self.setting("APERture", Choice(*self._SPEEDS), "MED")
        level = self.setting("LEVel:VOLTage", Number(0.01, 2), 1.0)
        self.setting("TRIGger:SOURce", Choice("INT", "MAN", "EXT", "BUS"), "INT")
        self.setting("FUNCtion:IMPedance:AUTO", self._boolean(), True)
        self.on("LEVel:VOLTage?", lambda: f"{level.value:.3e}V")
        self.on("APERture?", lambda: f"{self._speed.value},1")
        self.on("FUNCtion", self._set_function)
        self.on("FUNCtion?", lambda: self._function)
        self.on("FREQuency[:CW]", self._set_frequency)
        self.on("FETCh:MAIN?", self._reading)
        self.on("*TRG", lambda: f"{self._reading()},OUT ,AUX-NG,NG")
        for name in self._fixture:
            self.on(f"CORRection:{name}:LCR", partial(self._correct_and_report, name))

    def reset(self) -> None:
        super().reset()
        self._function = "Cp-D"

    def execute(self, header: str, parameters: list[str]) -> str | bytes | None:
        reply = super().execute(header, parameters)
        return "*E00" if reply is None and self.error_codes else reply

    def _boolean(self) -> Boolean:
        return Boolean("on", "off")

    def _set_function(self, text: str) -> None:
        self._function = next(
            (f for f in self._FUNCTIONS if f.upper() == text.upper()), self._function
        )

    def _set_frequency(self, text: str) -> None:
        if self.page.value != "MEAS" or text.upper().endswith("HZ"):
            raise ScpiError(-221)
        self.frequency.value = self.nearest(self.frequencies.parse(text))

    def _correct_and_report(self, name: str) -> str:
        self.page.value = "CSET"
        self._correct(name)
        return f"LCR {name.lower()}\npass"

    def _reading(self) -> str:
        z = self._impedance(self.frequency.value, self._SPEEDS[self._speed.value])
        pair = self._function.upper().replace("-", "")
        first, second = (1e20, 1e20) if z is None else parameter_pair(pair, z, self.frequency.value)
        return f"{first:+.5e},{second:+.5e}"
