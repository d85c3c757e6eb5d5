"""A Keysight E4980A, and the meters with its commands: an HP 4284A and a B&K 894."""

from collections.abc import Mapping
from functools import cache, partial
from typing import Any, ClassVar

from ..link.scpi_syntax import Boolean, Choice, Integer, Number, ScpiError
from ..physics.rig import Rig
from .base import PAIRS, LcrDevice, parameter_pair


class E4980A(LcrDevice):
    idn = "Keysight Technologies,E4980A,SIMULATED,B.07.01"
    accuracy = 0.0008
    frequencies = Number(20, 2e6, "+.5E")
    speeds: ClassVar[Mapping[str, float]] = {"SHORt": 0.007, "MEDium": 0.09, "LONG": 0.23}
    no_value: ClassVar[str] = "+9.90000E+37"

    def __init__(self, rig: Rig) -> None:
        super().__init__(rig)
        self.status = 0
        """Reported beside readings that look normal: 3 is an overloaded source."""
        self._aperture, self._readings = ("MED", 1), ""
        self.function = self.setting("FUNCtion:IMPedance[:TYPE]", Choice(*PAIRS), "CPD")
        sources = Choice("INTernal", "EXTernal", "BUS", "HOLD")
        self._source = self.setting("TRIGger:SOURce", sources, "INT")
        self.page = self.setting("DISPlay:PAGE", Choice("MEASurement", "LIST", "CSETup"), "MEAS")
        self._comparator = self.setting("COMParator[:STATe]", Boolean(), False)
        self._list: list[float] = []
        self.setting("VOLTage[:LEVel]", Number(0, 2), 1.0)
        self.setting("FUNCtion:IMPedance:RANGe:AUTO", Boolean(), True)
        self.setting("FUNCtion:DEV#:MODE", Choice("ABSolute", "PERCent", "OFF"), "OFF")
        self.setting("FUNCtion:IMPedance:RANGe[:VALue]", Number(0, 1e5), 1e5)
        self.setting("AMPLitude:ALC", Boolean(), False)
        self.setting("BIAS:STATe", Boolean(), False)
        self.setting("LIST:MODE", Choice("SEQuence", "STEPped"), "SEQ")
        self.on("LIST:FREQuency", self._set_list)
        self.on("LIST:FREQuency?", lambda: ",".join(map(self.frequencies.format, self._list)))
        self.on("APERture", self._set_aperture)
        self.on("APERture?", lambda: "{},{:+d}".format(*self._aperture))
        self.on("TRIGger[:IMMediate]", self._trigger)
        self.on("*TRG", lambda: self._trigger() or self._fetch())
        self.on("FETCh[:IMPedance][:FORMatted]?", self._fetch)
        for name in self._fixture:
            self.on(f"CORRection:{name}[:EXECute]", partial(self._correct, name))
        self._add_own_commands()

    def _add_own_commands(self) -> None:
        self.setting("FORMat[:DATA]", Choice("ASCii"), "ASC")
        self.setting("INITiate:CONTinuous", Boolean(), False)
        self.on("STATus:OPERation:CONDition?", lambda: "+0")
        self.on("FETCh:IMPedance:CORRected?", self._fetch_complex)
        self.on("ABORt", lambda: None)

    def reset(self) -> None:
        super().reset()
        self._aperture, self._readings, self._list = ("MED", 1), "", []

    def _set_list(self, *texts: str) -> None:
        self._list = [self.nearest(self.frequencies.parse(text)) for text in texts]

    def _set_aperture(self, speed: str, count: str = "1") -> None:
        self._aperture = Choice(*self.speeds).parse(speed), Integer(1, 256).parse(count)

    def _trigger(self) -> Any:
        if self.page.value == "LIST":
            self._readings = ",".join(f"{self._reading(f)},+0" for f in self._list)
        else:
            self._readings = self._reading(self.frequency.value) + ",+0" * self._comparator.value

    def _fetch(self) -> str:
        if self._source.value == "INT":
            self._trigger()
        if not self._readings:
            raise ScpiError(-230)
        return self._readings

    def _fetch_complex(self) -> str:
        return self._reading(self.frequency.value, "RX").rpartition(",")[0]

    def _reading(self, frequency: float, function: str | None = None) -> str:
        speed, count = self._aperture
        seconds = next(time for name, time in self.speeds.items() if name.startswith(speed))
        z = self._impedance(frequency, seconds * count)
        if z is None:
            return f"{self.no_value},{self.no_value},+1"
        first, second = parameter_pair(function or self.function.value, z, frequency)
        return f"{first:+.5E},{second:+.5E},{self.status:+d}"


class Hp4284A(E4980A):
    idn = "HEWLETT-PACKARD,4284A,SIMULATED,REV01.20"
    accuracy = 0.0011
    frequencies = Number(20, 1e6, "+.5E")
    speeds: ClassVar[Mapping[str, float]] = {"SHORt": 0.03, "MEDium": 0.18, "LONG": 0.82}

    def nearest(self, frequency: float) -> float:
        return min(fixed_frequencies(), key=lambda fixed: abs(fixed - frequency))


class Bk894(E4980A):
    """It has the status bits, and no error queue to read."""

    idn = "B&K Precision,894,SIMULATED,VER1.0.0,Hardware Ver 01.0"
    accuracy = 0.0011
    frequencies = Number(20, 500e3, "+.5E")
    speeds: ClassVar[Mapping[str, float]] = {"FAST": 0.013, "MEDium": 0.09, "SLOW": 0.37}
    no_value = "+9.99999E+37"

    def _add_own_commands(self) -> None:
        self.without("SYSTem:ERRor[:NEXT]?")


@cache
def fixed_frequencies() -> frozenset[float]:
    """The 4284A's: in each band, one of three clocks over a whole number."""
    bands = [(1, 20, 5e3), (2, 5e3, 10e3), (4, 10e3, 20e3), (8, 20e3, 250e3)]
    bands += [(16, 250e3, 500e3), (32, 500e3, 1e6)]
    return frozenset(
        round(scale * clock / n, 6)
        for scale, low, high in bands
        for clock in (60e3, 62.5e3, 75e3)
        for n in range(2, int(scale * clock / low) + 1)
        if scale * clock / n <= high
    )
