"""The half-sine current pulses of a synchronous switch: their area and width."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tenglab.analysis.dsp.noise import FILTERED, noise_rms, resting_noise
from tenglab.analysis.dsp.samples import code_step, moving_mean, rounding_error, runs
from tenglab.analysis.own_noise import noise_belongs_to_data
from tenglab.errors import MeasurementError
from tenglab.quantity import Quantity
from tenglab.trace import Floats, Trace

MIN_SAMPLES = 5
_CLEAR_SIGMAS = 21.0
_FITTED_SIGMAS = 12.0  # a fainter pulse's fit can run away, so its window is summed whole
_LONGEST = 5e-4  # seconds; anything longer follows the motion, not a resonator


@dataclass(frozen=True)
class Pulse:
    area: Quantity
    """In V·s, above the baseline; negative for a negative pulse."""
    width: Quantity | None
    """Of the half sine. None where no pulse stands clear of the noise."""
    peak: float
    delay: float
    """The time at which it starts."""


@dataclass(frozen=True)
class HalfSine:
    """One fitted pulse, with time in samples."""

    start: float
    width: float
    width_u: float
    peak: float
    area: float
    area_u: float


@noise_belongs_to_data()
def pulse(window: Trace, *, label: str) -> Pulse:
    """Measure one switching pulse.

    Args:
        window: The shunt's voltage, with the switch firing at time 0.
        label: Added to the names of this measurement's random causes of error.
    """
    refuse_clipping(window)
    fired = round(-window.t0 / window.dt)
    # The trigger's own edge may come a little after the switch.
    before = fired - fired // 20
    if not 16 <= before < len(window) - 16:
        raise MeasurementError(
            "the pulse is cut off by the window; put the trigger a quarter of the way into it"
        )
    values = window.values
    values -= values[:before].mean()
    noise, cause = resting_noise(values[:before]), f"scope noise, {label}"
    u_quantization = rounding_error(code_step(window), float(values[:before].std()))
    smooth = moving_mean(values, 3)
    sign = 1.0 if smooth.max() >= -smooth.min() else -1.0
    core = _core(sign * values, noise)
    if core is None:
        after = len(values) - before
        u = math.hypot(noise * math.sqrt(after * (1 + after / before)), u_quantization * after)
        area = Quantity.measured(values[before:].sum(), u, "V·s", cause) * window.dt
        return Pulse(area, None, 0.0, 0.0)
    shape = half_sine(sign * values, *core, noise, u_quantization)
    if shape is None:
        raise MeasurementError("the pulse is cut off by the window; use a longer time base")
    return Pulse(
        Quantity.measured(sign * shape.area, shape.area_u, "V·s", cause) * window.dt,
        Quantity.measured(shape.width, shape.width_u, "s", f"pulse timing, {label}") * window.dt,
        sign * shape.peak,
        window.t0 + shape.start * window.dt,
    )


def refuse_clipping(trace: Trace) -> None:
    if trace.clipped:
        raise MeasurementError(
            f"{trace.name} clips at the edge of the screen and hides charge; choose a wider range"
        )


def flat_tops() -> MeasurementError:
    return MeasurementError(
        "the current has flat tops, so the scope or an amplifier clips it and hides charge; "
        "choose a wider range or a smaller shunt"
    )


def pulse_train(trace: Trace) -> tuple[list[HalfSine], float]:
    """Every whole pulse of a long record and their sign. None, where the current flows broadly."""
    pilot = trace.codes[:: len(trace) // 5003 + 1].astype(np.float64) * trace.scale
    low, middle, high = np.quantile(pilot, [0.03, 0.5, 0.97])
    least, most = sorted(
        float(code) * trace.scale for code in (trace.codes.min(), trace.codes.max())
    )
    sign = 1.0 if most - middle >= middle - least else -1.0
    height = max(most - middle, middle - least)
    if height <= 2.5 * max(high - middle, middle - low):
        return [], sign
    step = code_step(trace)
    noise = noise_rms(trace.part(0, 1 << 14).values)
    floor = max(high - middle, middle - low) + 4 * max(noise, step / 3)
    if height <= 2.5 * floor:
        return [], sign
    level = (middle + sign * (floor + 0.08 * height)) / trace.scale
    spans = runs(trace.codes > level if sign * trace.scale > 0 else trace.codes < level)
    widths = spans[:, 1] - spans[:, 0]
    if widths.max() * trace.dt > _LONGEST:
        return [], sign
    # Noise can split a pulse's foot from it.
    apart = np.flatnonzero(spans[1:, 0] - spans[:-1, 1] > widths.max())
    starts, stops = spans[np.r_[0, apart + 1], 0], spans[np.r_[apart, -1], 1]
    found = []
    for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
        if stop - start < 3 <= widths.max() / 3:
            continue  # a spike of interference
        reach = max(min(20 * (stop - start), round(5e-4 / trace.dt)), 4 * (stop - start))
        first = max(start - reach, 0)
        values = sign * (trace.part(first, stop + reach).values - trace.offset - middle)
        rest = np.delete(values, slice(max(2 * start - stop - first, 0), 2 * stop - start - first))
        if start == 0 or stop == len(trace) or len(rest) < 4:
            continue
        values -= rest.mean()
        u_quantization = rounding_error(step, noise)
        local = max(noise, resting_noise(rest) if len(rest) >= 128 else 0.0)
        if shape := half_sine(values, start - first, stop - first, local, u_quantization):
            found.append(replace(shape, start=shape.start + first))
    return found, sign


def _core(values: Floats, noise: float) -> tuple[int, int] | None:
    """The samples around the peak that stand above a fifth of it."""
    for width in (1, 5, 25):
        smooth = moving_mean(values, width)
        top = int(smooth.argmax())
        if smooth[top] > _CLEAR_SIGMAS * noise / math.sqrt(width):
            break
    if smooth[top] <= _FITTED_SIGMAS * noise / math.sqrt(width) or smooth[top] < 1e-12:
        return None
    spans = runs(smooth > 0.2 * smooth[top])
    start, stop = spans[np.searchsorted(spans[:, 0], top, side="right") - 1]
    return int(start), int(stop)


def half_sine(
    values: Floats, start: int, stop: int, noise: float, u_quantization: float
) -> HalfSine | None:
    """Fit and integrate the pulse whose core is given. None where its ends are not in `values`.

    The area is the samples' own sum, so it holds for any shape. The fit gives the gate, and the
    small share that a sum misses at the two corners.
    """
    if stop - start < MIN_SAMPLES - 1:
        raise _too_few_samples(stop - start)
    margin = (stop - start) // 2 + 2
    index = np.arange(max(start - margin, 0), min(stop + margin, len(values)))
    (height, begin, width, tilt), width_u = _fit(index, values[index], start, stop, noise)
    if width < MIN_SAMPLES:
        raise _too_few_samples(width)
    first, last = math.floor(begin - 0.1 * width) - 1, math.ceil(begin + 1.15 * width) + 2
    if first < 0 or last > len(values):
        return None
    gate = np.arange(first, last)
    model = _model(gate, height, begin, width, tilt)
    crest = model >= 0.96 * model.max()
    if np.mean((model - values[gate])[crest]) > 0.025 * height + 4 * noise / math.sqrt(crest.sum()):
        raise flat_tops()
    baseline = _flanks(values, first, last)
    corners = 2 / math.pi * height * width - model.sum()
    area = values[gate].sum() - len(gate) * baseline[0] + corners
    variance = (
        noise**2 * len(gate) * (1 + len(gate) / baseline[1]) + (u_quantization * len(gate)) ** 2
    )
    u = math.sqrt(variance + (0.05 * area / width**2) ** 2)
    return HalfSine(begin, width, width_u, float(model.max()), float(area), u)


def _too_few_samples(count: float) -> MeasurementError:
    return MeasurementError(
        f"too few samples per pulse (about {max(count, 1):.0f}) to integrate it; "
        "sample fast enough for 10 or more"
    )


def _flanks(values: Floats, first: int, last: int) -> tuple[float, int]:
    """The baseline under a gate, from a line through the samples outside it, and their number."""
    index = np.r_[:first, min(2 * last - (first + last) // 2, len(values)) : len(values)]
    if len(index) < 4:
        return 0.0, 4
    offsets = index - (first + last - 1) / 2
    if not offsets[0] < 0 < offsets[-1]:
        return float(values[index].mean()), len(index)
    count = len(index) / (1 + offsets.mean() ** 2 / offsets.var())
    return float(np.polyfit(offsets, values[index], 1)[1]), max(round(count), 1)


def _model(
    index: NDArray[np.intp], height: float, begin: float, width: float, tilt: float
) -> Floats:
    """A half sine, tilted to first order by the resonator's damping; the tilt adds no area."""
    x = np.clip((index - begin) / width, 0, 1)
    return np.asarray(np.sin(np.pi * x) * (height + tilt * (x - 0.5)))


