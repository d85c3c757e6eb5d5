"""A value against a condition, with a line for each sample."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from tenglab.analysis.dsp.repeats import mean_of_repeats
from tenglab.plotting.chart import Chart, Panel, Series, curve_of
from tenglab.quantity import Quantity
from tenglab.study.entry import Entry, grouped, varying
from tenglab.study.layout import Line, in_lines, in_pages, suffix
from tenglab.trace import Axis

_FOREMOST = (
    "q_sc", "i_sc", "v_oc", "p_mean", "e_cycle", "peak_to_peak", "peak", "v_peak", "retention",
    "c_min", "c_max", "v_final",
)  # fmt: skip
_MOST_VALUES, _MOST_CATEGORIES = 4, 6
_LOGARITHMIC = 30  # the ratio of the largest value of a condition to the smallest


def foremost_values(entries: Sequence[Entry]) -> list[str]:
    """The quantities that papers plot, as far as these entries have them."""
    names = list(dict.fromkeys(name for entry in entries for name in entry.results))
    return ([name for name in _FOREMOST if name in names] or names)[:_MOST_VALUES]


def axes_of(entries: Sequence[Entry]) -> list[str]:
    """The conditions to plot against: each number that varies, or else the first that is text."""
    names = varying(entries)
    return [name for name in names if _is_numeric(entries, name)] or names[:1]


def value_charts(
    entries: Sequence[Entry], name: str, against: Sequence[str] = ()
) -> Iterator[Chart]:
    """Of the quantity `name`, for each unit that it comes in."""
    for unit in dict.fromkeys(e.results[name].unit for e in entries if name in e.results):
        having = [e for e in entries if name in e.results and e.results[name].unit == unit]
        labels = (r.quantity_labels.get(name) for r in having[0].records)
        meaning = next((label.meaning for label in labels if label), name.replace("_", " "))
        for condition in against or axes_of(having):
            if placed := [entry for entry in having if condition in entry.conditions]:
                yield from _against(placed, name, Axis(meaning, unit), condition, bool(against))


def _against(
    entries: Sequence[Entry], name: str, y_axis: Axis, condition: str, asked: bool
) -> Iterator[Chart]:
    others = [other for other in varying(entries, [condition]) if other != condition]
    cases, numeric = grouped(entries, [condition]), _is_numeric(entries, condition)
    pages = [cases] if numeric else in_pages(cases, _MOST_CATEGORIES)
    for number, page in enumerate(pages, 1):
        values = [case[0].conditions[condition] for case in page]
        places = [float(value) if numeric else float(i) for i, value in enumerate(values)]
        place = {entry: x for x, case in zip(places, page, strict=True) for entry in case}
        unit = values[0].unit if numeric and isinstance(values[0], Quantity) else ""
        is_wide = numeric and 0 < _LOGARITHMIC * places[0] < places[-1]
        axes = Axis(condition.capitalize(), unit, log=is_wide), y_axis
        categories = [] if numeric else [case[0].described([condition]) for case in page]
        for ending, lines in in_lines(list(place), others):
            series = [_series(line, name, place, axes) for line in lines]
            if asked or len({x for one in series for x in one.curve.x}) > 1:
                series = [replace(one, joined=numeric) for one in series]
                part = suffix(f"{number} of {len(pages)}" * (len(pages) > 1))
                title = f"{y_axis.label} against {condition}{ending}{part}"
                panel = Panel(series, from_zero=True)
                yield Chart(title, [panel], _caption(lines, place), categories=categories)


def _series(line: Line, name: str, place: dict[Entry, float], axes: tuple[Axis, Axis]) -> Series:
    repeats: dict[float, list[Quantity]] = {}
    for entry in sorted(line.entries, key=place.__getitem__):
        repeats.setdefault(place[entry], []).append(entry.results[name])
    means = [mean_of_repeats(values) for values in repeats.values()]
    return Series(curve_of(line.label, list(repeats), means, axes), line.tone)


def _caption(lines: Sequence[Line], place: dict[Entry, float]) -> str:
    places = [[place[entry] for entry in line.entries] for line in lines]
    counts = {xs.count(x) for xs in places for x in xs}
    if counts == {1}:
        return "Bars are ±2u of single measurements, and hold no scatter between repeats."
    count = " to ".join(map(str, dict.fromkeys([min(counts), max(counts)])))
    return f"Means of {count} repeats. Bars are ±2u of the mean, with the scatter between repeats."


def _is_numeric(entries: Sequence[Entry], name: str) -> bool:
    values = [entry.conditions[name] for entry in entries if name in entry.conditions]
    units = {value.unit if isinstance(value, Quantity) else type(value) for value in values}
    return len(units) == 1 and str not in units
