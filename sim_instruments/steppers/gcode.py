"""The part of GRBL's G-code that moves one axis. Error numbers are GRBL 1.1's."""

import math
import re
from dataclasses import dataclass, replace

MM_PER_INCH = 25.4

_WORD = re.compile(r"([A-Z])([-+]?(?:\d+\.?\d*|\.\d+))?|.")
_HARMLESS = {"G": {17, 40, 49, 54, 61, 94}, "M": {2, 3, 4, 5, 8, 9, 30}}
_G_CODES = {0, 1, 4, 20, 21, 53, 90, 91, 92}


class GrblError(Exception):
    """Becomes `error:N`."""


@dataclass(frozen=True)
class Modes:
    """The parser's state, in millimetres. Y and Z are accepted, and have no motor."""

    position: float = 0.0
    offset: float = 0.0
    feed: float = 0.0
    rapid: bool = True
    inches: bool = False
    relative: bool = False

    def __str__(self) -> str:
        motion, unit, distance = int(not self.rapid), 21 - self.inches, 90 + self.relative
        return f"G{motion} G54 G17 G{unit} G{distance} G94 M5 M9 T0 F{self.feed:.0f} S0"


@dataclass(frozen=True)
class Block:
    """A move to `target` in mm at `feed` in mm/min; or, without a target, a dwell."""

    target: float | None = None
    feed: float = math.inf
    dwell: float = 0.0


def interpret(line: str, modes: Modes) -> tuple[Modes, Block | None]:
    """For a line in capitals, without spaces or comments."""
    codes, values = _words(line)
    if codes:
        modes = replace(
            modes,
            rapid=0 in codes or (modes.rapid and 1 not in codes),
            inches=20 in codes or (modes.inches and 21 not in codes),
            relative=91 in codes or (modes.relative and 90 not in codes),
        )
    scale = MM_PER_INCH if modes.inches else 1.0
    if "F" in values:
        modes = replace(modes, feed=values["F"] * scale)
    if 4 in codes:
        if "P" not in values:
            raise GrblError(28)
        return modes, Block(dwell=values["P"])
    if "X" not in values:
        return modes, None
    x = values["X"] * scale
    if 92 in codes:
        return replace(modes, offset=modes.position - x), None
    if not modes.rapid and modes.feed == 0:
        raise GrblError(22)
    if 53 not in codes:
        x += modes.position if modes.relative else modes.offset
    return replace(modes, position=x), Block(x, math.inf if modes.rapid else modes.feed)


def _words(line: str) -> tuple[set[float], dict[str, float]]:
    codes: set[float] = set()
    values: dict[str, float] = {}
    for letter, digits in _WORD.findall(line):
        if not digits:
            raise GrblError(2 if letter else 1)
        value = float(digits)
        if letter == "G" and value in _G_CODES:
            codes.add(value)
        elif letter in "FNPSTXYZ":
            if letter in values:
                raise GrblError(25)
            if value < 0 and letter not in "XYZ":
                raise GrblError(4)
            values[letter] = value
        elif value not in _HARMLESS.get(letter, ()):
            raise GrblError(20)
    return codes, values
