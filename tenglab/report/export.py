"""Writing a run for other programs: CSV, an Excel workbook, or a SPICE netlist."""

import csv
import math
import re
from collections.abc import Mapping
from itertools import chain
from pathlib import Path

from tenglab.errors import InputError
from tenglab.report.export_tables import Cell, Sheet, tables, traces
from tenglab.store import StoredRun
from tenglab.store.atomic import replacing, require_file_name
from tenglab.store.overwriting import require_free, same_file

EXCEL_ROWS, EXCEL_COLUMNS = 1_048_576, 16_384

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]+")


def export_run(
    run: StoredRun,
    out: Path,
    *,
    table: str | None = None,
    raw: str | None = None,
    force: bool = False,
) -> None:
    """Write what the ending of `out` asks for.

    A workbook gets every table and a CSV file `results`, unless `table` names one, or `raw` names
    a record whose traces to write.
    """
    ending = out.suffix.lower()
    if ending not in (".csv", ".xlsx", ".cir"):
        raise InputError(f"cannot tell the format of {out}; end its name in .csv, .xlsx or .cir")
    if (table and raw) or (ending == ".cir" and (table or raw)):
        raise InputError("--table and --raw are for .csv and .xlsx; give at most one of them")
    if same_file(out, run.path):
        raise InputError(f"{out} is the run itself; choose another name")
    require_free(out, force)
    require_file_name(out)
    out.parent.mkdir(parents=True, exist_ok=True)
    with replacing(out) as draft:
        if ending == ".cir":
            from tenglab.spice import netlist

            draft.write_text(netlist(run), encoding="utf-8")
        elif ending == ".xlsx":
            _write_workbook(draft, _chosen(run, table, raw))
        else:
            _write_csv(draft, *_chosen(run, table or "results", raw).values())


def _chosen(run: StoredRun, table: str | None, raw: str | None) -> dict[str, Sheet]:
    if raw:
        return {"traces": traces(run, raw)}
    known = tables(run)
    if table and table not in known:
        raise InputError(f"{run.path} has no table {table!r}; choose from {', '.join(known)}")
    return {name: known[name]() for name in ([table] if table else known)}


def _write_csv(path: Path, table: Sheet) -> None:
    # Without the byte-order mark, Excel takes µ and Ω for the local code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        rows = chain([table.columns], table.rows)
        csv.writer(file).writerows(map(_csv_cell, row) for row in rows)


def _csv_cell(cell: Cell) -> Cell:
    cell = _clean(cell)
    if not isinstance(cell, str):
        return cell
    # Where the list separator is a semicolon, Excel starts a new cell after each one.
    return ";".join(f"'{part}" if _FORMULA.match(part) else part for part in cell.split(";"))


def _write_workbook(path: Path, sheets: Mapping[str, Sheet]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    for name, table in sheets.items():
        if table.length >= EXCEL_ROWS or len(table.columns) > EXCEL_COLUMNS:
            raise InputError(f"the table {name} is larger than an Excel sheet; export it as .csv")
    book, bold = Workbook(write_only=True), Font(bold=True)

    def typed(value: Cell, heading: bool = False) -> object:
        value = _clean(value)
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, value)
        cell.data_type = "s"  # openpyxl would make a formula of text that starts with =
        if _FORMULA.match(value):
            cell.quotePrefix = True  # and so would Excel, once the cell is edited
        if heading:
            cell.font = bold
        return cell

    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for number, column in enumerate(table.columns, 1):
            sheet.column_dimensions[get_column_letter(number)].width = max(len(column) + 3, 20)
        sheet.append([typed(column, heading=True) for column in table.columns])
        for row in table.rows:
            sheet.append([typed(value) for value in row])
    book.save(path)


def _clean(cell: Cell) -> Cell:
    """One line of text, or a finite number; what is neither leaves its cell empty."""
    if isinstance(cell, str):
        return _UNPRINTABLE.sub(" ", cell) or None
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell
