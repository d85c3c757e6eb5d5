"""The rows of the report's tables of repeated steps, and of calibrations and checks."""

import re
from collections.abc import Iterator, Sequence

from tenglab.circuits import known_circuits
from tenglab.record import DISCARDED, Label, Record
from tenglab.report import names
from tenglab.summary.selection import step_name
from tenglab.units import format_value

_MOST_STEPS = 40

_PURPOSES = {
    "calibration-contact": "Where the plates touch",
    "channel-match": "The scope’s two channels, on one signal",
    "calibration-fixture": "The fixture without the TENG",
    "calibration-lcr": "The LCR meter’s correction",
    "calibration-shunt": "Shunt and scope, for {}",
    "calibration-reference": "A reference battery, for {}",
    "calibration-gain": "The front end’s gain",
    "calibration-resistor": "The sensing resistor’s gain",
    "check-repeat": "A check for drift",
    "check-agreement": "The sweep beside the model, for {}",
    "trace-shorted": "The record of the short circuit",
    "trace-open": "The record of the open circuit",
    "trace-source": "The capacitance, from the loads",
    DISCARDED: "Set aside and measured again: {}",
}
"""By a record's kind. The braces take what its key says after the first word."""
_FACTS = {
    "carrier": "Frequency of the sine",
    "standards": "Standards",
    "against": "Calibrated against",
    "step": "Step",
    "ratio": "Measured over predicted, median",
    "front_end": "Front end",
    "read_through": "Read through",
    "cycle_count": "Cycles",
    "misfit": "Relative misfit",
}
"""The labels that a reader has a use for. `tenglab export` and the run keep the others."""


def step_rows(records: Sequence[Record]) -> dict[str, dict[str, object]]:
    """Of many, an even choice with the last."""
    chosen = dict.fromkeys(
        [*range(0, len(records), -(-len(records) // _MOST_STEPS)), len(records) - 1]
    )
    return {
        step_name(record): {names.label(name, [record]): q for name, q in record.results.items()}
        for record in map(records.__getitem__, chosen)
    }


def supporting_rows(records: Sequence[Record]) -> Iterator[tuple[str, list[tuple[str, object]]]]:
    """What each was for, and what it found."""
    for record in records:
        found: list[tuple[str, object]] = [
            (names.label(name, [record]), value) for name, value in record.results.items()
        ]
        ours = record.kind in _PURPOSES and record.kind != DISCARDED
        found += [
            (_FACTS.get(name) or names.title_of(name), _fact(name, value))
            for name, value in record.labels.items()
            if name in _FACTS or not ours
        ]
        yield _purpose(record), found or [("Nothing to report", "")]


def _purpose(record: Record) -> str:
    key, _, number = step_name(record).partition(" #")
    subject = key if record.kind == DISCARDED else key.partition(" ")[2]
    purpose = _PURPOSES.get(record.kind, "{}").format(
        _with_circuits(subject) if record.kind in _PURPOSES else names.title_of(key)
    )
    notes = ", ".join(filter(None, [record.condition, number and f"number {number}"]))
    return f"{purpose} ({notes})" if notes else purpose


def _fact(name: str, value: Label) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return format_value(value, "Hz" * (name == "carrier"))
    return _with_circuits(str(value))


def _with_circuits(text: str) -> str:
    """Their names in capitals."""
    return re.sub(r"[\w-]+", lambda m: m[0].upper() if m[0] in known_circuits() else m[0], text)
