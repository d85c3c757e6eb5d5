"""Keithley 2400 and 2450 source meters, as the battery.

Neither is ever sent `*RST`: its normal off state holds 0 V, which drains whatever is connected.
"""

from abc import abstractmethod
from contextlib import suppress
from typing import ClassVar, Literal

from tenglab.bench.config import InstrumentTable
from tenglab.errors import InputError, InstrumentError
from tenglab.quantity import Quantity
from tenglab.record import Identity
from tenglab.roles import Accuracy, Role
from tenglab.units import format_value

from ..keithley_ranges import Ranges, lowest_range
from ..link.scpi import ScpiLink
from ..scpi_driver import ScpiDriver

Function = Literal["VOLT", "CURR"]

HIGHEST_VOLTAGE = 210.0
HIGHEST_CURRENT = 0.1
CURRENT_LIMIT = 0.01
"""While it holds a voltage."""
VOLTAGE_LIMIT = 21.0
"""While it drives a current."""

_UNITS = {"VOLT": "V", "CURR": "A"}
_SETTLING_READINGS = 50
"""A few seconds: at the current limit, enough to charge 100 µF by 200 V."""


class _SourceMeter(ScpiDriver):
    role = Role.BATTERY
    can_source_current = True

    ranges: ClassVar[dict[Function, Ranges]]
    """The one-year accuracy of its readings, from which the level is reported."""
    open_when_off: ClassVar[tuple[str, ...]]
    """The headers of its off states."""
    tripped: ClassVar[dict[Function, str]]
    shortfall_hint: ClassVar[str] = "check the wiring"

    _function: Function | None = None
    """What it sources, while its output is on."""
    _current_range = 0.0

    @abstractmethod
    def settings_for(self, function: Function) -> list[str]:
        """Those that source this function within its limit, and read it back as one number."""

    def set_up(self) -> None:
        self._function = None
        self.link.set(*(f"{header} HIMP" for header in self.open_when_off))

    def hold(self, voltage: float) -> Quantity:
        self._refuse_beyond(voltage, HIGHEST_VOLTAGE, "V")
        self._select("VOLT")
        return self._source("VOLT", voltage, lowest_range(self.ranges["VOLT"], voltage))

    def source_current(self, current: float) -> Quantity:
        self._refuse_beyond(current, HIGHEST_CURRENT, "A")
        self._select("CURR")
        # Staying on one range keeps its offset common to all the currents.
        if (needed := lowest_range(self.ranges["CURR"], current)) > self._current_range:
            self.link.set(f":SOUR:CURR:RANG {needed:g}")
            self._current_range = needed
        return self._source("CURR", current, self._current_range)

    def check(self) -> None:
        self.check_pinned()
        if self._function:
            self.link.query(":READ?")  # it judges compliance as it reads
            if self._in_compliance(self._function):
                raise self._at_its_limit(self._function)
            self.check_pinned()

    def off(self) -> None:
        self._function = None
        self.unpin()
        self.link.insist(*(f"{header} HIMP" for header in self.open_when_off), ":OUTP OFF")
        self.pin(":OUTP?", *(f"{header}?" for header in self.open_when_off))

    def make_safe(self) -> None:
        """It goes to 0 V first, so as not to leave the circuit's reservoir charged."""
        with suppress(InstrumentError):  # whatever fails here, the output must still go off
            self.link.set(":SOUR:VOLT 0", ":SOUR:CURR 0")
            if self.link.query_float(":OUTP?"):
                self._settle("VOLT")
        self.off()

    def _refuse_beyond(self, level: float, limit: float, unit: str) -> None:
        if not abs(level) <= limit:
            raise InputError(
                f"{self.link.name} cannot source {level:g} {unit}; ask for at most {limit:g} {unit}"
            )

    def _select(self, function: Function) -> None:
        self.check_pinned()
        if function != self._function:
            self.off()
            self.link.set(f":SOUR:FUNC {function}", f":SOUR:{function} 0")
            self.link.set(*self.settings_for(function))
            self.link.set(f":SOUR:{function}:RANG:AUTO {'ON' if function == 'VOLT' else 'OFF'}")
            self._current_range = 0.0

    def _source(self, function: Function, level: float, size: float) -> Quantity:
        unit, accuracy = _UNITS[function], self.ranges[function][size]
        self.link.set(f":SOUR:{function} {level:.7g}", ":OUTP ON")
        self._function = function
        settled = self._settle(function)
        reading = self.link.query_float(":READ?")
        self.pin(":OUTP?", ":SOUR:FUNC?", f":SOUR:{function}?")
        if not settled:
            raise self._at_its_limit(function)
        if abs(reading - level) > 0.001 * size + 3 * accuracy.offset:
            raise InstrumentError(
                f"{self.link.name} reads {format_value(reading, unit)} at :READ? where "
                f"{format_value(level, unit)} was set; {self.shortfall_hint}"
            )
        cause = f"source meter {format_value(size, unit, digits=3)} range"
        gain = Quantity.within(1.0, accuracy.gain, unit, f"{cause} gain")
        return gain * reading + Quantity.within(0.0, accuracy.offset, unit, f"{cause} offset")

    def _settle(self, function: Function) -> bool:
        """A reservoir keeps it at its limit for a while after each step."""
        for _ in range(_SETTLING_READINGS):
            self.link.query(":READ?")
            if not self._in_compliance(function):
                return True
        return False

    def _in_compliance(self, function: Function) -> bool:
        return bool(self.link.query_float(self.tripped[function]))

    def _at_its_limit(self, function: Function) -> InstrumentError:
        limit, cause = (
            (format_value(CURRENT_LIMIT, "A"), "a short circuit")
            if function == "VOLT"
            else (format_value(VOLTAGE_LIMIT, "V"), "an open lead")
        )
        return InstrumentError(
            f"{self.link.name} is in compliance at {limit} ({self.tripped[function]}); "
            f"look for {cause}"
        )


