"""Reading deep files beside pandas and python-calamine, and how cost grows with length."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Row, median_seconds, peak_megabytes
from openpyxl import Workbook
from python_calamine import CalamineWorkbook

import tenglab

ROWS = 2_000_000
BLOCK = 100_000
SHEET_ROWS = 132_000  # which make 3 MB
LINEAR = 10 * 1.2  # ten times the input, with a fifth to spare for the clock's noise
HEADER = "Time (s),CH1 (V),CH2 (V)\n"
VOLTS = np.random.default_rng(1).normal(0, 2, (BLOCK, 2))


def seconds(index):
    return [f"{i * 1e-6:.6f}" for i in index.tolist()]


def stamps(index):
    return (np.datetime64("2026-03-01T12:00:00.000") + index.astype("m8[ms]")).astype(str).tolist()


def with_prefix(volts):
    return f"{volts * 1e3:.6g} mV" if abs(volts) < 1 else f"{volts:.6g} V"


def write_capture(path, rows, times=seconds, cell="{:.6g}".format, german=False):
    """Two noisy channels, as a scope prints them. The time runs on; the volts repeat."""
    tails = [f",{cell(first)},{cell(second)}\n" for first, second in VOLTS]
    with path.open("w", encoding="ascii") as file:
        file.write(HEADER.replace(",", ";") if german else HEADER)
        for start in range(0, rows, BLOCK):
            block = "".join(map(str.__add__, times(np.arange(start, start + BLOCK)), tails))
            file.write(block.replace(",", ";").replace(".", ",") if german else block)
    return path


def write_workbook(path):
    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(HEADER.strip().split(","))
    for i, volts in enumerate(np.resize(VOLTS.round(5), (SHEET_ROWS, 2)).tolist()):
        sheet.append([i / 1000, *volts])
    book.save(path)
    return path


def reading(path):
    return median_seconds(lambda: tenglab.read(path))


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        clean = write_capture(folder / "clean.csv", ROWS)
        dated = write_capture(folder / "dated.csv", ROWS, stamps)
        book = write_workbook(folder / "book.xlsx")
        plain = median_seconds(lambda: pd.read_csv(clean))
        parsed = median_seconds(lambda: pd.read_csv(dated, parse_dates=[0]))
        sheet = median_seconds(
            lambda: CalamineWorkbook.from_path(book).get_sheet_by_index(0).to_python()
        )
        ours, iso, workbook = map(reading, (clean, dated, book))
        units = reading(write_capture(folder / "units.csv", ROWS, cell=with_prefix))
        commas = reading(write_capture(folder / "german.csv", ROWS, german=True))
        deep = write_capture(folder / "deep.csv", 10 * ROWS)
        start = time.perf_counter()
        assert tenglab.read(deep).samples == 10 * ROWS
        deep_seconds = time.perf_counter() - start
        memory = peak_megabytes(lambda: tenglab.read(clean))
        deep_memory = peak_megabytes(lambda: tenglab.read(deep))
    return [
        Row("Reading a clean 2 M-row CSV", "pandas", ours, plain, "s", 2),
        Row("Reading it with decimal commas", "pandas, clean", commas, plain, "s", 2.5),
        Row("Reading it with ISO stamps", "pandas, ISO stamps", iso, parsed, "s", 3),
        Row("Reading it with units in its cells", "pandas, ISO stamps", units, parsed, "s", 3),
        Row("Reading a 3 MB workbook", "python-calamine", workbook, sheet, "s", 2),
        Row("Reading 20 M rows: time", "2 M rows", deep_seconds, ours, "s", LINEAR),
        Row("Reading 20 M rows: peak memory", "2 M rows", deep_memory, memory, "MB", LINEAR),
    ]
