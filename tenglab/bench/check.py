"""Reaching each instrument of a bench in turn, to say what is there."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from typing import Any, Literal

from tenglab.bench import interrupts
from tenglab.bench.config import BenchConfig
from tenglab.errors import InputError, LinkError, TenglabError
from tenglab.roles import Instrument, Role


@dataclass
class Checkup:
    role: Role
    status: Literal["ok", "by hand", "absent", "missing", "failed", "unusable"]
    """`missing` did not answer, `failed` answered wrongly, and `unusable` has a wrong table."""
    address: str = ""
    driver: str = ""
    identity: str = ""
    simulated: bool = False
    checks: list[str] = field(default_factory=list)
    problem: str = ""


def check_each(
    config: BenchConfig, connector: Any, confirm: Callable[[str], bool] | None = None
) -> Iterator[Checkup]:
    """With `confirm`, also run each role's contract, once all the others have been made safe."""
    if all(config.instrument(role) is None for role in Role):
        raise InputError("the bench file names no instrument; `tenglab init` writes one that does")
    with ExitStack() as to_close, ExitStack() as to_make_safe:
        instruments: dict[Role, Instrument] = {}
        checkups = []
        for role in Role:
            checkup, instrument = _reach(config, connector, role)
            checkups.append(checkup)
            if instrument:
                instruments[role] = instrument
                to_close.callback(_quietly, instrument.close)
                to_make_safe.callback(_quietly, instrument.make_safe)
        for checkup in checkups:
            if confirm and checkup.status == "ok":
                try:
                    for line in connector.checks(checkup.role, instruments[checkup.role], confirm):
                        checkup.checks.append(line)
                except TenglabError as error:
                    checkup.status, checkup.problem = "failed", f"[{checkup.role}] {error}"
            yield checkup


def _reach(config: BenchConfig, connector: Any, role: Role) -> tuple[Checkup, Instrument | None]:
    table = config.instrument(role)
    if table is None or config.by_hand(role):
        return Checkup(role, "by hand" if config.by_hand(role) else "absent"), None
    checkup, instrument = Checkup(role, "ok", table.address), None
    try:
        instrument = connector.connect(role, table)
        checkup.driver = instrument.identity.driver
        checkup.identity = instrument.identity.description
        checkup.simulated = instrument.identity.simulated
        instrument.make_safe()
    except InputError as error:
        checkup.status, checkup.problem = "unusable", str(error)
    except TenglabError as error:
        silent = isinstance(error, LinkError) and instrument is None
        checkup.status, checkup.problem = "missing" if silent else "failed", str(error)
    return checkup, instrument


def _quietly(action: Callable[[], None]) -> None:
    """An instrument that fails here has had its failure reported already."""
    with interrupts.shielded(), suppress(TenglabError):
        action()
