"""Fitting an exponential to the staircase with which a TENG charges a capacitor.

The stairs are no noise: they repeat with the motion, and shrink with the charge that is still to
come. They enter as harmonics whose likely size is known, so that a slow meter that aliases them
gets the uncertainty that this costs, and a fast one loses nothing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tenglab.quantity import Quantity
from tenglab.trace import Floats

_RIPPLE = (0.15, 0.14, 0.06, 0.05, 0.03, 0.03)  # each harmonic of the motion, in stairs
_STAIR_SHAPE_U = 0.25  # of the correction for the stairs' mean, which depends on the motion
_SAG_U = 0.06  # how far a dwell or a lopsided stroke moves the mean, in sags
_APERTURE = 0.02  # seconds for which a slow meter integrates, at least
_NOISES = np.geomspace(1 / 30, 3, 9)
_ROUGHNESSES = (0.004, 0.015, 0.05, 0.15, 0.45)  # what the harmonics miss, in stairs
_WALKS = (0.001, 0.003, 0.01, 0.03)  # how far the motor runs early or late, of the record's length
_WALK_MODES = 16
_STEADY_ODDS = 6.0  # in favour of a steady motor, as −2·ln


@dataclass(frozen=True)
class Exponential:
    """`end − rise·exp(−rate·t)`."""

    end: float
    rise: float
    rate: float

    def __call__(self, times: Floats) -> Floats:
        return np.asarray(self.end - self.rise * np.exp(-self.rate * times))

    def jacobian(self, times: Floats) -> Floats:
        decay = np.exp(-self.rate * times)
        return np.stack([np.ones_like(times), -decay, self.rise * times * decay])


@dataclass(frozen=True)
class Bridge:
    """What shapes the stairs."""

    beta: float
    drop: float
    """Of both conducting diodes."""
    loading: float
    """V_sat over the curve's end."""
    share: float
    """Of the way to V_sat that one stair climbs: (C_min + C_max)/C. Zero where unknown."""
    frequency: float | None
    resistive: float
    """The factor in `loading` that is owed to a resistance, and not to a steady current."""


@dataclass(frozen=True)
class Stairs:
    """The staircase under a fitted curve, at each reading."""

    height: Floats
    lead: Floats
    """How far the mean over a stair lies above the exponential."""
    frequency: float | None
    sag: float
    """The share of the voltage that leaks away during one stair."""

    @classmethod
    def under(cls, curve: Exponential, times: Floats, bridge: Bridge) -> "Stairs":
        grid, step = np.linspace(0, min(times[-1], 10 / curve.rate), 150, retstep=True)
        volts, v_sat = curve(grid), curve.end * bridge.loading
        height = bridge.share * np.maximum(v_sat - volts, 1e-6 * abs(v_sat))
        fullness = (volts + bridge.drop) / (v_sat + bridge.drop)
        lead = height * (_arrival(fullness, bridge.beta) - 0.5)
        # The leak drains the mean voltage, so it works on the lead too.
        growth = np.exp(curve.rate * grid)
        drained = (np.cumsum(lead * growth) - (lead * growth + lead[0]) / 2) * step / growth
        lead -= curve.rate * (1 - 1 / bridge.resistive) * drained
        return cls(
            np.interp(times, grid, height),
            np.interp(times, grid, lead),
            bridge.frequency if bridge.share else None,
            bridge.share * (bridge.loading - 1),
        )


@dataclass(frozen=True)
class ChargingFit:
    curve: Exponential
    lead: Floats
    """Of the stairs' mean over `curve`, at each reading."""
    end: Quantity
    rate: Quantity
    drift: float
    """How far the end would move if the TENG's charge were allowed to drift; 0 without evidence."""


def rough_fit(times: Floats, volts: Floats) -> Exponential:
    """Plain least squares, by a scan over the rate that cannot fail to converge."""
    rates = np.geomspace(0.01, 300, 28) / times[-1]
    centred = volts - volts.mean()
    for _ in range(4):
        decays = np.exp(-np.outer(rates, times))
        means = decays.mean(axis=1)
        decays -= means[:, None]
        products, powers = decays @ centred, np.sum(decays**2, axis=1)
        best = int(np.argmax(products**2 / powers))
        rise = -products[best] / powers[best]
        curve = Exponential(volts.mean() + rise * means[best], rise, float(rates[best]))
        rates = np.geomspace(rates[max(best - 1, 0)], rates[min(best + 1, len(rates) - 1)], 11)
    return curve


