"""Time and memory of each desk analysis on a simulated record, at 20 M samples beside 2 M."""

import time
import tracemalloc

import numpy as np
from harness import Row

from tenglab import Trace, analysis

SMALL, LARGE = 2_000_000, 20_000_000
AT_MOST = {"s": 15.0, "MB": 10.5}
"""Ten times the input. Time is given slack for the caches, which hold less of the larger one."""
RESISTOR = 1e7


def digitised(values, unit, dt):
    """As an 8-bit scope would save them."""
    step = np.ptp(values) / 200
    noise = np.random.default_rng(0).standard_normal(len(values), dtype=np.float32)
    codes = np.round(values / step + 0.7 * noise).astype(np.int16)
    return Trace("CH1", unit, codes, dt, scale=step)


def analyses(samples, per_cycle):
    """Each analysis, ready to call, on presses at 2 Hz with mains hum."""
    dt = 0.5 / per_cycle
    phase = np.arange(per_cycle) / per_cycle
    pulses = np.exp(-(((phase - 0.3) / 0.02) ** 2)) - np.exp(-(((phase - 0.6) / 0.04) ** 2)) / 2
    volts = 50 * np.tile(pulses, samples // per_cycle)
    voltage = digitised(volts + np.sin(100 * np.pi * dt * np.arange(samples)), "V", dt)
    current = voltage.scaled(1 / RESISTOR, "A")
    charge = digitised(np.cumsum(volts) * dt / RESISTOR, "C", dt)
    staircase = digitised(np.cumsum(np.abs(volts)) / samples, "V", dt)
    rectified = digitised(np.abs(volts), "V", dt)
    taps = np.random.default_rng(0).integers(per_cycle // 6, size=samples // per_cycle)
    by_hand = [np.roll(np.abs(50 * pulses), shift) for shift in taps]
    tapped = digitised(np.concatenate(by_hand), "V", dt)
    return {
        "energy, from a machine": lambda: analysis.battery_energy([rectified], 10.0, 1e5),
        "energy, from a hand": lambda: analysis.battery_energy([tapped], 10.0, 1e5),
        "cycles": lambda: analysis.cycle_statistics(voltage),
        "peaks": lambda: analysis.peak_values(voltage),
        "load": lambda: analysis.load_power(voltage, RESISTOR),
        "charge": lambda: analysis.short_circuit(current),
        "charge, from coulombs": lambda: analysis.short_circuit_from_charge(charge),
        "charging": lambda: analysis.capacitor_charging(staircase, 1e-6, frequency=2),
        "loop": lambda: analysis.vq_loop(voltage, charge),
        "endurance": lambda: analysis.endurance_of_trace(voltage),
    }


def cost(action):
    """Processor seconds, and the most megabytes held at once."""
    tracemalloc.start()
    start = time.process_time()
    result = action()
    seconds = time.process_time() - start
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert abs(result.frequency.value - 2) < 0.01, result
    return {"s": seconds, "MB": peak / 1e6}


def rows(record, per_cycle, names=None):
    small, large = (
        {n: cost(a) for n, a in analyses(size, per_cycle(size)).items() if not names or n in names}
        for size in (SMALL, LARGE)
    )
    return [
        Row(
            f"analyze {name}, 20 M samples, {record}",
            "the same at 2 M",
            large[name][unit],
            small[name][unit],
            unit,
            AT_MOST[unit],
        )
        for name in small
        for unit in AT_MOST
    ]


def measure() -> list[Row]:
    for warm_up in analyses(20_000, 1000).values():
        warm_up()
    longer = rows("more cycles", lambda size: 1000)
    return longer + rows("a faster rate", lambda size: size // 10, names={"load"})
