"""The base of every frozen result: how it prints, plots, and becomes a record."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from html import escape
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

from tenglab.aligned import aligned
from tenglab.plotting.chart import Chart, charts_by_axes
from tenglab.quantity import Quantity
from tenglab.record import Label, Raw, Record
from tenglab.trace import Curve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """Subclasses add fields that are quantities, curves, plain labels or None.

    Declare them with `@dataclass(frozen=True, kw_only=True, repr=False)`.
    """

    kind: ClassVar[str] = "result"
    title: ClassVar[str] = "Result"

    warnings: tuple[str, ...] = ()
    simulated: bool = False

    @property
    def quantities(self) -> dict[str, Quantity]:
        return self._fields_of(Quantity)

    @property
    def curves(self) -> dict[str, Curve]:
        return self._fields_of(Curve)

    @property
    def labels(self) -> dict[str, Label]:
        plain = self._fields_of(object).items()
        return {k: v for k, v in plain if isinstance(v, Label) and k != "simulated"}

    def to_record(self, key: str | None = None, raw: Raw | None = None) -> Record:
        return Record(
            key or self.kind,
            self.kind,
            self.quantities,
            self.labels,
            self.curves,
            self.warnings,
            raw or Raw(),
        )

    @classmethod
    def from_record(cls, record: Record, simulated: bool = False) -> Self:
        stored: dict[str, Any] = {**record.results, **record.labels, **record.curves}
        known = {f.name: stored[f.name] for f in fields(cls) if f.name in stored}
        return cls(**known, warnings=record.warnings, simulated=simulated)

    def charts(self) -> list[Chart]:
        """What `plot` and the report draw."""
        empty: dict[str, Any] = {name: None for name, c in self.curves.items() if not len(c.x)}
        return list(replace(self, **empty)._charts())

    def plot(self) -> Figure:
        """Draw the result's curves on a new matplotlib figure; where it has none, its numbers."""
        from tenglab.plotting import draw

        return draw.charts_or_numbers(
            self.charts(), self.title, self.quantities, simulated=self.simulated
        )

    def _charts(self) -> Iterator[Chart]:
        return charts_by_axes(self.title, self.curves.values())

    def __repr__(self) -> str:
        return "\n".join([self._heading(), *aligned(self._rows())])

    def _repr_html_(self) -> str:
        cells = (f"<tr><th>{escape(n)}</th><td>{escape(t)}</td></tr>" for n, t in self._rows())
        return f"<table><caption>{escape(self._heading())}</caption>{''.join(cells)}</table>"

    def _heading(self) -> str:
        return self.title + (" (simulated)" if self.simulated else "")

    def _rows(self) -> list[tuple[str, str]]:
        shown = {**self.labels, **self.quantities}
        rows = [(n, f"{v:.6g}" if isinstance(v, float) else str(v)) for n, v in shown.items()]
        return rows + [("warning", warning) for warning in self.warnings]

    def _fields_of(self, kind: type[T]) -> dict[str, T]:
        values = {f.name: getattr(self, f.name) for f in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, kind)}
