"""Where each cycle's crests lie under the noise, and whether the samples resolve them."""

import numpy as np

from tenglab.analysis.dsp.cycles import Cycles
from tenglab.trace import Floats


def crests(cycles: Cycles, values: Floats) -> tuple[Floats, Floats]:
    """The highest and the lowest value of each cycle."""
    return _tops(cycles, values), -_tops(cycles, -values)


def _tops(cycles: Cycles, values: Floats) -> Floats:
    """Noise lifts the top of a broad crest, so that is averaged; a sharp one is left as it is."""
    tops = cycles.reduce(np.maximum, values)
    width = int(_samples_above(cycles, values, tops - 4 * cycles.noise) / 2)
    if width < 3:
        return tops
    total = np.cumsum(values - values[0])
    smooth = (total[width:] - total[:-width]) / width + values[0]
    smooth = np.pad(smooth, (width - width // 2, width // 2), mode="edge")
    lowered = cycles.reduce(np.maximum, smooth)
    # A drop beyond what noise explains means many sharp crests, as in ringing, not one broad one.
    explained = (np.sqrt(2 * np.log(2 * width)) + 1) * cycles.noise
    return lowered if np.median(tops - lowered) <= explained else tops


def _samples_above(cycles: Cycles, values: Floats, levels: Floats) -> float:
    """How many samples of a typical cycle reach that cycle's level."""
    return float(np.median(cycles.reduce(np.add, values >= cycles.per_sample(levels))))


def sampling_warnings(cycles: Cycles) -> tuple[str, ...]:
    """Say so if the tallest pulses are too narrow for the sample rate."""
    values = cycles.values
    means = cycles.averages(values)
    highs, lows = cycles.reduce(np.maximum, values), cycles.reduce(np.minimum, values)
    if np.median(highs + lows - 2 * means) >= 0:
        width = _samples_above(cycles, values, (highs + means) / 2)
    else:
        width = _samples_above(cycles, -values, -(lows + means) / 2)
    if width >= 3:
        return ()
    return (
        "a pulse has fewer than three samples above half its height, so peaks read low and "
        "integrals are rough; sample faster",
    )
