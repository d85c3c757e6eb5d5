"""The curves of a study: traces in rows, load sweeps, and others laid over each other."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

from tenglab.measurements import EnergyPoint
from tenglab.plotting.chart import Chart, Panel, Series, curve_of, labelled
from tenglab.plotting.stretches import side_by_side, span
from tenglab.record import Record
from tenglab.study.conditions import REPEAT
from tenglab.study.entry import Entry, grouped, names_of, varying
from tenglab.study.layout import in_lines, in_pages, suffix
from tenglab.study.repeats import sweeps_of
from tenglab.study.value_charts import axes_of
from tenglab.summary import agreement
from tenglab.tables.sheets import Setting
from tenglab.trace import Axis, Curve

Curves = dict[Entry, Curve]

_TRACES = {
    ("cycles", "waveform"): "",
    ("peaks", "waveform"): "",
    ("load", "voltage"): "",
    ("short-circuit", "current"): "Short-circuit current",
    ("short-circuit", "charge"): "Short-circuit charge",
    ("output", "voltage"): "Open-circuit voltage",
    ("output", "current"): "Short-circuit current",
    ("output", "charge"): "Short-circuit charge",
    ("cycle-energy", "current"): "Battery current",
}
"""By a record's kind and its curve's name, the title; or none, to take that of the y axis."""
_OVERLAID = {
    ("charging", "voltage"): "Charging capacitors",
    ("charging-curve", "voltage"): "Charging capacitors",
    ("endurance", "output"): "Endurance",
    ("loop", "loop"): "V-Q loop",
    ("capacitance", "cycle"): "Capacitance",
    ("voc", "curve"): "Charging curve",
    ("inductor", "inductance"): "Inductance",
    ("inductor", "resistance"): "Inductor's resistance",
}
_MOST_STRETCHES, _MOST_ROWS, _CYCLES_SHOWN = 10, 5, 4
_LEAST_SHARE = 0.25  # of a stored curve, which is too thinned to be looked at more closely
_FIRST_REPEAT = "Of repeats, the first is shown."


def trace_charts(entries: Sequence[Entry], against: Sequence[str] = ()) -> Iterator[Chart]:
    for (title, axis), curves in _curves(entries, _TRACES).items():
        having = list(curves)
        for condition in against or axes_of(having) or names_of(having)[-1:]:
            yield from _in_rows(f"{title or axis.label} traces", curves, condition)


def _in_rows(title: str, curves: Curves, condition: str) -> Iterator[Chart]:
    entries = [entry for entry in curves if condition in entry.conditions]
    others = [name for name in varying(entries, [condition]) if name != condition]
    rows = grouped(entries, others)
    rows = [row for row in rows if len(grouped(row, [condition])) > 1] or rows[: len(rows) == 1]
    charts = [
        (some_rows, cases)
        for some_rows in in_pages(rows, _MOST_ROWS)
        for cases in in_pages(grouped(chain(*some_rows), [condition]), _MOST_STRETCHES)
    ]
    seconds = _seconds({entry: curves[entry] for entry in entries}) if charts else 0.0
    for number, (some_rows, cases) in enumerate(charts, 1):
        panels = []
        for row in some_rows:
            firsts = (next((curves[e] for e in case if e in row), None) for case in cases)
            headings = (case[0].described([condition]) for case in cases)
            stretches = list(zip(headings, firsts, strict=True))
            panels.append(side_by_side(stretches, seconds, row[0].described(others)))
        part = suffix(f"part {number}" * (len(charts) > 1))
        repeated = len(grouped(entries, [*others, condition])) < len(entries)
        caption = f"Each stretch is from a record of its own. {_FIRST_REPEAT * repeated}".strip()
        drawn = [panel for panel in panels if panel.series]
        yield Chart(f"{title} by {condition}{part}", drawn, caption, wide=True)


def _seconds(curves: Curves) -> float:
    """For each stretch: a few of the slowest cycles."""
    longest = max(map(span, curves.values()))
    rates = [entry.results["frequency"].value for entry in curves if "frequency" in entry.results]
    wanted = _CYCLES_SHOWN / min(rates) if len(rates) == len(curves) else longest
    return min(max(wanted, _LEAST_SHARE * longest), longest)


def sweep_charts(entries: Sequence[Entry]) -> Iterator[Chart]:
    """The mean power of several load sweeps together."""
    sweeps = dict(sweeps_of(entries))
    # Files that each have one load show their power in watts as any other value.
    for as_density in (True,) if "load" in names_of(entries) else (True, False):
        powers = {
            entry: sweep.as_density(sweep.mean_power, "Mean power")
            for entry, sweep in sweeps.items()
            if sweep.mean_power and bool(sweep.p_mean_density) == as_density
        }
        yield from _overlaid(f"Mean power{' density' * as_density} against load", powers)


def overlay_charts(entries: Sequence[Entry]) -> Iterator[Chart]:
    for (title, _), curves in _curves(entries, _OVERLAID).items():
        if title == "Charging capacitors":
            curves = {entry: replace(c, x=c.x - c.x[0]) for entry, c in curves.items()}
        yield from _overlaid(title, curves)
    for circuit, curves in _energies(entries).items():
        yield from _overlaid(f"{circuit.upper()} energy", curves)


def own_charts(entries: Sequence[Entry]) -> Iterator[Chart]:
    """Of each run's capacitors, of each load sweep, and of each endurance test."""
    yield from overlay_charts([part for entry in entries for part in _by_capacitor(entry)])
    sweeps = dict(sweeps_of(entries))
    for entry, sweep in sweeps.items():
        yield from _titled(sweep.charts(), entry.described(varying(list(sweeps))))
    records = {e: r for e in entries for r in e.records if r.kind == "endurance"}
    if records:
        from tenglab.analysis.endurance import Endurance  # it loads SciPy

        names = [*varying(list(records)), REPEAT]
        for entry, record in records.items():
            yield from _titled(Endurance.from_record(record).charts(), entry.described(names))


