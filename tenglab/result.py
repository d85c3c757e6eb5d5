"""The base of every frozen result: how it prints, plots, and becomes a record."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from html import escape
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, get_type_hints

from tenglab.aligned import aligned
from tenglab.plotting.chart import Chart, charts_by_axes
from tenglab.quantity import Quantity
from tenglab.record import Label, QuantityLabel, Raw, Record
from tenglab.tables.frames import frame_of
from tenglab.trace import Curve

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """Subclasses add fields that are quantities, curves, plain labels or None.

    Declare them with `@dataclass(frozen=True, kw_only=True, repr=False)`. Label a quantity as in
    `v_oc: Annotated[Quantity, QuantityLabel("Open-circuit voltage", "V_oc")]`.

    Args:
        warnings: What a user should know before trusting the numbers.
        simulated: Whether it comes from the simulated bench.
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

    @classmethod
    def quantity_labels(cls) -> dict[str, QuantityLabel]:
        """The label of each field that has one."""
        return _labels_of(cls)

    def to_record(self, key: str | None = None, raw: Raw | None = None) -> Record:
        """As a run stores it.

        Args:
            key: Its name in the run; by default its `kind`.
            raw: The data that it was worked out from.
        """
        quantities, labels = self.quantities, self.quantity_labels()
        return Record(
            key or self.kind,
            self.kind,
            quantities,
            self.labels,
            self.curves,
            self.warnings,
            raw or Raw(),
            quantity_labels={name: labels[name] for name in labels if name in quantities},
        )

    @classmethod
    def from_record(cls, record: Record, simulated: bool = False) -> Self:
        """The reverse of `to_record`.

        Args:
            record: One of this class's `kind`.
            simulated: Whether its run was simulated.
        """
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

    def to_frame(self) -> DataFrame:
        """One row, with the columns `x` and `u_x` for each quantity `x`, in SI units."""
        told: dict[str, Label] = {"simulated": self.simulated, "warnings": "; ".join(self.warnings)}
        return frame_of([{**self.quantities, **self.labels, **told}])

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


def _labels_of(result_class: type) -> dict[str, QuantityLabel]:
    try:
        hints = get_type_hints(result_class, include_extras=True)
    except NameError:  # postponed annotations that name what exists only for a type checker
        hints = {field.name: field.type for field in fields(result_class)}
    notes = (
        (name, note) for name, hint in hints.items() for note in getattr(hint, "__metadata__", ())
    )
    return {name: note for name, note in notes if isinstance(note, QuantityLabel)}
