"""Asking a person to do what no instrument on this bench can."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from tenglab.errors import InputError
from tenglab.record import Label
from tenglab.roles import Role
from tenglab.units import parse_value


@dataclass(frozen=True)
class Prompt:
    """`text` and `diagram` are for a person; `role`, `action` and `values` for a script."""

    role: Role
    action: str
    text: str
    values: Mapping[str, Label] = field(default_factory=dict)
    diagram: str = ""


class Operator(Protocol):
    """Replace it in `Bench.open` to answer from a script, a test or a window."""

    def do(self, prompt: Prompt) -> None:
        """Return once it has been done.

        Args:
            prompt: What the person is asked or told.
        """

    def read(self, prompt: Prompt, unit: str) -> float:
        """Return the value asked for, in SI units.

        Args:
            prompt: What the person is asked or told.
            unit: The SI unit of the answer.
        """

    def tell(self, prompt: Prompt) -> None:
        """Pass on a message without waiting, as on the way out of a run.

        Args:
            prompt: What the person is asked or told.
        """


class ConsoleOperator:
    """Writes to standard error, which leaves standard output to `--json`."""

    def do(self, prompt: Prompt) -> None:
        self.tell(prompt)
        self._answer(prompt, "Press Enter when that is done: ")

    def read(self, prompt: Prompt, unit: str) -> float:
        while True:
            answer = self._answer(prompt, f"{prompt.text} [{unit}]: ")
            try:
                return parse_value(answer, unit)
            except InputError as error:
                print(error, file=sys.stderr)

    def tell(self, prompt: Prompt) -> None:
        print("\n" + "\n\n".join(filter(None, [prompt.text, prompt.diagram])), file=sys.stderr)

    def _answer(self, prompt: Prompt, question: str) -> str:
        _drop_typed_ahead()
        print(question, end="", file=sys.stderr, flush=True)
        try:
            return input()
        except (EOFError, OSError, RuntimeError):
            print(file=sys.stderr)
            raise InputError(
                f"the bench has no [{prompt.role}] instrument, and nobody is there to do its job "
                f"by hand; give its address in the bench file, or run this from a terminal"
            ) from None


def _drop_typed_ahead() -> None:
    """A stray Enter must not answer the next step, and start the plate with hands on the bench."""
    if not (sys.stdin and sys.stdin.isatty()):
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)
