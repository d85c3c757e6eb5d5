"""Tables of plain cells in SI units, as a spreadsheet takes them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from tenglab.quantity import Quantity
from tenglab.record import Label

Cell = Label | None


class Setting(Quantity):
    """A value that was set and not measured, so that a table gives it no column for u."""

    @classmethod
    def of(cls, quantity: Quantity) -> Self:
        return cls(quantity.value, quantity.unit, quantity.errors)


@dataclass(frozen=True)
class Sheet:
    columns: Sequence[str]
    rows: Iterable[Sequence[Cell]]
    length: int


def listed(columns: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Sheet:
    return Sheet(columns, rows, len(rows))


def sheet_of(rows: Iterable[Mapping[str, Quantity | Cell]]) -> Sheet:
    """With each quantity's unit in its heading, and its u beside it."""
    heads: dict[str, dict[str, None]] = {}
    flat: list[dict[str, Cell]] = []
    for row in rows:
        flat.append({})
        for name, cell in row.items():
            cells = {} if cell is None else dict(_cells(name, cell))
            heads.setdefault(name, {}).update(dict.fromkeys(cells))
            flat[-1] |= cells
    columns = [head for of_one_name in heads.values() for head in of_one_name]
    return listed(columns, [[row.get(column) for column in columns] for row in flat])


def stacked(sheets: Mapping[str, Sheet], first: str) -> Sheet:
    """The rows of all, each after its sheet's name in the column `first`."""
    return sheet_of(
        {first: name, **dict(zip(sheet.columns, row, strict=True))}
        for name, sheet in sheets.items()
        for row in sheet.rows
    )


def heading(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _cells(name: str, cell: Quantity | Cell) -> Sequence[tuple[str, Cell]]:
    if not isinstance(cell, Quantity):
        return [(name, cell)]
    head = heading(name, cell.unit)
    return [(head, cell.value), (f"u {head}", cell.u or None)][: 2 - isinstance(cell, Setting)]
