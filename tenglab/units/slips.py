"""Values that parse but are seldom what was meant, judged by the table in `ranges`."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from tenglab.errors import InputError
from tenglab.units.ranges import COMPUTABLE, COMPUTABLE_OHMS, RANGES, Range, Span
from tenglab.units.text import format_value, number_and_prefix, parse_value, split_tolerance

Text = str | float

_USUAL_PER_CENT: Span = (0.01, 50)
_FINEST_PART = 1e-4  # 0.01 %, the best resistors in a catalogue
_WIDE_STEP, _ABSURD_STEP = 1e3, 1e5  # between neighbours in a sweep


class _Typed(NamedTuple):
    value: float
    number: float
    prefix: str
    bare: bool


def slips(name: str, text: Text, plausible: Range) -> list[str]:
    """Warnings about one value, each with the likely reading. Raises where the table refuses it.

    Args:
        name: Where it was typed, such as `--area`.
        text: As it was typed, with any tolerance.
        plausible: Its row of the table.
    """
    nominal, tolerance = split_tolerance(text) if isinstance(text, str) else (text, None)
    typed = _read(nominal, plausible.unit)
    _require_computable(f"{name} {text}", typed.value, plausible.unit)
    refuse_impossible(name, nominal, plausible)
    found = [] if _is_believed(typed, plausible) else [_explained(name, nominal, plausible)]
    if tolerance is not None:
        found += _tolerance_slips(f"{name} {text}", typed, tolerance, plausible)
    return found


def list_slips(name: str, texts: Sequence[Text], plausible: Range) -> list[str]:
    """As `slips`, and also where some values of a list lack the prefix that others have."""
    found = [slip for text in texts for slip in slips(name, text, plausible)]
    nominals = (split_tolerance(t)[0] if isinstance(t, str) else t for t in texts)
    typed = [_read(nominal, plausible.unit) for nominal in nominals]
    return list(dict.fromkeys([*found, *_shared_prefix(name, typed, plausible.unit)]))


def doubts(name: str, texts: Sequence[Text], plausible: Range) -> list[str]:
    """The likely reading of bare numbers that only their result can show to be slips."""
    nominals = (split_tolerance(t)[0] if isinstance(t, str) else t for t in texts)
    typed = (_read(nominal, plausible.unit) for nominal in nominals)
    small = [one for one in typed if one.bare and 0 < one.value < plausible.doubtful_below]
    if not small:
        return []
    read = ", ".join(format_value(one.value, plausible.unit) for one in small)
    meant = ", ".join(f"{one.number:g} {plausible.prefixes[0]}{plausible.unit}" for one in small)
    return [f"{name} is read as {read} (type the unit if that is right); did you mean {meant}?"]


def refuse_impossible(name: str, text: Text, plausible: Range) -> None:
    """Only the table's refusals, for a value without a tolerance."""
    typed = _read(text, plausible.unit)
    spans = [plausible.allowed, *[plausible.allowed_bare] * typed.bare]
    if typed.value and not all(_within(typed.value, span) for span in spans):
        raise InputError(_explained(name, text, plausible, refusing=True))


def range_of(name: str, unit: str) -> Range:
    """The row for an option or a key. One without a row need only be computable."""
    row = RANGES.get(name.lstrip("-").replace("-", "_"))
    return row if row and row.unit == unit else Range(unit)


def _read(text: Text, unit: str) -> _Typed:
    value = parse_value(text, unit)
    if not isinstance(text, str):
        return _Typed(value, value, "", True)
    number, prefix, has_unit = number_and_prefix(text, unit)
    # `2m` is two metres, but is as often typed for two milli.
    return _Typed(value, number, prefix, not prefix and (unit == "m" or not has_unit))


def _within(value: float, span: Span) -> bool:
    return span[0] <= abs(value) <= span[1]


def _require_computable(said: str, value: float, unit: str) -> None:
    if value and not _within(value, COMPUTABLE_OHMS if unit == "Ω" else COMPUTABLE):
        size = "small" if abs(value) < 1 else "large"
        raise InputError(f"{said} is too {size} to compute with; check its exponent")


def _is_believed(typed: _Typed, plausible: Range) -> bool:
    span = plausible.bare if typed.bare else plausible.stated
    for_mega = plausible.never_milli and typed.prefix == "m"
    return not typed.value or (_within(typed.value, span) and not for_mega)


