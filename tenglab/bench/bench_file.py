"""Reading `bench.toml`, with errors that say which line to change."""

import difflib
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from tenglab.bench import config
from tenglab.bench.config import BenchConfig
from tenglab.errors import InputError
from tenglab.files.text import decode

MAX_BYTES = 1_000_000

_CURLY_QUOTED = re.compile(r'^(\s*[\w-]+\s*=\s*)[“„”]([^"“”\n]*)[“”]', re.MULTILINE)


def read_bench_text(path: str | Path) -> str:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"cannot read the bench file {path} ({error.strerror}); `tenglab init` writes one"
        ) from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES:,} bytes, so no bench file; check the path")
    return decode(data)


def parse_bench(text: str, name: str = "bench file") -> BenchConfig:
    try:
        return BenchConfig.model_validate(tomllib.loads(_CURLY_QUOTED.sub(r'\1"\2"', text)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{name} is not valid TOML: {error}; put values with units in quotes, "
            "like stroke = \"1.2 mm\", and text with backslashes in 'single quotes'"
        ) from None
    except ValidationError as error:
        raise InputError(f"{name}: {_explain(error.errors()[0])}") from None


def with_changes(text: str, changes: Iterable[str]) -> str:
    """The bench file with each `table.key=value` put in, and its comments kept."""
    import tomlkit

    document = tomlkit.parse(_CURLY_QUOTED.sub(r'\1"\2"', text))
    for change in changes:
        name, equals, value = change.partition("=")
        *tables, key = name.strip().split(".")
        table: Any = document
        for step in tables:
            table = table.setdefault(step, {}) if isinstance(table, dict) else None
        if not (equals and tables and isinstance(table, dict)):
            raise InputError(f"cannot read {change!r}; write it like parts.resistor=99.8k±0.1%")
        table[key] = value.strip()
    return tomlkit.dumps(document)


def _explain(error: Any) -> str:
    *tables, key = [str(step) for step in error["loc"] if step != "[key]"] or [""]
    place = f"[{'.'.join(tables)}] {key}" if tables else f"[{key}]"
    if error["type"] != "extra_forbidden":
        return f"{place}: {error['msg'].removeprefix('Value error, ')}"
    tables_known = [t for t in vars(config).values() if hasattr(t, "model_fields")]
    known = {name for t in (tables_known if tables else [BenchConfig]) for name in t.model_fields}
    close = difflib.get_close_matches(key.lower(), sorted(known - {key}), n=1)
    remedy = f"did you mean {close[0]}?" if close else "`tenglab init` writes a file with them all"
    return f"{place} is not a known setting; {remedy}"
