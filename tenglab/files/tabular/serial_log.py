"""What a microcontroller prints: `12:00:01.123 -> 512`, `V:1.2,I:3`, or tagged lines in turn.

A line's kind is the labels of its numbers. Each kind that recurs has its own columns, and a row
of the table ends when a kind comes again.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from tenglab.errors import InputError
from tenglab.files.cells import kind_of
from tenglab.files.notices import Warnings, listed
from tenglab.files.source import check_columns
from tenglab.files.symbols import parse_unit, split_heading
from tenglab.files.tabular.body import Body
from tenglab.files.tabular.layout import SAMPLE_ROWS, VALUES, Row
from tenglab.files.tabular.reader import Table, table_of

Labels = tuple[str, ...]

_RECURS, _RECURS_SHARE = 3, 0.02
"""A kind of line with fewer lines than either is a message, or a line that was garbled."""
_TAKES_TURNS = 0.1
"""The share of lines at which the kind changes, in a log of several kinds."""
_MOSTLY = 0.8
_KNOWN_FROM_LINES = 5000
_STAMP = re.compile(
    r"\s*\[?((?:\d{4}-\d\d-\d\d[ T])?\d{1,2}:\d\d:\d\d(?:[.,]\d+)?)(?:\]|(\s*->)|(?=[\s,;:]))"
)
_NUMBER = re.compile(
    r"(?<![\w.])(?:[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?(?![\d.]*\s*[:=])|-?(?:nan|inf|ovf)\b)",
    re.IGNORECASE,
)
_WORD = re.compile(r" ?([^\W\d_]+|[%°]\w*)(?![\w/])(?!\s*(?:\([^)]*\))?\s*[:=])")
_AROUND_LABEL = " \t,;|:=>{}\"'"


@dataclass(frozen=True)
class _Line:
    stamp: str
    has_arrow: bool
    labels: Labels
    cells: list[str]
    is_assigned: bool
    """Whether every number follows a colon or an equals sign."""


def _parse(line: str) -> _Line:
    stamp = _STAMP.match(line)
    text = line[stamp.end() :] if stamp else line
    if ";" in text:
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    labels: list[str] = []
    cells, at, assigned = [], 0, True
    while number := _NUMBER.search(text, at):
        before, at = text[at : number.start()], number.end()
        labels.append(before.strip(_AROUND_LABEL))
        assigned = assigned and bool(labels[-1]) and before.rstrip(' \t"').endswith((":", "="))
        word = _WORD.match(text, at)
        # In `X 1 A 2`, the A is a label like the X.
        is_label = word and labels[0] and not assigned and re.match(r" [+-]?\d", text[word.end() :])
        if word and not is_label and (parse_unit(word[1]) or not word[0].startswith(" ")):
            at = word.end()
        cells.append(text[number.start() : at])
    arrow = bool(stamp and stamp[2])
    return _Line(stamp[1] if stamp else "", arrow, tuple(labels), cells, assigned and bool(cells))


def _recurring(lines: Sequence[_Line]) -> dict[Labels, int]:
    kinds = Counter(line.labels for line in lines if line.labels)
    enough = max(_RECURS, _RECURS_SHARE * kinds.total())
    return {kind: count for kind, count in kinds.items() if count >= enough}


def is_log(head: Sequence[str]) -> bool:
    """Whether the general table reader would miss the labels, or mix the kinds of line."""
    tail = [line for line in head[-SAMPLE_ROWS:] if line.strip()]
    lines = [_parse(line[:1000]) for line in tail]
    kinds = _recurring(lines)
    known = [line for line in lines if line.labels in kinds]
    if 2 * len(known) <= sum(bool(line.labels) for line in lines):
        return False
    if 2 * sum(line.has_arrow or line.is_assigned for line in known) > len(known):
        return True
    turns = sum(a.labels[0] != b.labels[0] for a, b in pairwise(known))
    first = next(line for line in head if line.strip())
    is_headed = not _parse(first).cells and len(re.split("[,;\t]", first)) > 1
    is_blocks = any("end_of_header" in line.lower() for line in tail)
    return turns >= _TAKES_TURNS * len(known) and not (is_headed or is_blocks)


def table_in_log(lines: Callable[[], Iterator[str]]) -> Table | None:
    """The table of a log, whose lines `lines` starts afresh."""
    texts = list(islice(filter(str.strip, lines()), _KNOWN_FROM_LINES))
    head = [_parse(text) for text in texts]
    kinds = _recurring(head)
    _check_whole_lines(kinds)
    stamped = 2 * sum(bool(line.stamp) for line in head) > len(head)
    names, places = ["Time of day"] * stamped, {}
    for kind in kinds:
        places[kind] = len(names)
        names += _names(kind) if any(kind) else _printed_heading(texts, head, kind)
    check_columns(len(names))
    warnings: Warnings = []
    if len(kinds) > 1:
        warnings.append(
            f"the log has several kinds of line ({_described(kinds)}), each with its own channels; "
            "the sample rate is that of the commonest"
        )
    strays: dict[int, str] = {}

    def rows() -> Iterator[Row]:
        yield names
        row: Row = []
        for number, text in enumerate(lines(), 1):
            line = _parse(text)
            if (place := places.get(line.labels)) is None:
                if line.cells and row:
                    strays[number] = text
                continue
            if not row or row[place]:
                yield from [row] * bool(row)
                row = [line.stamp] * stamped + [""] * (len(names) - stamped)
            row[place : place + len(line.cells)] = line.cells
        yield row

    if (table := table_of(rows, warnings)) is None:
        return None

    def fill(body: Body) -> None:
        table.fill(body)
        for number, text in islice(strays.items(), 1):
            warnings.append(
                f"lines that hold numbers but are unlike the rest were left out: {len(strays)}, "
                f"the first being line {number}, {text.strip()[:40]!r}"
            )

    return replace(table, fill=fill)


def _check_whole_lines(kinds: dict[Labels, int]) -> None:
    """Bare numbers between tagged lines, or a tag of many widths, mean lines broken in two."""
    bare = sum(count for kind, count in kinds.items() if not kind[0])
    tags = Counter(kind[0] for kind in kinds)
    if 0 < bare < _MOSTLY * sum(kinds.values()) or max(tags.values(), default=1) > 1:
        raise InputError(
            f"the log has several kinds of line ({_described(kinds)}), and some may be parts of "
            "others; log again with each sample whole on its own line"
        )


def _described(kinds: dict[Labels, int]) -> str:
    return listed([f"{kind[0] or 'untagged'} of width {len(kind)}" for kind in kinds], 6)


def _names(kind: Labels) -> list[str]:
    if all(kind):
        return list(kind)
    return [
        f"{kind[0]} #{i}" if kind[0] and not any(kind[1:]) else label
        for i, label in enumerate(kind, 1)
    ]


def _printed_heading(texts: list[str], head: list[_Line], kind: Labels) -> list[str]:
    """The names in a line like `time_ms,voltage_mV` before the first of these bare numbers."""
    first = next(i for i, line in enumerate(head) if line.labels == kind)
    for text in reversed(texts[:first]):
        names = re.split(r"\s*[,;\t]\s*", _STAMP.sub("", text, count=1).strip())
        # A lone name cannot be told from a greeting, unless it has a unit.
        if len(names) == len(kind) and (len(names) > 1 or split_heading(names[0])[1]):
            return names if not any(kind_of(name) in VALUES for name in names) else list(kind)
    return list(kind)
