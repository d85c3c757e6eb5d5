"""Electrometers: Keithley 6514 and 6517B."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import partial
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from tenglab.bench.wiring import Wiring
from tenglab.roles import Role

from ..keithley import MAINS, NOT_MEASURED, OVER_RANGE, OVERFLOW, Keithley, Ranging, decades
from ..link.scpi_syntax import Boolean, Choice, Integer, Number, ScpiError
from ..physics.rig import Rig
from ..physics.terminals import meter_readings

Unit = Literal["V", "A", "C"]

_HEADERS: Mapping[Unit, str] = {"V": "VOLTage[:DC]", "A": "CURRent[:DC]", "C": "CHARge"}
_UNITS: Mapping[str, Unit] = {"VOLT:DC": "V", "CURR:DC": "A", "CHAR": "C"}
_OPEN_INPUT = 2e14
_OFFSET, _UNCORRECTED_OFFSET, _NOISE = 1.5e-5, 1e-4, 2e-6
"""As fractions of the range; the noise at one power-line cycle."""


class _Sample(NamedTuple):
    value: float
    time: float
    overflowed: bool


class _Electrometer(Keithley):
    role = Role.VOLTMETER
    charge_ranges: ClassVar[Sequence[float]]
    shunt: ClassVar[float]
    """Across the input, under zero check."""
    buffer_size: ClassVar[int]
    fastest_rate: ClassVar[float]
    all_elements: ClassVar[tuple[str, ...]]

    def __init__(self, rig: Rig) -> None:
        super().__init__(rig)
        self.silent_under_zero_check = False
        """One lab's meter gave no reply to `READ?` then."""
        self.timer_zero = 0.0
        self._noise = rig.random("electrometer noise")
        self._charge_zero = 0.0
        self._connection: tuple[float, Unit] | None = None
        self._latest: list[_Sample] = []
        self._buffer: list[_Sample] = []
        self._elements = self._usual = [
            Choice(*self.all_elements).parse(e) for e in self.all_elements
        ]
        sizes = {"V": decades(2, 3), "A": decades(2e-11, 10), "C": self.charge_ranges}
        functions = Choice(*_HEADERS.values(), quoted=True)
        self.function = self.setting("[SENSe#]:FUNCtion", functions, "VOLT:DC", self._shunt_input)
        self.ranging, self._nplc = {}, {}
        for unit, header in _HEADERS.items():
            self.ranging[unit] = Ranging(self, f"[SENSe#]:{header}", sizes[unit])
            self._nplc[unit] = self.setting(f"[SENSe#]:{header}:NPLCycles", Number(0.01, 10), 6.0)
            self.on(
                f"MEASure:{header}?", partial(self._measure, functions.parse(header.split("[")[0]))
            )
        self.zero_check = self.setting("SYSTem:ZCHeck[:STATe]", Boolean(), True, self._shunt_input)
        self._corrected = self.setting("SYSTem:ZCORrect[:STATe]", Boolean(), False)
        self._display = self.setting("DISPlay:ENABle", Boolean(), True)
        self._count = self.setting("TRIGger[:SEQuence]:COUNt", Integer(1, self.buffer_size), 1)
        self._points = self.setting("TRACe:POINts", Integer(1, self.buffer_size), 100)
        self._feed = self.setting("TRACe:FEED:CONTrol", Choice("NEXT", "NEVer"), "NEV")
        self.setting("TRACe:TSTamp:FORMat", Choice("ABSolute"), "ABS")
        self.setting("FORMat[:DATA]", Choice("ASCii"), "ASC")
        self.on("FORMat:ELEMents", self._set_elements)
        self.on("FORMat:ELEMents?", lambda: ",".join(self._elements))
        self.on("SYSTem:ZCORrect:ACQuire", self._acquire_zero)
        self.on("INITiate[:IMMediate]", self._initiate)
        self.on("FETCh?", self._fetch)
        self.on("READ?", self._read)
        self.on("MEASure?", self._read)
        self.on("TRACe:CLEar", self._buffer.clear)
        self.on("TRACe:POINts:ACTual?", lambda: str(len(self._buffer)))
        self.on("TRACe:DATA?", self._dump)
        self._shunt_input()

    @property
    def unit(self) -> Unit:
        return _UNITS[self.function.value]

    @abstractmethod
    def format(self, sample: _Sample) -> str: ...

    def conversions_per_reading(self) -> int:
        return 1

    def reset(self) -> None:
        super().reset()
        self._elements, self._latest = self._usual, []
        self._shunt_input()

    def power_cycle(self) -> None:
        super().power_cycle()
        self._buffer.clear()
        self._reset_timer()

    def _reset_timer(self) -> None:
        self.timer_zero = self.rig.now

    def _shunt_input(self) -> None:
        resistance = self.shunt if self.zero_check.value else _OPEN_INPUT
        if (resistance, self.unit) != self._connection:
            self._connection = resistance, self.unit
            self.rig.set_meter_resistance(resistance, reads_volts=self.unit == "V")
            flowed = self.rig.watched(np.array([self.rig.now]))[0]
            self._charge_zero = float(flowed) if self.rig.wiring == Wiring.SHORT_CIRCUIT else 0.0

    def _set_elements(self, first: str, *others: str) -> None:
        self._elements = [Choice(*self.all_elements).parse(text) for text in (first, *others)]

    def _acquire_zero(self) -> None:
        if not self.zero_check.value:
            raise ScpiError(-221)

    def _initiate(self) -> None:
        unit, count = self.unit, self._count.value
        aperture = self._nplc[unit].value / MAINS
        overhead = 1 / self.fastest_rate - 0.01 / MAINS + 0.002 * self._display.value
        interval = aperture * self.conversions_per_reading() + overhead
        times = self.rig.now + interval * np.arange(1, count + 1) - aperture / 2 - self.timer_zero
        seen = meter_readings(self.rig, unit, count, interval, aperture)
        seen = (seen - self._charge_zero * (unit == "C")) * (not self.zero_check.value)
        size = self.ranging[unit].size_for(float(np.abs(seen).max()))
        offset = _OFFSET if self._corrected.value or unit == "C" else _UNCORRECTED_OFFSET
        values = (
            seen * (1 + self.rig.error(f"electrometer gain {size} {unit}", self._gain_limit(size)))
            + self.rig.error(f"electrometer offset {size} {unit}", offset * size)
            + self._noise.normal(0, _NOISE * size / self._nplc[unit].value ** 0.5, count)
        )
        self._latest = [
            _Sample(value, time, abs(value) > OVER_RANGE * size)
            for value, time in zip(values.tolist(), times.tolist(), strict=True)
        ]
        if self._feed.value == "NEXT":
            self._buffer += self._latest[: max(self._points.value - len(self._buffer), 0)]

    def _gain_limit(self, size: float) -> float:
        if self.unit == "V":
            return 6e-4 if size > 20 else 2.5e-4
        return 0.004 if self.unit == "C" else 0.001 if size > 1e-6 else 0.002

    def _fetch(self) -> str:
        if not self._latest:
            raise ScpiError(-230)
        return ",".join(map(self.format, self._latest))

    def _read(self) -> str | None:
        self._initiate()
        return None if self.zero_check.value and self.silent_under_zero_check else self._fetch()

    def _measure(self, function: str) -> str | None:
        self.function.value = function
        self._shunt_input()
        return self._read()

    def _dump(self) -> str:
        """Stored times count from the first."""
        if not self._buffer:
            raise ScpiError(-230)
        start = self._buffer[0].time
        return ",".join(self.format(s._replace(time=s.time - start)) for s in self._buffer)


