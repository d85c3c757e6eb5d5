"""SCPI's grammar: headers as manuals write them, and the kinds of parameter."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Protocol, TypeVar

T = TypeVar("T")

_MESSAGES = {
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -213: "Init ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -350: "Queue overflow",
    -363: "Input buffer overrun",
}
_NUMBER = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*(?:(MA|[KMUNP])?(HZ|VPP|V|S|A|OHM))?"
)
_PREFIXES = {None: 1.0, "MA": 1e6, "K": 1e3, "M": 1e-3, "U": 1e-6, "N": 1e-9, "P": 1e-12}


class ScpiError(Exception):
    """Raised by a command's handler; it goes into the error queue."""

    def __init__(self, code: int, message: str | None = None) -> None:
        self.code, self.message = code, message or _MESSAGES[code]


class _Node(NamedTuple):
    short: str
    long: str
    optional: bool
    numbered: bool


@cache
def _nodes(pattern: str) -> tuple[_Node, ...]:
    return tuple(
        _Node(re.sub("[a-z]", "", word), word.upper(), bool(bracket), bool(numbered))
        for bracket, word, numbered in re.findall(r"(\[?):?([*\w]+)(#?)", pattern)
    )


def match(pattern: str, header: str) -> tuple[int, ...] | None:
    """The numeric suffixes, if `header` is a spelling of a pattern like `[SOURce#]:FREQuency`."""
    if pattern.endswith("?") != header.endswith("?"):
        return None
    return _match(_nodes(pattern), header.upper().removesuffix("?").removeprefix(":").split(":"))


def _match(nodes: Sequence[_Node], words: Sequence[str]) -> tuple[int, ...] | None:
    if not nodes:
        return None if words else ()
    node = nodes[0]
    if words:
        stem = words[0].rstrip("0123456789") if node.numbered else words[0]
        if stem in (node.short, node.long) and (rest := _match(nodes[1:], words[1:])) is not None:
            return (int(words[0][len(stem) :][:9] or 1), *rest) if node.numbered else rest
    if node.optional and (rest := _match(nodes[1:], words)) is not None:
        return (1, *rest) if node.numbered else rest
    return None


def split(text: str, separator: str) -> list[str]:
    """At each separator that is outside quotes and parentheses."""
    pieces = re.findall(rf"""(?:"[^"]*"|'[^']*'|\([^()]*\)|[^{separator}])+""", text)
    return [piece.strip() for piece in pieces if piece.strip()]


def block(payload: bytes, digits: int | None = None) -> bytes:
    """A definite-length block, without the line feed that ends the reply."""
    length = str(len(payload)).zfill(digits or 1)
    return b"".join([f"#{len(length)}{length}".encode(), payload])


class Kind(Protocol[T]):
    """How a setting is read from a command, and written in a reply."""

    def parse(self, text: str) -> T: ...

    def format(self, value: T) -> str: ...


@dataclass(frozen=True)
class Number:
    low: float = -math.inf
    high: float = math.inf
    style: str = "+.6E"

    def parse(self, text: str) -> float:
        text = text.upper()
        ends = {"MIN": self.low, "MINIMUM": self.low, "MAX": self.high, "MAXIMUM": self.high}
        if number := _NUMBER.fullmatch(text):
            value = float(number[1]) * (1e6 if text.endswith("MHZ") else _PREFIXES[number[2]])
        elif text in ends:
            value = ends[text]
        else:
            raise ScpiError(-104)
        if not (math.isfinite(value) and self.low <= value <= self.high):
            raise ScpiError(-222)
        return value

    def format(self, value: float) -> str:
        return format(value, self.style)


@dataclass(frozen=True)
class Integer:
    low: float = -math.inf
    high: float = math.inf
    style: str = "d"

    def parse(self, text: str) -> int:
        return round(Number(self.low, self.high).parse(text))

    def format(self, value: int) -> str:
        return format(value, self.style)


@dataclass(frozen=True)
class Boolean:
    on: str = "1"
    off: str = "0"

    def parse(self, text: str) -> bool:
        if text.upper() not in ("ON", "1", "OFF", "0"):
            raise ScpiError(-224)
        return text.upper() in ("ON", "1")

    def format(self, value: bool) -> str:
        return self.on if value else self.off


class Choice:
    """One of some mnemonics, such as `NORMal` or `CHANnel#`; held in short form, as `CHAN1`."""

    def __init__(self, *options: str, quoted: bool = False) -> None:
        self._options, self._quoted = options, quoted

    def parse(self, text: str) -> str:
        for option in self._options:
            if (suffixes := match(option, text.strip("\"'") if self._quoted else text)) is not None:
                short = ":".join(node.short for node in _nodes(option))
                return short + "".join(map(str, suffixes))
        raise ScpiError(-224)

    def format(self, value: str) -> str:
        return f'"{value}"' if self._quoted else value
