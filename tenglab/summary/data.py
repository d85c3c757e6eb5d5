"""What a run found, as data for scripts."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from tenglab.measurements import EnergyPoint, SkippedPoint
from tenglab.quantity import Quantity
from tenglab.record import Label, Record
from tenglab.summary import agreement
from tenglab.summary.contents import RunContents
from tenglab.summary.selection import results, steps


def summarize(run: RunContents) -> dict[str, Any]:
    """The object that `tenglab show --json` prints, with quantities still as `Quantity`."""
    several = len(run.conditions) > 1
    summary = {
        "status": run.status,
        "error_message": run.error or None,
        "simulated": run.simulated,
        "sample": _finite(run.header.sample),
        "bench_seconds": run.bench_seconds,
        "warnings": run.warnings,
        **_results(run.under("") if several else run),
        "points": [_point(record) for record in run.records if record.kind == EnergyPoint.kind],
        "skipped": [_finite(r.labels) for r in run.records if r.kind == SkippedPoint.kind],
    }
    if several:
        summary["conditions"] = {name: _results(run.under(name)) for name in run.conditions}
    return summary


def _results(run: RunContents) -> dict[str, Any]:
    found, points = results(run), run.all(EnergyPoint)
    best = {"gross": agreement.best_gross(points), "net": agreement.best_net(points)}
    return {
        "results": found,
        "budgets": {name: _budget(quantity) for name, quantity in found.items()},
        "steps": [
            {"key": r.key, "kind": r.kind, "labels": _finite(r.labels), "results": dict(r.results)}
            for records in steps(run).values()
            for r in records
        ],
        "best": {name: point and _best(point) for name, point in best.items()},
        "agreement": asdict(agreement.agreement_of(points)) if points else None,
    }


def _finite(labels: Mapping[str, Label]) -> dict[str, Label | None]:
    """JSON has neither infinity nor NaN."""
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in labels.items()
    }


def _budget(quantity: Quantity) -> list[dict[str, Any]]:
    return [_finite({"cause": cause, "u": u}) for cause, u in quantity.budget()]


def _point(record: Record) -> dict[str, Any]:
    point = EnergyPoint.from_record(record)
    return {
        "circuit": point.circuit,
        "battery": point.battery,
        "measured": point.measured,
        "predicted": point.predicted,
        "closed_form": point.closed_form,
        "between_pulses": point.between_pulses,
        "agrees": point.agrees,
        "counts": point.counts,
        "budgets": {"measured": _budget(point.measured), "predicted": _budget(point.predicted)},
        **({"condition": record.condition} if record.condition else {}),
    }


def _best(point: EnergyPoint) -> dict[str, Any]:
    return {
        "circuit": point.circuit,
        "battery": point.battery,
        "energy": point.measured,
        "power": agreement.gross_power(point),
        "net_power": point.net_power,
    }
