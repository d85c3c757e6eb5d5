"""Where each part of a run lies in its HDF5 file. docs/hdf5.md describes it."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass, fields
from datetime import datetime
from typing import Any, get_args
from urllib.parse import unquote

import h5py
import numpy as np

from tenglab.causes import name_and_data, owned
from tenglab.quantity import Quantity
from tenglab.record import Header, Identity, LogLine, QuantityLabel, Raw, Record, Status
from tenglab.store import hdf5
from tenglab.store.migration import Format1Causes
from tenglab.trace import Axis, Curve, Trace

FORMAT = "tenglab run"
FORMAT_VERSION = 2

_RESULT_COLUMNS = {"name": str, "value": float, "u": float, "unit": str}
_BUDGET_COLUMNS = {"result": str, "cause": str, "data": str, "error": float}
_INSTRUMENT_COLUMNS = dict.fromkeys(["role", "driver", "address", "description"], str)
_STAMPS = "%stamps"  # no escaped name can end like this


@dataclass(frozen=True)
class State:
    """The attributes of the file's root."""

    run_id: str
    software_version: str
    started: str
    ended: str = ""
    status: Status = "interrupted"
    error: str = ""
    merges: int = 0
    """How often committed records have been merged into the file."""
    replaces: str = ""
    """For a forced run, the file whose place it takes when it is complete."""

    def __post_init__(self) -> None:
        self.times()
        if self.status not in get_args(Status):
            raise ValueError(f"{self.status!r} is no status")

    def times(self) -> tuple[datetime, datetime | None]:
        ended = datetime.fromisoformat(self.ended) if self.ended else None
        return datetime.fromisoformat(self.started), ended


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def write_header(file: h5py.File, header: Header) -> None:
    hdf5.write_attributes(
        file,
        {"format": FORMAT, "simulated": bool(header.simulated)},
    )
    group = file.create_group("header")
    texts = {"sample": _json(dict(header.sample)), "plan": _json(dict(header.plan))}
    hdf5.write_attributes(group, {"bench_file": header.bench_text, **texts})
    rows = [(role, *astuple(identity)) for role, identity in header.instruments.items()]
    hdf5.write_table(group, "instruments", _INSTRUMENT_COLUMNS, rows)
    file.create_group("records", track_order=True)


def read_header(file: h5py.File) -> Header:
    texts = hdf5.Attributes(file["header"])
    rows = hdf5.read_table(file["header/instruments"])
    return Header(
        simulated=bool(file.attrs["simulated"]),
        bench_text=texts["bench_file"],
        instruments={role: Identity(*identity) for role, *identity in rows},
        sample=json.loads(texts["sample"]),
        plan=json.loads(texts["plan"]),
    )


def write_state(file: h5py.File, state: State, log: Iterable[LogLine]) -> None:
    """Set, or replace, all that changes as a run goes on."""
    attributes = {**vars(state), "format_version": FORMAT_VERSION}  # a resumed run's may be older
    if not state.replaces:
        del attributes["replaces"]
    for name in attributes.keys() & file.attrs.keys():
        del file.attrs[name]
    hdf5.write_attributes(file, attributes)
    if "log" in file:
        del file["log"]
    hdf5.write_table(file, "log", dict.fromkeys(LogLine._fields, str), log)


def read_state(file: h5py.File) -> State:
    attributes = hdf5.Attributes(file)
    names = (f.name for f in fields(State) if f.name != "replaces" or f.name in attributes)
    return State(**{name: attributes[name] for name in names})


def read_log(file: h5py.File) -> list[LogLine]:
    return [LogLine(*row) for row in hdf5.read_table(file["log"])]


def write_record(file: h5py.File, record: Record) -> None:
    group = file.require_group("records").create_group(_escaped(record.key))
    attributes = {
        "kind": record.kind,
        "time": now(),
        "condition": record.condition,
        "bench_seconds": float(record.bench_seconds),
        "labels": _json(dict(record.labels)),
        "quantity_labels": _json({n: vars(q) for n, q in record.quantity_labels.items()}),
        "settings": _json(dict(record.raw.settings)),
        "warnings": _json(record.warnings),
        "retries": _json(record.retries),
    }
    hdf5.write_attributes(group, attributes)
    results = record.results.items()
    values = [(name, q.value, q.u, q.unit) for name, q in results]
    errors = [(name, *name_and_data(c), e) for name, q in results for c, e in q.errors.items()]
    hdf5.write_table(group, "results", _RESULT_COLUMNS, values)
    hdf5.write_table(group, "budget", _BUDGET_COLUMNS, errors)
    if record.curves:
        curves = group.create_group("curves", track_order=True)
        for name, curve in record.curves.items():
            _write_curve(curves, _escaped(name), curve)
    if record.raw.traces:
        traces = group.create_group("traces", track_order=True)
        for name, trace in record.raw.traces.items():
            _write_trace(traces, _escaped(name), trace)


