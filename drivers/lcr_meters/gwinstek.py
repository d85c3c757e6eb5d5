"""GW Instek LCR-6000 series. It has no error queue, so every setting is read back."""

import re

from tenglab.errors import InstrumentError

from ..link.scpi import ErrorDialect, ScpiLink
from .base import CORRECTION_SECONDS, MNEMONICS, LcrAccuracy, LcrDriver, Standard

_LOWEST = 10.0
_MOST_PROGRESS_LINES = 10


def _expect_function(link: ScpiLink, reply: str) -> list[str]:
    if reply.startswith(("*E", "+", "-")):
        raise InstrumentError(
            f"{link.name} sends lines unasked, such as {reply!r}; on its SYSTEM CONFIG page, "
            "set ERROR CODE to OFF and RESULT to FETCH"
        )
    return []


class Lcr6000(LcrDriver):
    models = r"^\s*LCR-6(002|020|100|200|300)\s*,"
    dialect = ErrorDialect("FUNC?", _expect_function, clear=None)
    """The query only paces the settings: it has no flow control."""
    # 0.05 %, and as much again for its standards and for frequencies between calibrated ones.
    accuracy = LcrAccuracy(basic=0.001, short=1.2e-3, open=1.1e-9)

    def set_up(self) -> None:
        self._expected = {"FUNC?": "ls-rs", "TRIG:SOUR?": "bus", "APER?": "slow"}
        # The frequency and the level are refused on the list and correction pages.
        for setting in ("DISP:PAGE MEAS", "FUNC Ls-Rs", "FUNC:IMP:AUTO ON", "LEV:VOLT 1"):
            self.link.set(setting)
        self.link.set("APER SLOW")
        self.link.set("TRIG:SOUR BUS")
        for standard in sorted(self.corrected):
            self.apply_correction(standard, True)
        self._check_settings()

    def tune(self, frequency: float) -> float:
        model = re.search(r"LCR-6(\d{3})", self.identity.description)
        highest = 1e3 * int(model[1]) if model else 300e3  # its last digits, in kHz
        wanted = min(max(frequency, _LOWEST), highest)
        self.link.set(f"FREQ {wanted:.7g}")
        used = self.link.query_float("FREQ?")
        if abs(used - wanted) > 1e-3 * wanted:
            raise self.changed("FREQ?", used, wanted)
        return used

    def trigger(self) -> tuple[float, float]:
        reply = self.link.query("*TRG")
        self._check_settings()
        try:
            inductance, resistance = map(float, reply.split(",")[:2])
        except ValueError:
            raise self.link.garbled("*TRG", reply) from None
        return inductance, resistance

    def acquire_correction(self, standard: Standard) -> None:
        command = f"CORR:{MNEMONICS[standard]}:LCR"
        self.link.write(command)
        for _ in range(_MOST_PROGRESS_LINES):
            line = self.link.read_line(command, CORRECTION_SECONDS).lower()
            if line.endswith(("pass", "fail")):
                break
        else:
            raise self.link.garbled(command, line)
        self.link.set("DISP:PAGE MEAS")
        if line.endswith("fail"):
            raise InstrumentError(f"{self.link.name} failed {command}; check the fixture's leads")

    def apply_correction(self, standard: Standard, on: bool) -> None:
        state, header = "on" if on else "off", f"CORR:{MNEMONICS[standard]}:STAT"
        self.link.set(f"{header} {state}")
        self._expected[f"{header}?"] = state
        self._check_settings()

    def _check_settings(self) -> None:
        for query, expected in self._expected.items():
            found = self.link.query(query)
            if not found.lower().startswith(expected):
                raise self.changed(query, found, expected)
