"""From time stamps to a time step: telling rounded stamps from uneven ones."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tenglab.errors import InputError
from tenglab.files.coarse import PAUSE_STEPS, Ticks, spread
from tenglab.trace import Floats

EVEN_WITHIN = 0.02
"""Stamps within this share of a step from an even grid are even."""
_CHUNK = 1 << 15
_MAX_STRETCHES = 200
_STRETCH_SAMPLES = 20
"""A shorter stretch between pauses fits some grid whatever its stamps."""


@dataclass(frozen=True, eq=False)
class Timebase:
    dt: float
    t0: float = 0.0
    stamps: Floats | None = None
    remark: str = ""

    def scaled(self, factor: float, shift: float = 0.0) -> "Timebase":
        stamps = None if self.stamps is None else self.stamps * factor + shift
        dt = float(f"{self.dt * factor:.12g}")
        return replace(self, dt=dt, t0=self.t0 * factor + shift, stamps=stamps)

    def pauses(self) -> Floats:
        """The length of each."""
        steps = np.empty(0) if self.stamps is None else np.diff(self.stamps)
        return steps[steps > PAUSE_STEPS * self.dt]

    def paced(self, step: float, factor: float) -> "Timebase":
        """Even at `step` from zero, but for the pauses, which become `factor` times as long."""
        steps = np.empty(0) if self.stamps is None else np.diff(self.stamps)
        pauses = np.maximum(steps * factor, (PAUSE_STEPS + 1) * step)
        steps = np.where(steps > PAUSE_STEPS * self.dt, pauses, step)
        return Timebase(step, 0.0, np.append(0.0, np.cumsum(steps)))

    def at(self, rows: NDArray[np.intp]) -> "Timebase":
        """The timebase of some of the rows."""
        if self.stamps is not None:
            return fit_timebase(self.stamps[rows], rounded=False)
        return fit_timebase(rows.astype(np.float64), rounded=False).scaled(self.dt, self.t0)


def fit_timebase(times: Floats, rounded: bool = True) -> Timebase:
    """The even grid that finite `times` stand for, or else the stamps themselves."""
    first = float(times[0])
    mean = (float(times[-1]) - first) / (len(times) - 1)
    if mean > 0 and _is_on_grid(times, mean):
        return Timebase(mean, first)
    steps = np.diff(times)
    _check_order(times, steps)
    median = float(np.median(steps))
    odd = steps[np.abs(steps - median) > EVEN_WITHIN * median]
    nearly_all_equal = median > 0 and 0 < len(odd) <= max(2, len(steps) // 1000)
    if nearly_all_equal and not odd.any() and len(steps) > 100 * len(odd):
        return Timebase(median, first, remark=f"repeats {len(odd)} of its values")
    ticks = None if steps.all() else Ticks.of(times)
    fine = rounded and not nearly_all_equal and not (ticks and ticks.are_a_clocks)
    if fine and (grid := _rounded_grid(times)):
        return grid
    if ticks:
        return _from_ticks(ticks)
    paused = steps > PAUSE_STEPS * median
    if fine and (grids := _rounded_stretches(times, np.flatnonzero(paused) + 1)):
        return grids
    steps = steps[~paused]
    typical = median if steps.max() > 1.5 * median else float(steps.mean())
    if np.ptp(steps) <= 2 * EVEN_WITHIN * median and paused.any():
        return Timebase(median, first, times)
    remark = f"is uneven: steps run from {steps.min() / typical:.3g} to {steps.max() / typical:.3g}"
    return Timebase(typical, first, times, f"{remark} times the typical one")


def _from_ticks(ticks: Ticks) -> Timebase:
    result = spread(ticks)
    stamps = None if _is_on_grid(result.times, result.step) else result.times
    remark = "repeats its values, so samples were spread evenly between its changes"
    return Timebase(result.step, float(result.times[0]), stamps, "" if result.is_sure else remark)


def _rounded_stretches(times: Floats, starts: NDArray[np.intp]) -> Timebase | None:
    """An even grid for each stretch between pauses, if rounding explains all their stamps."""
    if not 0 < len(starts) < _MAX_STRETCHES:
        return None
    stamps, span, count = times.copy(), 0.0, 0
    for stretch in np.split(stamps, starts):
        if len(stretch) < _STRETCH_SAMPLES:
            continue
        if not (grid := _rounded_grid(stretch)):
            return None
        if not _is_on_grid(stretch, grid.dt):
            stretch[:] = grid.t0 + grid.dt * np.arange(len(stretch))
        span, count = span + grid.dt * len(stretch), count + len(stretch)
    return Timebase(span / count, float(stamps[0]), stamps) if 2 * count > len(times) else None


def _is_on_grid(times: Floats, step: float) -> bool:
    grid = step * np.arange(min(_CHUNK, len(times)))
    for start in range(0, len(times), _CHUNK):
        chunk = times[start : start + _CHUNK]
        off = chunk - grid[: len(chunk)]
        origin = times[0] + start * step
        if max(off.max() - origin, origin - off.min()) > EVEN_WITHIN * step:
            return False
    return True


def _check_order(times: Floats, steps: Floats) -> None:
    if steps.min() < 0:
        at = int(np.argmax(steps < 0))
        raise InputError(
            f"time runs backwards at sample {at + 2}, from {times[at]:.9g} to {times[at + 1]:.9g}; "
            "save each capture to its own file; --rate is right only if sampling never stopped"
        )
    if not steps.any():
        raise InputError("time stands still in this file; give the sample rate with --rate")


def _rounded_grid(times: Floats) -> Timebase | None:
    """The least-squares grid, if printing too few digits explains every stamp's distance."""
    rows = np.arange(len(times)) - (len(times) - 1) / 2
    centre = float(times.mean())
    off = times - centre
    step = float(rows @ off / (rows @ rows))
    off -= step * rows
    if np.all(np.abs(off) <= 0.75 * _last_digit(times) + EVEN_WITHIN * step):
        return Timebase(step, centre + step * float(rows[0]))
    return None


def _last_digit(times: Floats) -> Floats:
    """The size of each stamp's last digit, be it one of fixed decimals or of significant ones."""
    size = np.abs(times)
    decade = 10.0 ** np.floor(np.log10(np.where(size > 0, size, size[size > 0].min())))
    # An odd stride, so that the stamps looked at are not just the round ones.
    some = slice(None, None, len(times) // 4000 * 10 + 1 if len(times) > 40_000 else 1)
    fixed = _common_power_of_ten(times[some])
    digit: Floats = np.maximum(fixed, decade * _common_power_of_ten(times[some] / decade[some]))
    single = np.abs(times[some].astype(np.float32) - times[some]) <= 1e-8 * size[some]
    return np.maximum(digit, size * 2.0**-22) if single.all() else digit


def _common_power_of_ten(values: Floats) -> float:
    top = int(np.floor(np.log10(np.abs(values).max())))
    for exponent in range(top, top - 15, -1):
        multiples = values / 10.0**exponent
        if np.abs(multiples - np.round(multiples)).max() < 1e-3:
            return float(10.0**exponent)
    return 0.0
