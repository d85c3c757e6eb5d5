"""Combining repeated readings of one thing."""

from collections.abc import Sequence

import numpy as np

from tenglab.analysis.dsp.samples import excess_scatter
from tenglab.causes import fingerprint, owned
from tenglab.quantity import Quantity, mean_of_independent

SCATTER = "scatter between cycles"


def pooled(readings: Sequence[Quantity], suffix: str = "") -> Quantity:
    """The mean of readings with independent errors, and any scatter that those do not explain."""
    values = np.array([reading.value for reading in readings])
    explained = float(np.mean([reading.u**2 for reading in readings]))
    mean = mean_of_independent(readings, suffix)
    return mean.with_error(excess_scatter(values, explained), SCATTER + suffix)


def mean_of_repeats(repeats: Sequence[Quantity]) -> Quantity:
    """The mean of whole measurements, which may share errors such as a resistor's tolerance.

    Shared errors stay as they are. The rest of u is the standard error of the values, but no less
    than the repeats' own noise would give, since two or three can agree by chance.
    """
    mean = sum(repeats[1:], repeats[0]) / len(repeats)
    if len(repeats) < 2:
        return mean
    shared = set.intersection(*(set(repeat.errors) for repeat in repeats))
    observed = float(np.var([repeat.value for repeat in repeats], ddof=1)) / len(repeats)
    excess = observed - mean.without_errors(*shared).u ** 2
    cause = owned("scatter between repeats", fingerprint(repeat.value for repeat in repeats))
    return mean.with_error(max(excess, 0.0) ** 0.5, cause)
