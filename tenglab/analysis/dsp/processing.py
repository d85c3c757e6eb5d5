"""What a user may ask of the pipeline, and stage 3: the filters that were asked for."""

from dataclasses import dataclass, replace

import numpy as np

from tenglab.analysis.dsp.gaps import pieces_of
from tenglab.errors import InputError
from tenglab.trace import Floats, Trace
from tenglab.units import format_value

LOW_PASS_ORDER = 4
NOTCH_QUALITY = 10.0  # its frequency over its width
SETTLING_PERIODS = 30  # of a filter's frequency, after which its response has died away


@dataclass(frozen=True)
class Processing:
    """Choices for an analysis of a waveform. The result's `processing` records them.

    Args:
        low_pass: The corner of a zero-phase Butterworth filter, in Hz.
        notches: Frequencies to take out with zero-phase notch filters, in Hz.
        reference: A position, force or trigger, recorded along with it, that cuts the cycles.
        whole_window: Look for no cycles, and take the record as one stretch.
        nominal: Take the given frequency as a hint only, and report the signal's own.
    """

    low_pass: float | None = None
    notches: tuple[float, ...] = ()
    reference: Trace | None = None
    whole_window: bool = False
    nominal: bool = False

    @property
    def description(self) -> str | None:
        parts = [f"notch at {format_value(f, 'Hz')}, Q {NOTCH_QUALITY:g}" for f in self.notches]
        if self.low_pass:
            corner = format_value(self.low_pass, "Hz")
            parts.append(f"Butterworth low-pass at {corner}, order {LOW_PASS_ORDER}")
        parts = [f"{part}, forwards and backwards" for part in parts]
        parts += ["the whole record taken as one stretch"] * self.whole_window
        return "; ".join(parts + [f"cut by {t.name}" for t in [self.reference] if t]) or None


def filtered(even: Trace, processing: Processing) -> Trace:
    """Each piece on its own, so that nothing leaks across a gap."""
    from scipy import signal

    rate, corner = 1 / even.dt, processing.low_pass
    asked = [*processing.notches, *([] if corner is None else [corner])]
    if unfit := [f for f in asked if not 1 / (len(even) * even.dt) < f < rate / 2]:
        low, high = (format_value(f, "Hz", digits=3) for f in (rate / len(even), rate / 2))
        raise InputError(f"this record has no {unfit[0]:g} Hz to filter; choose {low} to {high}")

    def of_piece(values: Floats) -> Floats:
        for notch in processing.notches:
            top, bottom = signal.iirnotch(notch, NOTCH_QUALITY, rate)
            memory = round(SETTLING_PERIODS * rate / notch)
            values = signal.filtfilt(top, bottom, values, method="gust", irlen=memory)
        if corner:
            sections = signal.butter(LOW_PASS_ORDER, corner, fs=rate, output="sos")
            padding = min(round(SETTLING_PERIODS * rate / corner), len(values) - 1)
            values = signal.sosfiltfilt(sections, values, padtype="even", padlen=padding)
        return values

    return replace(even, codes=np.hstack(list(map(of_piece, pieces_of(even))))) if asked else even
