"""What a run found, as lines for people."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from tenglab.aligned import aligned
from tenglab.measurements import EnergyPoint, SkippedPoint, place_of
from tenglab.summary import agreement
from tenglab.summary.contents import RunContents
from tenglab.summary.selection import (
    SIMULATED_NOTICE,
    best_text,
    contributors,
    not_measured,
    reference_notes,
    results,
    sample_facts,
    status_text,
    step_name,
    steps,
    views,
)
from tenglab.units import format_value

_LISTED_STEPS = 15


def summary_lines(run: RunContents) -> Iterator[str]:
    """The readable summary, without the warnings."""
    time = f", {run.bench_seconds:.0f} s on the bench" if run.bench_seconds else ""
    yield f"{run.path}: {status_text(run)}{time}"
    if run.simulated:
        yield SIMULATED_NOTICE
    if facts := sample_facts(run):
        yield "Sample: " + ", ".join(facts.values())
    for condition, view in views(run).items():
        if condition:
            yield from ("", f"At {condition}")
        yield from _result_lines(view)
        yield from not_measured(view)
        yield from _step_lines(view)
        yield from _energy_lines(view)
    if not run.records:
        yield "It holds no results."
    if run.status != "complete":
        yield from ("", f"The run is unfinished; `{resume_command(run.path)}` carries on with it.")


def resume_command(path: Path) -> str:
    """Double quotes keep spaces and brackets in cmd, PowerShell and POSIX shells alike."""
    plain = re.fullmatch(r"[\w.:/\\-]+", str(path))
    return f"tenglab resume {path}" if plain else f'tenglab resume "{path}"'


def point_lines(run: RunContents) -> Iterator[str]:
    for condition, view in views(run).items():
        rows = [
            (
                place_of(point.circuit, point.battery),
                str(point.measured),
                str(point.predicted),
                f"{agreement.sigmas(point):+.1f}u",
                "yes" if point.agrees else "no",
            )
            for point in view.all(EnergyPoint)
        ]
        if rows:
            yield from _table([(condition, "measured", "predicted", "apart", "agree"), *rows])


def budget_lines(run: RunContents) -> Iterator[str]:
    for condition, view in views(run).items():
        for name, quantity in results(view).items():
            rows = [
                (f"  {c}", format_value(float(f"{u:.2g}"), quantity.unit))
                for c, u in quantity.budget()
            ]
            yield from _table(
                [(f"{name} at {condition}" if condition else name, str(quantity)), *rows]
            )


def _result_lines(run: RunContents) -> Iterator[str]:
    rows = [
        (name, str(quantity), contributors(quantity)) for name, quantity in results(run).items()
    ]
    if rows:
        yield from _table([("result", "value(u)", "largest shares of u²"), *rows])


def _step_lines(run: RunContents) -> Iterator[str]:
    for kind, records in steps(run).items():
        names = list(dict.fromkeys(name for record in records for name in record.results))[:4]
        rows = [[step_name(r), *(str(r.results.get(name, "")) for name in names)] for r in records]
        if len(rows) > _LISTED_STEPS:
            rows[3:-3] = [[f"({len(rows) - 6} more)", *[""] * len(names)]]
        yield from _table([[kind, *names], *rows])


def _energy_lines(run: RunContents) -> Iterator[str]:
    if points := run.all(EnergyPoint):
        rows = [("best of", "measured", "predicted", "agree", "largest share of their gap's u²")]
        for sweep in agreement.by_circuit(points).values():
            best = agreement.best_gross(sweep) or sweep[0]
            agreeing = agreement.count_agreeing(sweep)
            energies = str(best.measured), str(best.predicted)
            place = place_of(best.circuit, best.battery)
            rows.append(
                (place, *energies, agreeing, contributors(best.measured - best.predicted, 1))
            )
        yield from _table(rows)
        yield from ("", agreement.agreement_of(points).text, *reference_notes(run))
        yield "Most power into the battery: " + ", ".join(best_text(points, net=False))
        yield "Best net of control power:   " + ", ".join(best_text(points, net=True))
    for point in run.all(SkippedPoint):
        yield f"Skipped {place_of(point.circuit, point.battery)}: {point.reason}"


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    return ["", *aligned(rows)]
