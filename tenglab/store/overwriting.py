"""Which names a file may be written under, and which files may be replaced unasked."""

import os
from collections.abc import Iterator
from pathlib import Path

from tenglab.errors import InputError

_RUNS = {".h5", ".hdf5"}
_TABLES = {".csv", ".xlsx", ".cir"}
_PLOTS = (".png", ".svg", ".pdf")
_PAGES = {".html", ".htm", *_PLOTS}
_OTHER_FORMATS = {
    ".tsv", ".txt", ".xls", ".xlsm", ".xlsb", ".ods", ".opj", ".opju", ".parquet", ".pkl",
    ".mat", ".npy", ".npz", ".tdms", ".lvm", ".wfm", ".trc", ".isf", ".bin", ".wav",
    ".jpg", ".jpeg", ".gif", ".bmp", ".tif", ".tiff", ".eps", ".webp", ".emf",
    ".toml", ".json", ".jsonl", ".yaml", ".yml", ".xml", ".ini", ".log", ".md", ".tex", ".rtf",
    ".doc", ".docx", ".odt", ".ppt", ".pptx", ".py", ".ipynb", ".m", ".zip", ".gz", ".7z",
}  # fmt: skip

_REPORT_MARK = b'<meta name="generator" content="tenglab '
_PLOT_MARK = b"Matplotlib v"  # in the metadata of its PNG, SVG and PDF files
_SEARCHED_BYTES = 1 << 18


def same_file(first: Path, second: Path) -> bool:
    """By any spelling or link. Names that are yet to be written match in any letter case."""
    one, other = (os.path.realpath(path) for path in (first, second))
    try:
        return Path(one).samefile(other)
    except OSError:
        unwritten = not (Path(one).exists() or Path(other).exists())
        return unwritten and one.casefold() == other.casefold()


def require_run_name(path: Path, remedy: str = "") -> None:
    """A run is HDF5, so it may not have a name that promises another format."""
    for name, ending in _endings(path):
        if ending in _TABLES | _PAGES | _OTHER_FORMATS:
            command = "report" if ending in _PAGES else "export"
            remedy = remedy or f"end it in .h5, and then use `tenglab {command}` on that"
            raise InputError(f"a run is an HDF5 file, so it cannot be called {name}; {remedy}")


def require_bench_name(path: Path) -> None:
    """Not even `--force` puts a bench file in the place of a run or a table."""
    for name, ending in _endings(path):
        if ending in _RUNS | _TABLES | _PAGES:
            raise InputError(
                f"a bench file is TOML, so it cannot be called {name}; end it in .toml"
            )


def require_free(path: Path, force: bool) -> None:
    if path.exists() and not force:
        raise InputError(f"{path} exists; choose another name, or overwrite it with --force")


def require_own_page(path: Path, remedy: str = "choose another name, or use --force") -> None:
    """A report can be drawn again from its runs, which another page cannot."""
    if _lacks(path, _REPORT_MARK):
        raise InputError(f"{path} exists and is no tenglab report; {remedy}")


def require_plot_name(path: Path, force: bool) -> None:
    """A plot may be drawn again, but not over a photograph, a screenshot or a paper."""
    if path.suffix.lower() not in _PLOTS:
        raise InputError(f"cannot draw {path}; end --plot in one of {', '.join(_PLOTS)}")
    if not force and _lacks(path, _PLOT_MARK):
        raise InputError(
            f"{path} exists and is no earlier plot; choose another name, or use --force"
        )


def _endings(path: Path) -> Iterator[tuple[str, str]]:
    """The name and its ending, of the path and of what it links to."""
    for name in (path.name, Path(os.path.realpath(path)).name):
        name = name.rstrip(". ")  # as Windows does
        yield name, "." + name.rpartition(".")[2].lower() if "." in name else ""


def _lacks(path: Path, mark: bytes) -> bool:
    if not path.is_file() or not (size := path.stat().st_size):
        return False
    with path.open("rb") as file:
        head = file.read(_SEARCHED_BYTES)
        file.seek(max(size - _SEARCHED_BYTES, 0))
        return mark not in head and mark not in file.read()
