"""What every switch must do."""

from collections.abc import Iterator

from tenglab.bench.wiring import ALL_WIRINGS
from tenglab.roles import Switch

from .base import Confirm, passed


def checks(instrument: Switch, confirm: Confirm) -> Iterator[str]:
    offered = list(filter(instrument.offers, ALL_WIRINGS))
    yield passed(bool(offered), f"offers {len(offered)} wirings")
    if not confirm("Make each wiring in turn, with the sources off?"):
        yield "skipped: moving the relays"
        return
    try:
        for wiring in offered:
            instrument.connect(wiring)
            instrument.check()
    finally:
        instrument.make_safe()
    instrument.check()
    yield "makes and confirms each of them"
