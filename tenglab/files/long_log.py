"""Reading a TDMS log that is too long to hold, one part after another."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from tenglab.files.columns import Hints
from tenglab.files.recording import Recording
from tenglab.files.tdms import opened_group
from tenglab.trace import Trace

_UNEQUAL = 0.1  # of a part: channels that differ by more could be missing from the last one


def parts_of(path: Path, hints: Hints, rows: int, overlap: int) -> Iterator[Recording]:
    """Parts of about `rows` that share `overlap` of them. Nothing if it is short, or ragged."""
    with opened_group(path, hints) as group:
        shortest, total = min(lengths := group.lengths()), max(lengths)
        if total <= 2 * rows or total - shortest > _UNEQUAL * rows:
            return
        count = -(-(total - overlap) // (rows - overlap))
        stride, before = -(-(total - overlap) // count), None
        for first in range(0, count * stride, stride):
            part = group.read(first, first + stride + overlap)
            before = _following(part, before, stride / (stride + overlap)) if before else part
            yield before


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
