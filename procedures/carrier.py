"""The sine that probes the TENG's capacitance: choosing it, and reading a plate at rest."""

import math
from dataclasses import dataclass

from tenglab.analysis.capacitance import still_capacitance
from tenglab.analysis.capacitance.demodulation import find_carrier
from tenglab.bench import Bench
from tenglab.bench.config import BenchConfig
from tenglab.bench.tables import Channels
from tenglab.errors import MeasurementError
from tenglab.quantity import Quantity, parallel
from tenglab.roles import Channel
from tenglab.run.methods import needed
from tenglab.trace import Trace

FIRST_FREQUENCY = 10e3
AMPLITUDE = 5.0
SAMPLES_PER_PERIOD = 10


@dataclass(frozen=True)
class Carrier:
    frequency: float
    amplitude: float

    def ranges(self, assigned: Channels) -> list[Channel]:
        """Ranges that hold the source, and so whatever of it a still TENG passes."""
        reach = 1.15 * self.amplitude
        return [Channel(number, -reach, reach) for number in (assigned.source, assigned.resistor)]


def series_resistance(config: BenchConfig) -> Quantity:
    """The resistor with the scope across it."""
    resistor = needed(config.parts.resistor, "[parts] resistor")
    return parallel(resistor, config.scope.loading) if config.scope else resistor


def turn_on(bench: Bench, frequency: float, amplitude: float = AMPLITUDE) -> Carrier:
    amplitude = min(amplitude, bench.generator.max_amplitude)
    return Carrier(bench.generator.sine(frequency, amplitude), amplitude)


def capture_still(
    bench: Bench, carrier: Carrier, channels: list[Channel], points: int
) -> list[Trace]:
    points = min(points, bench.scope.max_points)
    return bench.scope.capture(channels, points / (SAMPLES_PER_PERIOD * carrier.frequency), points)


def read_still(bench: Bench, carrier: Carrier, samples: int = 4000) -> Quantity:
    """The capacitance of the resting plate, good to the scope's gain."""
    source, across = capture_still(bench, carrier, carrier.ranges(bench.config.channels), samples)
    _check_size(carrier, source, across)
    resistance = series_resistance(bench.config).value
    frequency = find_carrier(source, across, carrier.frequency)
    return still_capacitance(source, across, resistance, carrier=frequency, label="still plate")


def _check_size(carrier: Carrier, *traces: Trace) -> None:
    """The generator's setting is the one thing here that does not pass through the probes."""
    seen = max(math.sqrt(2) * float(trace.values.std()) for trace in traces) / carrier.amplitude
    if any(trace.clipped for trace in traces):
        cause = "clipping, from a ×1 probe set as ×10 or a generator set for a 50 Ω load"
    elif seen < 0.04:
        cause = "an open lead, or a generator that is off"
    elif seen < 0.2:
        cause = "a ×10 probe set as ×1"
    else:
        return
    raise MeasurementError(
        f"the scope reads {seen:.2g} times the generator's sine, as with {cause}; "
        "check the leads, the probes' switches and [scope] probe"
    )
