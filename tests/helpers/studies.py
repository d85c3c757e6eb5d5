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


def study(folder, samples=SAMPLES, frequencies=(1, 2, 3, 4, 5), repeats=REPEATS, samples_each=4000):
    """Return each file's planted peak to peak, by its name."""
    planted = {}
    for sample, volts in samples.items():
        for frequency in frequencies:
            for number, factor in enumerate(repeats, 1):
                name, peak = (
                    f"{sample}_{frequency}Hz_10N_{number}.csv",
                    volts * factor * frequency**0.5,
                )
                recording(folder / name, peak, frequency, len(planted), samples_each)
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


def long_log(path, samples, rate=10e3, frequency=5.0, height=None, segment=1_000_000, **options):
    """A TDMS log of presses, written piece by piece. `height(share)` scales them along it.

    With `stamped` it has a channel of dates, and with `timed` one of seconds, in place of a step.
    """
    from nptdms import ChannelObject, TdmsWriter

    random, height = np.random.default_rng(0), height or (lambda share: 1 - 0.2 * share)
    has_clock = options.get("stamped") or options.get("timed")
    properties = {"unit_string": "V", **({} if has_clock else {"wf_increment": 1 / rate})}
    with TdmsWriter(str(path)) as writer:
        for start in range(0, samples, segment):
            index = np.arange(start, min(start + segment, samples))
            volts = 50 * height(index / samples) * presses(index / rate, frequency)
            volts += random.normal(0, 0.05, len(index)) + 0.3 * np.sin(100 * np.pi * index / rate)
            channels = [ChannelObject("Log", "Voltage", volts, properties)]
            if options.get("timed"):
                channels.insert(0, ChannelObject("Log", "Time (s)", index / rate))
            if options.get("stamped"):
                dates = np.datetime64("2026-01-01") + (index * round(1e6 / rate)).astype("m8[us]")
                channels.insert(0, ChannelObject("Log", "Time", dates))
            writer.write_segment(channels)
    return path
