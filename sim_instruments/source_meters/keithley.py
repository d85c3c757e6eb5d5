"""Source meters: Keithley 2400 and 2450."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import partial
from typing import ClassVar

from tenglab.roles import Role

from ..keithley import MAINS, NOT_MEASURED, OVER_RANGE, Keithley, Range, Ranging, decades
from ..link.scpi import Setting
from ..link.scpi_syntax import Boolean, Choice, Integer, Number, ScpiError
from ..physics.rig import Rig, Supply
from ..physics.terminals import supply_current, supply_load

_HEADERS = {"VOLT": "VOLTage", "CURR": "CURRent"}
_LEVELS = {"VOLT": Number(-210, 210), "CURR": Number(-1.05, 1.05)}
_OFF_STATES = Choice("NORMal", "HIMPedance", "ZERO", "GUARd")
_GAIN = {"VOLT": 1.2e-4, "CURR": 2e-4}
_OFFSET, _NOISE = 5e-5, 1e-6
"""As fractions of the range."""


class _SourceMeter(Keithley):
    role = Role.BATTERY
    sizes: ClassVar[Mapping[str, Sequence[float]]]
    limit_headers: ClassVar[Mapping[str, str]]
    """Of the limit that holds while each function is sourced."""

    def __init__(self, rig: Rig) -> None:
        super().__init__(rig)
        self.shorted = False
        """A short circuit across its terminals."""
        self.relay_moves = 0
        self._tripped = False
        self._noise = rig.random("source meter noise")
        apply = self._apply
        functions = Choice(*_HEADERS.values())
        self.output = self.setting("OUTPut#[:STATe]", Boolean(), False, apply)
        self.function = self.setting("SOURce#:FUNCtion[:MODE]", functions, "VOLT", apply)
        sensed = Choice("VOLTage[:DC]", "CURRent[:DC]", quoted=True)
        self.sensed = self.setting("[SENSe#]:FUNCtion[:ON]", sensed, "CURR:DC")
        self.level, self.ranging, self.limit, self._nplc = {}, {}, {}, {}
        for name, header in _HEADERS.items():
            level = f"SOURce#:{header}[:LEVel][:IMMediate][:AMPLitude]"
            self.level[name] = self.setting(level, _LEVELS[name], 0.0, apply)
            self.ranging[name] = Ranging(self, f"SOURce#:{header}", self.sizes[name])
            Ranging(self, f"[SENSe#]:{header}[:DC]", self.sizes[name])
            nplc = f"[SENSe#]:{header}[:DC]:NPLCycles"
            self._nplc[name] = self.setting(nplc, Number(0.01, 10), 1.0)
            limit, usual = self.limit_headers[name], 105e-6 if name == "VOLT" else 21.0
            self.limit[name] = self.setting(f"{limit}[:LEVel]", Number(1e-9, 210), usual, apply)
            self.on(f"{limit}:TRIPped?", partial(self._is_tripped, name))
            self.on(f"MEASure:{header}[:DC]?", partial(self._measure, f"{name}:DC"))
        self.off_states = self._add_off_states()
        self.setting("ROUTe:TERMinals", Choice("FRONt", "REAR"), "FRON")
        self.on("READ?", self.read)
        self._wake()

    @abstractmethod
    def _add_off_states(self) -> Mapping[str, Setting[str]]: ...

    @abstractmethod
    def read(self) -> str: ...

    def reset(self) -> None:
        super().reset()
        self._apply()

    def power_cycle(self) -> None:
        super().power_cycle()
        self._wake()

    def highest_voltage(self) -> float:
        return math.inf

    def _wake(self) -> None:
        """It powers on from a saved set-up with the relay open, which `*RST` does not restore."""
        for state in self.off_states.values():
            state.value = "HIMP"
        self._apply()

    def _load(self) -> float:
        return 0.01 if self.shorted else supply_load(self.rig) or math.inf

    def _apply(self) -> None:
        function, self._tripped = self.function.value, False
        if self.output.value:
            supply = self._sourcing(function)
        elif self.off_states[function].value in ("NORM", "ZERO"):
            supply = Supply("voltage", 0.0)
        else:
            supply = Supply("open")
        if supply != self.rig.supply:
            self.relay_moves += (supply.mode == "open") != (self.rig.supply.mode == "open")
            self.rig.set_supply(supply)

    def _sourcing(self, function: str) -> Supply:
        wanted, limit, load = self.level[function].value, self.limit[function].value, self._load()
        size = self.ranging[function].size_for(wanted)
        if abs(wanted) > size * OVER_RANGE * 1.0001:
            raise ScpiError(-222, "Parameter data out of range")
        level = self._with_errors("source", function, wanted, size) if wanted else 0.0
        if function == "VOLT":
            level = math.copysign(min(abs(level), self.highest_voltage()), level)
            self._tripped = abs(level) > limit * load
            return Supply("voltage", math.copysign(limit * load, level) if self._tripped else level)
        self._tripped = abs(level) > limit / load
        return Supply("current", math.copysign(limit / load, level) if self._tripped else level)

    def _with_errors(self, side: str, function: str, value: float, size: float) -> float:
        name = f"source meter {side} {function} {size}"
        gain = 1 + self.rig.error(f"{name} gain", _GAIN[function])
        return value * gain + self.rig.error(f"{name} offset", _OFFSET * size)

    def _is_tripped(self, function: str, _suffix: int) -> str:
        return str(int(self._tripped and function == self.function.value))

    def _measure(self, sensed: str) -> str:
        self.sensed.value = sensed
        return self.read()

    def _reading(self) -> float:
        """Of the sensed function. The wiring may have changed since the level was set."""
        self._apply()
        function, supply = self.sensed.value[:4], self.rig.supply
        current = supply_current(self.rig, 3 * self._nplc[function].value / MAINS)
        if function == "CURR":
            true = supply.level if supply.mode == "current" else current
        elif supply.mode == "current":
            true = (
                self.limit["CURR"].value
                if self._tripped
                else supply.level * min(self._load(), 1e12)
            )
        else:
            true = supply.level
        if function == self.function.value:
            size = self.ranging[function].size_for(self.level[function].value)
        else:
            size = Range(self.sizes[function]).fitting(true)
        noise = float(self._noise.normal(0, _NOISE * size))
        return self._with_errors("sense", function, true, size) + noise


class Keithley2400(_SourceMeter):
    idn = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,SIMULATED,C32   Oct  4 2010 14:20:11/A02  /R/J"
    sizes: ClassVar[Mapping[str, Sequence[float]]] = {
        "VOLT": decades(0.2, 4),
        "CURR": decades(1e-6, 7),
    }
    limit_headers: ClassVar[Mapping[str, str]] = {
        "VOLT": "[SENSe#]:CURRent[:DC]:PROTection",
        "CURR": "[SENSe#]:VOLTage[:DC]:PROTection",
    }
    _ELEMENTS = ("VOLT", "CURR", "RES", "TIME", "STAT")

    def __init__(self, rig: Rig) -> None:
        self._elements: Sequence[str] = self._ELEMENTS
        super().__init__(rig)
        for header in _HEADERS.values():
            self.setting(f"SOURce#:{header}:MODE", Choice("FIXed"), "FIX")
        for layer in ("ARM", "TRIGger"):
            self.setting(f"{layer}[:SEQuence]:SOURce", Choice("IMMediate"), "IMM")
            self.setting(f"{layer}[:SEQuence]:COUNt", Integer(1, 1), 1)
        self.setting("FORMat[:DATA]", Choice("ASCii"), "ASC")
        self.setting("SOURce#:CLEar:AUTO", Boolean(), False)
        self.setting("[SENSe#]:FUNCtion:CONCurrent", Boolean(), True)
        self.on("FORMat:ELEMents[:SENSe]", self._set_elements)

    def reset(self) -> None:
        super().reset()
        self._elements = self._ELEMENTS

    def read(self) -> str:
        if not self.output.value:
            raise ScpiError(803, "Not permitted with OUTPUT off")
        fields = dict.fromkeys(self._ELEMENTS, NOT_MEASURED)
        fields[self.function.value] = self.level[self.function.value].value
        fields[self.sensed.value[:4]] = self._reading()
        fields |= {"TIME": self.rig.now, "STAT": 8 * self._tripped}
        return ",".join(f"{value:+.6E}" for name, value in fields.items() if name in self._elements)

    def _add_off_states(self) -> Mapping[str, Setting[str]]:
        state = self.setting("OUTPut#:SMODe", _OFF_STATES, "NORM", self._apply)
        return dict.fromkeys(_HEADERS, state)

    def _set_elements(self, first: str, *others: str) -> None:
        names = Choice("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
        self._elements = [names.parse(text) for text in (first, *others)]

    def _measure(self, sensed: str) -> str:
        self.output.value = True
        return super()._measure(sensed)


class Keithley2450(_SourceMeter):
    idn = "KEITHLEY INSTRUMENTS,MODEL 2450,SIMULATED,1.7.7b"
    sizes: ClassVar[Mapping[str, Sequence[float]]] = {
        "VOLT": decades(0.02, 5),
        "CURR": decades(1e-8, 9),
    }
    limit_headers: ClassVar[Mapping[str, str]] = {
        "VOLT": "SOURce#:VOLTage:ILIMit",
        "CURR": "SOURce#:CURRent:VLIMit",
    }
    error_style = '{code},"{message};0;0 0"'

    def __init__(self, rig: Rig) -> None:
        self.interlock_closed = True
        self.language = "SCPI"
        super().__init__(rig)
        self.setting("[SENSe#]:COUNt", Integer(1, 1), 1)
        self.setting("SOURce#:VOLTage:HIGH:CAPacitance", Boolean(), False)
        self.on("*LANG?", lambda: self.language)
        self.on("OUTPut#:INTerlock:TRIPped?", lambda _: str(int(self.interlock_closed)))
        for query in ("READ?", "MEASure?"):
            self.on(query, lambda _buffer="defbuffer1": self.read())

    def read(self) -> str:
        return f"{self._reading():.6E}"

    def highest_voltage(self) -> float:
        return math.inf if self.interlock_closed else 42.0

    def _add_off_states(self) -> Mapping[str, Setting[str]]:
        return {
            name: self.setting(f"OUTPut#:{header}:SMODe", _OFF_STATES, "NORM", self._apply)
            for name, header in _HEADERS.items()
        }
