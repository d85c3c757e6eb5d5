"""Units as files spell them: alone, or within a column's heading."""

import re
import unicodedata
from dataclasses import dataclass, replace
from itertools import pairwise

_SPELLINGS = {
    "V": "v volt volts vdc vac vrms vpp voltdc voltac voltsdc в 伏 伏特",
    "A": "a amp amps ampere amperes ampdc ampac а 安 安培",
    "s": "s sec secs second seconds sekunde sekunden 秒 с сек",
    "C": "c coul coulomb coulombs кл 库 库仑",
    "W": "w watt watts вт",
    "J": "j joule joules",
    "F": "f farad farads",
    "N": "n newton newtons н 牛",
    "Ω": "ω ohm ohms",
    "Hz": "hz hertz гц sa/s s/s sps samples/s",
    "Pa": "pa pascal",
    "m": "m meter meters metre metres м",
}
_BASES = {word: base for base, words in _SPELLINGS.items() for word in words.split()}
_PREFIXES = {
    "": 1.0, "f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "c": 1e-2,
    "k": 1e3, "g": 1e9, "pico": 1e-12, "nano": 1e-9, "micro": 1e-6, "milli": 1e-3, "kilo": 1e3,
    "п": 1e-12, "н": 1e-9, "мк": 1e-6, "м": 1e-3, "к": 1e3,
    "皮": 1e-12, "纳": 1e-9, "微": 1e-6, "毫": 1e-3, "千": 1e3,
    "ナノ": 1e-9, "マイクロ": 1e-6, "ミリ": 1e-3,
    # µ in UTF-8, after a trip through a Western or a Chinese code page.
    "âμ": 1e-6, "î1⁄4": 1e-6, "渭": 1e-6, "碌": 1e-6,
}  # fmt: skip
_TIMES = {"min": 60.0, "mins": 60.0, "minute": 60.0, "minutes": 60.0}
_TIMES |= dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600.0) | {"millis": 1e-3}
_TIMES |= {"micros": 1e-6, "day": 86400.0, "days": 86400.0, "мин": 60.0}
_UNCONVERTED = frozenset({"g", "kg", "%", "%RH", "°C", "°F", "K", "°", "deg", "dB", "dBV", "dBm"})
_UNCONVERTED |= {"\N{CYRILLIC CAPITAL LETTER ES}"}  # Celsius, where the small letter is seconds
_MEGA_IS_USUAL = frozenset({"Ω", "Hz", "Pa"})

_QUANTITIES = {
    "V": r"volt|напряж|^[uv]_?(?:oc|out)?$|^ch", "A": r"curr|ток|(?:^|_)i_?(?:sc)?$",
    "C": r"charge|^q", "N": r"force|^f$", "W": r"power|^p$", "m": r"pos|disp|dist|gap|^[xz]$",
    "s": r"time|zeit|temps|tiempo|tempo|elapsed|stamp|interval|period|step|时间|время|^d?[tx]$",
}  # fmt: skip
"""Names after which a bare letter, or a word like `min`, is their unit."""

_BRACKETED = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_MARKUP = (
    (re.compile(r"\\g\(m\)|\{?\\(?:mu|micro|textmu) ?\}?"), "μ"),
    (re.compile(r"\\g\(W\)|\\Omega"), "Ω"),
    (re.compile(r"\\[-+biu]\(([^()]*)\)|\\(?:mathrm|text)\{([^{}]*)\}"), r"\1\2"),
    (re.compile(r"\$"), ""),
)
"""Origin's escape sequences, and LaTeX."""
_MANGLED = re.compile(r"(.+?)(?:\.+(\w+)\.|_+([^\W_]+)_)")
"""R makes `I..nA.` of `I (nA)`, and MATLAB `I_nA_`."""
_REPEAT_MARK = re.compile(r"(.*[^\d.])(\.\d+)")
"""pandas makes `I_nA.1` of a second `I_nA`."""
_SAYS_UNIT = re.compile(r"^\s*(?:in\s|(?:units?|单位|単位)\s*[:=]?)", re.IGNORECASE)
_MULTIPLIER = re.compile(r"[x×*/] ?10+\b|\b10(?:\^|\*\*)[+-]?\d|(?<![\d.])1e[+-]?\d+(?! ?\w)")
_INVERSE_AREA = re.compile(r"(.+?)[ ·⋅*.]([cm]?m)\^?-2")
_POWER_OF_TEN = re.compile(r"[x×*]?(?:10\^?|1?e)([+-]\d{1,2})\*?(.+)", re.IGNORECASE)
_DIVISOR = re.compile(r"(.+)/([^\d^]+)\^?([23]?)")
_LOST_PREFIX = re.compile(r"[?\ufffd]+(?:[VACWJFNs]|S)")
_IN_UNIT = re.compile(r"(?:(.*?)[\s_,]+)?in\s+(\S+)")
_SEPARATOR = re.compile(r"(?<=.)\s*[/_,:\s-]\s*")
_DIVISOR_WORD = re.compile(r"per|(?:sq)?[cm]?m\^?-?\d?|div", re.IGNORECASE)
_ENDS_IN_NUMBER = re.compile(r"(?:^|[\s_=])\d+(?:\.\d+)?$")
_ELECTRICAL = ("V", "A", "C")
_NORMAL_READING = re.compile(r"N(VDC|ADC|OHM|COUL)")
"""Keithley's N is the status "normal", and no prefix."""
_LATIN_TWINS = str.maketrans("cBA", "сВА")
_GLUED = re.compile(r"((?:CH|MATH)\d+|time|voltage|current|charge)(\w{1,2})", re.IGNORECASE)
_SPICE_PROBE = re.compile(r"([VI])\([\w,:+-]+\)", re.IGNORECASE)


