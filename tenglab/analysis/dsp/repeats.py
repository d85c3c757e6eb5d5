"""Combining repeated readings of one thing."""

from collections.abc import Sequence

import numpy as np

from tenglab.analysis.dsp.samples import excess_scatter
from tenglab.quantity import Quantity, mean_of_independent

SCATTER = "scatter between cycles"


def pooled(readings: Sequence[Quantity], suffix: str = "") -> Quantity:
    """The mean of readings with independent errors, and any scatter that those do not explain."""
    values = np.array([reading.value for reading in readings])
    explained = float(np.mean([reading.u**2 for reading in readings]))
    mean = mean_of_independent(readings, suffix)
    return mean.with_error(excess_scatter(values, explained), SCATTER + suffix)
