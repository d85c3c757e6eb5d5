"""What every LCR meter must do. It reads whatever lies in its fixture, and corrects nothing."""

from collections.abc import Iterator
from contextlib import suppress

from tenglab.errors import OverloadError
from tenglab.roles import LcrMeter

from .base import Confirm, passed


def checks(instrument: LcrMeter, confirm: Confirm) -> Iterator[str]:
    if not confirm("Is the inductor in the LCR meter's fixture, to be measured at 1 V?"):
        yield "skipped: measuring the inductor"
        return
    first = instrument.measure(1e3)
    yield passed(first.frequency == 1e3, "tunes to 1 kHz")
    yield passed(first.inductance.value > 0, f"reads an inductor: {first.inductance}")
    yield passed(first.inductance.u > 0 and first.resistance.u > 0, "states its accuracy")
    near = instrument.measure(1234.5)
    yield passed(abs(near.frequency - 1234.5) < 25, f"reports its own {near.frequency:g} Hz")
    with suppress(OverloadError):  # the inductor may resonate there
        top = instrument.measure(1e9).frequency
        yield passed(top < 1e9, f"stops at its top frequency, {top:g} Hz")
    instrument.recover()
    again = instrument.measure(1e3).inductance.value
    yield passed(abs(again / first.inductance.value - 1) < 0.01, "reads the same once recovered")