@dataclass(frozen=True)
class Unit:
    """A stored number times `factor` is in the SI unit `symbol`."""

    symbol: str
    factor: float = 1.0
    warning: str = ""
    """What was assumed, where the spelling allows another reading."""


SECONDS = Unit("s")
GARBLED = Unit("?")
"""A unit whose prefix was lost in saving, as when µA became ?A."""
FUNCTIONS = {
    "VDC": Unit("V"), "VAC": Unit("V"), "ADC": Unit("A"), "AAC": Unit("A"), "COUL": Unit("C"),
    "OHM": Unit("Ω"), "OHMS": Unit("Ω"), "OHM4W": Unit("Ω"),
}  # fmt: skip
"""What Keithley's meters write after a reading."""


def parse_unit(text: str) -> Unit | None:
    """`mV`, `(Volt DC)`, `µA/cm²` or `1e-9 A` as a unit; None for any other text."""
    text = _plain(text)
    if bracketed := _BRACKETED.fullmatch(text):
        text = bracketed[1]
    if density := _INVERSE_AREA.fullmatch(text):
        text = f"{density[1]}/{density[2]}2"
    text = re.sub(r"(?i)(?<=sec|min)\.$", "", "".join(text.split()))
    if len(text) > 24:
        return None
    if reading := _NORMAL_READING.fullmatch(text):
        return FUNCTIONS[reading[1]]
    if re.match("[мнпк]", text):  # typed on two keyboards: c for seconds would be coulombs
        text = text.translate(_LATIN_TWINS)
    if text in _UNCONVERTED:
        return Unit(text)
    if _LOST_PREFIX.fullmatch(text):
        return GARBLED
    if (power := _POWER_OF_TEN.fullmatch(text)) and (unit := parse_unit(power[2])):
        return Unit(unit.symbol, unit.factor * 10.0 ** int(power[1]))
    return _prefixed(text) or _quotient(text)


def _plain(text: str) -> str:
    """Without markup, wide characters or spare spaces."""
    if "\\" in text or "$" in text:
        for markup, plain in _MARKUP:
            text = markup.sub(plain, text)
    return " ".join(unicodedata.normalize("NFKC", text).replace("−", "-").split())


def _prefixed(text: str) -> Unit | None:
    word = text.lower()
    if word in _TIMES:
        return Unit("s", _TIMES[word])
    if word == "pa":  # PA is polyamide, in this field
        return {"pA": Unit("A", 1e-12), "Pa": Unit("Pa")}.get(text)
    for prefix, factor in _PREFIXES.items():
        base = _BASES.get(word[len(prefix) :]) if word.startswith(prefix) else None
        if base is None or (prefix == "c" and base != "m"):
            continue
        if prefix in ("g", "f") and base not in {"g": _MEGA_IS_USUAL, "f": ("A", "C", "F")}[prefix]:
            continue
        if prefix == "m" and text[0] == "M":
            if base in _MEGA_IS_USUAL:
                return Unit(base, 1e6)
            return Unit(base, factor, f"{text} was taken to mean m{base}")
        return Unit(base, factor)
    return None