def _fit(
    index: NDArray[np.intp], y: Floats, start: int, stop: int, noise: float
) -> tuple[list[float], float]:
    """Gauss-Newton for `_model`'s parameters, with the width's standard error."""
    width = (stop - start) / 0.87
    p = np.array([y.sum() * math.pi / 2 / width, (start + stop - 1 - width) / 2, width, 0.0])
    for _ in range(12):
        height, begin, width, tilt = p
        x = (index - begin) / width
        sine, size = np.sin(np.pi * x), height + tilt * (x - 0.5)
        slope = (np.pi * np.cos(np.pi * x) * size + tilt * sine) / width
        jacobian = np.stack([sine, -slope, -slope * x, sine * (x - 0.5)]) * ((x > 0) & (x < 1))
        rest = y - _model(index, *p)
        inverse = np.linalg.pinv(jacobian @ jacobian.T, rcond=1e-15, hermitian=True)
        step = inverse @ jacobian @ rest
        shift = float(np.abs(step[1:3]).max())
        p += step * min(1.0, 0.2 * width / shift) if shift else step
        if shift < 1e-4 * width:
            break
    scatter = math.sqrt(rest @ rest / max(len(y) - 4, 1))
    return p.tolist(), math.sqrt(inverse[2, 2]) * (noise if noise > FILTERED * scatter else scatter)
