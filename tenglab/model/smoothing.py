"""One noisy cycle of 1/C_T as a smooth curve that keeps its corners."""

from operator import itemgetter

import numpy as np

from tenglab.trace import Floats

_HARMONICS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_MAX_SAMPLES = 512
_MAX_ROUNDS = 8
_PATIENCE = 8  # fits without a better one
_WIDTHS = (5, 7, 11, 17, 27)
_AGREEING = 2.5  # standard deviations
_POOR_FIT = 2.0  # times the noise's variance


def smoothed(phase: Floats, elastance: Floats, at: Floats) -> Floats:
    """The curve at the even phases `at`, which run from 0 to 1.

    A few harmonics serve for a crank. A sharp turn, fringing or a bounce would leave ripples in
    them, and is then followed piece by piece.
    """
    group = -(-len(phase) // _MAX_SAMPLES)
    starts = np.arange(0, len(phase), group)
    sizes = np.diff(starts, append=len(phase))
    phase, elastance = (np.add.reduceat(x, starts) / sizes for x in (phase, elastance))
    curve = _by_harmonics(phase, elastance, len(at) - 1)
    noise = _noise(elastance)
    misfit = (np.interp(phase, at, curve) - elastance) / noise
    if len(phase) < 4 * _WIDTHS[-1] or (
        np.mean(misfit**2) < _POOR_FIT and np.abs(misfit).max() < 5
    ):
        return curve
    return _piece_by_piece(phase, elastance, noise, at)


def _noise(elastance: Floats) -> Floats:
    """Of each sample. C_T has the even noise, and 1/C_T has it in proportion to its square."""
    third_differences = np.diff(1 / elastance, 3)
    spread = np.median(np.abs(third_differences)) / 0.6745 / 20**0.5 if len(elastance) > 3 else 0
    return np.asarray(max(float(spread), 1e-4) * elastance**2)


def _piece_by_piece(phase: Floats, elastance: Floats, noise: Floats, at: Floats) -> Floats:
    """At each sample, the widest parabola that agrees with all narrower ones (the ICI rule)."""
    from scipy.interpolate import PchipInterpolator
    from scipy.signal import savgol_coeffs

    best, low, high = elastance, elastance - _AGREEING * noise, elastance + _AGREEING * noise
    for width in _WIDTHS:
        weights = savgol_coeffs(width, 2)
        local = np.convolve(np.pad(elastance, width // 2, mode="wrap"), weights, "valid")
        margin = _AGREEING * noise * np.linalg.norm(weights)
        agrees = (low <= local) & (local <= high)
        best = np.where(agrees, local, best)
        low = np.where(agrees, np.maximum(low, local - margin), np.inf)
        high = np.minimum(high, local + margin)
    around = np.concatenate([phase - 1, phase, phase + 1])
    return np.asarray(PchipInterpolator(around, np.tile(best, 3))(at))


def _by_harmonics(phase: Floats, elastance: Floats, steps: int) -> Floats:
    """Fit a few harmonics, cut off by a floor where the plates touch.

    A filter would round the corner at the touch, where a small load takes most of its energy.
    The Bayesian information criterion picks the number of harmonics, and whether to have a floor.
    """
    count = len(phase)
    waves = np.exp(2j * np.pi * np.outer(phase, np.arange(_HARMONICS[-1] + 1))).conj()
    touching = elastance.min() + 0.02 * np.ptp(elastance)
    fits = []
    for harmonics in (n for n in _HARMONICS if 4 * n <= count):
        basis = np.ascontiguousarray(waves[:, : harmonics + 1]).view(np.float64)
        for guess in (0.0, touching):
            weights, floor, misfit = _fit_with_floor(basis, elastance, guess)
            unknowns = 2 * harmonics + bool(floor)
            fits.append((count * np.log(misfit) + unknowns * np.log(count), weights, floor))
        if min(fits[-_PATIENCE:], key=itemgetter(0)) is not min(fits, key=itemgetter(0)):
            break
    _, weights, floor = min(fits, key=itemgetter(0))
    spectrum = weights.view(np.complex128) * steps / 2
    spectrum[0] *= 2
    position = np.fft.irfft(spectrum, steps)
    return np.maximum(np.append(position, position[0]), floor)


def _fit_with_floor(basis: Floats, values: Floats, guess: float) -> tuple[Floats, float, float]:
    """Least squares for max(floor, basis @ weights): weights, floor and mean square misfit."""
    trust = values**-4.0
    ridge = 1e-10 * trust.sum() * np.eye(basis.shape[1])
    apart = values > guess
    floor = 0.0 if apart.all() else float(np.median(values[~apart]))
    fits = []
    for _ in range(_MAX_ROUNDS):
        weighted = basis[apart].T * trust[apart]
        weights = np.linalg.solve(weighted @ basis[apart] + ridge, weighted @ values[apart])
        position = basis @ weights
        misfit = np.average((np.maximum(position, floor) - values) ** 2, weights=trust)
        fits.append((weights, floor, float(misfit) + 1e-14))
        if not floor or np.array_equal(position > floor, apart) or np.all(position <= floor):
            break
        apart = position > floor
        floor = floor if apart.all() else float(values[~apart].mean())
    return min(fits, key=itemgetter(2))
