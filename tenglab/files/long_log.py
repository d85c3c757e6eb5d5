"""Reading a TDMS log that is too long to hold, one part after another."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from tenglab.files.columns import Hints
from tenglab.files.recording import Recording
from tenglab.files.source import failing_as_damaged
from tenglab.files.tdms import Properties, opened_group
from tenglab.trace import Trace

_UNEQUAL = 0.1  # of a part: channels that differ by more could be missing from the last one


def parts_of(path: Path, hints: Hints, rows: int, overlap: int) -> Iterator[Recording]:
    """Parts of about `rows` that share `overlap` of them. Nothing if it is short, or ragged."""
    with opened_group(path, hints) as group, ExitStack() as stack:
        shortest, total = min(lengths := group.lengths()), max(lengths)
        if total <= 2 * rows or total - shortest > _UNEQUAL * rows:
            return
        with failing_as_damaged("TDMS file"):
            group = replace(group, channels=[_sliceable(c, rows, stack) for c in group.channels])
        count = -(-(total - overlap) // (rows - overlap))
        stride, before = -(-(total - overlap) // count), None
        for first in range(0, count * stride, stride):
            part = group.read(first, first + stride + overlap)
            before = _following(part, before, stride / (stride + overlap)) if before else part
            yield before


def _sliceable(channel: Any, rows: int, stack: ExitStack) -> Any:
    """npTDMS reads a whole chunk for any slice, and a script may write a log as one chunk."""
    chunks = (chunk[:] for chunk in channel.data_chunks())
    if len(first := next(chunks)) <= 2 * rows:
        return channel
    file = stack.enter_context(TemporaryFile())  # noqa: SIM115 - the stack closes it
    copy = _Copy(channel.name, channel.properties, first.dtype, file)
    for values in chain([first], chunks):
        copy.file.write(np.ascontiguousarray(values, copy.dtype).view(np.uint8).data)
    return copy


@dataclass(frozen=True)
class _Copy:
    """A channel's values in a plain file."""

    name: str
    properties: Properties
    dtype: np.dtype[Any]
    file: IO[bytes]

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        self.file.seek(rows.start * self.dtype.itemsize)
        data = self.file.read((rows.stop - rows.start) * self.dtype.itemsize)
        return np.frombuffer(bytearray(data), self.dtype)


def _following(part: Recording, before: Recording, share: float) -> Recording:
    """Dates and --rate count from a part's own first row, which lies `share` into the last part."""
    earlier = before.traces[0]
    index = round(share * len(earlier))
    due = earlier.part(index, index + 1).t0
    late = due - part.traces[0].t0
    if late < (due - earlier.t0) / 2:
        return part
    return replace(part, traces=tuple(_delayed(trace, late) for trace in part.traces))


def _delayed(trace: Trace, seconds: float) -> Trace:
    stamps = None if trace.stamps is None else trace.stamps + seconds
    return replace(trace, t0=trace.t0 + seconds, stamps=stamps)
