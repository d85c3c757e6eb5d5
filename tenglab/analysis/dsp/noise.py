"""How much of a trace is noise, judged without knowing the signal."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tenglab.trace import Floats

MAD_TO_RMS = 1.4826
FILTERED = 1.3
"""How far slow noise must exceed the fast to be more than chance."""
_PIECES, _PIECE_LENGTH, _SEGMENT = 32, 4096, 128
_CLEARLY_LESS = 0.85
_FOURTH_DIFFERENCE_GAIN = 70**0.5
_LOWER_QUARTILE_OF_ABS_NORMAL = 0.3186


def _pieces(values: NDArray[Any]) -> Floats:
    """Stretches from all over a deep record, one to a row."""
    if len(values) <= _PIECES * _PIECE_LENGTH:
        return values[np.newaxis].astype(np.float64)
    starts = np.linspace(0, len(values) - _PIECE_LENGTH, _PIECES).astype(np.intp)
    return np.asarray(values[starts[:, np.newaxis] + np.arange(_PIECE_LENGTH)], dtype=np.float64)


def noise_rms(values: NDArray[Any]) -> float:
    """The rms of the white noise. High differences cancel a smooth signal; pulses are trimmed."""
    pieces = _pieces(values)
    if pieces.shape[1] < 5:
        return 0.0
    white = _trimmed_rms(np.diff(pieces, 4)) / _FOURTH_DIFFERENCE_GAIN
    # Differences take a fast wave for noise, which cannot exceed the whole or the spectrum's floor.
    bounds = (_trimmed_rms(pieces - np.median(pieces)), _spectral_floor(pieces))
    return min((bound for bound in bounds if 0 < bound < _CLEARLY_LESS * white), default=white)


def _spectral_floor(pieces: Floats) -> float:
    """The rms of white noise at the median level of Welch's spectrum; 0 for too few samples."""
    rows, window = pieces.ravel()[: pieces.size // _SEGMENT * _SEGMENT], np.hanning(_SEGMENT)
    if len(rows) < 8 * _SEGMENT:
        return 0.0
    rows = rows.reshape(-1, _SEGMENT)[:: len(rows) // _SEGMENT // _PIECES + 1]
    sizes = np.abs(np.fft.rfft((rows - rows.mean(axis=1, keepdims=True)) * window))
    return float(np.median(np.hypot.reduce(sizes)) / np.sqrt(len(rows) * (window @ window)))


def noise_span(rms: float, count: int) -> float:
    """From the lowest to the highest of `count` samples of noise."""
    return 2 * rms * math.sqrt(2 * math.log(count))


def slow_noise(values: Floats, width: int) -> float:
    """The white noise that would leave as much in means of `width` samples as this noise does.

    A filter in the scope hides noise from `noise_rms`, and makes it average down more slowly.
    The signal must be smooth over five such means.
    """
    if width < 2 or len(values) < 20 * width:
        return noise_rms(values)
    sums = np.cumsum(values - values[0])
    rest = (sums[width:] - sums[:-width]) / width
    for _ in range(4):
        rest = rest[width:] - rest[:-width]
    return _trimmed_rms(rest[:: max(width // 4, 1)]) / _FOURTH_DIFFERENCE_GAIN * math.sqrt(width)


def resting_noise(rest: Floats) -> float:
    """The white noise that would average down as a stretch without signal does."""
    count = len(rest)
    index = np.arange(count) - (count - 1) / 2
    level = rest - rest.mean() - index * (index @ rest) / (index @ index)
    covariances = np.fft.irfft(np.abs(np.fft.rfft(level, 2 * count)) ** 2)[: count // 8] / count
    reach = int(np.argmax(np.append(covariances, 0.0) <= 0))
    total = 2 * float(covariances[:reach].sum()) - float(covariances[0])
    # Taking out the line took some of the slow noise with it.
    slow, fast = math.sqrt(max(total, 0.0) / (1 - 3 * reach / count)), float(rest.std())
    return slow if slow > FILTERED * fast else fast


def _trimmed_rms(values: Floats) -> float:
    sizes = np.abs(values).ravel()
    scale = float(np.quantile(sizes, 0.25)) / _LOWER_QUARTILE_OF_ABS_NORMAL
    for _ in range(3):
        if not 0 < scale < math.inf:
            return 0.0
        # In units of the scale, so that no square overflows or vanishes.
        scale *= float(np.sqrt(np.mean((sizes[sizes <= 4 * scale] / scale) ** 2)))
    return scale


def resolution(values: NDArray[Any]) -> float:
    """The smallest step between two values that occur: one code of the digitiser."""
    steps = np.diff(np.unique(_pieces(values)))
    return float(steps.min()) if steps.size else 0.0
