"""Time to clean up when a Windows console is closed.

Windows ends the process as soon as its control handlers return, and the one behind Python's signals
returns at once. See HandlerRoutine in Microsoft's console reference.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

CTRL_CLOSE_EVENT = 2
GRACE_SECONDS = 5.0
"""After this long, Windows ends the process whatever its handlers do."""


@contextmanager
def kept_open(stop: Callable[[], None]) -> Iterator[None]:
    """If the window is closed, call `stop` from another thread and wait for this block to end."""
    ended = threading.Event()

    def handle(event: int) -> bool:
        if event == CTRL_CLOSE_EVENT:
            stop()
            ended.wait(GRACE_SECONDS)
        return False  # on to the other handlers

    with _registered(handle):
        try:
            yield
        finally:
            ended.set()  # first, since a handler cannot be removed while it runs


@contextmanager
def _registered(handle: Callable[[int], bool]) -> Iterator[None]:
    if sys.platform == "win32":
        import ctypes
        from ctypes.wintypes import BOOL, DWORD

        handler = ctypes.WINFUNCTYPE(BOOL, DWORD)(handle)
        set_handler = ctypes.WinDLL("kernel32").SetConsoleCtrlHandler
        set_handler(handler, True)
        try:
            yield
        finally:
            set_handler(handler, False)
    else:
        yield