def _explained(name: str, text: Text, plausible: Range, *, refusing: bool = False) -> str:
    typed, unit = _read(text, plausible.unit), plausible.unit
    shown = text.strip() if isinstance(text, str) else f"{text:g}"
    said, read = f"{name} {shown}", format_value(typed.value, unit)
    if plausible.never_milli and typed.prefix == "m":
        return f"{said} is {read}, not {typed.number:g} M{unit}; m is milli, did you mean M?"
    too_large = abs(typed.value) > min(plausible.bare[1], plausible.stated[1])
    if _within(typed.value, plausible.stated) and not refusing:
        cause = f"{said}: {read} is a very {'large' if too_large else 'small'} {plausible.what}"
        cause += " (type its unit if that is right)" if unit not in ("", "m", "%") else ""
    else:
        cause = f"{said}: {read} is far {'beyond' if too_large else 'below'} any {plausible.what}"
    readings = " or ".join(list(_readings(typed, plausible))[:2])
    remedies = [plausible.hint] if plausible.hint and not too_large else []
    if unit == "m" and typed.bare:
        remedies.append("a length without a prefix is in metres, not mm")
    if readings and refusing and not remedies:
        remedies.append(f"add its prefix, as in {readings}")
    elif readings:
        remedies.append(f"did you mean {readings}?")
    return "; ".join([cause, *(remedies or ["check its prefix and unit"])])


def _readings(typed: _Typed, plausible: Range) -> Iterator[str]:
    """The same digits with each prefix that would make them plausible."""
    swappable = ("m",) if plausible.never_milli else ("m", "M")
    other_case = [typed.prefix.swapcase()] if typed.prefix in swappable else []
    for prefix in dict.fromkeys(
        [*other_case, *([""] if typed.prefix else []), *plausible.prefixes]
    ):
        reading = f"{typed.number:g} {prefix}{plausible.unit}".strip()
        if prefix != typed.prefix and _within(parse_value(reading, plausible.unit), plausible.bare):
            yield reading


def _tolerance_slips(said: str, typed: _Typed, tolerance: str, plausible: Range) -> list[str]:
    """`100k±1` is ±1 Ω, and `22n±5` is ±5 F."""
    relative = tolerance.strip().endswith("%")
    limit = _read(tolerance, "" if relative else plausible.unit)
    _require_computable(f"the tolerance of {said}", limit.value, "")
    if relative and limit.value >= 1 and not plausible.signed and plausible.bare[0]:
        return [f"the tolerance of {said} reaches past zero; check its decimal point"]
    if relative or not limit.value:
        return []
    size, cause = abs(typed.value), f"the tolerance of {said} is read as "
    cause += f"±{format_value(limit.value, plausible.unit)}"
    too_wide = limit.value > (plausible.bare[1] if plausible.signed or not size else size)
    if not limit.bare or not _within(limit.number, _USUAL_PER_CENT):
        absurd = too_wide and limit.value > plausible.stated[1]
        return [f"{cause}; check its prefix and unit"] if absurd else []
    if plausible.signed or not size:
        return [f"{cause}; add its prefix"] if too_wide else []
    too_fine = limit.value < _FINEST_PART * size
    return [f"{cause}; did you mean ±{limit.number:g}%?"] if too_wide or too_fine else []


def _shared_prefix(name: str, typed: list[_Typed], unit: str) -> Iterator[str]:
    """`1,10,100M` is a slip, and `10,100,1k` is not."""
    bare = [one for one in typed if one.bare and one.value > 0]
    prefixed = [one for one in typed if one.prefix and one.value > 0]
    if not bare or not prefixed:
        return
    step = math.exp(min(abs(math.log(a.value / b.value)) for a in bare for b in prefixed))
    order, readings = _order([one.value for one in typed]), {}
    for prefix in dict.fromkeys(one.prefix for one in prefixed):
        factor = parse_value(f"1{prefix}{unit}", unit)
        readings[prefix] = _order([one.value * (factor if one.bare else 1) for one in typed])
    tidy = [prefix for prefix, then in readings.items() if then and order in (0, then)]
    wide = step > 1.001 * _WIDE_STEP
    if (step > 1.001 * _ABSURD_STEP or (wide and tidy)) if order else (wide or tidy):
        prefix = (tidy or list(readings))[0]
        read = ", ".join(format_value(one.value, unit) for one in bare)
        meant = ", ".join(f"{one.number:g} {prefix}{unit}" for one in bare)
        yield f"{name} has {read}, since each value needs its own prefix; did you mean {meant}?"


def _order(values: list[float]) -> int:
    """1 if they rise, -1 if they fall, and else 0."""
    signs = {(b > a) - (b < a) for a, b in pairwise(values)}
    return signs.pop() if len(signs) == 1 else 0