class Keithley2400(_SourceMeter):
    models = r"KEITHLEY[^,]*,\s*MODEL 240[01]\s*,"
    ranges: ClassVar[dict[Function, Ranges]] = {
        "VOLT": {
            0.2: Accuracy(12e-5, 3e-4),
            2.0: Accuracy(12e-5, 3e-4),
            20.0: Accuracy(15e-5, 1.5e-3),
            200.0: Accuracy(15e-5, 0.01),
        },
        "CURR": {
            1e-6: Accuracy(29e-5, 3e-10),
            1e-5: Accuracy(27e-5, 7e-10),
            1e-4: Accuracy(25e-5, 6e-9),
            1e-3: Accuracy(27e-5, 6e-8),
            1e-2: Accuracy(35e-5, 6e-7),
            1e-1: Accuracy(55e-5, 6e-6),
        },
    }
    open_when_off = (":OUTP:SMOD",)
    tripped: ClassVar[dict[Function, str]] = {
        "VOLT": ":SENS:CURR:PROT:TRIP?",
        "CURR": ":SENS:VOLT:PROT:TRIP?",
    }

    def set_up(self) -> None:
        super().set_up()
        self.link.set(":FORM:DATA ASC", ":SOUR:CLE:AUTO OFF", ":SENS:FUNC:CONC OFF")
        self.link.set(":ARM:SOUR IMM", ":ARM:COUN 1", ":TRIG:SOUR IMM", ":TRIG:COUN 1")

    def settings_for(self, function: Function) -> list[str]:
        other, limit = ("CURR", CURRENT_LIMIT) if function == "VOLT" else ("VOLT", VOLTAGE_LIMIT)
        return [
            f":SOUR:{function}:MODE FIX",
            f":SENS:{other}:PROT {limit:g}",
            f":SENS:{other}:RANG {limit:g}",  # a lower range would be the limit instead
            f':SENS:FUNC "{function}"',
            f":SENS:{function}:NPLC 1",
            f":FORM:ELEM {function}",
        ]


class Keithley2450(_SourceMeter):
    models = r"KEITHLEY[^,]*,\s*MODEL 2450\s*,"
    ranges: ClassVar[dict[Function, Ranges]] = {
        "VOLT": {
            0.02: Accuracy(1e-3, 1.5e-4),
            0.2: Accuracy(12e-5, 2e-4),
            2.0: Accuracy(12e-5, 3e-4),
            20.0: Accuracy(15e-5, 1e-3),
            200.0: Accuracy(15e-5, 0.01),
        },
        "CURR": {
            1e-8: Accuracy(1e-3, 5e-11),
            1e-7: Accuracy(6e-4, 1e-10),
            1e-6: Accuracy(25e-5, 3e-10),
            1e-5: Accuracy(25e-5, 7e-10),
            1e-4: Accuracy(2e-4, 6e-9),
            1e-3: Accuracy(2e-4, 6e-8),
            1e-2: Accuracy(2e-4, 6e-7),
            1e-1: Accuracy(25e-5, 6e-6),
        },
    }
    open_when_off = (":OUTP:VOLT:SMOD", ":OUTP:CURR:SMOD")
    tripped: ClassVar[dict[Function, str]] = {
        "VOLT": ":SOUR:VOLT:ILIM:TRIP?",
        "CURR": ":SOUR:CURR:VLIM:TRIP?",
    }
    shortfall_hint = "above about 38 V, the interlock on its back must be closed"

    def __init__(self, link: ScpiLink, table: InstrumentTable, identity: Identity) -> None:
        if (language := link.query("*LANG?")) != "SCPI":
            raise InstrumentError(
                f"{link.name} answers *LANG? with {language}; choose the SCPI command set under "
                "MENU > System > Settings, and restart it"
            )
        super().__init__(link, table, identity)

    def settings_for(self, function: Function) -> list[str]:
        sensing = [f':SENS:FUNC "{function}"', f":SENS:{function}:NPLC 1", ":SENS:COUN 1"]
        if function == "CURR":
            return [*sensing, f":SOUR:CURR:VLIM {VOLTAGE_LIMIT:g}"]
        # Its normal mode is stable with up to 20 nF, far less than a reservoir.
        return [*sensing, f":SOUR:VOLT:ILIM {CURRENT_LIMIT:g}", ":SOUR:VOLT:HIGH:CAP ON"]
