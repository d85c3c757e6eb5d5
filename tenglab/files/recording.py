"""What a waveform file holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tenglab.aligned import aligned
from tenglab.errors import InputError
from tenglab.files.notices import Notice
from tenglab.trace import Trace
from tenglab.units import format_value


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """The channels of one file, finite and in SI units."""

    format: str
    traces: tuple[Trace, ...]
    samples: int
    """Rows of data. A channel with blank cells has fewer."""
    dt: float
    """The time step, or the median one where steps are uneven."""
    warnings: tuple[str, ...] = ()
    """All of them, whichever channel they concern."""
    _notices: Mapping[str, Notice] = field(default_factory=dict)

    def warnings_for(self, *traces: Trace) -> tuple[str, ...]:
        """The warnings about the whole file, and about these channels and their time.

        A column that was left out is mentioned if these are all the channels, or if it stood
        before one of them, whose position is then not the one that a user would count.

        Args:
            traces: Its channels, or parts of them. They are known by name.
        """
        names = {trace.name for trace in traces}
        if all(trace.name in names for trace in self.traces):
            return self.warnings
        notices = ((text, self._notices.get(text)) for text in self.warnings)
        return tuple(
            notice.about(names) if notice else text
            for text, notice in notices
            if notice is None or not names.isdisjoint(notice.titles)
        )

    def channel(self, which: str | int | None = None) -> Trace:
        """One of its traces.

        Args:
            which: Its name in any case, or its position from 1. Not needed where there is only one.
        """
        if which is None:
            if len(self.traces) == 1:
                return self.traces[0]
            raise self._choose(f"the file has {len(self.traces)} channels")
        wanted = str(which).strip()
        if isinstance(which, str):
            for spell in (str, _folded):
                named = [t for t in self.traces if spell(t.name) == spell(wanted)]
                if len(named) == 1:
                    return named[0]
        if wanted.isdecimal() and len(wanted) < 6 and 1 <= int(wanted) <= len(self.traces):
            return self.traces[int(wanted) - 1]
        raise self._choose(f"the file has no channel {which!r}")

    def _choose(self, cause: str) -> InputError:
        names = ", ".join(repr(trace.name) for trace in self.traces)
        return InputError(f"{cause}; choose one of {names} with --channel")

    def __repr__(self) -> str:
        heading = f"{self.format}: {self.samples} samples, {format_value(self.dt, 's')} apart"
        rows = []
        for trace in self.traces:
            low, high = (format_value(value, trace.unit) for value in extremes(trace))
            own = [f"{len(trace)} samples"] * (len(trace) != self.samples)
            if (step := format_value(trace.dt, "s")) != format_value(self.dt, "s"):
                own.append(f"{step} apart")
            count = f"  ({', '.join(own)})" if own else ""
            rows.append((trace.name, f"{low} to {high}{count}"))
        return "\n".join([heading, *aligned(rows), *(f"  warning: {w}" for w in self.warnings)])


def extremes(trace: Trace) -> tuple[float, float]:
    """The lowest and the highest value, without a copy of the samples."""
    ends = [
        float(end) * trace.scale + trace.offset for end in (trace.codes.min(), trace.codes.max())
    ]
    return min(ends), max(ends)


def _folded(name: str) -> str:
    return "".join(name.casefold().split())
