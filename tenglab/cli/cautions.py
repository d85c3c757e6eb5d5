"""What a command notices about its own command line: likely slips, and files named twice."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import click

from tenglab.errors import InputError


@dataclass
class Cautions:
    """Option types fill this in, so that no command can forget a check."""

    slips: list[str] = field(default_factory=list)
    printed: set[str] = field(default_factory=set)
    inputs: list[Path] = field(default_factory=list)
    outputs: list[tuple[str, Path]] = field(default_factory=list)

    def warn(self, slips: Iterable[str]) -> None:
        self.slips = list(dict.fromkeys([*self.slips, *slips]))

    def unprinted(self) -> list[str]:
        return [slip for slip in self.slips if slip not in self.printed]

    def reads(self, *paths: Path) -> None:
        self.inputs += paths
        self._refuse_clashes(paths, self.outputs)

    def writes(self, option: str, path: Path) -> None:
        from tenglab.store.overwriting import same_file

        self._refuse_clashes(self.inputs, [(option, path)])
        for other, taken in self.outputs:
            if other != option and same_file(path, taken):
                raise InputError(f"{other} and {option} both name {path}; give each its own file")
        self.outputs.append((option, path))

    def _refuse_clashes(self, inputs: Iterable[Path], outputs: list[tuple[str, Path]]) -> None:
        from tenglab.store.overwriting import same_file

        for read in inputs:
            for option, written in outputs:
                if read.exists() and same_file(read, written):
                    raise InputError(
                        f"{option} would overwrite the data in {read}, which this command reads; "
                        "choose another name"
                    )


def cautions() -> Cautions:
    """Those of the running command."""
    context = click.get_current_context(silent=True)
    return context.find_root().ensure_object(Cautions) if context else Cautions()
