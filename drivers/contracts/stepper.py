"""What every stepper must do. These checks run on a real one as well as on a simulated one."""

import time
from collections.abc import Callable, Iterator

from tenglab.errors import InputError, InstrumentError
from tenglab.roles import Stepper

TRAVEL = 0.2e-3
_FREQUENCIES = (10.0, 2.0, 0.5)
_WATCH_SECONDS = 1.0


def checks(instrument: Stepper, confirm: Callable[[str], bool]) -> Iterator[str]:
    if instrument.resolution is None:
        yield "skipped: a shaker runs by itself"
        return
    instrument.check()
    yield f"is at rest, with steps of {instrument.resolution * 1e6:.3g} µm"
    if _refusal(instrument, 1e4) is None:
        raise InstrumentError("the stepper accepts 10 kHz, which no motor can follow")
    yield "refuses a motion that it cannot reach"
    if not confirm(f"Move the plate by {TRAVEL * 1e3:g} mm and back, several times?"):
        yield "skipped: moving the plate"
        return
    try:
        yield from _moves(instrument)
    finally:
        instrument.make_safe()
    instrument.check()
    yield "is at rest once made safe"


def _moves(instrument: Stepper) -> Iterator[str]:
    instrument.move_to(TRAVEL)
    instrument.move_to(0.0)
    yield "arrives where it is sent (the plates should have parted, then closed)"
    frequency = next((f for f in _FREQUENCIES if _refusal(instrument, f) is None), None)
    if frequency is None:
        yield f"skipped: {_refusal(instrument, _FREQUENCIES[-1])}"
        return
    instrument.oscillate(0.0, TRAVEL, frequency)
    time.sleep(_WATCH_SECONDS)
    instrument.check()
    instrument.stop()
    instrument.move_to(0.0)
    yield f"keeps moving at {frequency:g} Hz, and stops without losing its position"


def _refusal(instrument: Stepper, frequency: float) -> str | None:
    try:
        instrument.check_motion(TRAVEL, frequency)
    except InputError as error:
        return str(error)
    return None
