"""The small table that lists a load sweep: a file, a resistor and perhaps a gain on each row."""

import re
from dataclasses import dataclass
from pathlib import Path

from tenglab.cli.cautions import cautions
from tenglab.errors import InputError
from tenglab.files import read_rows
from tenglab.quantity import Quantity
from tenglab.units import parse_value
from tenglab.units.ranges import RANGES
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

_GROUPED = re.compile(r"\d{1,3}(?:([.,])\d{3}(?:\1\d{3})+|(?:[\s']\d{3})+)(?!\d)")

Columns = dict[str, tuple[int, str]]


@dataclass(frozen=True)
class SweepRow:
    file: Path
    resistor: Quantity
    gain: Quantity | None = None
    probe: Quantity | None = None
    channel: str | None = None


def read_sweep_table(path: Path) -> list[SweepRow]:
    """Files are found from the table's own folder. Titles are passed over, other columns named."""
    rows = read_rows(path)
    for number, cells in enumerate(rows):
        columns = _columns(cells)
        if {"file", "resistor"} <= columns.keys():
            body = [row for row in rows[number + 1 :] if row != cells and not _is_remark(row)]
            if body and (units := _units_row(body[0], columns)):
                columns, body = units, body[1:]
            _check_heading(path, cells, columns, body)
            read = [_row(path, row, columns, len(cells)) for row in body]
            position, unit = columns["resistor"]
            loads = [_with_unit(row[position], unit) for row in body]
            cautions().check(f"in {path.name}, resistor", loads, RANGES["resistor"])
            return read
    for cells in rows:
        if {"file", "resistor"} & (columns := _columns(cells)).keys():
            _refuse_misspelt(path, cells, columns)
    raise InputError(
        f"{path} has no heading with the columns file and resistor; add one, "
        "or name the waveform files themselves and give a --resistor for each"
    )


def _check_heading(path: Path, heading: list[str], columns: Columns, body: list[list[str]]) -> None:
    _refuse_misspelt(path, heading, columns)
    if "gain" in columns and _SCALED_GAIN.fullmatch(unit := columns["gain"][1]):
        raise InputError(
            f"{path.name} gives its gain in {unit}; give a plain ratio "
            "(stored value = gain × true value)"
        )
    used = {position for position, _ in columns.values()}
    ignored = [
        repr(cell) if cell else f"number {position + 1}"
        for position, cell in enumerate(heading)
        if position not in used and any(any(row[position : position + 1]) for row in body)
    ]
    if ignored:
        subject = f"columns {', '.join(ignored)} are" if ignored[1:] else f"column {ignored[0]} is"
        known = "file, resistor, gain, probe and channel"
        cautions().warn([f"in {path.name}, the {subject} ignored; only {known} are read"])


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
    if any(re.search(r"[\d.]", cell) for cell in cells):
        return None
    units = [cell.strip("()[]-") for cell in cells]
    return {
        role: (position, "".join(units[position : position + 1]) or unit)
        for role, (position, unit) in columns.items()
    }


def _columns(cells: list[str]) -> Columns:
    """The position of each known column, and the unit in its heading."""
    columns: Columns = {}
    for position, cell in enumerate(cells):
        match = _BRACKETED.fullmatch(cell)
        name, unit = (match[1], match[2] or match[3] or match[4] or "") if match else (cell, "")
        name = " ".join(re.sub(r"[#_-]", " ", name).lower().split())
        role = next((r for r, pattern in _HEADINGS.items() if re.fullmatch(pattern, name)), None)
        if role in columns:
            raise InputError(f"the table has two columns for the {role}; keep one")
        if role:
            columns[role] = (position, unit.strip())
        elif re.search("gain|divid|atten|probe", name):
            raise InputError(
                f"the table's column {cell!r} would be ignored; call it gain "
                "(stored value = gain × true value) or probe (a resistance), or remove it"
            )
    return columns


def _row(path: Path, cells: list[str], columns: Columns, width: int) -> SweepRow:
    def text(role: str) -> str:
        position = columns[role][0] if role in columns else len(cells)
        return cells[position] if position < len(cells) else ""

    def resistance(role: str, cause: str) -> Quantity:
        return Quantity.parse(_with_unit(text(role), columns[role][1]), "Ω", cause)

    try:
        if any(cells[width:]):
            raise InputError("it has more cells than the heading; write decimals with a point")
        if missing := [r for r in ("file", "resistor", "gain") if r in columns and not text(r)]:
            raise InputError(f"the {missing[0]} is missing; fill it in, or remove the row")
        name = text("file")
        if text("gain"):
            cautions().check(f"in {path.name}, gain", [text("gain")], RANGES["gain"])
        if text("probe"):
            probe = _with_unit(text("probe"), columns["probe"][1])
            cautions().check(f"in {path.name}, probe", [probe], RANGES["tabled_probe"])
        return SweepRow(
            path.parent / name.replace("\\", "/"),
            resistance("resistor", f"resistor tolerance ({name})"),
            Quantity.parse(text("gain"), "", f"gain tolerance ({name})") if text("gain") else None,
            resistance("probe", "probe tolerance") if text("probe") else None,
            text("channel") or None,
        )
    except InputError as error:
        raise InputError(f"{path.name}, row {', '.join(filter(None, cells))!r}: {error}") from None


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
