"""A small table that lists files, each with its conditions: a resistor, a gain, a sample."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from unicodedata import normalize

from tenglab.errors import InputError
from tenglab.files import read_rows
from tenglab.study.conditions import UNITS, Typed, condition_name
from tenglab.units import parse_value
from tenglab.units.text import number_and_prefix, split_tolerance

_HEADINGS = {
    "probe": r"(probe|input|meter|scope) ?(r|resistance|impedance)|r ?(probe|in)|probe",
    "file": r"((data|daq) ?)?(file|path)s? ?(name)?|name|recording",
    "resistor": r"(load ?)?(resistor|resistance|r)|r ?(l|load|eq)|load|ohms?",
    "gain": r"(divider ?)?gain",
    "channel": r"channel",
}
_SPELT_OUT = {
    "gain": "gain", "divider": "gain", "probe": "probe", "channel": "channel", "file": "file",
    "filename": "file", "resistor": "resistor", "resistance": "resistor", "load": "resistor",
}  # fmt: skip
_NO_TYPOS = {"again", "grain", "main", "rain", "lead", "road", "film"}
_SCALED_GAIN = re.compile(r"dB|%|[munµμkM]V ?/ ?V", re.I)
_BRACKETED = re.compile(
    r"(.*?)\s*(?:[(\[](.*)[)\]]|/\s*(\S+)|[ _](?:in )?(\w?(?:ohms?|Ω|Ω)))", re.I
)
_SUFFIXED = re.compile(r"(.+?)[ _](?:in )?(k?Hz|[km]?N|[pnuµμm]F|kPa|[cm]m2?|V)")
_GROUPED = re.compile(r"\d{1,3}(?:([.,])\d{3}(?:\1\d{3})+|(?:[\s']\d{3})+)(?!\d)")

Columns = dict[str, tuple[int, str]]


@dataclass(frozen=True)
class FileRow:
    table: Path
    line: list[str]
    name: str = ""
    cells: Typed = field(default_factory=dict)
    """Of the known columns. A bare number has its heading's unit."""
    others: Mapping[str, str] = field(default_factory=dict)
    """By their headings."""

    @property
    def file(self) -> Path:
        return self.table.parent / self.name.replace("\\", "/")

    @property
    def conditions(self) -> Typed:
        typed = {condition_name(role): text for role, text in self.cells.items()}
        for heading, text in self.others.items():
            name, unit = _name_and_unit(heading)
            name = condition_name(name)
            is_bare = re.fullmatch(r"[-+\d.,eE]+", text) and unit
            typed[name] = (
                f"{text if name in UNITS else text.replace(',', '.')} {unit}" if is_bare else text
            )
        return typed

    @contextmanager
    def naming_it(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            line = ", ".join(filter(None, self.line))
            raise InputError(f"{self.table.name}, row {line!r}: {error}") from None


@dataclass(frozen=True)
class FileTable:
    rows: list[FileRow]
    others: list[str]
    """What messages call the filled columns that are none of the known ones."""


def read_file_table(path: Path, required: Sequence[str] = (), remedy: str = "") -> FileTable:
    """Files are found from the table's own folder. Titles above the heading are passed over."""
    rows, wanted = read_rows(path), {"file", *required}
    for number, cells in enumerate(rows):
        columns = _columns(cells)
        if wanted <= columns.keys():
            body = [row for row in rows[number + 1 :] if row != cells and not _is_remark(row)]
            if body and (units := _units_row(body[0], columns)):
                columns, body = units, body[1:]
            _check_heading(path, cells, columns)
            used = {position for position, _ in columns.values()}
            others = {i: cell for i, cell in enumerate(cells) if i not in used}
            filled = (i for i in others if any(any(row[i : i + 1]) for row in body))
            return FileTable(
                [_row(FileRow(path, row), columns, others) for row in body],
                [repr(others[i]) if others[i] else f"number {i + 1}" for i in filled],
            )
    for cells in rows:
        if wanted & (columns := _columns(cells)).keys():
            _refuse_misspelt(path, cells, columns)
    named = f"column{'s' * bool(required)} {' and '.join(['file', *required])}"
    raise InputError(f"{path} has no heading with the {named}; add one, {remedy}".rstrip(", "))


def _check_heading(path: Path, heading: list[str], columns: Columns) -> None:
    _refuse_misspelt(path, heading, columns)
    if "gain" in columns and _SCALED_GAIN.fullmatch(unit := columns["gain"][1]):
        raise InputError(
            f"{path.name} gives its gain in {unit}; give a plain ratio "
            "(stored value = gain × true value)"
        )


def _refuse_misspelt(path: Path, heading: list[str], columns: Columns) -> None:
    """Ignoring `gian` would put the powers out by the gain squared."""
    used = {position for position, _ in columns.values()}
    for cell in (cell for position, cell in enumerate(heading) if position not in used):
        for word in re.findall("[a-z]+", cell.lower()):
            for known, role in _SPELT_OUT.items():
                if role not in columns and word not in _NO_TYPOS and _is_typo(word, known):
                    raise InputError(
                        f"{path.name} has an unknown column {cell!r}; did you mean {role}? "
                        "If not, rename it or remove it"
                    )


def _is_typo(word: str, known: str) -> bool:
    """One letter is missing, added or wrong, or the same letters are in another order."""
    ours, theirs = ({w[:i] + w[i + 1 :] for i in range(len(w))} | {w} for w in (word, known))
    return word != known and (bool(ours & theirs) or sorted(word) == sorted(known))


def _is_remark(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "```")) or cells[0].lower() in ("total", "sum", "mean")


