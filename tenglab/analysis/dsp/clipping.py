"""Whether a trace ran into the limit of its input."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tenglab.analysis.dsp.noise import noise_rms, resolution
from tenglab.trace import Trace
from tenglab.units import format_value

_BAND = 0.05
"""The share of the span that counts as near an extreme, or near zero."""
_FINE_LEVELS = 2000
"""With more levels than this in the span, peaks do not share a value by chance."""
_REMEDY = "peaks, charge and energy read low; record again on a wider range or through a divider"


def clipping_warning(trace: Trace) -> str | None:
    """Say so if samples lie on the rails or, where the source names none, pile up at an extreme.

    Args:
        trace: Any recorded channel.
    """
    if trace.clipped:
        return f"{trace.name} is clipped: {trace.clipped} samples are out of range, so {_REMEDY}"
    if len(trace) < 16:
        return None
    low, high = float(trace.codes.min()), float(trace.codes.max())
    for extreme in (high, low):
        level = extreme * trace.scale + trace.offset
        # A rectified output, or an empty capacitor, rests flat at zero.
        if abs(level) <= _BAND * abs((high - low) * trace.scale):
            continue
        if count := _flat_samples(trace.codes, extreme, high - low):
            where = format_value(level, trace.unit)
            return f"{trace.name} is clipped: {count} samples lie flat at {where}, so {_REMEDY}"
    return None


def _flat_samples(codes: NDArray[Any], extreme: float, span: float) -> int:
    """How many samples are cut off at `extreme`; zero where it is a natural peak or plateau."""
    flat = codes == extreme
    count = int(np.count_nonzero(flat))
    if count < 3 or not span:
        return 0
    near = (codes >= extreme - 2 * _BAND * span) & (codes <= extreme + 2 * _BAND * span) & ~flat
    depths = np.abs(codes[near].astype(np.float64) - extreme) / span
    levels, counts = np.unique(depths.round(9), return_counts=True)
    rival = counts[:3].max(initial=1)  # the commonest of the next three values down
    step = resolution(codes)
    in_a_row = bool(np.any(flat[2:] & flat[1:-1] & flat[:-2]))
    fine = span > _FINE_LEVELS * step
    alone = fine and (len(levels) < 3 or levels[2] * span > 20 * step)
    piled_up = count >= 3 * rival if alone else (in_a_row or fine) and count >= 4 * rival + 4
    # Noise would have spread a true plateau over several values.
    noisy = piled_up and _is_noisy(codes[~flat], max(0.45 * step, 1e-5 * span))
    staircase = len(counts) and counts.max() > 4 * np.median(counts) + 2
    cut_off = in_a_row and not staircase and _arrives_steeply(depths)
    return count if piled_up and (noisy or cut_off) else 0


def _is_noisy(codes: NDArray[Any], least: float) -> bool:
    """Noise is as rough on every second sample as on each; smooth pulses are far rougher."""
    noise = noise_rms(codes)
    return noise > least and noise_rms(codes[::2]) < 3 * noise


def _arrives_steeply(depths: NDArray[np.float64]) -> bool:
    """A signal that levels off by itself lingers just under its top; a clipped one does not."""
    inner = depths[depths < _BAND]
    return bool(0 < len(inner) < 1.7 * (len(depths) - len(inner)) and inner.mean() > 0.4 * _BAND)
