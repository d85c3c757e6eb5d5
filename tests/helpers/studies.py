"""Folders of made-up recordings, whose sizes are planted."""

import numpy as np

SAMPLES = {"PTFE": 80.0, "FEP": 60.0, "PDMS": 40.0, "Kapton": 20.0}
"""Each one's peak at 1 Hz, in volts. It grows with the root of the frequency."""
REPEATS = (0.96, 1.0, 1.04)


def presses(times, frequency):
    """A positive pulse of height 1, and a broader negative one of equal area."""
    phase = (times * frequency + 0.1) % 1
    return np.exp(-(((phase - 0.3) / 0.03) ** 2)) - np.exp(-(((phase - 0.7) / 0.06) ** 2)) / 2


def save(path, times, values, heading="Time (s),CH1 (V)"):
    path.parent.mkdir(parents=True, exist_ok=True)
    table = np.column_stack([times, values])
    np.savetxt(path, table, "%.7g", ",", header=heading, comments="")
    return path


def recording(path, peak=10.0, frequency=2.0, seed=0, samples=4000, heading="Time (s),CH1 (V)"):
    """Its peak to peak is 1.5 × `peak`."""
    times = np.arange(samples) * 6 / samples
    noise = np.random.default_rng(seed).normal(0, 0.002, samples)
    return save(path, times, peak * (presses(times, frequency) + noise), heading)


def study(folder, samples=SAMPLES, frequencies=(1, 2, 3, 4, 5), repeats=REPEATS, **options):
    """Return each file's planted peak to peak, by its name."""
    planted = {}
    for sample, volts in samples.items():
        for frequency in frequencies:
            for number, factor in enumerate(repeats, 1):
                name, peak = (
                    f"{sample}_{frequency}Hz_10N_{number}.csv",
                    volts * factor * frequency**0.5,
                )
                recording(folder / name, peak, frequency, len(planted), **options)
                planted[name] = 1.5 * peak
    return planted


def loaded(path, load, volts=100.0, inner=20e6, seed=0):
    """A sine of 2 Hz behind a resistance. Return the mean power in `load`."""
    times = np.arange(3000) * 1e-3
    peak = volts * load / (load + inner)
    noise = np.random.default_rng(seed).normal(0, 0.001, len(times))
    save(path, times, peak * (np.sin(4 * np.pi * times) + noise))
    return peak**2 / 2 / load


def charging(path, capacitor, charge=20e-9, seed=0):
    """Forty cycles at 2 Hz, each of which brings `charge` in two unlike steps."""
    times = np.arange(8000) * 2.5e-3
    flow = np.abs(presses(times, 2.0))
    volts = np.cumsum(flow) / flow.sum() * 40 * charge / capacitor
    return save(path, times, volts + np.random.default_rng(seed).normal(0, 1e-4 * volts[-1], 8000))
