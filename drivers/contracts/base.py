"""What the roles' contracts share."""

from collections.abc import Callable

from tenglab.errors import InstrumentError

Confirm = Callable[[str], bool]


def passed(holds: bool, claim: str) -> str:
    if not holds:
        raise InstrumentError(
            f"it is not true that it {claim}; please report this, with the file from --record"
        )
    return claim
