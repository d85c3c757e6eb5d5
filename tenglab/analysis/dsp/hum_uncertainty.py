"""What a line at the mains frequency does to a result, where it could not be told from signal."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from tenglab.analysis.dsp.cycles import Cycles
from tenglab.errors import MeasurementError
from tenglab.quantity import Quantity
from tenglab.result import Result

_WORTH_A_WARNING = 0.02

ResultT = TypeVar("ResultT", bound=Result)


def with_hum_uncertainty(
    analyse: Callable[[Cycles], ResultT], cycles: Cycles, headline: str
) -> ResultT:
    """Analyse with the line and without it, and add each difference to that figure's budget."""
    result, hum = analyse(cycles), cycles.suspect
    if hum is None:
        return result
    clean = replace(cycles.trace, codes=cycles.values - hum.waveform)
    try:
        others = analyse(replace(cycles, trace=clean)).quantities
    except MeasurementError:
        return result  # the line is all the signal, of which the cycles warn
    cause = cycles.cause("possible hum")
    shifts = {name: others[name].value - q.value for name, q in result.quantities.items()}
    changes: dict[str, Any] = {
        name: q + Quantity(0.0, q.unit, {cause: shifts[name]})
        for name, q in result.quantities.items()
        if shifts[name]
    }
    size = abs(result.quantities[headline].value)
    if abs(shifts[headline]) > _WORTH_A_WARNING * size > 0:
        changes["warnings"] = (
            *result.warnings,
            f"{headline} would change by {shifts[headline] / size:+.0%} if the line at "
            f"{hum.frequency:g} Hz is hum and not the motion's harmonic, and its uncertainty "
            "includes that; to tell them apart, change the motion's frequency a little",
        )
    return replace(result, **changes)
