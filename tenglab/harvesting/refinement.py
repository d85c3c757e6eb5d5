"""Refining a harvester's parts by a few readings, each part within what was known of it.

This is weighted least squares with priors, as an iterated Kalman update. A part's new value keeps
every cause of error, so a prediction from it stays correlated with the readings as it should.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from tenglab.harvesting.prediction import Harvester
from tenglab.quantity import Quantity
from tenglab.trace import Floats

Readings = Callable[[Harvester], list[Quantity]]
"""What the model expects the readings to be."""

_ROUNDS = 12
_WIDENINGS = (1.0, 4.0, 30.0)
_LOOSE = ("switch_capacitance", "diode_capacitance", "reverse_current", "leak_conductance")
_IMPLAUSIBLE = 1e-3
_ROUGH_MODEL = 0.015
_MARK = 1e-9  # of a part's uncertainty: an error of its own, by which the model returns its slope


@dataclass(frozen=True)
class Refinement:
    parts: dict[str, Quantity]
    """By the harvester's field."""
    widening: float
    """By how much the leaks' and junctions' ranges had to grow; infinite if that did not do."""


def refine(
    harvester: Harvester, free: Sequence[str], expected: Readings, measured: Sequence[Quantity]
) -> Refinement:
    """Move the `free` fields until the model gives the readings. None goes below zero."""
    priors = {name: part for name in free if (part := getattr(harvester, name)).u}
    parts = priors
    for widening in _WIDENINGS:
        wide = {n: _widened(p, widening) if n in _LOOSE else p for n, p in priors.items()}
        parts, misfit = _fit(harvester, wide, parts, expected, measured)
        if chdtrc(len(measured), misfit) > _IMPLAUSIBLE:
            return Refinement(parts, widening)
    # The model's shape is not perfect either, so a small misfit is no reason to give up.
    rough = [
        m.with_error(_ROUGH_MODEL * m.value, f"misfit of the model {i}")
        for i, m in enumerate(measured)
    ]
    parts, misfit = _fit(harvester, wide, parts, expected, rough)
    return Refinement(parts, widening if chdtrc(len(rough), misfit) > _IMPLAUSIBLE else math.inf)


def loosely(part: Quantity, usual: float, cause: str) -> Quantity:
    """A junction's capacitance or leakage varies by its own size between parts, whatever is stated.

    One that the bench file leaves out is taken as absent, but could be of the `usual` size.
    """
    spread = max(part.value, 0.0) or usual
    return part.with_error(math.sqrt(max(spread**2 - part.u**2, 0.0)), f"spread of {cause}")


def error_matrix(quantities: Sequence[Quantity]) -> Floats:
    """A row for each quantity and a column for each cause."""
    causes = list(dict.fromkeys(cause for q in quantities for cause in q.errors))
    return np.array([[q.errors.get(cause, 0.0) for cause in causes] for q in quantities])


def _widened(part: Quantity, factor: float) -> Quantity:
    return replace(part, errors={cause: factor * error for cause, error in part.errors.items()})


def _fit(
    harvester: Harvester,
    priors: Mapping[str, Quantity],
    start: Mapping[str, Quantity],
    expected: Readings,
    measured: Sequence[Quantity],
) -> tuple[dict[str, Quantity], float]:
    """The parts, and χ²."""
    parts, misfit = dict(start), 0.0
    for round_ in range(_ROUNDS):
        marks = {name: _MARK * prior.u for name, prior in priors.items()}
        trial = {
            n: replace(p, value=parts[n].value).with_error(marks[n], n) for n, p in priors.items()
        }
        model = expected(harvester.changed(trial))
        slopes = np.array([[m.errors.get(n, 0.0) / marks[n] for n in priors] for m in model])
        back = slopes @ np.array([prior.value - parts[n].value for n, prior in priors.items()])
        gaps = [
            reading - value.without_errors(*priors) - float(shift)
            for reading, value, shift in zip(measured, model, back, strict=True)
        ]
        before, (parts, misfit) = parts, _update(priors, gaps)
        if round_ >= _ROUNDS // 2:  # at a corner of the model, whole steps would go to and fro
            parts = {n: replace(p, value=(p.value + before[n].value) / 2) for n, p in parts.items()}
        moves = np.array([part.value - before[name].value for name, part in parts.items()])
        if all(abs(m) <= r.u for m, r in zip(slopes @ moves, measured, strict=True)):
            break
    return parts, misfit


def _update(
    priors: Mapping[str, Quantity], gaps: list[Quantity]
) -> tuple[dict[str, Quantity], float]:
    """The linear step. A part that would go below zero is held there, as if read to be so."""
    parts = list(priors.values())
    pinned: list[Quantity] = []
    while True:
        errors = error_matrix([*gaps, *pinned, *parts])
        count = len(gaps) + len(pinned)
        sizes = np.maximum(np.linalg.norm(errors[:count], axis=1), 1e-300)
        scaled = errors[:count] / sizes[:, None]
        inverse = np.linalg.pinv(scaled @ scaled.T, hermitian=True) / np.outer(sizes, sizes)
        gains = -errors[count:] @ errors[:count].T @ inverse
        values = np.array([gap.value for gap in (*gaps, *pinned)])
        if not pinned:
            unpinned = gains
        moved = np.array([part.value for part in parts]) + gains @ values
        sigmas = moved / np.array([part.u for part in parts])
        if not len(parts) or sigmas.min() > -1e-6:
            break
        pinned.append(-parts[int(sigmas.argmin())])
    refined = {}
    for name, part, row, value in zip(priors, parts, unpinned, moved, strict=True):
        for gain, gap in zip(row, gaps, strict=True):
            part = part + (gap * float(gain)).with_unit(part.unit)
        refined[name] = replace(part, value=max(float(value), 0.0))
    return refined, float(values @ inverse @ values)
