"""A forced run is written beside the file that it replaces, and takes that name when complete.

It records which file that is, with a digest. So it never replaces one that has changed since, and
renaming it calls the replacement off.
"""

import glob
import hashlib
import json
import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Self

from tenglab.store.layout import State


@dataclass(frozen=True)
class Replacement:
    new: Path
    old: Path
    digest: str

    @classmethod
    def beside(cls, old: Path) -> Self:
        """Under a name that nothing has, not even a failed attempt or a page."""
        stems = (f"{old.stem}.new" + (f"-{n}" if n > 1 else "") for n in count(1))
        free = (
            stem
            for stem in stems
            if not old.with_name(stem).exists()
            and not any(old.parent.glob(f"{glob.escape(stem)}.*"))
        )
        return cls(old.with_name(next(free) + old.suffix), old, _digest(old))

    @classmethod
    def of(cls, file: Path, state: State) -> Self | None:
        """What this run was started to replace, unless it has been renamed."""
        with suppress(ValueError, TypeError, KeyError):
            stored = json.loads(state.replaces)
            old = file.with_name(stored["name"])
            if _attempt(file, old):
                return cls(file, old, stored["sha256"])
        return None

    @property
    def stands(self) -> bool:
        """Whether the old name holds nothing but what was to be replaced."""
        return not self.old.exists() or (self.old.is_file() and _digest(self.old) == self.digest)

    def to_json(self) -> str:
        return json.dumps({"name": self.old.name, "sha256": self.digest})


def attempts(old: Path) -> list[Path]:
    """The files that are named as replacements of this one, the latest first."""
    found = (file for file in old.parent.glob(f"{glob.escape(old.stem)}.new*") if file.is_file())
    numbered = {number: file for file in found if (number := _attempt(file, old))}
    return [numbered[number] for number in sorted(numbered, reverse=True)]


def _attempt(file: Path, old: Path) -> int:
    pattern = rf"{re.escape(old.stem)}\.new(?:-(\d+))?{re.escape(old.suffix)}"
    match = re.fullmatch(pattern, file.name)
    return int(match[1] or 1) if match else 0


def _digest(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
