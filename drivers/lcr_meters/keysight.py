"""Keysight E4980A and E4980AL, and the meters with their commands: 4284A, B&K 894 and 895."""

import re

from tenglab.bench.config import InstrumentTable
from tenglab.errors import InstrumentError, LinkError
from tenglab.record import Identity

from ..link.scpi import EVENT_STATUS, ScpiLink
from .base import CORRECTION_SECONDS, MNEMONICS, LcrAccuracy, LcrDriver, Standard

# At 1 V and medium speed. `basic` is 0.05 %, plus 0.03 % for the calibration standards, and
# for the others 0.03 % more, which the 4284A adds between its calibrated frequencies.
_E4980 = LcrAccuracy(basic=0.0008, short=0.84e-3, open=0.55e-9)
_OTHERS = LcrAccuracy(basic=0.0011, short=1.2e-3, open=1.1e-9)

_LOWEST = 20.0
_OFFERED_BY_ALL = 300e3
_STATUS = {2: "a fault in its converter", 3: "an overloaded source", 4: "a failed level control"}


class E4980(LcrDriver):
    models = r",\s*(E4980AL?|4284A)\s*,|B&K[^,]*,\s*89[45]\s*,"

    def __init__(self, link: ScpiLink, table: InstrumentTable, identity: Identity) -> None:
        self._is_bk = re.search(r"B&K|Tonghui", identity.description, re.IGNORECASE) is not None
        self.accuracy = _E4980 if "E4980" in identity.description else _OTHERS
        if self._is_bk:
            self.dialect = EVENT_STATUS
        super().__init__(link, table, identity)

    def set_up(self) -> None:
        """Without `*RST`, which would erase a correction made at the panel."""
        settings = [":DISP:PAGE MEAS", ":BIAS:STAT OFF", ":FUNC:IMP LSRS", ":VOLT 1"]
        settings += [":FUNC:IMP:RANG:AUTO ON", ":FUNC:DEV1:MODE OFF", ":FUNC:DEV2:MODE OFF"]
        settings += [":APER MED,1", ":TRIG:SOUR BUS"]
        settings += [] if self._is_bk else [":FORM ASC", ":INIT:CONT ON"]
        settings += [f":CORR:{MNEMONICS[standard]}:STAT ON" for standard in sorted(self.corrected)]
        for setting in settings:  # one by one: a B&K has no flow control
            self.link.set(setting)
        self._pin()

    def tune(self, frequency: float) -> float:
        if frequency > _OFFERED_BY_ALL:
            self.link.set(":FREQ MAX")
            frequency = min(frequency, self.link.query_float(":FREQ?"))
        self.link.set(f":FREQ {max(frequency, _LOWEST):.7g}")
        self._frequency = self.link.query_float(":FREQ?")
        return self._frequency

    def trigger(self) -> tuple[float, float]:
        self.link.set(":TRIG:IMM")
        fields = self.link.query_floats(":FETC?")
        self.check_pinned()
        if (found := self.link.query_float(":FREQ?")) != self._frequency:
            raise self.changed(":FREQ?", found, self._frequency)
        if len(fields) not in (3, 4):  # the fourth is the comparator's bin
            raise self.link.garbled(":FETC?", fields)
        inductance, resistance, status = fields[:3]
        if status == -1:
            raise LinkError(f"{self.link.name} had no reading at :FETC?; leave its panel alone")
        if status == 1:
            raise self.overload()
        if status:  # the values beside these look normal
            raise InstrumentError(
                f"{self.link.name} reports {_STATUS.get(int(status), f'status {status:g}')} "
                "at :FETC?; check the fixture and its cables"
            )
        return inductance, resistance

    def acquire_correction(self, standard: Standard) -> None:
        self.link.set(f":CORR:{MNEMONICS[standard]}", timeout=CORRECTION_SECONDS)
        self.link.query("*OPC?", timeout=CORRECTION_SECONDS)

    def apply_correction(self, standard: Standard, on: bool) -> None:
        self.check_pinned()
        self.link.set(f":CORR:{MNEMONICS[standard]}:STAT {'ON' if on else 'OFF'}")
        self._pin()

    def _pin(self) -> None:
        self.pin(
            ":FUNC:IMP?", ":TRIG:SOUR?", ":VOLT?", ":APER?", ":CORR:OPEN:STAT?", ":CORR:SHOR:STAT?"
        )
