"""The options of every command that reads a waveform file."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tenglab.cli.options import Part, Value
from tenglab.quantity import Quantity

if TYPE_CHECKING:
    from tenglab.files import Recording


@dataclass(frozen=True)
class Reader:
    """What the user said about their files."""

    rate: float | None = None
    unit: str | None = None
    time_unit: str | None = None
    sheet: str | None = None
    gain: Quantity | None = None

    def read(self, path: str | Path) -> Recording:
        from tenglab.files import read

        return read(path, **self._options())

    def read_in_parts(self, path: Path, rows: int, overlap: int) -> Iterator[Recording]:
        from tenglab.files.formats import read_in_parts

        return read_in_parts(path, rows, overlap, **self._options())

    def _options(self) -> dict[str, Any]:
        return {**vars(self), "gain": None if self.gain is None else self.gain.value}

    @property
    def gain_error(self) -> Quantity:
        """One, with the gain's relative uncertainty: the factor on values that `read` returns."""
        return Quantity(1.0) if self.gain is None else self.gain.value / self.gain


_OPTIONS = (
    click.option("--rate", type=Value("Hz"), help="Sample rate, in place of the file's time."),
    click.option("--unit", help="Unit of the stored values, such as mV or nA."),
    click.option("--time-unit", help="Unit of the time column, such as s or ms."),
    click.option("--sheet", help="Sheet of a workbook or group of a TDMS file: name or number."),
    click.option(
        "--gain",
        type=Part(sign="any"),
        help="Stored value = gain × true value, such as 0.1 or 0.1±2%.",
    ),
)

channel_option = click.option("--channel", help="Channel to use: its name, or position from 1.")


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options that say how to read a file, and pass them on as one `reader`."""

    @functools.wraps(command)
    def with_reader(*args: Any, **options: Any) -> Any:
        reader = Reader(**{field.name: options.pop(field.name) for field in fields(Reader)})
        return command(*args, reader=reader, **options)

    decorated: Callable[..., Any] = with_reader
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated
