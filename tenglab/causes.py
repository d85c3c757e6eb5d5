"""The names of causes of error, and whose they are.

A part's tolerance or an instrument's gain is one cause wherever its name appears. Noise is not: it
belongs to one set of data. So the name of such a random cause ends in its data's fingerprint.
"""

import re
import zlib
from collections.abc import Iterable
from typing import Any

__all__ = ["fingerprint"]

_MOST_SAMPLES = 1 << 18  # spread over a deep record, these tell it from another, and quickly
_OWNED = re.compile(r"(.*) \[data ([0-9a-f]{16})\]", re.DOTALL)


def fingerprint(data: Iterable[Any]) -> str:
    """Sixteen hex digits that are equal for equal data.

    Args:
        data: Arrays, numbers or text.
    """
    import hashlib

    digest = hashlib.blake2b(digest_size=8)
    for item in data:
        if getattr(item, "ndim", 0):
            item = len(item), zlib.crc32(item[:: len(item) // _MOST_SAMPLES + 1].tobytes())
        digest.update(f"{item}\n".encode(errors="backslashreplace"))
    return digest.hexdigest()


def owned(name: str, data: str) -> str:
    """The cause of this name in the data of this fingerprint. Without one, the shared cause."""
    return f"{name} [data {data}]" if data else name


def name_and_data(cause: str) -> tuple[str, str]:
    """The reverse of `owned`."""
    match = _OWNED.fullmatch(cause)
    return (match[1], match[2]) if match else (cause, "")


def is_named_for(cause: str, key: str) -> bool:
    """Whether it ends in a step's key, which marks it as that step's own."""
    return cause.endswith((f" {key}", f"({key})"))
