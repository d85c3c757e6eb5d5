"""GRBL 1.1's line protocol: acknowledgements, status reports and what it says unasked."""

import math
import re
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from tenglab.bench.interrupts import shielded
from tenglab.errors import InstrumentError, LinkError

from ..link.ports import Port, PortTimeoutError

RX_BUFFER = 127
POLL_PERIOD = 0.2
"""GRBL's authors advise no more than five reports a second."""
REPORT, HOLD, RESET = b"?", b"!", b"\x18"

_BANNER = "Grbl"
_BOOT_SECONDS = 3.0
_BRIEFLY = 0.01
_MOVING = ("Run", "Jog", "Hold:1")
_X = r"(-?\d+\.\d+)(?:,-?\d+\.\d+)*"
_STATUS = re.compile(rf"<(\w+(?::\d)?)\|([MW])Pos:{_X}(\|[^<>]*)?>", re.ASCII)
_OFFSET = re.compile(rf"\|WCO:{_X}")
_PRESSED = re.compile(r"\|Pn:\w*X")
_INFORMATION = re.compile(r"\[.*\]|\$\w+=.*|>.*")
_ALARMS = {"1": "a limit switch was hit", "2": "beyond the soft limits", "3": "reset while moving"}


@dataclass(frozen=True)
class Status:
    state: str
    x: float
    """The machine position: in inches if `$13=1`, else in millimetres."""
    at_limit: bool


class GrblLink:
    """A restart, an alarm, an error or a garbled line raises, whenever it is read."""

    def __init__(self, port: Port) -> None:
        self.port = port
        self.unacknowledged: deque[bytes] = deque()
        self._lines: deque[str] = deque()
        self._partial = b""
        self._offset: float | None = None

    @shielded()
    def send(self, lines: list[bytes], first: bytes = b"") -> None:
        """Lines end in LF alone: CR LF counts as two, and earns two `ok`."""
        self.unacknowledged.extend(lines)
        self.port.write(first + b"".join(lines))

    def command(self, line: str, duration: float = 0.0) -> list[str]:
        """Send one line, once, and return what GRBL says before its `ok`."""
        self.send([f"{line}\n".encode()])
        said = []
        for reply in self._listen(repr(line), duration + self.port.timeout, poll=duration > 0):
            self._take_in(reply)
            if not self.unacknowledged:
                break
            said.append(reply)
        return said

    def status(self, then: list[bytes] | None = None) -> Status:
        """Ask, even while lines are queued. GRBL reports before it acts on those in `then`."""
        self.send(then or [], first=REPORT)
        replies = map(self._take_in, self._await_report())
        return next(status for status in replies if status)

    def settled_status(self) -> Status:
        """With an empty line after the `?`, whose `ok` proves that this report is no old one."""
        self.send([b"\n"], first=REPORT)
        latest, replies = None, self._await_report()
        # In a hold, GRBL reads no lines.
        while not latest or (self.unacknowledged and not latest.state.startswith(("Hold", "Door"))):
            latest = self._take_in(next(replies)) or latest
        return latest

    def status_after(self, *passing: str) -> Status:
        """Once GRBL has left these states, or has had long enough to."""
        deadline = time.monotonic() + self.port.timeout
        while (status := self.status()).state in passing and time.monotonic() < deadline:
            time.sleep(_BRIEFLY)
        return status

    def take_waiting(self) -> bool:
        """Count the acknowledgements that have come; False if GRBL has said nothing."""
        heard = bool(self._lines) or self._receive()
        while self._lines:
            self._take_in(self._lines.popleft())
        return heard

    def hold(self) -> Status:
        """Brake, and wait for rest."""
        self.port.write(HOLD)
        if (status := self.status_after(*_MOVING)).state in _MOVING:
            raise LinkError(f"{self.port.name}: GRBL still moves after '!'; cut its power")
        return status

    def hold_regardless(self) -> None:
        """The same, whatever it says. After some alarms, and while it boots, it says nothing."""
        deadline = time.monotonic() + self.port.timeout
        with suppress(PortTimeoutError):
            while time.monotonic() < deadline:
                self.port.write(HOLD + REPORT + b"\n")
                reports = filter(None, map(_STATUS.search, self._listen("'!'", 2 * POLL_PERIOD)))
                if next(reports)[1] not in _MOVING:
                    return

    def reset(self) -> str:
        """Drop all that is queued, get back in step, and return the firmware's description."""
        # While it boots, its first banner passes for the answer, and the reset then swallows `$I`.
        version = self._try_reset() or self._try_reset()
        if version is None:
            raise LinkError(f"{self.port.name}: GRBL keeps restarting; check its power")
        self._skip_to("ok", "'$I'", self.port.timeout)
        self.unacknowledged.clear()
        return f"GRBL {version.removeprefix('[VER:').rstrip(':]')}"

    def _try_reset(self) -> str | None:
        self.port.write(RESET + b"\n")
        banner = self._skip_to(_BANNER, "a reset", max(self.port.timeout, _BOOT_SECONDS))
        if banner.startswith("Grbl 0."):
            raise InstrumentError(f"{self.port.name} runs {banner[:9]}; install GRBL 1.1 on it")
        # The reset may or may not have swallowed that line feed, so `ok`s cannot be counted yet.
        self.port.write(b"$I\n")
        reply = self._skip_to(rf"\[VER:|{_BANNER}", "'$I'", self.port.timeout)
        return reply if reply.startswith("[") else None

    def _skip_to(self, start: str, asked: str, patience: float) -> str:
        """From the first match of this pattern to the end of its line."""
        found = filter(
            None, map(re.compile(f"(?:{start}).*").search, self._listen(asked, patience))
        )
        return self._legible(next(found)[0])

    def _await_report(self) -> Iterator[str]:
        """GRBL overlooks a `?` that comes while it writes a report, so silence asks again."""
        return self._listen("'?'", self.port.timeout, poll=True)

    def _listen(self, asked: str, patience: float, *, poll: bool = False) -> Iterator[str]:
        """Lines as they come, until patience runs out, which raises."""
        deadline, silences = time.monotonic() + patience, math.ceil(patience / POLL_PERIOD)
        while True:
            while self._lines:
                yield self._lines.popleft()
            if not silences or time.monotonic() > deadline:
                raise PortTimeoutError(
                    f"{self.port.name}: GRBL did not answer {asked} within {patience:.3g} s"
                )
            if not self._receive():
                silences -= 1
                if poll:
                    self.port.write(REPORT)

    @shielded()
    def _receive(self) -> bool:
        data = self.port.read_waiting(POLL_PERIOD)
        *lines, self._partial = (self._partial + data).split(b"\n")
        self._lines.extend(line.strip().decode("latin-1") for line in lines if line.strip())
        return bool(data)

    def _take_in(self, line: str) -> Status | None:
        if line == "ok" and self.unacknowledged:
            self.unacknowledged.popleft()
        elif report := _STATUS.fullmatch(self._legible(line)):
            return self._parse(*report.groups(""))
        elif not _INFORMATION.fullmatch(line):
            raise LinkError(f"{self.port.name}: GRBL {self._explain(line)}")
        return None

    def _legible(self, line: str) -> str:
        if not (line.isascii() and line.isprintable()):
            raise LinkError(f"{self.port.name}: GRBL's reply {line[:60]!a} is garbled")
        return line

    def _parse(self, state: str, frame: str, x: str, fields: str) -> Status:
        if offset := _OFFSET.search(fields):  # only now and then, but always after a reset
            self._offset = float(offset[1])
        shift = 0.0 if frame == "M" else self._offset
        if shift is None:
            raise LinkError(f"{self.port.name}: GRBL gives no machine position; set $10=1")
        return Status(state, float(x) + shift, bool(_PRESSED.search(fields)))

    def _explain(self, line: str) -> str:
        kind, _, number = line.partition(":")
        if line.startswith(_BANNER):
            return "restarted and lost its position; check its power and the USB cable"
        if kind == "ALARM":
            return f"stopped with {line} ({_ALARMS.get(number, 'see its manual')})"
        if kind == "error" and self.unacknowledged:
            return f"refused {self.unacknowledged[0].decode().strip()!r} with {line}"
        return f"said {line[:60]!r} out of turn; check that no other program has the port"
