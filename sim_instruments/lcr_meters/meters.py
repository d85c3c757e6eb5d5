"""LCR meters: Keysight E4980A, HP 4284A, B&K 894 and GW Instek LCR-6300."""

import cmath
import math
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any, ClassVar

import numpy as np

from tenglab.roles import Role

from ..link.device import Device
from ..link.scpi import ScpiDevice
from ..link.scpi_syntax import Boolean, Choice, Integer, Number, ScpiError
from ..physics.rig import Rig
from ..physics.terminals import lcr_impedance

_CORRECTION_FREQUENCIES = np.geomspace(10, 2e6, 51)
_CORRECTION_SECONDS = 30.0
_NOISE = 1e-5
_HIGHEST_IMPEDANCE = 1e11

# Each parameter from the impedance and the angular frequency.
_PARAMETERS: Mapping[str, Callable[[complex, float], float]] = {
    "LS": lambda z, w: z.imag / w,
    "LP": lambda z, w: -1 / (w * (1 / z).imag),
    "CS": lambda z, w: -1 / (w * z.imag),
    "CP": lambda z, w: (1 / z).imag / w,
    "RS": lambda z, w: z.real,
    "RP": lambda z, w: 1 / (1 / z).real,
    "R": lambda z, w: z.real,
    "X": lambda z, w: z.imag,
    "G": lambda z, w: (1 / z).real,
    "B": lambda z, w: (1 / z).imag,
    "Z": lambda z, w: abs(z),
    "Q": lambda z, w: abs(z.imag) / z.real,
    "D": lambda z, w: z.real / abs(z.imag),
    "TD": lambda z, w: math.degrees(cmath.phase(z)),
    "TR": lambda z, w: cmath.phase(z),
}
_PAIRS = {
    first + second: (first, second)
    for firsts, seconds in [
        (("LS", "CS"), ("D", "Q", "RS")),
        (("LP", "CP"), ("D", "Q", "G", "RP")),
        (("R",), ("X",)),
        (("G",), ("B",)),
        (("Z",), ("TD", "TR")),
    ]
    for first in firsts
    for second in seconds
}


class _LcrMeter(ScpiDevice):
    role = Role.LCR
    accuracy: ClassVar[float]
    frequencies: ClassVar[Number]

    def __init__(self, rig: Rig) -> None:
        super().__init__(rig)
        self._noise = rig.random("lcr noise")
        gain, phase = (rig.error(f"lcr {name}", self.accuracy) for name in ("gain", "phase"))
        self._error = cmath.rect(1 + gain, phase)
        self._fixture = {name: np.zeros(51, complex) for name in ("OPEN", "SHORt")}
        """Its open admittance and its short impedance. They outlast a power cycle."""
        self._applied = {
            name: self.setting(f"CORRection:{name}:STATe", self._boolean(), False)
            for name in self._fixture
        }
        self.frequency = self.setting("FREQuency[:CW]", self.frequencies, 1e3, self._snap)

    def nearest(self, frequency: float) -> float:
        return float(f"{frequency:.4g}")

    def _boolean(self) -> Boolean:
        return Boolean()

    def _snap(self) -> None:
        self.frequency.value = self.nearest(self.frequency.value)

    def _correct(self, name: str) -> None:
        seen = np.array([lcr_impedance(self.rig, f) for f in _CORRECTION_FREQUENCIES])
        self._fixture[name] = 1 / seen if name == "OPEN" else seen
        self.rig.advance(_CORRECTION_SECONDS)

    def _impedance(self, frequency: float, seconds: float) -> complex | None:
        """None for an overload."""
        self.rig.advance(seconds)
        stray, leads = (
            complex(np.interp(frequency, _CORRECTION_FREQUENCIES, table))
            * self._applied[name].value
            for name, table in self._fixture.items()
        )
        noise = complex(*self._noise.normal(0, _NOISE, 2))
        admittance = 1 / (lcr_impedance(self.rig, frequency) * (1 + noise) - leads) - stray
        return self._error / admittance if abs(admittance) * _HIGHEST_IMPEDANCE > 1 else None


class E4980A(_LcrMeter):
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
        self.function = self.setting("FUNCtion:IMPedance[:TYPE]", Choice(*_PAIRS), "CPD")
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
        first, second = _pair(function or self.function.value, z, frequency)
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


class Lcr6300(_LcrMeter):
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
        first, second = (1e20, 1e20) if z is None else _pair(pair, z, self.frequency.value)
        return f"{first:+.5e},{second:+.5e}"


def _pair(function: str, z: complex, frequency: float) -> tuple[float, float]:
    first, second = (_PARAMETERS[name](z, 2 * math.pi * frequency) for name in _PAIRS[function])
    return first, second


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


DEVICES: Mapping[str, type[Device]] = {
    "keysight-e4980": E4980A,
    "hp-4284a": Hp4284A,
    "bk-894": Bk894,
    "gwinstek-lcr6000": Lcr6300,
}