def read_keys(file: h5py.File) -> list[str]:
    return [unquote(name) for name in file["records"]]


def read_records(file: h5py.File, format_1: Format1Causes) -> Iterator[Record]:
    """In the order of their commits, without their traces.

    Each record tells its own format, since a run of format 1 may have been resumed.
    """
    for key in read_keys(file):
        group = file["records"][_escaped(key)]
        attributes = hdf5.Attributes(group)
        curves = group["curves"] if "curves" in group else {}  # noqa: SIM401 - get() hides damage
        is_current = "quantity_labels" in attributes
        labels = json.loads(attributes["quantity_labels"]) if is_current else {}
        record = Record(
            key=key,
            kind=attributes["kind"],
            results=_read_results(group),
            labels=json.loads(attributes["labels"]),
            curves={unquote(name): _read_curve(curves[name]) for name in curves},
            warnings=tuple(json.loads(attributes["warnings"])),
            raw=Raw(settings=json.loads(attributes["settings"])),
            condition=attributes["condition"],
            bench_seconds=attributes["bench_seconds"],
            retries=tuple(json.loads(attributes["retries"])),
            quantity_labels={name: QuantityLabel(**label) for name, label in labels.items()},
        )
        yield record if is_current else format_1.upgraded(record)


def read_traces(file: h5py.File, key: str) -> dict[str, Trace]:
    record = file["records"][_escaped(key)]
    if "traces" not in record:
        return {}
    group = record["traces"]
    return {unquote(name): _read_trace(group, name) for name in group if not name.endswith(_STAMPS)}


def _read_results(group: h5py.Group) -> dict[str, Quantity]:
    rows = hdf5.read_table(group["results"])
    errors: dict[str, dict[str, float]] = {name: {} for name, *_ in rows}
    for name, cause, *data, error in hdf5.read_table(group["budget"]):  # format 1 has no `data`
        errors[name][owned(cause, "".join(data))] = error
    return {name: Quantity(value, unit, errors[name]) for name, value, _, unit in rows}


def _write_curve(group: h5py.Group, name: str, curve: Curve) -> None:
    columns = {"x": curve.x, "y": curve.y} | ({} if curve.u is None else {"u": curve.u})
    attributes = {
        "label": curve.label,
        "style": curve.style,
        "x_label": curve.x_axis.label,
        "x_unit": curve.x_axis.unit,
        "y_label": curve.y_axis.label,
        "y_unit": curve.y_axis.unit,
        "log": "x" * curve.x_axis.log + "y" * curve.y_axis.log,
    }
    table = hdf5.side_by_side({k: np.asarray(v, np.float64) for k, v in columns.items()})
    hdf5.write_array(group, name, table, attributes)


def _read_curve(dataset: h5py.Dataset) -> Curve:
    table, attributes = hdf5.read_array(dataset)
    x_axis, y_axis = (
        Axis(attributes[f"{axis}_label"], attributes[f"{axis}_unit"], axis in attributes["log"])
        for axis in "xy"
    )
    u = table["u"] if "u" in dataset.dtype.names else None
    label, style = attributes["label"], attributes["style"]
    return Curve(label, table["x"], table["y"], x_axis, y_axis, style, u)


def _write_trace(group: h5py.Group, name: str, trace: Trace) -> None:
    attributes: dict[str, Any] = {"name": trace.name, "unit": trace.unit}
    attributes |= {key: float(getattr(trace, key)) for key in ("dt", "t0", "scale", "offset")}
    if trace.rails is not None:
        attributes["rails"] = np.array(trace.rails, np.float64)
    hdf5.write_array(group, name, trace.codes, attributes, fletcher32=True)
    if trace.stamps is not None:
        hdf5.write_array(group, name + _STAMPS, trace.stamps, {"unit": "s"}, fletcher32=True)


def _read_trace(group: h5py.Group, name: str) -> Trace:
    codes, attributes = hdf5.read_array(group[name])
    return Trace(
        codes=codes,
        rails=tuple(attributes["rails"]) if "rails" in attributes else None,
        stamps=hdf5.read_array(group[name + _STAMPS])[0] if name + _STAMPS in group else None,
        **{key: attributes[key] for key in ("name", "unit", "dt", "t0", "scale", "offset")},
    )


def _escaped(name: str) -> str:
    """What HDF5 cannot have in a name, written as in a URL."""
    return re.sub(r"[%/\0]|^\.\Z", lambda match: f"%{ord(match[0]):02X}", name)


def _json(data: Any) -> str:
    return json.dumps(data, ensure_ascii=False, default=np.generic.item)