def ripple_frequency(times: Floats, residuals: Floats, nominal: float | None) -> float | None:
    """The strongest line in the residuals, near twice `nominal` if given, where it stands out."""
    if len(times) < 24:
        return None
    if nominal:
        span = 0.06 * nominal
        count = min(round(16 * span * times[-1]) + 3, 400)
        lines = 2 * nominal + np.linspace(-span, span, count)
        power = np.abs(np.exp(-2j * np.pi * np.outer(lines, times)) @ residuals) ** 2
    else:
        even = np.interp(np.linspace(0, times[-1], len(times)), times, residuals)
        lines = np.fft.rfftfreq(16 * len(even), times[-1] / (len(even) - 1))
        power = np.abs(np.fft.rfft(even, 16 * len(even))) ** 2 * (lines > 4 / times[-1])
        # An unsteady motor leaves slow residuals, whose power falls as the frequency squared.
        levelled, slow = power * lines**2, abs(lines * times[-1] - 8) < 4
        power *= levelled > 20 * np.median(levelled[slow])
    stands_out = power.max() > (6 if nominal else 5 + math.log(len(times))) * (
        residuals @ residuals
    )
    return float(lines[power.argmax()]) if stands_out else None


def _arrival(fullness: Floats, beta: float) -> Floats:
    """How long before a half cycle's end its charge arrives on average, in half cycles.

    It is a half on an empty capacitor, and falls to nothing on a full one, into which the bridge
    conducts only at the very end of the stroke. The motion is taken as a sine.
    """
    grid = 1 - np.linspace(1, 0.02, 16)[:, None] ** 2
    gap = np.sin(np.pi / 2 * (np.arange(48) + 0.5) / 48) ** 2
    level, elastance = grid / (1 + beta), 1 + (beta - 1) * gap  # in V_oc and 1/C_max
    low, high = level, (1 - level) / beta
    parting = np.maximum((gap - level) / elastance, low) - low
    closing = high - np.minimum((gap + level) / elastance, high)
    share = ((parting + closing) / (2 * (high - low))).mean(axis=1)
    return np.asarray(np.interp(fullness, grid[:, 0], share))


def fit_charging(
    times: Floats, volts: Floats, start: Exponential, stairs_of: Callable[[Exponential], Stairs]
) -> ChargingFit:
    """Generalised least squares, averaged over the levels of noise that the readings allow."""
    curve = start
    for _ in range(2):
        curve = rough_fit(times, volts - stairs_of(curve).lead)
    stairs = stairs_of(curve)
    effects = _effects(times, stairs)
    rest = volts - stairs.lead - curve(times)
    variances = _likely_variances(curve.jacobian(times), effects, rest, stairs.height, curve.rise)
    weights = variances[0][1]
    for _ in range(3):
        step = _solve(curve.jacobian(times), effects, rest, weights)[0]
        rate = curve.rate * math.exp(np.clip(step[2] / curve.rate, -0.5, 0.5))
        curve = Exponential(curve.end + step[0], curve.rise + step[1], rate)
        rest = volts - stairs_of(curve).lead - curve(times)
    jacobian = curve.jacobian(times)
    covariance = sum(p * _solve(jacobian, effects, rest, v)[1] for p, v in variances)
    step, wider, _, _ = _solve(np.vstack([jacobian, times / times[-1]]), effects, rest, weights)
    slow = _slow_misfit(np.vstack([jacobian, times / times[-1]]), effects, rest, weights)
    drifts = abs(step[3]) > (4.5 + 40 / len(times)) * math.sqrt(wider[3, 3] * slow)
    covariance = np.asarray(covariance) * _slow_misfit(jacobian, effects, rest, weights)
    wavering = _wavering_covariance(curve, times, effects, rest, weights)
    covariance = max(covariance, wavering, key=lambda matrix: matrix[0, 0])
    u_end = math.sqrt(covariance[0, 0])
    shared = covariance[0, 2] / u_end
    own = math.sqrt(max(covariance[2, 2] - shared**2, 0.0))
    ripple = abs(curve.end * stairs.sag) * (_SAG_U + stairs.sag / 4)
    level, bend = "fit of the charging curve", "fit of the charging curve's time constant"
    return ChargingFit(
        curve,
        stairs.lead,
        Quantity(float(curve.end), "V", {level: u_end}).with_error(ripple, "shape of the ripple"),
        Quantity(curve.rate, "1/s", {level: float(shared), bend: own}),
        float(step[0]) if drifts else 0.0,
    )


