"""GRBL's `$` settings: the stock ones, but for those that the default motion needs."""

import re

from .axis import STEPS_PER_MM
from .gcode import GrblError

_WHOLE = {0: 10, 1: 255, 10: 1, 26: 250, 30: 1000, 31: 0}
_SWITCHES = (2, 3, 4, 5, 6, 13, 20, 21, 22, 23, 32)
_DECIMAL = {11: 0.01, 12: 0.002, 24: 25.0, 25: 500.0, 27: 1.0}
_PER_AXIS = {100: STEPS_PER_MM, 110: 500.0, 120: 10.0, 130: 200.0}
_ASSIGNMENT = re.compile(r"(\d+)=(-?(?:\d+\.?\d*|\.\d+))")


class Settings(dict[int, float]):
    """They outlast a power cycle. `writes` counts the wear on the EEPROM."""

    def __init__(self) -> None:
        axes = {first + axis: value for first, value in _PER_AXIS.items() for axis in range(3)}
        super().__init__({**_WHOLE, **dict.fromkeys(_SWITCHES, 0), **_DECIMAL, **axes})
        self.update({110: 6000.0, 120: 3000.0})
        self.writes = 0

    def listing(self) -> list[str]:
        return [
            f"${number}={value:.{0 if number in _WHOLE or number in _SWITCHES else 3}f}"
            for number, value in sorted(self.items())
        ]

    def store(self, assignment: str) -> None:
        match = _ASSIGNMENT.fullmatch(assignment)
        if not match or int(match[1]) not in self:
            raise GrblError(3)
        number, value = int(match[1]), float(match[2])
        if value < 0 or (value == 0 and number >= 100):
            raise GrblError(4)
        if number == 20 and value and not self[22]:
            raise GrblError(10)
        self[number] = value
        self.writes += 1
