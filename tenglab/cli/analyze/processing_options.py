"""The options that filter a trace, or say what cuts its cycles."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import click

from tenglab.cli.options import Value
from tenglab.errors import InputError

if TYPE_CHECKING:
    from tenglab.analysis.dsp.processing import Processing
    from tenglab.files import Recording
    from tenglab.trace import Trace


@dataclass(frozen=True)
class Choices:
    """A `Processing` whose reference is as yet only a channel's name."""

    low_pass: float | None = None
    notch: tuple[float, ...] = ()
    cycles_from: str | None = None
    no_cycles: bool = False

    def __post_init__(self) -> None:
        if self.cycles_from and self.no_cycles:
            raise InputError("--cycles-from and --no-cycles contradict each other; keep one")

    def signal(self, recording: Recording, channel: str | None) -> Trace:
        """Of two channels, the one that does not cut the cycles needs no naming."""
        others = [t for t in recording.traces if t not in self.references(recording).values()]
        return others[0] if channel is None and len(others) == 1 else recording.channel(channel)

    def references(self, recording: Recording) -> dict[str, Trace]:
        """To store beside the signal."""
        try:
            return {"reference": recording.channel(self.cycles_from)} if self.cycles_from else {}
        except InputError as error:
            raise InputError(str(error).replace("--channel", "--cycles-from")) from None

    def of(self, recording: Recording) -> Processing:
        from tenglab.analysis.dsp.processing import Processing

        reference = self.references(recording).get("reference")
        return Processing(self.low_pass, self.notch, reference, self.no_cycles)


_OPTIONS = (
    click.option(
        "--cycles-from",
        metavar="CHANNEL",
        help="A position, force or trigger in the same file that cuts the cycles.",
    ),
    click.option("--no-cycles", is_flag=True, help="Take the record as one stretch."),
    click.option("--low-pass", type=Value("Hz", like="filter"), help="Filter out what is faster."),
    click.option(
        "--notch",
        type=Value("Hz", like="filter"),
        multiple=True,
        help="Filter out this frequency. May be repeated.",
    ),
)


def processing_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add those options, and pass them on as one `choices`."""

    @functools.wraps(command)
    def with_choices(**options: Any) -> Any:
        choices = Choices(**{field.name: options.pop(field.name) for field in fields(Choices)})
        return command(choices=choices, **options)

    decorated: Callable[..., Any] = with_choices
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated
