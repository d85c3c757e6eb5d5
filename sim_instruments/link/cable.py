"""What lies between a client and a device, in process or served, and what can go wrong there."""

import threading
from collections.abc import Callable
from enum import StrEnum

from .device import Device

_LONGEST_LINE = 1 << 16


class LinkFault(StrEnum):
    """Each strikes once, at the first exchange that it fits."""

    TIMEOUT = "timeout"
    """A command is carried out, and its reply is lost."""
    LATE_REPLY = "late-reply"
    """A reply comes only after the next command, where it would pass for that one's."""
    TRUNCATED_BLOCK = "truncated-block"
    GARBLED_SERIAL = "garbled-serial"
    DROPPED_CONNECTION = "dropped-connection"
    POWER_CYCLE = "power-cycle"
    GRBL_ALARM = "grbl-alarm"
    NO_TRIGGER = "no-trigger"


class FaultSchedule:
    """Counts exchanges, and holds the faults that are still to strike."""

    def __init__(self) -> None:
        self.exchanges = 0
        self.pending: list[tuple[LinkFault, int]] = []
        self.struck_at: int | None = None
        self.owner = threading.current_thread()
        """The thread that drives the bench in process; a stepper's feeder is another."""

    def strikes(self, fault: LinkFault, fits: Callable[[], bool] = lambda: True) -> bool:
        for entry in self.pending:
            if entry[0] == fault and entry[1] < self.exchanges and fits():
                self.pending.remove(entry)
                self.struck_at = self.exchanges - 1
                return True
        return False


class Cable:
    """One client's connection. `deliver` takes the device's bytes, and must not block."""

    def __init__(
        self, device: Device, schedule: FaultSchedule | None, deliver: Callable[[bytes], None]
    ) -> None:
        self.device, self._schedule, self._deliver = device, schedule, deliver
        self.is_open = True
        self._held = self._unfinished = b""
        with device.rig.lock:
            device.listener = self._from_device
            device.connected()

    def write(self, data: bytes) -> None:
        if not self.device.serial and not (data := self._whole_lines(data)):
            return
        with self.device.rig.lock:
            if self._schedule:
                self._count_and_strike(self._schedule)
            if self.is_open:
                held, self._held = self._held, b""
                if held:
                    self._deliver(held)
                self._from_device(self.device.receive(data))
            self.device.rig.lock.notify_all()

    def close(self) -> None:
        with self.device.rig.lock:
            self.is_open = False
            if self.device.listener == self._from_device:
                self.device.listener = None
                self.device.disconnected()
            self.device.rig.lock.notify_all()

    def _whole_lines(self, data: bytes) -> bytes:
        """So that half a line from one client never runs into another client's."""
        data = self._unfinished + data
        end = len(data) if len(data) > _LONGEST_LINE else max(map(data.rfind, b"\r\n")) + 1
        self._unfinished = data[end:]
        return data[:end]

    def _count_and_strike(self, schedule: FaultSchedule) -> None:
        if not self.device.serial or threading.current_thread() is schedule.owner:
            schedule.exchanges += 1
        if not schedule.pending:
            return
        schedule.strikes(LinkFault.GRBL_ALARM, self.device.raise_alarm)
        schedule.strikes(LinkFault.NO_TRIGGER, self.device.miss_trigger)
        if schedule.strikes(LinkFault.POWER_CYCLE):
            self.device.power_cycle()
        if schedule.strikes(LinkFault.DROPPED_CONNECTION):
            self.close()

    def _from_device(self, data: bytes) -> None:
        if data and self._schedule and self._schedule.pending:
            data = self._spoil(self._schedule, data)
        if self._held:  # nothing overtakes a late reply
            self._held += data
        elif data and self.is_open:
            self._deliver(data)

    def _spoil(self, schedule: FaultSchedule, data: bytes) -> bytes:
        middle = len(data) // 2
        if schedule.strikes(LinkFault.TIMEOUT):
            return b""
        if schedule.strikes(LinkFault.LATE_REPLY):
            self._held += data
            return b""
        if self.device.serial and schedule.strikes(LinkFault.GARBLED_SERIAL):
            middle = (len(data.rstrip(b"\r\n")) or 1) // 2
            return data[:middle] + bytes([data[middle] ^ 0xA5]) + data[middle + 1 :]
        is_block = not self.device.serial and b"#" in data[:32]
        return data[:middle] if is_block and schedule.strikes(LinkFault.TRUNCATED_BLOCK) else data
