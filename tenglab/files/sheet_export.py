"""A program that saves a workbook's sheets as tab-separated text, through python-calamine.

It runs in a process of its own, because calamine reserves the whole rectangle around a sheet's
cells and ends its process when it cannot. It imports nothing of tenglab, so as to start quickly.
"""

import csv
import gc
import json
import sys
from contextlib import suppress
from datetime import timedelta
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

_BATCH_ROWS = 500
_SELDOM = 0.25
"""Where a greater share of rows is empty, they only space out the others."""


def export(book: Path, folder: Path, wanted: str, max_columns: int, max_cells: int) -> None:
    """Write `0.txt`, `1.txt` and so on, and print the name and the size of each sheet."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with book.open("rb") as file:  # calamine would judge a path by its extension
        workbook = CalamineWorkbook.from_filelike(file)
    names = [s.name for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    for i, name in enumerate(names):
        height = width = 0
        if wanted in ("", name.strip().casefold(), str(i + 1)) or i == 0:
            sheet = workbook.get_sheet_by_name(name)
            height, width = (end + 1 for end in sheet.end or (-1, -1))
            fits = width <= max_columns or height <= max_columns
            if fits and height * width <= max_cells:
                _write(sheet.to_python(skip_empty_area=False), folder / f"{i}.txt")
        print(json.dumps([name, height, width]))


def _write(rows: list[list[Any]], path: Path) -> None:
    _mark_lost_rows(rows)
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        for start in range(0, len(rows), _BATCH_ROWS):
            batch = rows[start : start + _BATCH_ROWS]
            cells = tuple(chain.from_iterable(batch))
            if set(map(type, filter(None, cells))) <= {float, int}:  # the same text, in one call
                text = ("\t".join(["%s"] * len(batch[0])) + "\n") * len(batch) % cells
                file.write(text.replace(".0\t", "\t").replace(".0\n", "\n"))
            else:
                writer.writerows(map(_as_text, row) for row in batch)


def _mark_lost_rows(rows: list[list[Any]]) -> None:
    """calamine gives an error such as #DIV/0! as an empty cell, yet its sample took its time."""
    if not any(row[0] == "" for row in rows):
        return
    filled = [i for i, row in enumerate(rows) if row.count("") < len(row)]
    if not filled or len(filled) < (1 - _SELDOM) * (filled[-1] - filled[0]):
        return
    for above, below in pairwise(filled):
        if below > above + 1 and _is_numbers(rows[above]) and _is_numbers(rows[below]):
            lost = ["" if cell == "" else "nan" for cell in rows[above]]
            rows[above + 1 : below] = [lost] * (below - above - 1)


def _is_numbers(row: list[Any]) -> bool:
    return all(cell == "" or isinstance(cell, int | float) for cell in row)


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(value).split())


def main(book: str, folder: str, wanted: str, columns: str, cells: str, memory: str) -> None:
    gc.disable()  # it would search the rows over and over, and they hold no cycles
    if sys.platform != "win32":  # Windows refuses by itself what it cannot supply
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (int(memory), int(memory)))
    export(Path(book), Path(folder), wanted, int(columns), int(cells))


if __name__ == "__main__":
    main(*sys.argv[1:])
