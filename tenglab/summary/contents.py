"""What a run holds, wherever it is kept, and the ways to pick from it."""

from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeVar

from tenglab.errors import InputError
from tenglab.record import Header, Label, LogLine, Record, Status
from tenglab.result import Result
from tenglab.tables.frames import frame_of

if TYPE_CHECKING:
    from pandas import DataFrame

R = TypeVar("R", bound=Result)

USUAL_MOTION = "the bench file's motion"
"""Names the steps without a condition, where a script repeated some of them under one."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RunContents:
    """All of a run but its raw traces."""

    path: Path
    header: Header
    status: Status
    """A run without a clean finish is `interrupted`, as is one that is still going."""
    error: str
    records: tuple[Record, ...]
    log: tuple[LogLine, ...]
    started: datetime
    ended: datetime | None
    """None for a run that was killed or is still going."""
    software_version: str
    format_version: int

    @property
    def simulated(self) -> bool:
        return self.header.simulated or any(i.simulated for i in self.header.instruments.values())

    @property
    def name(self) -> str:
        """The sample's name, or failing that the file's."""
        return str(self.header.sample.get("name") or self.path.name)

    @property
    def bench_seconds(self) -> float:
        return max((record.bench_seconds for record in self.records), default=0.0)

    @property
    def warnings(self) -> list[str]:
        """The run's own, then its records', each once and with the steps that raised it."""
        keys: dict[str, list[str]] = {}
        for record in self.records:
            for warning in record.warnings:
                keys.setdefault(warning, []).append(record.key)
        own = dict.fromkeys(line.text for line in self.log if line.level == "warning")
        return [*own, *(f"{_first_of(steps)}: {warning}" for warning, steps in keys.items())]

    @property
    def conditions(self) -> list[str]:
        """The motions over which the run repeated its procedure; empty if it did not."""
        named = [record for record in self.records if record.condition]
        also_usual = {r.kind for r in named} & {r.kind for r in self.records if not r.condition}
        return [USUAL_MOTION] * bool(also_usual) + list(dict.fromkeys(r.condition for r in named))

    def under(self, condition: str) -> Self:
        """That condition's records, and those without one that it has no record of its own for.

        Args:
            condition: One of `conditions`; empty for the records without one.
        """
        if condition and condition not in self.conditions:
            known = "; ".join(self.conditions) or "none"
            raise InputError(f"{self.path} has no condition {condition!r}; it has {known}")
        own = {
            record.kind for record in self.records if condition and record.condition == condition
        }
        kept = (
            record
            for record in self.records
            if record.condition == condition or not (record.condition or record.kind in own)
        )
        return replace(self, records=tuple(kept))

    def all(self, result_class: type[R]) -> list[R]:
        """Every result of one class, in the order of the run.

        Args:
            result_class: Such as `Capacitance`.
        """
        records = (record for record in self.records if record.kind == result_class.kind)
        return [result_class.from_record(record, self.simulated) for record in records]

    def latest(self, result_class: type[R]) -> R | None:
        """The last result of one class, if the run has any.

        Args:
            result_class: Such as `Capacitance`.
        """
        return next(reversed(self.all(result_class)), None)

    def to_frame(self, kind: str | type[Result] | None = None) -> "DataFrame":
        """One row for each step, with the columns `x` and `u_x` for each quantity, in SI units.

        Args:
            kind: Only the steps of this kind, such as `"energy"`, `"load"` or `EnergyPoint`.
        """
        wanted = kind.kind if isinstance(kind, type) else kind
        records = [record for record in self.records if wanted in (None, record.kind)]
        if wanted and not records:
            known = ", ".join(dict.fromkeys(record.kind for record in self.records)) or "none"
            raise InputError(f"{self.path} has no step of the kind {wanted!r}; it has {known}")
        whose: dict[str, Label] = {"sample": self.name, "simulated": self.simulated}
        return frame_of({**whose, "kind": record.kind, **record.row()} for record in records)


def _first_of(keys: list[str]) -> str:
    return keys[0] + (f" and {len(keys) - 1} more" if len(keys) > 1 else "")
