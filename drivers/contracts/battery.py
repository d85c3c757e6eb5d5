"""What every battery must do."""

from collections.abc import Iterator

from tenglab.roles import Battery

from .base import Confirm, passed


def checks(instrument: Battery, confirm: Confirm) -> Iterator[str]:
    instrument.off()
    instrument.check()
    yield "is off, as an open circuit"
    if not confirm("Hold 1 V, then 3 V, for a moment?"):
        yield "skipped: holding a voltage"
        return
    try:
        for voltage in (1.0, 3.0):
            held = instrument.hold(voltage)
            instrument.check()
            yield passed(abs(held.value - voltage) < 0.05 and held.u > 0, f"holds {held}")
    finally:
        instrument.make_safe()
    instrument.check()
    yield "turns off again"
