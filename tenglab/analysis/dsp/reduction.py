"""Stage 8: the charge of each cycle and of its halves, and what doubtful hum does to a result."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from tenglab.analysis.dsp.baseline import resting_level
from tenglab.analysis.dsp.cycles import Cycles
from tenglab.errors import MeasurementError
from tenglab.quantity import Quantity
from tenglab.result import Result
from tenglab.trace import Floats

HUM_WORTH_A_WARNING = 0.02  # of the main figure
MOSTLY_AT_REST = 0.4  # of the samples

ResultT = TypeVar("ResultT", bound=Result)


def transferred(cycles: Cycles, flow: Floats) -> Floats:
    """The swing of the integral in each cycle.

    Integrated noise wanders, and its extremes would add to the swing. So the even samples say where
    the odd ones are read, and the other way round.
    """
    halves = [flow.copy(), flow.copy()]
    halves[0][1::2] = halves[1][::2] = 0.0
    even, odd = (np.cumsum(half, out=half) for half in halves)
    swings = np.zeros(len(cycles))
    for guide, read in ((even, odd), (odd, even)):
        for sign, extreme in ((1, np.maximum), (-1, np.minimum)):
            hits = np.flatnonzero(guide == cycles.per_sample(cycles.reduce(extreme, guide)))
            swings += sign * read[hits[np.searchsorted(hits, cycles.bounds[::2])]]
    return swings * cycles.trace.dt


def half_charges(cycles: Cycles, flow: Floats) -> tuple[Floats, Floats]:
    """The integral of each half cycle: between a reference's turns, or else of either sign."""
    # With the mean for a baseline they would cancel by construction, so a clear rest is used.
    rest, share = resting_level(
        flow[cycles.bounds[0] : cycles.bounds[-1]][:1_000_000], cycles.noise
    )
    flow = flow - rest * (share > MOSTLY_AT_REST)
    net = cycles.integrals(flow)
    if cycles.turns is None:
        first = transferred(cycles, flow) + np.minimum(net, 0.0)
    else:
        first = replace(cycles, stops=cycles.turns).integrals(flow)
    return first, net - first


def with_hum_uncertainty(
    analyse: Callable[[Cycles], ResultT], cycles: Cycles, headline: str
) -> ResultT:
    """Analyse with a doubtful line and without it, and add each difference to that figure's u."""
    result, hum = analyse(cycles), cycles.hum
    if not (hum and cycles.hum_is_left_in):
        return result
    try:
        others = analyse(cycles.without_hum(hum)).quantities
    except MeasurementError:
        return result  # the line is all the signal, of which the cycles warn
    own, cause = result.quantities, cycles.cause("possible hum")
    shifts = {name: others.get(name, q).value - q.value for name, q in own.items()}
    changes: dict[str, Any] = {
        name: q + Quantity(0.0, q.unit, {cause: shifts[name]})
        for name, q in own.items()
        if shifts[name]
    }
    if abs(shifts[headline]) > HUM_WORTH_A_WARNING * (size := abs(own[headline].value)) > 0:
        changes["warnings"] = (
            *result.warnings,
            f"{headline} would change by {shifts[headline] / size:+.0%} if the line at "
            f"{hum.frequency:g} Hz is hum and not the motion's harmonic, and its uncertainty "
            "includes that; to tell them apart, change the motion's frequency a little",
        )
    return replace(result, **changes)
