"""A run as plain tables, in SI units, for spreadsheets and plotting programs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import zip_longest

import numpy as np

from tenglab.errors import InputError
from tenglab.measurements import EnergyPoint
from tenglab.record import Label, Record
from tenglab.store import StoredRun
from tenglab.summary import agreement, selection
from tenglab.tables.sheets import Cell, Sheet, heading, listed, sheet_of
from tenglab.trace import Floats, Trace


def tables(run: StoredRun) -> dict[str, Callable[[], Sheet]]:
    """By name, how to make each table for which the run has rows."""
    known: dict[str, Callable[[], Sheet]] = {
        "about": lambda: listed(["item", "value"], list(_about(run))),
        "results": lambda: _results(run),
    }
    if points := [record for record in run.records if record.kind == EnergyPoint.kind]:
        known["points"] = lambda: _wide(run, [_point(record) for record in points])
    if steps := [record for records in selection.steps(run).values() for record in records]:
        known["steps"] = lambda: _wide(run, steps)
    if any(quantity.u for record in run.records for quantity in record.results.values()):
        known["budget"] = lambda: _budget(run)
    if any(record.curves for record in run.records):
        known["curves"] = lambda: _curves(run)
    return known


def traces(run: StoredRun, key: str) -> Sheet:
    """One record's raw traces, scaled, each with its own time column."""
    if any(record.key == key and record.kind == "stream" for record in run.records):
        return _stream(run, key)
    columns: list[tuple[str, Floats]] = []
    for name, trace in run.raw(key).traces.items():
        columns += [(f"{name}: time (s)", trace.times), (heading(name, trace.unit), trace.values)]
    if not columns:
        raise InputError(f"the record {key!r} has no raw traces; choose another")
    return _columns(run, columns)


def _stream(run: StoredRun, key: str) -> Sheet:
    """Its blocks joined, in true units. They are read one at a time, as the rows are written."""
    records = {record.key: record for record in run.records}
    blocks = [records[name] for name in str(records[key].raw.settings["points"]).splitlines()]
    first = run.raw(blocks[0].key).traces
    sensors = {name: trace.unit for name, trace in first.items() if name != "sensed"}
    unit = blocks[0].results["peak_to_peak"].unit

    def rows() -> Iterator[Sequence[Cell]]:
        stretch = 0
        for block in blocks:
            stretch += bool(block.labels["follows_a_gap"])
            traces = run.raw(block.key).traces
            times, zero = traces["sensed"].times, float(block.labels["zero"])
            true = (traces["sensed"].values - zero) * float(block.labels["true_per_volt"])
            beside = (_at(times, traces["sensed"].t0, traces.get(name)) for name in sensors)
            for row in np.column_stack([times, true, *beside]).tolist():
                yield *row, stretch + 1

    signal = heading("charge" if unit == "C" else "current", unit)
    heads = ["time (s)", signal, *(heading(*sensor) for sensor in sensors.items()), "stretch"]
    length = sum(int(block.labels["samples"]) for block in blocks)
    return Sheet(["SIMULATED " * run.simulated + head for head in heads], rows(), length)


def _at(times: Floats, start: float, trace: Trace | None) -> Floats:
    """A serial sensor's stamps count from its block's `start`."""
    if trace is None or not len(trace):
        return np.full_like(times, np.nan)
    return np.interp(times, trace.times + start * (trace.stamps is not None), trace.values)


def _about(run: StoredRun) -> Iterator[tuple[str, Cell]]:
    if run.simulated:
        yield "note", selection.SIMULATED_NOTICE
    yield from (("run", run.path.name), ("status", run.status), ("simulated", run.simulated))
    yield from (("started", run.started.isoformat()), ("tenglab", run.software_version))
    yield "units", "SI throughout; u is the standard uncertainty"
    for name, value in run.header.sample.items():
        yield heading(f"sample {name}", selection.SAMPLE_UNITS.get(name, "")), value
    yield from ((role, who.description) for role, who in run.header.instruments.items())
    yield from (("note", sentence) for sentence in selection.not_measured(run))
    yield from (("warning", warning) for warning in run.warnings)


def _results(run: StoredRun) -> Sheet:
    """Every quantity of every record, one to a row."""
    place = ["condition", "record", "kind", "circuit", "battery (V)"]
    rows = (
        (*_place(r), name, q.value, q.u or None, q.unit, "; ".join(r.warnings))
        for r in run.records
        for name, q in r.results.items()
    )
    return _signed(run, [*place, "quantity", "value", "u", "unit", "warnings"], rows)


def _place(record: Record) -> tuple[Cell, ...]:
    labels = record.labels
    return record.condition, record.key, record.kind, labels.get("circuit"), labels.get("battery")


def _point(record: Record) -> Record:
    point = EnergyPoint.from_record(record)
    results = {"measured": point.measured, "predicted": point.predicted}
    results |= {"power": agreement.gross_power(point), "net_power": point.net_power}
    results |= {"closed_form": point.closed_form} if point.closed_form else {}
    labels: dict[str, Label] = {"circuit": point.circuit, "battery (V)": point.battery}
    labels |= {"agrees": point.agrees}
    return Record(
        record.key, record.kind, results, labels, {}, record.warnings, condition=record.condition
    )


def _wide(run: StoredRun, records: Sequence[Record]) -> Sheet:
    """One record to a row, with each quantity's u beside it."""
    sheet = sheet_of(record.row() for record in records)
    return _signed(run, sheet.columns, sheet.rows)


def _budget(run: StoredRun) -> Sheet:
    rows = (
        (r.condition, r.key, name, cause, u, q.unit, (u / q.u) ** 2)
        for r in run.records
        for name, q in r.results.items()
        for cause, u in q.budget()
    )
    columns = ["condition", "record", "quantity", "cause", "u", "unit", "share of variance"]
    return _signed(run, columns, rows)


def _curves(run: StoredRun) -> Sheet:
    """X and Y columns in pairs, as Origin takes them."""
    columns: list[tuple[str, Floats]] = []
    for record in run.records:
        for name, curve in record.curves.items():
            whose, x, y = f"{record.key}, {name}", curve.x_axis, curve.y_axis
            columns.append((heading(f"{whose}: {x.label}", x.unit), curve.x))
            columns.append((heading(f"{whose}: {y.label}", y.unit), curve.y))
            if curve.u is not None:
                columns.append((heading(f"{whose}: u", y.unit), curve.u))
    return _columns(run, columns)


def _columns(run: StoredRun, columns: Sequence[tuple[str, Floats]]) -> Sheet:
    heads = ["SIMULATED " * run.simulated + head for head, _ in columns]
    rows = zip_longest(*(map(float, values) for _, values in columns))
    return Sheet(heads, rows, max(len(values) for _, values in columns))


def _signed(run: StoredRun, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> Sheet:
    """Each row says whose it is, so that it stays true when pasted among other runs' rows."""
    name, origin = run.name, selection.origin_of(run.simulated)
    return listed(["sample", "origin", *columns], [(name, origin, *row) for row in rows])
