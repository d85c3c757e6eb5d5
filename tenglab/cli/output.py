"""Writing to the terminal: JSON for scripts, and text that no Windows console chokes on."""

import codecs
import io
import json
import re
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tenglab.aligned import aligned
from tenglab.cli.cautions import cautions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ASCII = {
    "Ω": "ohm", "µ": "u", "μ": "u", "α": "alpha", "β": "beta", "σ": "sigma", "θ": "theta",
    "τ": "tau", "±": "+-", "×": "x", "²": "^2", "–": "-", "−": "-", "·": "*", "→": "->",
}  # fmt: skip
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = "".join(_ASCII.get(c, c) for c in error.object[error.start : error.end])
    return unicodedata.normalize("NFKD", text).encode("ascii", "replace").decode(), error.end


def prepare_streams() -> None:
    """Spell out what a legacy code page lacks, where Python would raise."""
    codecs.register_error("tenglab.spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="tenglab.spell_out")


def say(text: object = "", *, err: bool = False) -> None:
    """Print a line. Control characters in users' or instruments' text never reach the terminal."""
    click.echo(_CONTROL_CHARACTERS.sub("?", str(text)), err=err)


def print_json(data: Any) -> None:
    """Print one object; quantities may stand anywhere inside it. Slips join its `warnings`."""
    from tenglab.quantity import Quantity  # not at the top, which `--help` would pay for

    noted = cautions()
    if noted.slips:
        data = {**data, "warnings": list(dict.fromkeys([*noted.slips, *data.get("warnings", ())]))}
    try:
        text = json.dumps(data, default=Quantity.to_json, allow_nan=False)
    except ValueError as error:
        raise FloatingPointError("a result is not finite") from error
    noted.printed.update(noted.slips)
    click.echo(text)


def print_table(rows: Iterable[Sequence[object]], indent: int = 2) -> None:
    for line in aligned(rows, indent):
        say(line)


def print_warnings(warnings: Iterable[str] = ()) -> None:
    """After the slips on the command line, unless those have been printed."""
    noted = cautions()
    for warning in [*noted.unprinted(), *(w for w in warnings if w not in noted.slips)]:
        say(f"warning: {warning}", err=True)
    noted.printed.update(noted.slips)


def print_error(message: str, *, as_json: bool) -> None:
    line = " ".join(message.split())
    if as_json:
        print_json({"error": line})
    say(f"error: {line}", err=True)


def save_plot(figure: "Figure", path: Path, dpi: int | None = None) -> None:
    """A drawing that fails or is interrupted leaves the earlier one."""
    from tenglab.store.atomic import replacing, require_file_name

    require_file_name(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=dpi)


def origin(simulated: bool) -> str:
    return " (simulated)" if simulated else ""
