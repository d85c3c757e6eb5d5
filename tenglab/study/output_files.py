"""Writing a study's table and its figures."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from tenglab.errors import InputError
from tenglab.plotting.chart import Chart
from tenglab.store.atomic import replacing, require_file_name
from tenglab.store.overwriting import require_free
from tenglab.study.rows import about
from tenglab.tables.sheets import Sheet
from tenglab.tables.spreadsheets import write_csv, write_workbook

PRINT_DPI = 300
_FURTHER_SHEETS = ("repeats", "sweeps")


def table_files(path: Path, force: bool) -> dict[str, Path]:
    """A CSV file holds one sheet, so further ones go beside it. Raises unless all are free."""
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"cannot tell the format of {path}; end the table's name in .csv or .xlsx")
    beside = _FURTHER_SHEETS if path.suffix.lower() == ".csv" else ()
    files = {"": path, **{name: path.with_stem(f"{path.stem}-{name}") for name in beside}}
    for file in files.values():
        require_free(file, force)
        require_file_name(file)
    return files


def write_table(sheets: Mapping[str, Sheet], path: Path, force: bool) -> list[Path]:
    """Return the files that were written."""
    files = table_files(path, force)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix.lower() == ".xlsx":
        with replacing(path) as draft:
            write_workbook(draft, {**sheets, "about": about()})
        return [path]
    for name, sheet in sheets.items():
        with replacing(files.get(name, path)) as draft:
            write_csv(draft, sheet)
    return [files.get(name, path) for name in sheets]


def figure_name(number: int, chart: Chart) -> str:
    return "-".join([f"{number:02d}", *re.findall(r"[^\W_]+", chart.title.lower())])[:60]


def write_figures(charts: Sequence[Chart], folder: Path, simulated: bool) -> list[Path]:
    """Each as SVG, PDF and PNG. Return the SVG files."""
    from tenglab.plotting import draw

    written = []
    for number, chart in enumerate(charts, 1):
        folder.mkdir(parents=True, exist_ok=True)
        canvas, stem = draw.figure([chart], simulated=simulated), figure_name(number, chart)
        for kind in ("png", "pdf", "svg"):
            with replacing(path := folder / f"{stem}.{kind}") as draft:
                draft.write_bytes(draw.render(canvas, kind, PRINT_DPI))
        written.append(path)
    return written
