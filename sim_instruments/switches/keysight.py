"""A Keysight 34970A with three 20-relay cards, whose relays make the bench's wirings."""

import re
from collections.abc import Mapping

from tenglab.bench.wiring import ALL_WIRINGS
from tenglab.roles import Role

from ..link.scpi import ScpiDevice
from ..link.scpi_syntax import ScpiError
from ..physics.rig import Rig

_CHANNELS = [100 * slot + number for slot in (1, 2, 3) for number in range(1, 21)]
_RELAY_SECONDS = 0.008

RELAYS: Mapping[str, tuple[int, ...]] = {
    wiring: (_CHANNELS[2 * i], _CHANNELS[2 * i + 1]) for i, wiring in enumerate(ALL_WIRINGS)
}
"""A relay in each lead."""


class Keysight34970(ScpiDevice):
    role = Role.SWITCH
    idn = "HEWLETT-PACKARD,34970A,SIMULATED,13-2-2"

    def __init__(self, rig: Rig) -> None:
        super().__init__(rig)
        self.closed: set[int] = set()
        self.clashes = 0
        """How often relays of two wirings have been closed at once."""
        self.on("ROUTe:CLOSe", lambda text: self._move(self.closed | set(_channels(text))))
        self.on("ROUTe:OPEN", lambda text: self._move(self.closed - set(_channels(text))))
        self.on("ROUTe:CLOSe?", lambda text: self._states(text, closed=True))
        self.on("ROUTe:OPEN?", lambda text: self._states(text, closed=False))
        self.on("ROUTe:DONE?", lambda: "1")

    def reset(self) -> None:
        super().reset()
        self._move(set())

    def _move(self, closed: set[int]) -> None:
        if closed == self.closed:
            return
        self.closed = closed
        touched = [wiring for wiring, relays in RELAYS.items() if closed & set(relays)]
        self.clashes += len(touched) > 1
        whole = len(touched) == 1 and closed == set(RELAYS[touched[0]])
        self.rig.set_wiring(touched[0] if whole else None)
        self.rig.advance(_RELAY_SECONDS)

    def _states(self, text: str, *, closed: bool) -> str:
        return ",".join(str(int((c in self.closed) == closed)) for c in _channels(text))


def _channels(text: str) -> list[int]:
    """From a list such as `(@101,203:205)`."""
    if not re.fullmatch(r"\(@\d{1,4}(:\d{1,4})?(,\d{1,4}(:\d{1,4})?)*\)", text.replace(" ", "")):
        raise ScpiError(-102, "Syntax error")
    channels = []
    for item in text.replace(" ", "")[2:-1].split(","):
        ends = [int(end) for end in item.split(":")]
        if not set(ends) <= set(_CHANNELS):
            raise ScpiError(112, "Channel list: channel number out of range")
        channels += [channel for channel in _CHANNELS if ends[0] <= channel <= ends[-1]]
    return channels
