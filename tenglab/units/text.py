"""Values as people type them, and as they like to read them."""

import math
import re
import unicodedata

from tenglab.errors import InputError

MAX_LIST_LENGTH = 10_000

_EXPONENTS = {
    "f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "c": -2, "": 0,
    "k": 3, "K": 3, "M": 6, "Meg": 6, "meg": 6, "MEG": 6, "G": 9, "T": 12,
}  # fmt: skip
_PREFIXES = dict(
    zip(range(-15, 13, 3), ["f", "p", "n", "µ", "m", "", "k", "M", "G", "T"], strict=True)
)
_SPELLINGS = {
    "Ω": ("ohms", "ohm", "Ω", "R"),
    "V": ("volts", "volt", "V"),
    "s": ("sec", "s"),
    "m²": ("m^2", "m2"),
    "C/m²": ("C/m^2", "C/m2"),
    "m/s²": ("m/s^2", "m/s2"),
    "Hz": ("Sa/s", "S/s", "Hz"),
}
_PREFIXED_UNITS = frozenset({"V", "A", "F", "H", "Ω", "Hz", "s", "m", "J", "W", "C", "N", "V/A"})
_PREFIXED_UNITS |= {"C/m²", "W/m²", "J/m²", "A/m²", "V/s", "V/m", "S", "Pa"}
_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+))(?:[eE]([+-]?\d{1,3}))?\s*(.*)")
_PREFIX_AS_POINT = re.compile(r"^(\d+)([pnuμmkKMGR])(\d+)")  # 4k7, as printed on parts
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def parse_value(text: str | float, unit: str = "") -> float:
    """Read `10 MΩ`, `10Meg`, `4k7`, `22 µF` or `1e-10` as a number in the SI `unit`."""
    if isinstance(text, bool) or not isinstance(text, str | int | float):
        raise _unreadable(text, unit)
    try:
        value = _parse_text(text, unit) if isinstance(text, str) else float(text)
    except OverflowError:  # an integer of hundreds of digits
        value = math.inf
    if not math.isfinite(value):
        raise _unreadable(text, unit)
    return value


def split_tolerance(text: str) -> tuple[str, str | None]:
    """`100k±1%` as `100k` and `1%`."""
    nominal, *tolerance = re.split(r"±|\+/?-", text, maxsplit=1)
    return nominal, tolerance[0] if tolerance else None


def number_and_prefix(text: str, unit: str) -> tuple[float, str, bool]:
    """The number as it was typed, its prefix, and whether a unit follows."""
    digits, exponent, prefix, has_unit = _pieces(text, unit)
    return float(f"{digits}e{exponent}"), "" if prefix == "%" else prefix, has_unit


def _parse_text(text: str, unit: str) -> float:
    digits, exponent, prefix, _ = _pieces(text, unit)
    shift = -2 if prefix == "%" else _EXPONENTS[prefix] * (2 if unit == "m²" else 1)
    return float(f"{digits}e{exponent + shift}")


def _pieces(text: str, unit: str) -> tuple[str, int, str, bool]:
    # NFKC folds the micro and ohm signs, ², and no-break spaces onto one spelling each.
    clean = unicodedata.normalize("NFKC", text).replace("−", "-").strip()
    if unit != "m²":  # where `25m2` is square metres
        clean = _PREFIX_AS_POINT.sub(r"\1.\3\2", clean)
    match = _NUMBER.fullmatch(clean)
    if not match or clean.count(",") > 1:
        raise _unreadable(text, unit)
    digits, exponent, suffix = match.groups()
    if _THOUSANDS.fullmatch(digits):
        whole, fraction = digits.replace(",", ""), digits.replace(",", ".")
        raise InputError(f"{text!r} is ambiguous; write {whole} or {fraction}")
    suffix = suffix.replace(" ", "")
    if suffix == "%" and unit in ("", "%"):
        prefix, has_unit = "" if unit else "%", True
    else:
        prefix = _without_unit(suffix, unit)
        has_unit = prefix != suffix
        if prefix not in _EXPONENTS or (unit == "m²" and prefix and not has_unit):
            raise _unreadable(text, unit)
    return digits.replace(",", "."), int(exponent or 0), prefix, has_unit


