"""A procedure of your own: the peak current into the bench's first load, at three frequencies."""

from dataclasses import dataclass
from typing import Annotated

from tenglab import Bench, Channel, Quantity, QuantityLabel, Raw, Result, Run, method
from tenglab.analysis import peak_values
from tenglab.procedures import start_motion
from tenglab.quantity import parallel


@dataclass(frozen=True, kw_only=True, repr=False)
class PeakCurrent(Result):
    kind = "peak-current"
    title = "Peak current"

    current: Annotated[Quantity, QuantityLabel("Peak current", "I_peak")]


@method(PeakCurrent)
def evaluate(raw, notebook):
    resistance = parallel(notebook.config.parts.resistor, notebook.config.scope.loading)
    gain = Quantity.within(1, raw.settings["gain_tolerance"], "", "scope gain")
    peaks = peak_values(raw.traces["sensed"], gain=gain)
    current = peaks.peak_to_peak / 2 / resistance
    return PeakCurrent(current=current, warnings=peaks.warnings)


def peak_current(run):
    def acquire():
        start_motion(run, "load-1")
        scope = run.bench.scope
        (sensed,) = scope.capture([Channel(1, -0.3, 0.3)], 6 / run.motion.frequency, points=20_000)
        return Raw({"sensed": sensed}, {"gain_tolerance": scope.gain_tolerance})

    return run.step("peak current", acquire, evaluate)


with Bench.open("sim") as bench, Run.create("peaks.h5", bench) as run:
    for frequency in (2, 5, 10):
        with run.moving_at(frequency=frequency, stroke=1.2e-3):
            print(f"{frequency} Hz:", peak_current(run))