def _units_row(cells: list[str], columns: Columns) -> Columns | None:
    """The columns with the units that a row under the heading gives, if it is such a row."""
    units = [cell.strip("()[]-") for cell in cells]
    could_be_a_file = "resistor" not in columns and any(units[columns["file"][0] :][:1])
    if could_be_a_file or any(re.search(r"[\d.]", cell) for cell in cells):
        return None
    return {
        role: (position, "".join(units[position : position + 1]) or unit)
        for role, (position, unit) in columns.items()
    }


def _columns(cells: list[str]) -> Columns:
    """The position of each known column, and the unit in its heading."""
    columns: Columns = {}
    for position, cell in enumerate(cells):
        name, unit = _name_and_unit(cell)
        role = next((r for r, pattern in _HEADINGS.items() if re.fullmatch(pattern, name)), None)
        if role in columns:
            raise InputError(f"the table has two columns for the {role}; keep one")
        if role:
            columns[role] = (position, unit)
        elif re.search("gain|divid|atten|probe", name):
            raise InputError(
                f"the table's column {cell!r} would be ignored; call it gain "
                "(stored value = gain × true value) or probe (a resistance), or remove it"
            )
    return columns


def _name_and_unit(heading: str) -> tuple[str, str]:
    heading = normalize("NFKC", heading)
    match = _BRACKETED.fullmatch(heading) or _SUFFIXED.fullmatch(heading)
    name, *units = match.groups("") if match else (heading, "")
    return " ".join(re.sub(r"[#_-]", " ", name).lower().split()), "".join(units).strip()


def _row(row: FileRow, columns: Columns, others: Mapping[int, str]) -> FileRow:
    width = len(columns) + len(others)
    line = row.line + [""] * width
    cells = {role: line[position] for role, (position, _) in columns.items() if line[position]}
    with row.naming_it():
        if any(line[width:]):
            raise InputError("it has more cells than the heading; write decimals with a point")
        if missing := [role for role in ("file", "gain") if role in columns and role not in cells]:
            raise InputError(f"the {missing[0]} is missing; fill it in, or remove the row")
        for role in cells.keys() & {"resistor", "probe"}:
            cells[role] = _with_unit(cells[role], columns[role][1])
    filled = {
        heading: normalize("NFC", line[i]) for i, heading in others.items() if heading and line[i]
    }
    return replace(row, name=cells.pop("file"), cells=cells, others=filled)


def _with_unit(text: str, unit: str) -> str:
    """A bare number is in the heading's unit; a cell with its own prefix or unit stands alone."""
    if grouped := _GROUPED.match(text):
        text = re.sub(r"\D", "", grouped[0]) + text[grouped.end() :]
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) and parse_value(f"1 {unit}", "Ω") == 1:
        raise InputError(f"{text!r} is ambiguous; write {text.replace('.', '')} or {text} Ω")
    nominal, tolerance = split_tolerance(text)
    if not _is_bare(nominal) or not unit:
        return text
    if tolerance is None:
        return f"{nominal.strip()} {unit}"
    in_unit = not tolerance.strip().endswith("%") and _is_bare(tolerance)
    return f"{nominal.strip()} {unit} ±{tolerance.strip()} {unit * in_unit}".strip()


def _is_bare(text: str) -> bool:
    return not any(number_and_prefix(text, "Ω")[1:])
