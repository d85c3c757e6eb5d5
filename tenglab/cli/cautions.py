"""What a command notices about its own command line: likely slips, and files named twice."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import click

from tenglab.errors import InputError
from tenglab.units import format_value
from tenglab.units.ranges import MOST_POWER, Range
from tenglab.units.slips import doubts, list_slips


@dataclass
class Cautions:
    """Option types fill this in, so that no command can forget a check."""

    slips: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    printed: set[str] = field(default_factory=set)
    inputs: list[Path] = field(default_factory=list)
    outputs: list[tuple[str, Path]] = field(default_factory=list)

    def warn(self, slips: Iterable[str]) -> None:
        self.slips = list(dict.fromkeys([*self.slips, *slips]))

    def check(self, name: str, texts: Sequence[str], plausible: Range) -> None:
        """Hold what was typed to its row of the table of ranges."""
        if found := list_slips(name, texts, plausible):
            self.warn(found)
        else:
            self.doubts += doubts(name, texts, plausible)

    def check_power(self, watts: float) -> None:
        """A load of 10 Ω may be meant, but not where that makes the power absurd."""
        if watts > MOST_POWER:
            cause = f"a mean power of {format_value(watts, 'W', digits=2)} is beyond a TENG"
            self.warn(f"{cause}, and {doubt}" for doubt in self.doubts)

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