def _without_unit(suffix: str, unit: str) -> str:
    # Case tells metres from mega and farads from femto; elsewhere `kohm` and `10hz` are fine.
    if suffix == "M" and unit == "m":
        return suffix
    spellings = (s for s in _SPELLINGS.get(unit, (unit,)) if s)
    return next(
        (suffix[: -len(s)] for s in spellings if suffix.lower().endswith(s.lower())), suffix
    )


def _unreadable(text: object, unit: str) -> InputError:
    prefix = {"Ω": "k", "Hz": "k", "F": "p", "m²": "c", "%": ""}.get(unit, "m")
    example = f"a value in {unit}; write it like 4.7 or 4.7 {prefix}{unit}" if unit else "a number"
    return InputError(f"cannot read {text!r} as {example}")


def parse_values(text: str, unit: str = "") -> list[float]:
    """Read a list (`10,20`), an inclusive range (`2:44:2`), or a list of both."""
    values: list[float] = []
    for item in re.split(r"[,;]", text):
        bounds = [parse_value(part, unit) for part in item.split(":")]
        values += bounds if len(bounds) == 1 else _inclusive_range(item, bounds)
        if len(values) > MAX_LIST_LENGTH:
            raise InputError(f"a list holds at most {MAX_LIST_LENGTH} values; use fewer")
    return values


def _inclusive_range(text: str, bounds: list[float]) -> list[float]:
    if len(bounds) != 3 or bounds[2] == 0 or (bounds[1] - bounds[0]) / bounds[2] < 0:
        raise InputError(f"cannot read {text!r} as a range; write first:last:step, like 2:44:2")
    first, last, step = bounds
    steps = (last - first) / step
    if steps >= MAX_LIST_LENGTH:
        raise InputError(f"{text!r} makes over {MAX_LIST_LENGTH} values; use a larger step")
    return [float(f"{first + i * step:.12g}") for i in range(int(steps + 1e-9) + 1)]


def si_prefix(magnitude: float, unit: str) -> tuple[float, str]:
    """The divisor and the prefixed unit that show `magnitude` between 1 and 1000."""
    if unit not in _PREFIXED_UNITS or magnitude == 0 or not math.isfinite(magnitude):
        return 1.0, unit
    exponent = 3 * math.floor(math.log10(abs(magnitude) * (1 + 1e-9)) / 3)
    exponent = min(max(exponent, -15), 12)
    return 10.0**exponent, _PREFIXES[exponent] + unit


def format_value(value: float, unit: str = "", u: float | None = None, digits: int = 4) -> str:
    """`97.28 pF`, or with a standard uncertainty in the last digits, `97.28(12) pF`."""
    divisor, symbol = si_prefix(max(abs(value), u or 0.0), unit)
    value /= divisor
    if not u or not math.isfinite(u) or not math.isfinite(value):
        rounded = float(f"{value:.{digits}g}")
        return f"{rounded:.{max(digits, 3)}g} {symbol}".strip()  # 130 mV, and not 1.3e+02 mV
    u /= divisor
    power = ""
    if not 1e-4 <= (size := max(abs(value), u)) < 1e9:  # no prefix has brought it within reach
        exponent = math.floor(math.log10(size))
        value, u, power = value / 10.0**exponent, u / 10.0**exponent, f"e{exponent}"
    # Two digits of u where one would round it by more than a fifth.
    place = math.floor(math.log10(u))
    if u / 10.0**place < 2.5:
        place -= 1
    decimals = min(max(-place, 0), 12)
    return f"{value:.{decimals}f}({round(u * 10**decimals)}){power} {symbol}".strip()