class Keithley6514(_Electrometer):
    idn = "KEITHLEY INSTRUMENTS INC.,MODEL 6514,SIMULATED,A13   Aug 30 2011 15:09:19/B01  /H"
    charge_ranges = decades(2e-8, 4)
    shunt = 10e6
    buffer_size = 2500
    fastest_rate = 1200.0
    all_elements = ("READing", "TIME", "STATus")

    def __init__(self, rig: Rig) -> None:
        super().__init__(rig)
        self._autozero = self.setting("SYSTem:AZERo[:STATe]", Boolean(), True)
        self.setting("TRACe:FEED", Choice("SENSe"), "SENS")
        self.on("SYSTem:TIME:RESet", self._reset_timer)

    def conversions_per_reading(self) -> int:
        return 3 if self._autozero.value else 1

    def format(self, sample: _Sample) -> str:
        status = sample.overflowed | {"V": 0, "A": 1, "C": 3}[self.unit] << 7
        fields = {
            "READ": OVERFLOW if sample.overflowed else sample.value,
            "TIME": round(sample.time * 1024) / 1024 % 100_000,
            "STAT": status | self.zero_check.value << 9 | self._corrected.value << 10,
        }
        return ",".join(f"{value:+.6E}" for name, value in fields.items() if name in self._elements)


class Keithley6517B(_Electrometer):
    idn = "KEITHLEY INSTRUMENTS INC.,MODEL 6517B,SIMULATED,A13/700x"
    charge_ranges = decades(2e-9, 4)
    shunt = 1e6
    buffer_size = 50_000
    fastest_rate = 425.0
    all_elements = ("READing", "STATus", "UNITs", "TSTamp", "RNUMber")

    def __init__(self, rig: Rig) -> None:
        super().__init__(rig)
        self._number = 0
        self._stored = self.setting("TRACe:ELEMents", Choice("TSTamp", "NONE"), "NONE")
        self.setting("SYSTem:TSTamp:TYPE", Choice("RELative"), "REL")
        self.setting("OUTPut#[:STATe]", Boolean(), False)
        self.on("SYSTem:TSTamp:RELative:RESet", self._reset_timer)

    def format(self, sample: _Sample) -> str:
        self._number += 1
        value, status = (OVERFLOW, "O") if sample.overflowed else (sample.value, "N")
        if self.zero_check.value:
            value, status = NOT_MEASURED, "Z"
        unit = {"V": "VDC", "A": "ADC", "C": "COUL"}[self.unit]
        fields = {
            "READ": (f"{value:+.6E}{status * ('STAT' in self._elements)}", unit),
            "TST": (f"{sample.time:+015.6f}", "secs"),
            "RNUM": (f"{self._number:+06d}", "RDNG#"),
        }
        return ",".join(
            text + suffix * ("UNIT" in self._elements)
            for name, (text, suffix) in fields.items()
            if name in self._elements
        )

    def _dump(self) -> str:
        stored = {"READ", "STAT", "RNUM", self._stored.value} - {"NONE"}
        if set(self._elements) - {"UNIT"} != stored:
            raise ScpiError(313, "Buffer & format element mismatch")
        return super()._dump()
