"""The folder beside an open run that holds what its file lacks so far: records and log lines.

Its name holds the run's identity and how often the file has been merged into. So the one rename
that ends a merge also retires the folder, and another run's folder is never taken for it.
"""

import glob
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from tenglab.record import LogLine
from tenglab.store.atomic import replacing, sync_folder, writing
from tenglab.store.layout import State


@dataclass(frozen=True)
class Parts:
    folder: Path

    @classmethod
    def of(cls, path: Path, state: State) -> Self:
        return cls(path.with_name(f"{path.name}.{_tag(state)}-{state.merges}.parts"))

    @classmethod
    def find(cls, path: Path, state: State) -> Self | None:
        """The run's folder if it has one, even after its file was renamed."""
        own = cls.of(path, state)
        if own.folder.is_dir():
            return own
        return next(map(cls, path.parent.glob(f"*.{_tag(state)}-{state.merges}.parts")), None)

    def create(self, copy_of: Self | None = None) -> None:
        with writing(self.folder):
            if copy_of is None:
                self.folder.mkdir()
            else:
                draft = self.folder.with_suffix(".tmp")
                shutil.copytree(copy_of.folder, draft, dirs_exist_ok=True)
                draft.rename(self.folder)
        sync_folder(self.folder.parent)

    def files(self) -> list[Path]:
        """One for each record, in order."""
        numbered = (file for file in self.folder.glob("*.h5") if file.stem.isdecimal())
        return sorted(numbered, key=lambda file: int(file.stem))

    def add(self, number: int, image: bytes) -> None:
        with replacing(self.folder / f"{number:05d}.h5") as draft:
            draft.write_bytes(image)

    def append(self, line: LogLine) -> None:
        with writing(self._log), self._log.open("ab") as file:
            # The line break comes first, so that a torn line never spoils the next.
            file.write(b"\n" + json.dumps(line).encode())
            file.flush()
            os.fsync(file.fileno())
        sync_folder(self.folder)

    def log(self) -> Iterator[LogLine]:
        for line in self._log.read_bytes().splitlines() if self._log.exists() else []:
            with suppress(ValueError, TypeError):
                yield LogLine(*json.loads(line))

    @property
    def _log(self) -> Path:
        return self.folder / "log.jsonl"


def remove_leftovers(path: Path, state: State, keep: Parts | None = None) -> None:
    """Delete the run's retired folders, and the drafts of killed merges. Needs the run's lock."""
    name = glob.escape(path.name)
    for folder in path.parent.glob(f"{name}.{_tag(state)}-*.parts"):
        if keep is None or folder != keep.folder:
            shutil.rmtree(folder, ignore_errors=True)
    for draft in path.parent.glob(f"{name}.*.tmp"):
        if draft.name.removeprefix(f"{path.name}.").removesuffix(".tmp").isdecimal():
            with suppress(OSError):
                draft.unlink()


def _tag(state: State) -> str:
    return state.run_id[:8]
