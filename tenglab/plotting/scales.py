"""The prefix, the label and the ticks of an axis."""

import math
import re
from collections.abc import Sequence

import numpy as np
from matplotlib.axis import Axis as PlotAxis
from matplotlib.ticker import EngFormatter, MaxNLocator, NullFormatter

from tenglab.trace import Axis, Floats
from tenglab.units import si_prefix


class Scale:
    """The prefix in which an axis shows its values. A logarithmic one has them on its ticks."""

    def __init__(self, axis: Axis, arrays: Sequence[Floats]) -> None:
        values = np.concatenate(arrays)
        values = values[np.isfinite(values)]
        self._log = axis.log and bool((values > 0).any())
        largest = 0.0 if self._log else float(np.abs(values).max(initial=0.0))
        self.divisor, unit = si_prefix(largest, axis.unit)
        if largest and not 1e-3 <= largest / self.divisor < 1e6:
            exponent = math.floor(math.log10(largest))
            self.divisor, unit = 10.0**exponent, f"1e{exponent} {axis.unit}".strip()
        self.label = printable(f"{axis.label} ({unit})" if unit else axis.label)
        positive = values[values > 0]
        self._narrow = self._log and positive.max() < 10 * positive.min()

    def apply(self, axis: PlotAxis, ticks: int) -> None:
        if self._log:
            axis.axes.set(**{"xscale" if axis is axis.axes.xaxis else "yscale": "log"})
            axis.set_major_formatter(EngFormatter(sep=""))
            axis.set_minor_formatter(NullFormatter())
        if self._narrow or not self._log:
            axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))


def shortened(label: str, most: int = 42) -> str:
    """In the middle, since names of samples tend to differ at their ends."""
    head = most // 2 + 1
    return printable(label if len(label) <= most else f"{label[:head]}…{label[head + 1 - most :]}")


def printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", text)
