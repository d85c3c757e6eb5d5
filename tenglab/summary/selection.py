"""Which of a run's records are its results, and the words that every output uses for them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TypeVar

from tenglab.measurements import (
    Capacitance,
    EnergyPoint,
    Flips,
    Inductor,
    OpenCircuitVoltage,
    SkippedPoint,
    place_of,
)
from tenglab.quantity import Quantity
from tenglab.record import GIVEN, Record
from tenglab.summary import agreement
from tenglab.summary.contents import RunContents
from tenglab.units import format_value

TENG_KINDS = (Capacitance.kind, OpenCircuitVoltage.kind, Inductor.kind)
POINT_KINDS = (EnergyPoint.kind, SkippedPoint.kind)
SAMPLE_UNITS = {"area": "m²", "force": "N", "humidity": "%", "temperature": "°C"}
SIMULATED_NOTICE = "SIMULATED: these numbers come from the simulated bench, not from a real TENG."

_SUPPORTING_KINDS = ("calibration", "check", "channel-match", "drift", "trace")
_INPUTS = dict(
    zip(TENG_KINDS, ("capacitances", "open-circuit voltage", "inductor's values"), strict=True)
)

Contents = TypeVar("Contents", bound=RunContents)


def views(run: Contents) -> dict[str, Contents]:
    """The run under each of its conditions, or whole under the empty name."""
    return {name: run.under(name) for name in run.conditions} or {"": run}


def supporting_records(run: RunContents) -> list[Record]:
    """Calibrations and checks, which back the results without being any."""
    return [record for record in run.records if _is_supporting(record)]


def main_records(run: RunContents) -> list[Record]:
    """The TENG's latest parameters, then every result that is the only one of its kind."""
    latest = {record.kind: record for record in run.records if not _is_supporting(record)}
    repeated = steps(run)
    others = (kind for kind in latest if kind not in (*TENG_KINDS, *POINT_KINDS, *repeated))
    return [latest[kind] for kind in (*TENG_KINDS, *others) if kind in latest]


def steps(run: RunContents) -> dict[str, list[Record]]:
    """By kind, the results of which the run has several, such as loads or circuits' flips."""
    counts = Counter(record.kind for record in run.records if not _is_supporting(record))
    several = (kind for kind, count in counts.items() if count > 1 or kind == Flips.kind)
    kinds = (kind for kind in several if kind not in TENG_KINDS + POINT_KINDS)
    return {kind: [record for record in run.records if record.kind == kind] for kind in kinds}


def results(run: RunContents) -> dict[str, Quantity]:
    """The main records' quantities. A name that is taken gets its record's kind in front."""
    found: dict[str, Quantity] = {}
    for record in main_records(run):
        for name, quantity in record.results.items():
            found[f"{record.kind}.{name}" if name in found else name] = quantity
    return found


def contributors(quantity: Quantity, most: int = 2) -> str:
    """The largest causes of uncertainty, each with its share of the variance."""
    shares = [(cause, (u / quantity.u) ** 2) for cause, u in quantity.budget()[:most]]
    told = (f"{cause} ({share:.0%})" for cause, share in shares if share >= shares[0][1] / 20)
    return "; ".join(told)


def source_of(record: Record) -> str:
    """Where a result is from that the run did not measure; empty for one that it did."""
    return str(record.raw.settings.get(GIVEN, ""))


def not_measured(run: RunContents) -> Iterator[str]:
    for record in main_records(run):
        if source := source_of(record):
            what = _INPUTS.get(record.kind, f"{record.kind} result")
            yield f"The {what} came from {source}, not from this run."


def reference_notes(run: RunContents) -> Iterator[str]:
    """Agreement means less where the prediction leans on readings of the same circuit."""
    for flips in run.all(Flips):
        if flips.quantities:
            yield (
                f"{flips.circuit.upper()}'s prediction uses its flips, as measured from its charge "
                f"into {flips.batteries}."
            )


def status_text(run: RunContents) -> str:
    if run.status == "complete":
        return "complete"
    if run.ended is None:
        return "interrupted, or still going"
    return f"{run.status} ({run.error})" if run.error else run.status


def sample_facts(run: RunContents) -> dict[str, str]:
    facts = {}
    for name, value in run.header.sample.items():
        if isinstance(value, str):
            facts[name] = value
        elif name == "area":
            facts[name] = format_value(value * 1e4, "cm²")
        else:
            facts[name] = format_value(value, SAMPLE_UNITS.get(name, ""))
    return facts


def best_text(points: Sequence[EnergyPoint], *, net: bool) -> tuple[str, str]:
    """Which point is best, and what it gives."""
    best = agreement.best_net(points) if net else agreement.best_gross(points)
    if best is None:
        return "None", "no point has power to spare" if net else "no point charges the battery"
    gross = f"{agreement.gross_power(best)}, or {best.measured} per cycle"
    detail = (f"{best.net_power} net" if net else gross, agreement.caveat(best, points))
    return place_of(best.circuit, best.battery), "; ".join(filter(None, detail))


def _is_supporting(record: Record) -> bool:
    return record.kind.startswith(_SUPPORTING_KINDS)


def origin_of(simulated: bool) -> str:
    return "SIMULATED" if simulated else "measured"


def step_name(record: Record) -> str:
    """One of several steps of a kind. A point of an endurance test goes by its cycle count."""
    if record.kind == "endurance-point":
        return f"after {record.labels['cycles']:.0f} cycles"
    return record.key.replace(f" ({record.condition})", "")
