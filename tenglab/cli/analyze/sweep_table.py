"""The small table that lists a load sweep: a file, a resistor and perhaps a gain on each row."""

import re
from dataclasses import dataclass
from pathlib import Path

from tenglab.errors import InputError
from tenglab.files import read_rows
from tenglab.quantity import Quantity
from tenglab.units import parse_value

_HEADINGS = {
    "probe": r"(probe|input|meter|scope) ?(r|resistance|impedance)|r ?(probe|in)|probe",
    "file": r"((data|daq) ?)?(file|path)s? ?(name)?|name|recording",
    "resistor": r"(load ?)?(resistor|resistance|r)|r ?(l|load|eq)|load|ohms?",
    "gain": r"(divider ?)?gain",
    "channel": r"channel",
}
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
    """Files are found from the table's own folder. Other columns, and titles, are passed over."""
    rows = read_rows(path)
    for number, cells in enumerate(rows):
        columns = _columns(cells)
        if {"file", "resistor"} <= columns.keys():
            body = [row for row in rows[number + 1 :] if row != cells and not _is_remark(row)]
            if body and (units := _units_row(body[0], columns)):
                columns, body = units, body[1:]
            return [_row(path, row, columns, len(cells)) for row in body]
    raise InputError(
        f"{path} has no heading with the columns file and resistor; add one, "
        "or name the waveform files themselves and give a --resistor for each"
    )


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

    try:
        if any(cells[width:]):
            raise InputError("it has more cells than the heading; write decimals with a point")
        if missing := [r for r in ("file", "resistor", "gain") if r in columns and not text(r)]:
            raise InputError(f"the {missing[0]} is missing; fill it in, or remove the row")
        name = text("file")
        return SweepRow(
            path.parent / name.replace("\\", "/"),
            _resistance(text("resistor"), columns["resistor"][1], f"resistor tolerance ({name})"),
            Quantity.parse(text("gain"), "", f"gain tolerance ({name})") if text("gain") else None,
            _probe(text("probe"), columns["probe"][1]) if text("probe") else None,
            text("channel") or None,
        )
    except InputError as error:
        raise InputError(f"{path.name}, row {', '.join(filter(None, cells))!r}: {error}") from None


def _probe(text: str, unit: str) -> Quantity:
    probe = _resistance(text, unit, "probe tolerance")
    if probe.value <= 1000:
        raise InputError(f"the probe is {probe}; give its resistance, such as 10M, not its ratio")
    return probe


def _resistance(text: str, unit: str, cause: str) -> Quantity:
    """A bare number is in the heading's unit; a cell with its own prefix or unit stands alone."""
    if grouped := _GROUPED.match(text):
        text = re.sub(r"\D", "", grouped[0]) + text[grouped.end() :]
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) and parse_value(f"1 {unit}", "Ω") == 1:
        raise InputError(f"{text!r} is ambiguous; write {text.replace('.', '')} or {text} Ω")
    value = Quantity.parse(text, "Ω", cause)
    bare = re.fullmatch(r"[\d\s.,+-]+([eE][+-]?\d+)?", re.split(r"±|\+/?-", text)[0])
    return value * parse_value(f"1 {unit}", "Ω") if bare else value
