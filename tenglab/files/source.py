"""Opening a file within the size limits, and unpacking it if it is gzipped."""

import gzip
import stat
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tenglab.errors import InputError

MAX_BYTES = 4 * 10**9
MAX_COLUMNS = 1024
MAX_EXPANSION = 200
"""Exports pack 3 to 30 times; only a file made to fill the disk comes near this."""
ANY_EXPANSION_BYTES = 64 * 10**6
HEAD_BYTES = 1 << 18
ZIP = b"PK\x03\x04"


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """The file itself, or a temporary copy of what it holds if it is gzipped."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError("this is not a file; name one waveform file")
    check_size(status.st_size, MAX_BYTES, "the file")
    if not head_of(path).startswith(b"\x1f\x8b"):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="tenglab-") as folder:
        plain = Path(folder, "unpacked")
        _gunzip(path, plain)
        yield plain


@contextmanager
def failing_as_damaged(what: str) -> Iterator[None]:
    """Other people's parsers raise all manner of errors on a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(
            f"cannot read this {what} ({cause}); copy it again, or export it as CSV"
        ) from error


def head_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(f"{what} is over the limit of {limit // 10**6} MB; export a shorter part")


def check_expansion(size: int, packed: int, limit: int) -> None:
    check_size(size, limit, "the unpacked content")
    if size > max(ANY_EXPANSION_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"the content unpacks to over the limit of {MAX_EXPANSION} times its size; "
            "if you trust it, save it without compression"
        )


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"there are {count} columns, over the limit of {MAX_COLUMNS}; "
            "save one sample to a row and one channel to a column"
        )


def _gunzip(path: Path, plain: Path) -> None:
    try:
        with path.open("rb") as packed, gzip.open(packed) as source, plain.open("wb") as target:
            while chunk := source.read(1 << 20):
                target.write(chunk)
                check_expansion(target.tell(), packed.tell(), MAX_BYTES)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"the gzip data is damaged ({error}); copy the file again") from error
