"""A GRBL 1.1 controller, with the plate on its X axis.

Moves are absolute and in machine coordinates, so no offset, mode or lost line can shift them.
Settings are only ever read: they live in EEPROM, and say what the owner's motor can bear.
"""

import re
from collections.abc import Callable
from itertools import cycle

from tenglab.bench.config import StepperTable
from tenglab.errors import InputError, InstrumentError, LinkError
from tenglab.record import Identity

from ..link.ports import Port
from .base import (
    SLOW_SPEED,
    StepperDriver,
    cruising_speed,
    least_acceleration,
    round_up,
    travel_time,
)
from .feeder import Feeder
from .grbl_link import HOLD, REPORT, RX_BUFFER, GrblLink, Status

MAX_STEP_RATE = 30e3
MIN_FEED = 1.0
"""In mm/min. GRBL raises anything slower to this, without a word."""

_SETTING = re.compile(r"\$(\d+)=(-?\d+\.?\d*)")
_IDLE_DELAY, _INCHES, _SOFT_LIMITS, _HARD_LIMITS = 1, 13, 20, 21
_STEPS_PER_MM, _MAX_FEED, _ACCELERATION, _TRAVEL = 100, 110, 120, 130
_NEVER_RELEASE = 255


class Grbl(StepperDriver):
    baud = 115200

    def __init__(self, port: Port, table: StepperTable) -> None:
        self._link, self._table = GrblLink(port), table
        super().__init__(port, table)

    def _set_up(self) -> int:
        self._link.hold_regardless()
        self.identity = Identity("grbl", self._table.address, self._link.reset())
        self._read_settings()
        status = self._link.settled_status()
        if status.state == "Alarm":
            if status.at_limit and self._settings[_HARD_LIMITS]:
                raise InstrumentError(f"{self._name} rests on a limit switch; move it off by hand")
            # Homing would drive through the TENG, and zero is wherever the plate lies anyway.
            self._link.command("$X")
        position = self._steps(status)
        self._confirm_rest(position)
        return position

    def _read_settings(self) -> None:
        found = filter(None, map(_SETTING.fullmatch, self._link.command("$$")))
        self._settings = settings = {int(match[1]): float(match[2]) for match in found}
        for number in (_IDLE_DELAY, _INCHES, _SOFT_LIMITS, _HARD_LIMITS, _TRAVEL):
            if number not in settings:
                raise LinkError(f"{self._name}: GRBL's answer to '$$' lacks ${number}")
        for number in (_STEPS_PER_MM, _MAX_FEED, _ACCELERATION):
            if settings.get(number, 0) <= 0:
                raise LinkError(f"{self._name}: GRBL's ${number} is missing or zero; set it")
        self._steps_per_mm = settings[_STEPS_PER_MM]
        self.resolution = 1e-3 / self._steps_per_mm
        stated = self._table.steps_per_mm
        if stated is not None and abs(stated - self._steps_per_mm) > 1e-3:
            raise InputError(
                f"[stepper] steps_per_mm is {stated:g}, but GRBL goes by its own "
                f"$100={self._steps_per_mm:g}; correct the one that is wrong"
            )

    def _shortcomings(self, steps: int, duration: float) -> list[str]:
        distance, settings, needs = steps / self._steps_per_mm, self._settings, []
        least = round_up(least_acceleration(distance, duration))
        acceleration = settings[_ACCELERATION]
        if acceleration < least_acceleration(distance, duration) * (1 - 1e-9):
            needs.append(f"$120={least} or more (acceleration in mm/s², now {acceleration:g})")
            acceleration = least
        speed = cruising_speed(distance, duration, acceleration)
        if 60 * speed > settings[_MAX_FEED] * (1 + 1e-9):
            feed = round_up(60 * speed)
            needs.append(f"$110={feed} or more (top rate in mm/min, now {settings[_MAX_FEED]:g})")
        if speed * self._steps_per_mm > MAX_STEP_RATE:
            needs.append(
                f"coarser microsteps, with $100={int(MAX_STEP_RATE / speed)} or less (steps/mm, "
                f"now {self._steps_per_mm:g}), since GRBL steps at 30 kHz at most"
            )
        if 60 * speed < MIN_FEED:
            needs.append(f"a faster motion, since GRBL moves at {MIN_FEED:g} mm/min at least")
        if settings[_IDLE_DELAY] != _NEVER_RELEASE:
            needs.append(
                f"$1=255 (now {settings[_IDLE_DELAY]:g}, which lets go of the motor at rest)"
            )
        return needs

    def _check_target(self, target: int) -> None:
        x, travel = target / self._steps_per_mm, self._settings[_TRAVEL]
        if self._settings[_SOFT_LIMITS] and not -travel <= x <= 0:
            raise InputError(
                f"{self._name}: X={x:g} mm is outside GRBL's soft limits of -{travel:g} to 0 mm, "
                "which mean nothing without homing; set $20=0"
            )

    def _travel(self, target: int) -> None:
        speed = min(
            SLOW_SPEED * 1e3, self._settings[_MAX_FEED] / 60, MAX_STEP_RATE / self._steps_per_mm
        )
        distance = abs(target - self._position) / self._steps_per_mm
        self._link.command(_modes(speed))
        self._link.command(self._move(target))
        # `ok` only means queued, but that of a dwell comes once the motion has ended.
        self._link.command("G4P0", travel_time(distance, speed, self._settings[_ACCELERATION]))

    def _confirm_rest(self, position: int) -> None:
        self._confirm(self._link.settled_status(), "Idle", position, position)

    def _new_feeder(self, here: int, there: int, duration: float) -> Feeder:
        distance = abs(there - here) / self._steps_per_mm
        speed = cruising_speed(distance, duration, self._settings[_ACCELERATION])
        return _Streamer(
            self._link,
            f"{_modes(speed)}(until held)",
            [self._move(there), self._move(here)],
            lambda status: self._confirm(status, "Run", min(here, there), max(here, there)),
        )

    def _brake(self) -> int:
        """A reset drops the queue. It keeps the position only if the motor is at rest."""
        status = self._link.hold()
        self._link.reset()
        return self._steps(status)

    def _halt(self) -> None:
        self._link.hold_regardless()
        self._link.reset()

    def _move(self, target: int) -> str:
        return f"G53X{target / self._steps_per_mm:.4f}".rstrip("0").rstrip(".")

    def _steps(self, status: Status) -> int:
        return round(status.x * (25.4 if self._settings[_INCHES] else 1) * self._steps_per_mm)

    def _confirm(self, status: Status, state: str, lowest: int, highest: int) -> None:
        if (status.state, state) == ("Idle", "Run"):
            raise LinkError(f"{self._name}: GRBL ran out of moves; close other busy programs")
        if status.state != state:
            raise LinkError(f"{self._name}: GRBL's state is {status.state}, not {state}")
        # A report has three decimals of a millimetre or four of an inch, and may add two numbers.
        slack = int(2 * (2.54e-3 if self._settings[_INCHES] else 1e-3) * self._steps_per_mm)
        steps = self._steps(status)
        if (stray := max(lowest - steps, steps - highest)) > slack:
            raise LinkError(f"{self._name}: GRBL is {stray} steps away from where it was sent")


