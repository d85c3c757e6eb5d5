"""A run as it was read from disk."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from html import escape
from pathlib import Path

from tenglab.errors import InputError
from tenglab.record import Header, Raw, Record
from tenglab.store.layout import FORMAT_VERSION, now
from tenglab.summary.contents import RunContents
from tenglab.summary.text import summary_lines
from tenglab.trace import Trace
from tenglab.version import __version__


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class StoredRun(RunContents):
    """A run's contents, and the way to its raw traces. It holds no file open."""

    _read_traces: Callable[[str], dict[str, Trace]]

    def raw(self, key: str) -> Raw:
        """A record's settings and traces, with their checksums verified.

        Args:
            key: The record's key, such as `capacitance`.
        """
        for record in self.records:
            if record.key == key:
                return replace(record.raw, traces=self._read_traces(key))
        known = ", ".join(repr(record.key) for record in self.records[:12]) or "none"
        raise InputError(f"{self.path} has no record {key!r}; its first are {known}")

    def __repr__(self) -> str:
        return "\n".join([*summary_lines(self), *(f"warning: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


def unsaved_run(name: Path, header: Header, records: Sequence[Record]) -> StoredRun:
    """A complete run that is in no file, to export at once."""
    time = datetime.fromisoformat(now())
    traces = {record.key: dict(record.raw.traces) for record in records}
    return StoredRun(
        path=name,
        header=header,
        status="complete",
        error="",
        records=tuple(records),
        log=(),
        started=time,
        ended=time,
        software_version=__version__,
        format_version=FORMAT_VERSION,
        _read_traces=traces.__getitem__,
    )
