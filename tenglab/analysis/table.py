"""Results that also come row by row: one row for each cycle, or for each load."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tenglab.quantity import Quantity
from tenglab.result import Result
from tenglab.tables.frames import frame_of
from tenglab.trace import Floats

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length, in SI units."""

    name: str
    """What the rows are: `cycles` or `points`."""
    columns: Mapping[str, Floats | Sequence[Quantity | None]]

    def rows(self) -> Iterator[dict[str, Any]]:
        columns = (c.tolist() if isinstance(c, np.ndarray) else c for c in self.columns.values())
        for cells in zip(*columns, strict=True):
            yield dict(zip(self.columns, cells, strict=True))

    def to_frame(self) -> "DataFrame":
        """With a column `u_x` beside each `x` that has an uncertainty."""
        return frame_of(self.rows())

    def __iter__(self) -> Iterator[dict[Hashable, Any]]:
        """The rows of `to_frame`, so that `pandas.DataFrame(table)` gives the same."""
        return iter(self.to_frame().to_dict("records"))


@dataclass(frozen=True, kw_only=True, repr=False)
class Tabulated(Result):
    table: Table | None = None
    """Not kept in a stored run, whose curves hold the same figures."""
    processing: str | None = None
    """The filters that were asked for, and the channel that cut the cycles."""
    smoothing: str | None = None
    """Where averaging the crests has moved a figure by more than its uncertainty."""
