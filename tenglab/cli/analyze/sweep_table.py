"""The small table that lists a load sweep: a file, a resistor and perhaps a gain on each row."""

from dataclasses import dataclass
from pathlib import Path

from tenglab.cli.cautions import cautions
from tenglab.errors import InputError
from tenglab.quantity import Quantity
from tenglab.study.file_table import FileRow, read_file_table
from tenglab.units.ranges import RANGES

_READ = ("resistor", "gain", "probe", "channel")
REMEDY = "or name the waveform files themselves and give a --resistor for each"


@dataclass(frozen=True)
class SweepRow:
    file: Path
    resistor: Quantity
    gain: Quantity | None = None
    probe: Quantity | None = None
    channel: str | None = None


def read_sweep_table(path: Path) -> list[SweepRow]:
    table = read_file_table(path, ["resistor"], REMEDY)
    if ignored := table.others:
        subject = f"columns {', '.join(ignored)} are" if ignored[1:] else f"column {ignored[0]} is"
        known = "file, resistor, gain, probe and channel"
        cautions().warn([f"in {path.name}, the {subject} ignored; only {known} are read"])
    rows = [_row(path, row) for row in table.rows]
    loads = [row.cells["resistor"] for row in table.rows]
    cautions().check(f"in {path.name}, resistor", loads, RANGES["resistor"])
    return rows


def _row(path: Path, row: FileRow) -> SweepRow:
    resistor, gain, probe, channel = (row.cells.get(role, "") for role in _READ)
    with row.naming_it():
        if not resistor:
            raise InputError("the resistor is missing; fill it in, or remove the row")
        if gain:
            cautions().check(f"in {path.name}, gain", [gain], RANGES["gain"])
        if probe:
            cautions().check(f"in {path.name}, probe", [probe], RANGES["tabled_probe"])
        return SweepRow(
            row.file,
            Quantity.parse(resistor, "Ω", f"resistor tolerance ({row.name})"),
            Quantity.parse(gain, "", f"gain tolerance ({row.name})") if gain else None,
            Quantity.parse(probe, "Ω", "probe tolerance") if probe else None,
            channel or None,
        )