def _modes(speed: float) -> str:
    """Millimetres, absolute, straight moves at `speed` in mm/s."""
    return f"G21G90G94G1F{60 * speed:.4f}"


class _Streamer(Feeder):
    """Keeps GRBL's receive buffer full, by counting the bytes that it has not acknowledged."""

    def __init__(
        self, link: GrblLink, modes: str, moves: list[str], confirm: Callable[[Status], None]
    ) -> None:
        super().__init__(link.port)
        self._link, self._modes, self._confirm = link, modes, confirm
        self._moves = cycle(f"{move}\n".encode() for move in moves)
        self._capacity = RX_BUFFER // (max(map(len, moves)) + 1)

    def begin(self) -> None:
        self._link.command(self._modes)
        self._link.send(self._batch())
        # GRBL starts only once it has read all the lines that are waiting.
        self._confirm(self._link.status_after("Idle"))

    def feed(self) -> None:
        heard = self._link.take_waiting()
        if len(self._link.unacknowledged) <= self._capacity // 2:
            # The report comes first, so it shows a queue that ran dry before these moves came.
            self._confirm(self._link.status(then=self._batch()))
        elif not heard:  # a slow stroke, or a dead controller: only the first answers
            self.verify()

    def verify(self) -> None:
        self._confirm(self._link.status())

    def wake(self) -> None:
        self._link.port.write(REPORT)

    def brake(self) -> None:
        self._link.port.write(HOLD)

    def _batch(self) -> list[bytes]:
        return [next(self._moves) for _ in range(self._capacity - len(self._link.unacknowledged))]