def _titled(charts: Sequence[Chart], whose: str) -> Iterator[Chart]:
    return (replace(chart, title=chart.title + suffix(whose)) for chart in charts)


def _overlaid(title: str, curves: Curves) -> Iterator[Chart]:
    # A run's conditions may share a record, and its curve compares with nothing.
    if len({id(curve.y) for curve in curves.values()}) < 2:
        return
    names = varying(entries := list(curves), ["capacitor"]) or [REPEAT]
    names.sort(key=lambda name: name != "capacitor")
    for ending, lines in in_lines(entries, names):
        series = [
            Series(labelled(curves[line.entries[0]], line.label), line.tone, joined=True)
            for line in lines
        ]
        repeated = any(line.entries[1:] for line in lines)
        yield Chart(title + ending, [Panel(series)], _FIRST_REPEAT * repeated)


def _curves(
    entries: Sequence[Entry], titles: dict[tuple[str, str], str]
) -> dict[tuple[str, Axis], Curves]:
    """By title and y axis, the curve of each entry that has just one such."""
    found: dict[tuple[str, Axis], Curves] = {}
    for entry in entries:
        for (kind, name), title in titles.items():
            records = [record for record in entry.records if record.kind == kind]
            if len(records) == 1 and (curve := _while_moving(records[0], name)):
                found.setdefault((title, curve.y_axis), {})[entry] = curve
    return found


def _while_moving(record: Record, name: str) -> Curve | None:
    curve, edges = record.curves.get(name), record.curves.get("edges")
    if curve and edges and len(edges.x) > 1:
        kept = (curve.x >= edges.x[0]) & (curve.x <= edges.x[-1])
        curve = replace(curve, x=curve.x[kept], y=curve.y[kept], u=None)
    return curve if curve and len(curve.x) > 1 else None


def _by_capacitor(entry: Entry) -> Iterator[Entry]:
    """A run charges several, where a file holds one."""
    records = [record for record in entry.records if record.kind == "charging-curve"]
    for record in records if records[1:] else ():
        marked = Setting(float(f"{record.results['capacitor'].value:.3g}"), "F")
        yield replace(entry, conditions={**entry.conditions, "capacitor": marked}, records=[record])


def _energies(entries: Sequence[Entry]) -> dict[str, Curves]:
    axes, found = (Axis("Battery voltage", "V"), Axis("Energy per cycle", "J")), dict[str, Curves]()
    for entry in entries:
        points = [EnergyPoint.from_record(r) for r in entry.records if r.kind == EnergyPoint.kind]
        for circuit, sweep in agreement.by_circuit(points).items():
            batteries, energies = [p.battery for p in sweep], [p.measured for p in sweep]
            found.setdefault(circuit, {})[entry] = curve_of("", batteries, energies, axes)
    return found