def _effects(times: Floats, stairs: Stairs) -> Floats:
    """Rows that the readings hold in unknown amounts, each scaled to its likely size."""
    rows = [_STAIR_SHAPE_U * stairs.lead]
    if stairs.frequency:
        # The stairs change shape and phase as the capacitor fills.
        progress = 1 - 2 * np.sqrt(stairs.height / stairs.height.max())
        progress = 2 * (progress - progress.min()) / (np.ptp(progress) or 1.0) - 1
        slow = times[-1] / len(times) > _APERTURE
        for harmonic, size in enumerate(_RIPPLE, 1):
            if slow:
                size *= max(abs(np.sinc(harmonic * stairs.frequency * _APERTURE)), 0.2)
            wave = size * stairs.height * np.exp(2j * np.pi * harmonic * stairs.frequency * times)
            for envelope in (1.0, 0.5 * progress, 0.2 * (2 * progress**2 - 1)):
                rows += [envelope * wave.real, envelope * wave.imag]
    return np.array(rows)


def _wavering_covariance(
    curve: Exponential, times: Floats, effects: Floats, rest: Floats, variance: Floats
) -> Floats:
    """What an unsteady motor would make of the fit, as far as the readings show one.

    Its timing errors add up, so that the curve runs early or late by a random walk.
    """
    jacobian, orders = curve.jacobian(times), np.pi * (np.arange(_WALK_MODES)[:, None] + 0.5)
    slope = curve.rise * curve.rate * np.exp(-curve.rate * times)
    walk = math.sqrt(2) * np.sin(orders * times / times[-1]) / orders * slope * times[-1]
    steady = _solve(jacobian, effects, rest, variance)
    fits = [_solve(jacobian, np.vstack([effects, size * walk]), rest, variance) for size in _WALKS]
    costs = np.array([steady[2] - _STEADY_ODDS, *(fit[2] for fit in fits)])
    odds = np.exp((costs.min() - costs) / 2)
    spreads = [covariance + np.outer(step, step) for step, covariance, _, _ in fits]
    return np.tensordot(odds[1:] / odds.sum(), spreads, axes=1)


def _solve(
    jacobian: Floats, effects: Floats, rest: Floats, variance: Floats
) -> tuple[Floats, Floats, float, Floats]:
    """The step, its covariance, −2·ln of the evidence, and the weighted residuals."""
    weights, free = 1 / np.sqrt(variance), len(jacobian)
    design, target = np.vstack([jacobian, effects]) * weights, rest * weights
    normal = design @ design.T + np.diag([0.0] * free + [1.0] * len(effects))
    scale = 1 / np.sqrt(np.diag(normal))
    normal = normal * np.outer(scale, scale) + 1e-13 * np.eye(len(scale))
    inverse = np.linalg.inv(normal) * np.outer(scale, scale)
    solution = inverse @ (design @ target)
    residuals = target - solution @ design
    cost = residuals @ residuals + solution[free:] @ solution[free:] + np.log(variance).sum()
    cost += np.linalg.slogdet(normal)[1] - 2 * np.log(scale).sum()
    return solution[:free], inverse[:free, :free], float(cost), residuals


def _likely_variances(
    jacobian: Floats, effects: Floats, rest: Floats, height: Floats, rise: float
) -> list[tuple[float, Floats]]:
    """The readings' variances that deserve belief, each with its probability, likeliest first."""
    scatter = max(float(rest.std()), 1e-6 * abs(rise))
    noises = _NOISES * scatter
    for _ in range(2):
        grid = [(noise, rough) for noise in noises for rough in _ROUGHNESSES]
        options = [noise**2 + (rough * height) ** 2 for noise, rough in grid]
        costs = np.array([_solve(jacobian, effects, rest, option)[2] for option in options])
        if len(rest) < 40:
            break
        noises = grid[int(costs.argmin())][0] * np.array([0.75, 0.87, 1.0, 1.15, 1.33])
    odds = np.exp((costs.min() - costs) / 2)
    likely = [int(i) for i in np.argsort(costs) if odds[i] > 0.01]
    return [(float(odds[i] / odds[likely].sum()), options[i]) for i in likely]


def _slow_misfit(jacobian: Floats, effects: Floats, rest: Floats, variance: Floats) -> float:
    """By how much stretches of readings stray more than their noise allows, as a variance ratio."""
    residuals = _solve(jacobian, effects, rest, variance)[3]
    stretches = np.array_split(residuals, min(12, len(residuals)))
    freedom = max(len(stretches) - len(jacobian), 1)
    ratio = sum(part.sum() ** 2 / len(part) for part in stretches) / freedom
    return float(ratio) if ratio > 1 + 2 * math.sqrt(2 / freedom) else 1.0
