"""Signals with known cycles, and what a recorder does to them."""

import numpy as np

from tenglab.trace import Trace


def bell(t, width):
    return np.exp(-0.5 * (t / width) ** 2)


def ringing(t, rate, decay):
    return np.where(t > 0, np.sin(2 * np.pi * rate * t) * np.exp(-np.abs(t) / decay), 0.0)


def spike(t, decay):
    after = np.maximum(t, 0)
    return np.exp(-after / decay) - np.exp(-4 * after / decay)


# One cycle, against the time from its start as a share of the usual period.
SHAPES = {
    "press and release": lambda x: bell(x - 0.3, 0.01) - 0.5 * bell(x - 0.45, 0.02),
    "release first": lambda x: 0.4 * bell(x - 0.55, 0.025) - bell(x - 0.3, 0.01),
    "alike halves": lambda x: bell(x - 0.25, 0.02) - bell(x - 0.75, 0.02),
    "decays": lambda x: 2 * spike(x - 0.1, 0.03) - spike(x - 0.5, 0.06),
    "sine": lambda x: np.sin(2 * np.pi * x) * (np.abs(x - 0.5) <= 0.5),
    "bounce": lambda x: (
        bell(x - 0.3, 0.01) + 0.4 * bell(x - 0.36, 0.01) - 0.7 * bell(x - 0.6, 0.02)
    ),
    "droplet": lambda x: bell(x - 0.3, 0.008) + 0.3 * bell(x - 0.34, 0.02),
    "rectified": lambda x: bell(x - 0.3, 0.01) + 0.7 * bell(x - 0.5, 0.015),
    "plateau": lambda x: (np.tanh((x - 0.25) / 0.03) - np.tanh((x - 0.7) / 0.03)) / 2,
}


def train(shape, starts, frequency, duration, dt, heights=None):
    """Cycles of `shape` that begin at the times `starts`."""
    shape = SHAPES.get(shape, shape)
    values = np.zeros(round(duration / dt))
    for start, height in zip(
        starts, np.ones(len(starts)) if heights is None else heights, strict=True
    ):
        first, last = (max(int(np.ceil((start + x / frequency) / dt)), 0) for x in (0, 1))
        index = np.arange(first, min(last, len(values)))
        values[index] += height * shape((index * dt - start) * frequency)
    return values


def steady(shape, frequency, cycles, samples_per_cycle=1000, phase=0.0, idle=0.0):
    """A machine's cycles: from `phase` on without a break, or between two idle stretches."""
    dt = 1 / (frequency * samples_per_cycle)
    starts = (idle + np.arange(cycles)) if idle else np.arange(-1, cycles + 1) - phase
    return train(shape, starts / frequency, frequency, (cycles + 2 * idle) / frequency, dt), dt


def mean_square(shape):
    return np.mean(SHAPES[shape](np.linspace(0, 1, 100_000, endpoint=False)) ** 2)


def recorded(values, dt, *, unit="V", noise=0.0, offset=0.0, hum=0.0, mains=50.0, bits=0, seed=0):
    """`noise`, `offset` and `hum` are in the values' unit; `bits` divide 1.3 spans."""
    random = np.random.default_rng(seed)
    angle = 2 * np.pi * mains * dt * np.arange(len(values)) + random.uniform(0, 7)
    values = values + offset + hum * (np.sin(angle) + 0.2 * np.sin(3 * angle + 1))
    values = values + noise * random.standard_normal(len(values))
    if not bits:
        return Trace("CH1", unit, values, dt)
    step = 1.3 * np.ptp(values) / 2**bits
    return Trace("CH1", unit, np.round(values / step).astype(np.int32), dt, scale=step)


def teng_on_resistor(resistance, frequency=10.0, cycles=3, samples_per_cycle=1000):
    """The settled voltage and charge of a 189 V, 97 to 240 pF TENG, stepped from V = V_oc - Q/C."""
    dt = 1 / (frequency * samples_per_cycle)
    gap = (1 - np.cos(2 * np.pi * (np.arange(samples_per_cycle) + 0.5) / samples_per_cycle)) / 2
    capacitance = 240e-12 / (1 + (240 / 97 - 1) * gap)
    keep, aim = np.exp(-dt / (resistance * capacitance)), 189 * gap * capacitance

    def one_cycle(charge):
        charges = [charge]
        for kept, target in zip(keep.tolist(), aim.tolist(), strict=True):
            charges.append(target + (charges[-1] - target) * kept)
        return np.array(charges)

    charges = one_cycle(one_cycle(0.0)[-1] / (1 - keep.prod()))
    voltage = resistance * np.diff(charges) / dt
    return np.tile(voltage, cycles), np.tile((charges[1:] + charges[:-1]) / 2, cycles), dt


def bridge_charging(capacitor, gap_of_phase, cycles, samples_per_cycle=200, idle=2, c_max=240e-12):
    """The same TENG's ideal bridge into `capacitor`, at 5 Hz: its voltage at each sample."""
    phases = np.arange(cycles * samples_per_cycle) / samples_per_cycle % 1
    gaps = np.pad(gap_of_phase(phases), round(idle * samples_per_cycle))
    charge = stored = 0.0
    voltages = []
    for gap in gaps.tolist():
        capacitance = c_max / (1 + (c_max / 97e-12 - 1) * gap)
        terminal = 189 * gap - charge / capacitance
        moved = max(abs(terminal) - stored, 0.0) / (1 / capacitance + 1 / capacitor)
        charge += moved if terminal > 0 else -moved
        stored += moved / capacitor
        voltages.append(stored)
    return np.array(voltages), 1 / (5 * samples_per_cycle)
