"""`tenglab fit`."""

from pathlib import Path
from typing import Any

import click

from tenglab.circuits import Circuit
from tenglab.cli.options import FILE, CircuitName, Value, condition_option, json_option
from tenglab.cli.output import origin, print_json, print_table, print_warnings, say
from tenglab.errors import InputError, MeasurementError
from tenglab.harvesting.loss_fit import Explanation, Suspect, explain
from tenglab.harvesting.stored_harvesters import caveats, stored_harvesters, under_one_motion
from tenglab.measurements import EnergyPoint, Flips
from tenglab.store import open_run
from tenglab.units import format_value


@click.command()
@click.argument("run_file", metavar="RUN", type=FILE)
@click.option("--circuit", "circuits", type=CircuitName(), multiple=True, help="[default: all]")
@click.option("--battery", type=Value("V"), help="Split the losses here.  [default: the best]")
@condition_option
@json_option
def fit(
    run_file: Path,
    circuits: tuple[Circuit, ...],
    battery: float | None,
    condition: str | None,
    as_json: bool,
) -> None:
    """Explain an energy sweep by fitting the circuit's losses."""
    run = under_one_motion(open_run(run_file), condition)
    points = [p for p in run.all(EnergyPoint) if not circuits or p.circuit in circuits]
    if not points:
        raise InputError(f"{run_file} has no such energy sweep; `tenglab run energy` takes one")
    explanations, skipped = [], []
    refined = stored_harvesters(run)
    flipped = {flips.circuit for flips in run.all(Flips) if flips.quantities}
    for circuit, harvester in stored_harvesters(run, flips=False).items():
        if sweep := [point for point in points if point.circuit == circuit]:
            try:
                measured = refined[circuit] if circuit in flipped else None
                explanations.append(explain(harvester, sweep, battery, measured))
            except MeasurementError as error:
                skipped.append(str(error))
    if not explanations:
        raise MeasurementError(skipped[0] if skipped else "the run lacks its inductor; measure it")
    warnings = [*caveats(run), *skipped, *(text for e in explanations for text in e.warnings)]
    if as_json:
        fits = [_explanation_json(explanation) for explanation in explanations]
        print_json({"simulated": run.simulated, "circuits": fits, "warnings": warnings})
        return
    for explanation in explanations:
        _print_explanation(explanation)
    print_warnings(warnings)


def _explanation_json(result: Explanation) -> dict[str, Any]:
    return {
        **result.labels,
        "combinations": [vars(combination) for combination in result.combinations],
        "suspects": [vars(suspect) for suspect in result.suspects],
        "budget": {**result.budget.labels, **result.budget.quantities},
        "costs": dict(result.costs),
    }


def _print_explanation(result: Explanation) -> None:
    verdict = "account" if result.agrees else "DO NOT account"
    heading = f"{Circuit(result.circuit).label}, {result.points} points{origin(result.simulated)}"
    say(f"{heading}: the bench file's parts {verdict} for the sweep.")
    combinations = [(c.name, c.fitted, c.expected, c.meaning) for c in result.combinations]
    alone = [(s.name, s.fitted or "-", s.given or "-", _says(s, result)) for s in result.suspects]
    parts = f"with the fitted {result.budget.fitted}" if result.budget.fitted else ""
    print_table(
        [
            ("The sweep fixes", "fitted", "expected", ""),
            *combinations,
            ("", "", "", ""),
            ("Each alone, the rest as given", "fitted", "given", ""),
            *alone,
            ("", "", "", ""),
            (f"Per cycle at {format_value(result.budget.battery, 'V')}", "", "", parts),
            *((name, energy, "", "") for name, energy in result.budget.quantities.items()),
            ("", "", "", ""),
            ("Won by removing one loss alone", "", "", ""),
            *((name, energy, "", "") for name, energy in result.costs.items()),
        ]
    )
    say()


def _says(suspect: Suspect, result: Explanation) -> str:
    if not suspect.suffices:
        return "cannot explain the sweep alone"
    if not result.agrees:
        return "would explain the sweep"
    return "" if suspect.fitted else "the sweep cannot tell"
