"""Products and powers of units, which are kept as the text that people read."""

import re
from fractions import Fraction
from functools import lru_cache

Powers = dict[str, Fraction]
"""For each symbol, its exponent."""

# In volts, amperes, seconds and metres, which span every unit of this field.
_DEFINITIONS = {
    "V": "V", "A": "A", "s": "s", "m": "m",
    "Ω": "V/A", "S": "A/V", "C": "A·s", "F": "A·s/V", "H": "V·s/A", "Hz": "1/s",
    "W": "V·A", "J": "V·A·s", "N": "V·A·s/m", "Pa": "V·A·s/m³", "kg": "V·A·s³/m²",
}  # fmt: skip
_USUAL_COMPOUNDS = ("V²", "A²", "C/m²", "W/m²", "J/m²", "A/m²", "V/s", "V/m", "V·s", "C²/m⁴")
_SPELLINGS = {"\N{OHM SIGN}": "Ω", "ohm": "Ω", "ohms": "Ω", "Ohm": "Ω", "volt": "V", "volts": "V"}

_DIGITS, _SUPERSCRIPTS = "-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_RAISE, _LOWER = str.maketrans(_DIGITS, _SUPERSCRIPTS), str.maketrans(_SUPERSCRIPTS, _DIGITS)
_FACTOR = re.compile(r"(.+?)(?:\^(-?\d+(?:\.\d+)?)|(⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))?")
_LARGEST_DENOMINATOR = 1000


@lru_cache(maxsize=1024)
def alike(first: str, second: str) -> bool:
    """Whether two units are one, as `J` and `V·C` are. An unknown symbol is like itself alone."""
    return _in_base_units(_powers(first)) == _in_base_units(_powers(second))


@lru_cache(maxsize=1024)
def unit_of_product(first: str, second: str, power: float = 1) -> str:
    """The unit of `first` × `second` ** `power`, under its usual name where it has one."""
    if not second or (not first and power == 1):
        return first or second
    powers = _multiplied(_powers(first), _powers(second), _exponent(power))
    base = _in_base_units(powers)
    usual = (
        name
        for name in ("", *_DEFINITIONS, *_USUAL_COMPOUNDS)
        if _in_base_units(_powers(name)) == base
    )
    return next(usual, _text(powers))


def _powers(unit: str) -> Powers:
    """Read `V·s`, `C²/m⁴` or `W/(m^2·Hz)`. All that follows a slash is divided by."""
    powers: Powers = {}
    for index, part in enumerate(unit.replace("**", "^").split("/")):
        for factor in re.findall(r"[^\s·*()]+", part):
            symbol, typed, raised = _FACTOR.fullmatch(factor).groups()  # type: ignore[union-attr]
            exponent = _exponent(float(typed or (raised or "1").translate(_LOWER)))
            if symbol != "1":
                symbol = _SPELLINGS.get(symbol, symbol)
                powers = _multiplied(powers, {symbol: exponent}, Fraction(-1 if index else 1))
    return powers


def _exponent(power: float) -> Fraction:
    return Fraction(power).limit_denominator(_LARGEST_DENOMINATOR)


def _multiplied(first: Powers, second: Powers, power: Fraction) -> Powers:
    total = {s: first.get(s, 0) + power * second.get(s, 0) for s in first | second}
    return {symbol: exponent for symbol, exponent in total.items() if exponent}


def _in_base_units(powers: Powers) -> Powers:
    base: Powers = {}
    for symbol, exponent in powers.items():
        definition = _powers(_DEFINITIONS[symbol]) if symbol in _DEFINITIONS else None
        base = _multiplied(base, definition or {symbol: Fraction(1)}, exponent)
    return base


def _text(powers: Powers) -> str:
    above = [_factor(symbol, n) for symbol, n in powers.items() if n > 0]
    below = [_factor(symbol, -n) for symbol, n in powers.items() if n < 0]
    divisor = f"({'·'.join(below)})" if len(below) > 1 else "".join(below)
    return "/".join(filter(None, ["·".join(above) or "1", divisor]))


def _factor(symbol: str, exponent: Fraction) -> str:
    if exponent.denominator > 1:
        return f"{symbol}^{float(exponent):.9g}"
    return symbol if exponent == 1 else symbol + str(exponent).translate(_RAISE)