def _quotient(text: str) -> Unit | None:
    match = _DIVISOR.fullmatch(text)
    above, below = (_prefixed(match[1]), _prefixed(match[2])) if match else (None, None)
    if not (match and above and below) or below.symbol not in ("m", "s"):
        return None
    power = int(match[3] or 1)
    exponent = "" if power == 1 else f"^{power}"
    return Unit(f"{above.symbol}/{below.symbol}{exponent}", above.factor / below.factor**power)


def split_heading(heading: str) -> tuple[str, Unit | None]:
    """The name and the unit in `CH1 (mV)`, `I/nA`, `time_ms`, `C1 in V` or `CH1V`."""
    name, unit = _name_and_unit(_plain(heading[:200]))
    return name, with_multiplier_warning(unit, name)


def with_multiplier_warning(unit: Unit | None, name: str) -> Unit | None:
    """`I ×1e9 (A)` and `I ×1e-9 (A)` are both written for nA, so neither is applied."""
    if unit is None or not _MULTIPLIER.search(name):
        return unit
    return replace(unit, warning=f"of {name!r} was taken without the factor in that heading")


def _name_and_unit(heading: str) -> tuple[str, Unit | None]:
    for bracket in reversed(list(_BRACKETED.finditer(heading))):
        if unit := parse_unit(bracket[1]) or _unit_among_remarks(bracket[1], heading):
            name = f"{heading[: bracket.start()].rstrip(' _/,')}{heading[bracket.end() :]}"
            return name.strip(), unit
    if (repeated := _REPEAT_MARK.fullmatch(heading)) and (first := _name_and_unit(repeated[1]))[1]:
        return first[0] + repeated[2], first[1]
    if mangled := _MANGLED.fullmatch(heading):
        word = mangled[2] or mangled[3]
        if (unit := parse_unit(word)) and _ends_in_unit(mangled[1], word, unit):
            return mangled[1], unit
    if probe := _SPICE_PROBE.fullmatch(heading):
        return heading, Unit("V" if probe[1] in "Vv" else "A")
    if (glued := _GLUED.fullmatch(heading)) and (unit := parse_unit(glued[2])):
        return glued[1], unit
    if (worded := _IN_UNIT.fullmatch(heading)) and (unit := parse_unit(worded[2])):
        return worded[1] or "", unit
    if found := _unit_among_words(heading):
        return found
    unit = parse_unit(heading)
    return heading, unit if unit and _ends_in_unit("", heading, unit) else None


def _unit_among_remarks(text: str, heading: str) -> Unit | None:
    """The one unit in brackets like `(in ms)`, `(unit: nA)` or `(nA, filtered)`."""
    if stated := _SAYS_UNIT.match(text):
        return parse_unit(text[stated.end() :])
    units = [unit for part in re.split("[,;]", text) if (unit := parse_unit(part))]
    return units[0] if len(units) == 1 and _is_of_quantity(heading, units[0]) else None


def _unit_among_words(heading: str) -> tuple[str, Unit] | None:
    """A unit that ends a heading, or an electrical one before conditions, as in `I_nA_10N`."""
    cuts = list(_SEPARATOR.finditer(heading))
    for cut in cuts:
        name, word = heading[: cut.start()], heading[cut.end() :]
        if " " not in word and (unit := parse_unit(word)) and _ends_in_unit(name, word, unit):
            return name.rstrip("_"), unit
    for cut, end in pairwise(cuts):
        name, word = heading[: cut.start()], heading[cut.end() : end.start()]
        following = _SEPARATOR.split(heading[end.end() :])[0]
        if "/" in end[0] or _DIVISOR_WORD.fullmatch(following) or parse_unit(following):
            continue
        unit = parse_unit(word)
        is_condition = _ENDS_IN_NUMBER.search(name)  # as in `voltage 5 mV bias`
        if unit and unit.symbol in _ELECTRICAL and _is_of_quantity(name, unit) and not is_condition:
            return name + heading[end.start() :], unit
    return None


def _ends_in_unit(name: str, word: str, unit: Unit) -> bool:
    """Whether a bare last word is a unit: not so in `Channel A`, `sample_c` or `load 10 ohm`."""
    if _ENDS_IN_NUMBER.search(name) and not (
        unit.symbol in _ELECTRICAL and _is_of_quantity(name, unit)
    ):
        return False
    plain = (len(word) > 1 or word == "V") and word != "ma"  # also a moving average
    return (plain and not (name and unit.symbol in ("s", "m"))) or _is_of_quantity(name, unit)


def _is_of_quantity(name: str, unit: Unit) -> bool:
    pattern = _QUANTITIES.get(unit.symbol)
    return bool(pattern and re.search(pattern, name, re.IGNORECASE))
