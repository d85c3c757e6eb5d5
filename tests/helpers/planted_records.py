"""Random records of a machine or a hand, each with what was planted in it."""

from dataclasses import dataclass, replace

import numpy as np

from helpers.planted_pulses import SHAPES, bell, recorded, train
from tenglab.trace import Trace


@dataclass(frozen=True)
class Planted:
    trace: Trace
    frequency: float
    count: int
    mean: float
    """Of a cycle: its peak-to-peak value, or the area of a battery's current."""


def _front_end(random, hum):
    return {
        "noise": random.uniform(0.002, 0.015),
        "offset": random.uniform(-0.03, 0.03),
        "hum": hum * random.uniform(0.3, 1),
        "mains": random.choice([50, 60]) * (1 + random.normal(0, 4e-4)),
        "seed": int(random.integers(1 << 30)),
    }


def _presses(seed, timing, force, hum, oversampling):
    random = np.random.default_rng(seed)
    shape = sorted(SHAPES)[seed % len(SHAPES)]
    frequency, count = random.uniform(1, 6), int(random.integers(6, 16))
    intervals = random.uniform(1 - timing, 1 + timing, count) / frequency
    starts = random.uniform(0, 1) / frequency + np.cumsum(intervals)
    heights = random.uniform(1 - force, 1 + force, count)
    dt = 1 / (frequency * random.uniform(500, 1200) * oversampling)
    brisk = frequency / (1 - timing)  # so that each press ends before the next begins
    values = train(shape, starts, brisk, starts[-1] + 2 / frequency, dt, heights)
    swing = np.ptp(SHAPES[shape](np.linspace(0, 1, 5000))) * heights.mean()
    trace = recorded(values, dt, **_front_end(random, hum))
    return Planted(trace, 1 / intervals[1:].mean(), count, swing)


def machine(seed, hum=0.0, oversampling=1):
    """Alike presses of one of `SHAPES`, between idle ends."""
    return _presses(seed, 0.0, 0.0, hum, oversampling)


def hand(seed, hum=0.0, oversampling=1):
    """The same, with 30 % of spread in timing and 40 % in force."""
    return _presses(seed, 0.3, 0.4, hum, oversampling)


def tapped_battery(seed, hum=0.0, count=None):
    """A bridge's current under a hand: a press and its release, of equal charge, in each tap."""
    random = np.random.default_rng(seed)
    frequency, count = random.uniform(1, 4), count or int(random.integers(6, 20))
    intervals = random.uniform(0.7, 1.3, count) / frequency
    starts, dt = np.cumsum(intervals), 1 / (frequency * random.uniform(800, 2000))
    times = dt * np.arange(round((starts[-1] + 1.2 / frequency) / dt))
    hold, width = random.uniform(0.08, 0.3), random.uniform(0.006, 0.015)
    slower = random.uniform(1.3, 2.5)
    areas, values = width * random.uniform(0.6, 1.4, count) / frequency, np.zeros(len(times))
    for start, area in zip(starts, areas, strict=True):
        near = slice(*np.searchsorted(times, start + np.array([-0.2, 0.7]) / frequency))
        for delay, share in ((0, width), (hold * random.uniform(0.8, 1.2), width * slower)):
            sigma = share * random.uniform(0.85, 1.15) / frequency
            values[near] += area / sigma * bell(times[near] - start - delay / frequency, sigma)
    trace = recorded(values, dt, **_front_end(random, hum))
    rate = 1 / intervals[1:].mean() if count > 1 else 0.0
    return Planted(trace, rate, count, 2 * np.sqrt(2 * np.pi) * areas.mean())


def with_gap(trace, at, seconds):
    """As a log that stops for a while before sample `at`."""
    return replace(trace, stamps=trace.times + seconds * (np.arange(len(trace)) >= at))
