"""Keysight 34970A, 34972A and DAQ970A relay switches."""

from collections.abc import Iterable

from tenglab.bench.config import SwitchTable
from tenglab.bench.wiring import Wiring
from tenglab.errors import InputError, LinkError
from tenglab.roles import Role

from ..link.ports import PortTimeoutError
from ..scpi_driver import ScpiDriver


class Keysight34970(ScpiDriver):
    """It touches only the relays that `[switch.relays]` names."""

    role = Role.SWITCH
    models = r",\s*(3497[02]A|DAQ97[03]A)\s*,"
    table: SwitchTable
    _wiring: str | None = None

    def set_up(self) -> None:
        self._relays = sorted({relay for made in self.table.relays.values() for relay in made})
        if not self._relays:
            raise InputError("[switch.relays] is empty; list the relays that make each wiring")
        self._closed()

    def offers(self, wiring: str) -> bool:
        return wiring in self.table.relays

    def connect(self, wiring: str) -> None:
        if not self.offers(wiring):
            raise InputError(f"[switch.relays] has no entry for {wiring}; list its relays there")
        self._make(wiring)

    def check(self) -> None:
        wanted = set(self.table.relays.get(self._wiring or "", ()))
        if (closed := self._closed()) != wanted:
            raise LinkError(
                f"{self.link.name} has relays {sorted(closed)} closed, where "
                f"{self._wiring or 'no wiring'} needs {sorted(wanted)}; check its power and cards"
            )

    def make_safe(self) -> None:
        self._make(Wiring.DISCHARGE if self.offers(Wiring.DISCHARGE) else None)

    def _make(self, wiring: str | None) -> None:
        """Break before make, even for a relay that both wirings use."""
        wanted = self.table.relays.get(wiring or "", [])
        self._wiring = wiring
        if self._closed() == set(wanted):
            return
        self._wiring = None
        self._move("OPEN", self._relays)
        self._wiring = wiring
        if wanted:
            self._move("CLOS", wanted)

    def _move(self, action: str, relays: Iterable[int]) -> None:
        self.link.set(f":ROUT:{action} {_channel_list(relays)}")
        self.link.query("*OPC?")
        self.check()

    def _closed(self) -> set[int]:
        query = f":ROUT:CLOS? {_channel_list(self._relays)}"
        try:
            states = self.link.query_floats(query)
        except PortTimeoutError as error:  # a list that it cannot read gets no reply at all
            raise LinkError(
                f"{error}, and that its cards have every one of those relays"
            ) from error
        if len(states) != len(self._relays):
            raise self.link.garbled(query, states)
        return {relay for relay, state in zip(self._relays, states, strict=True) if state}


def _channel_list(relays: Iterable[int]) -> str:
    return f"(@{','.join(map(str, relays))})"
