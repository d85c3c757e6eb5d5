"""One process at a time on a bench."""

import hashlib
import re
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from tenglab.bench.config import BenchConfig
from tenglab.errors import InputError
from tenglab.roles import Role


class BenchLock:
    """Locks each instrument's address, so that two bench files that share one exclude each other.

    The operating system drops the locks of a process that dies.
    """

    def __init__(self, config: BenchConfig) -> None:
        tables = (config.instrument(role) for role in Role if not config.by_hand(role))
        # A driver that needs no address has only its name to go by.
        addresses = (table.address.strip() or str(table.driver) for table in tables if table)
        self._addresses = {_canonical(address): address for address in addresses}
        self._held = ExitStack()

    def __enter__(self) -> Self:
        for canonical, address in sorted(self._addresses.items()):
            name = f"tenglab-{hashlib.sha256(canonical.encode()).hexdigest()[:16]}.lock"
            lock = FileLock(Path(tempfile.gettempdir(), name), mode=0o666, thread_local=False)
            try:
                self._held.enter_context(lock.acquire(timeout=0))
            except Timeout:
                self._held.close()
                raise InputError(
                    f"another tenglab process is using the bench ({address}); "
                    "wait for it to end, or stop it"
                ) from None
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()


def _canonical(address: str) -> str:
    address = address.strip().upper().replace("LOCALHOST", "127.0.0.1").removesuffix("::INSTR")
    return re.sub(r"^ASRL(?=\d)", "COM", re.sub(r"^(TCPIP|GPIB|USB)0::", r"\1::", address))
