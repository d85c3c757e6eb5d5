"""Each file's conditions, from all that tells them; and the entries of a stored run."""

import os
import re
import tomllib
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from tenglab.errors import InputError
from tenglab.record import CONDITION
from tenglab.study.conditions import (
    SAMPLE,
    UNITS,
    Conditions,
    Typed,
    Value,
    key_of,
    value_of,
    values_of,
)
from tenglab.study.entry import Entry, other_pace
from tenglab.study.file_table import FileRow, read_file_table
from tenglab.study.names import Named, Pattern, guessed
from tenglab.summary import selection
from tenglab.summary.contents import USUAL_MOTION, RunContents
from tenglab.tables.sheets import Setting

_MOTION = re.compile(r"([\d.e+-]+ \w?Hz), ([\d.e+-]+ \w?m)\b")
_ANALYSED_WITH = {
    "resistor": "load",
    "capacitor": "capacitor",
    "battery": "battery",
    "area": "area",
}


def conditions_of(
    files: Sequence[Path],
    pattern: str | None = None,
    table: Path | None = None,
    needed: Collection[str] = (),
) -> list[Named]:
    """From the `pattern` and the `table`, which overrules it; without either, by guessing."""
    if pattern is not None:
        named = list(map(Pattern(pattern).read, files))
    else:
        named = [Named() for _ in files] if table else guessed(files, needed)
    if table:
        rows = _rows_of(files, read_file_table(table).rows)
        for one, row in zip(named, rows, strict=True):
            if row is None:
                one.error = f"{table.name} has no row for it; add one"
            else:
                one.typed |= row.conditions
    return [one.checked() for one in named]


def _rows_of(files: Sequence[Path], rows: Sequence[FileRow]) -> Iterator[FileRow | None]:
    """A row names its file by the path from the table, or else by a name that no other file has."""
    by_path: dict[str, FileRow] = {}
    for row in rows:
        if by_path.setdefault(os.path.realpath(row.file), row) is not row:
            raise InputError(f"{row.table.name} has two rows for {row.name}; keep one")
    by_name = {row.name.casefold(): row for row in rows}
    stems = Counter(file.stem.casefold() for file in files)
    for file in files:
        names = (file.name.casefold(), stem := file.stem.casefold())
        alone = (by_name[name] for name in names if name in by_name and stems[stem] == 1)
        yield by_path.get(os.path.realpath(file)) or next(alone, None)


def entries_of(run: RunContents, named: Named) -> Iterator[Entry]:
    """One for each of its conditions. What the run states overrules a guess, and no more."""
    guess = named.is_guess
    unfinished = [f"the run is {selection.status_text(run)}"] * (run.status != "complete")
    for condition, view in selection.views(run).items():
        told, stated = values_of(named.typed), {**_stated(run), **_set(view, condition)}
        conditions = {**told, **stated} if guess else {**stated, **told, **_set(view, condition)}
        doubts = [
            f"its name gives the {name} as {value}, but its own {stated[name]} is used"
            for name, value in told.items()
            if guess and name in UNITS and key_of(stated.get(name, value)) != key_of(value)
        ]
        doubts += other_pace(conditions, selection.results(view))
        yield Entry(
            run.path,
            {SAMPLE: run.name, **conditions},
            selection.results(view),
            records=view.records,
            warnings=(*unfinished, *doubts, *view.warnings),
            simulated=run.simulated,
        )


def _stated(run: RunContents) -> Conditions:
    """In its header, for the whole run."""
    sample, options = run.header.sample, run.header.plan.get("options", {})
    found: dict[str, Value] = {SAMPLE: run.name} if sample.get("name") else {}
    with suppress(tomllib.TOMLDecodeError, InputError):
        motion = tomllib.loads(run.header.bench_text).get("motion", {})
        found |= {n: value_of(n, str(motion[n])) for n in ("frequency", "stroke") if n in motion}
    for name, value in sample.items():
        if name in UNITS and not isinstance(value, str):
            found[name] = Setting(float(value), UNITS[name])
    for option, name in _ANALYSED_WITH.items():
        if isinstance(options, dict) and isinstance(given := options.get(option), dict):
            found[name] = Setting(given["value"], UNITS[name])
    return found


def _set(view: RunContents, condition: str) -> Conditions:
    """For this part of the run."""
    motion = _MOTION.search(condition)
    typed: Typed = {"frequency": motion[1], "stroke": motion[2]} if motion else {}
    found, records = values_of(typed), [r for r in view.records if r.kind == CONDITION]
    for record in records:
        found |= {name: Setting.of(value) for name, value in record.results.items()}
        for name, text in record.labels.items():
            try:
                found[name] = value_of(name, str(text))
            except InputError:
                found[name] = str(text)
    is_unexplained = condition not in ("", USUAL_MOTION) and not (motion or records)
    return {"condition": condition} if is_unexplained else found
