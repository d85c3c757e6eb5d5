"""Rows that hold quantities, as tidy pandas frames."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from tenglab.quantity import Quantity
from tenglab.record import Label
from tenglab.tables.sheets import Setting

if TYPE_CHECKING:
    from pandas import DataFrame

Row = Mapping[str, Quantity | Label | None]

_NONE = Quantity(math.nan)


def frame_of(rows: Iterable[Row]) -> DataFrame:
    """A quantity `x` becomes the columns `x` and `u_x`, in SI units. `attrs["units"]` names those.

    Where rows differ in the unit of `x`, each unit has its own columns, such as `x_V` and `x_A`.
    """
    import pandas as pd

    rows, columns, units = list(rows), dict[str, list[object]](), dict[str, str]()
    for name in dict.fromkeys(name for row in rows for name in row):
        cells = [row.get(name) for row in rows]
        quantities = [cell for cell in cells if isinstance(cell, Quantity)]
        kinds = list(dict.fromkeys(quantity.unit for quantity in quantities))
        if len(quantities) + sum(cell is None for cell in cells) < len(cells):
            columns[name] = [None if isinstance(cell, Quantity) else cell for cell in cells]
        for unit in kinds:
            column = f"{name}_{unit or 'value'}" if kinds[1:] or name in columns else name
            own = [c if isinstance(c, Quantity) and c.unit == unit else _NONE for c in cells]
            columns[column], units[column] = [quantity.value for quantity in own], unit
            if not isinstance(quantities[0], Setting):
                columns[f"u_{column}"], units[f"u_{column}"] = [q.u or math.nan for q in own], unit
    frame = pd.DataFrame(columns)
    frame.attrs["units"] = units
    return frame
