"""What every generator must do."""

from collections.abc import Iterator

from tenglab.roles import Generator

from .base import Confirm, passed


def checks(instrument: Generator, confirm: Confirm) -> Iterator[str]:
    instrument.off()
    yield "takes the command to turn off"
    if not confirm("Put out a sine of 0.1 V peak for a moment?"):
        yield "skipped: putting out a sine"
        return
    try:
        for frequency in (1e3, 12_345.0):
            used = instrument.sine(frequency, 0.1)
            yield passed(abs(used / frequency - 1) < 0.01, f"puts out {frequency:g} Hz")
        instrument.off()
    finally:
        instrument.make_safe()
    yield "turns off again"
