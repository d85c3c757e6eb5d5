"""Conditions from the names of files and folders: by a user's pattern, or guessed where plain."""

import os
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tenglab.errors import InputError
from tenglab.study.conditions import REPEAT, SAMPLE, UNITS, Typed, condition_name, values_of
from tenglab.study.file_table import FileRow
from tenglab.units import parse_value

_NUMBER = r"\d{1,9}(?:[.,p]\d{1,9})?(?:[eE][+-]?\d{1,2})?"
_OHMS = r"(?i:ohms?|Ω)"
_VALUES = {
    "frequency": rf"(?:(?i:freq|f)=?)?({_NUMBER} ?[km]?(?i:hz))",
    "force": rf"(?:(?i:force|f)=?)?({_NUMBER} ?[km]?N)",
    "load": rf"(?:(?i:load|rl|r)=?)?((?:{_NUMBER} ?(?i:meg|[kmg])?|\d+[kKMG]\d+){_OHMS})",
    "capacitor": rf"(?:(?i:cap|c)=?)?((?:{_NUMBER} ?[pnuμm]|\d+[nuμ]\d+)[Ff])",
    "pressure": rf"({_NUMBER} ?[kM]?Pa)",
    "humidity": rf"(?i:({_NUMBER}) ?%? ?rh|rh=?({_NUMBER})%?)",
    "temperature": rf"({_NUMBER}) ?(?:°|deg)C",
    "area": rf"({_NUMBER} ?[cm]m2)",
    "distance": rf"({_NUMBER} ?[cm]m)",
    "signal": r"((?i:voc|isc|qsc|voltage|current|charge))",
    REPEAT: r"(?i:(?:repeat|rep|trial|run|#) ?_?(\d{1,4}))",
}
_ONLY_IF_NEEDED = {
    "load": rf"(?:(?i:load|rl|r)=?)?({_NUMBER}(?:(?i:meg)|[kKMG])|\d+[kKMG]\d+|{_NUMBER}R)",
    "battery": rf"({_NUMBER} ?V)",
}
"""`1M` may be a molar solution, and `15V` a poling voltage, unless the analysis needs that part."""
_GAPS = " _-,;()[]"
_STARTS, _ENDS = rf"(?<![^{re.escape(_GAPS)}])(?<!\d,)", rf"(?![^{re.escape(_GAPS)}])"
_PLAINLY_A_LOAD = re.compile(rf"{_STARTS}(?:\d{{2,4}}M|\d+G){_ENDS}")
_COUNTER = re.compile(rf"(.*?)\(?{_STARTS}(r?)(\d{{1,3}})\)?")
_DATED = re.compile(r".*(?<!\d)(?:19|20)\d\d([_-])\d\d\1\d\d(?:[ _T-]\d\d([_-])\d\d(?:\2\d\d)?)?")
_SAVED_AS = re.compile(r"(?i:scope|tek|newfile|sds|acq|data|trace|rigolds|wave|capture)[ _]?(\d+)")
_NUMBERED_THING = re.compile(r"(?i:.*(?<![a-z])(?:sample|device|specimen|teng|no|s|ch)[ _.-]*)")
_FIELD = re.compile(r"\{([^{}]*)\}|(\*)")
_LETTERS = re.compile(r"[^\W\d_]*2?")
_MOST_FIELDS = 12


@dataclass
class Named:
    """What a file's name, or its row of a table, says."""

    typed: Typed = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    is_guess: bool = False

    @classmethod
    def of_row(cls, row: FileRow) -> "Named":
        return cls(row.conditions).checked()

    def checked(self) -> "Named":
        """With an error in place of conditions that cannot be read."""
        try:
            values_of(self.typed)
        except InputError as error:
            return Named(error=str(error))
        return self


def guessed(files: Sequence[Path], needed: Collection[str] = ()) -> list[Named]:
    """A number with its unit is a condition, a last number the repeat, and the rest the sample."""
    needed = {*needed, *["load"] * any(_PLAINLY_A_LOAD.search(file.stem) for file in files)}
    rules = [*_VALUES.items(), *(rule for rule in _ONLY_IF_NEEDED.items() if rule[0] in needed)]
    paths = [Path(os.path.abspath(file)) for file in files]  # noqa: PTH100 - a link keeps its name
    depth = len(os.path.commonprefix([path.parent.parts for path in paths]))  # noqa: RUF071
    named = [Named(is_guess=True) for _ in paths]
    words = [
        [_without_values(part, rules, one) for part in _parts(path)[depth:]]
        for path, one in zip(paths, named, strict=True)
    ]
    series = {(*rest[:-1], match[1]) for rest in words if (match := _COUNTER.fullmatch(rest[-1]))}
    folder = Named()
    default = _without_values(_parts(paths[0])[depth - 1], rules, folder) if depth > 1 else ""
    for one, rest in zip(named, words, strict=True):
        if REPEAT not in one.typed:
            _take_repeat(rest, one, is_study=bool(one.typed) or len(series) > 1)
        sample = " ".join(dict.fromkeys(filter(None, map(_tidy, rest)))) or _tidy(default)
        one.typed = {**({SAMPLE: sample} if sample else {}), **folder.typed, **one.typed}
    return named


