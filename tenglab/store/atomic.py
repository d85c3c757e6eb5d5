"""Replacing a file so that a kill or a power cut leaves the old one or the new, never a mixture."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tenglab.errors import InputError, StorageError

PATIENCE_SECONDS = 5.0
"""How long a reader or a virus scanner may hold a file that Windows is asked to replace."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft to write; it becomes `path`, durably, if the block ends well."""
    require_file_name(path)
    draft = path.with_name(f"{path.name}.{os.getpid()}.tmp")
    try:
        with writing(path):
            yield draft
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            move(draft, path)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise


def require_file_name(path: Path) -> None:
    """A rename would put a plain file in the place of a device or a pipe."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device; give the name of a file")
    if file := next((parent for parent in path.parents if parent.is_file()), None):
        raise InputError(f"{file} is a file, not a folder; choose another place for {path.name}")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusals into a message that names `path`."""
    try:
        yield
    except OSError as error:
        remedy = (
            "close any program that has it open, and check its permissions"
            if isinstance(error, PermissionError)
            else "check the folder and the free space on its disk"
        )
        raise StorageError(f"cannot write {path}: {error.strerror or error}; {remedy}") from error


def sync_folder(folder: Path) -> None:
    """Make new names durable. Windows and some network drives cannot, and journal them instead."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def move(draft: Path, path: Path) -> None:
    """Rename durably, over any file that has the name."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            draft.replace(path)
        except PermissionError:
            if time.monotonic() >= deadline:
                raise
            time.sleep(0.05)
        else:
            sync_folder(path.parent)
            return