def _parts(path: Path) -> list[str]:
    """Its folders, and its name without the ending. `0.5Hz` has none."""
    stem = re.sub(r"(?:\.[A-Za-z]\w{0,4}){1,2}$", "", path.name)
    return [unicodedata.normalize("NFKC", part) for part in (*path.parent.parts, stem)]


def _without_values(text: str, rules: Sequence[tuple[str, str]], named: Named) -> str:
    """The rest of `text`. A condition that it states twice is not plain, and stays in it."""
    text, taken = re.sub(rf"{_STARTS}0[_-](\d+ ?[a-zA-ZμΩ])", r"0.\1", text), set[str]()
    for name, rule in rules:
        matches = list(re.finditer(f"{_STARTS}(?:{rule}){_ENDS}", text))
        if name in taken or len(matches) != 1:
            continue
        before, after = text[: matches[0].start()], text[matches[0].end() :]
        value = _with_point(next(filter(None, matches[0].groups())))
        whole = re.search(rf"{_STARTS}(\d\d?)[_-]$", before)
        if whole and name in ("load", "capacitor") and re.match(r"\d[^\d.]", value):
            named.warnings.append(
                f"the {name} is read as {value}; if {whole[0]}{value} means {whole[1]}.{value}, "
                "rename the file or give --conditions"
            )
        named.typed[name], text = value, f"{before}_{after}"
        taken.add(name)
    return text


def _take_repeat(words: list[str], named: Named, *, is_study: bool) -> None:
    """Alone, `scope_1` and `scope_2` could be anything. Beside other conditions, they repeat."""
    last = words[-1].strip(" _-")
    if (saved := _SAVED_AS.fullmatch(last)) and (words[:-1] or named.typed):
        named.typed[REPEAT], words[-1] = saved[1], ""
    elif (counter := _COUNTER.fullmatch(words[-1])) and not _DATED.fullmatch(last):
        rest, marked, number = counter.groups()
        if not (saved or _NUMBERED_THING.fullmatch(rest)) and (is_study or marked):
            named.typed[REPEAT], words[-1] = number, rest


def _tidy(text: str) -> str:
    return re.sub(r"([ _,;-])[ _,;-]+", r"\1", re.sub(r"[(\[]_*[)\]]", "", text)).strip(" _-,;")


def _with_point(value: str) -> str:
    return re.sub(r"^(-?\d+)[p,_](\d)", r"\1.\2", value)


class Pattern:
    """Such as `{sample}/{frequency}Hz_*_{repeat}`. It is held to the end of a file's path."""

    def __init__(self, text: str) -> None:
        self.text, self._units = text, dict[str, str]()
        pieces = _FIELD.split(unicodedata.normalize("NFKC", text).replace("\\", "/"))
        literals, fields = pieces[::3], pieces[1::3]
        if not any(fields) or len(fields) > _MOST_FIELDS or re.search("[{}]", "".join(literals)):
            raise InputError(
                f"cannot read the pattern {text!r}; write it in quotes, "
                + 'like "{sample}_{frequency}"'
            )
        self._depth = "".join(literals).count("/") + 1
        rules = [self._rule(*pair) for pair in zip(fields, literals[1:], strict=True)]
        whole = (
            re.escape(literal) + rule for literal, rule in zip(literals, [*rules, ""], strict=True)
        )
        self._rule_of_all = re.compile("".join(whole), re.IGNORECASE)

    def _rule(self, written: str | None, following: str) -> str:
        if not (name := condition_name(written or "")):
            return "[^/]*?"
        if name in self._units:
            raise InputError(f"the pattern names {name} twice; write * for one of them")
        self._units[name] = _unit_in(following, name)
        if name not in UNITS:
            return r"(\d+|[^\W_]+?)" if name == REPEAT else "([^/]+?)"
        unit = "" if self._units[name] else r"(?: ?(?:[^\W\d_]|[%°]){1,7}?\d{0,2}[^\W\d_]{0,4}?)?"
        return rf"({'-?' * (name == 'temperature')}(?:0_\d+|{_NUMBER}){unit})"

    def read(self, file: Path) -> Named:
        *folders, stem = _parts(Path(os.path.abspath(file)))[-self._depth :]  # noqa: PTH100
        for name in (stem, unicodedata.normalize("NFKC", file.name)):
            if match := self._rule_of_all.fullmatch("/".join([*folders, name])):
                values = zip(self._units.items(), match.groups(), strict=True)
                return Named({n: _with_point(v) + u if n in UNITS else v for (n, u), v in values})
        return Named(error=f"its name does not fit the pattern {self.text}; write * for any text")


def _unit_in(following: str, name: str) -> str:
    """In `{load}M_`, the M belongs to the value."""
    letters = _LETTERS.findall(following.lstrip(" "))[0]
    try:
        return letters if name in UNITS and parse_value(f"1{letters}", UNITS[name]) else ""
    except InputError:
        return ""
