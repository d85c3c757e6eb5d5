"""Finding the columns' names and units among the rows above the data."""

import re
from itertools import pairwise

from tenglab.files.cells import Kind, kind_of
from tenglab.files.columns import INDEX_NAME, TIME_NAME, Column
from tenglab.files.symbols import SECONDS, parse_unit, split_heading, with_multiplier_warning
from tenglab.files.tabular.layout import Layout, Row
from tenglab.files.tabular.settings import meaning_of

HEADING_ROWS = 4
"""Origin writes up to four: names, units, comments and one of the user's."""

_NO_UNIT = re.compile(r"[(\[].*[)\]]|sequence|value|a\.?u\.?|-+|units?:?", re.IGNORECASE)
_CHANNEL_AND_QUANTITY = re.compile(r"(CH\d+)_(?:Voltage|Current)", re.IGNORECASE)


def name_columns(header: list[Row], layout: Layout) -> list[Column]:
    """A column, as yet without values, for every position in the table."""
    names, units = _heading_rows(header, layout)
    if _lacks_first_heading(names, layout):
        names = ["", *names]
    columns = []
    for i in range(max(len(layout.kinds), len(names))):
        name, unit = split_heading(_cell(names, i))
        if match := _CHANNEL_AND_QUANTITY.fullmatch(name):
            name = match[1]
        if _cell(units, i).lower() == "sequence":
            name = "Sequence"
        elif name.lower() == "x_value":  # LabVIEW's time, always in seconds
            unit = SECONDS
        unit = with_multiplier_warning(parse_unit(_cell(units, i)), name) or unit
        columns.append(Column(name, unit, position=i))
    return columns


def _cell(row: Row, i: int) -> str:
    return row[i] if i < len(row) else ""


def _heading_rows(header: list[Row], layout: Layout) -> tuple[Row, Row]:
    """The row of names and the row of units; either may be empty."""
    filled = layout.filled
    near = [row for row in header if any(_cell(row, i) for i in filled)][::-1][:HEADING_ROWS]
    last = next(filter(any, reversed(header)), None)
    names: Row = []
    for row, above in pairwise([*near, []]):
        others = _non_units(row, filled)
        if others is not None and above and _is_names(above, filled):
            return above, row
        if others == []:
            return names, row
        if not _is_names(row, filled):
            if meaning_of(row[0]):
                break
        elif any(map(_names_an_axis, row)):
            if _non_units(above, filled) != [] or not _has_time_unit(above):
                return row, []
            names = row  # below the units, it may be a comment that speaks of time
        elif row is last or not any(meaning_of(other[0]) for other in header if other):
            names = names or row
    return names, []


def _names_an_axis(cell: str) -> bool:
    name = split_heading(cell)[0]
    return bool(TIME_NAME.fullmatch(name) or INDEX_NAME.fullmatch(name))


def _has_time_unit(cells: Row) -> bool:
    return any(unit.symbol == SECONDS.symbol for unit in filter(None, map(parse_unit, cells)))


def _non_units(row: Row, filled: list[int]) -> list[str] | None:
    """The cells of a row of units that are no known unit; None for any other row."""
    cells = [cell for i in filled if (cell := _cell(row, i))]
    known = [unit for cell in cells if (unit := parse_unit(cell))]
    others = [cell for cell in cells if not parse_unit(cell) and not _NO_UNIT.fullmatch(cell)]
    timed = _has_time_unit(cells)
    # `Units,ms,mV` labels a row of units; `Units,mV` is a setting for all channels.
    if not known or (meaning_of(row[0]) and not (timed and meaning_of(row[0]) == "unit")):
        return None
    if any(map(_names_an_axis, others)):
        return None
    return others if not others or timed or len(known) > len(others) else None


def _is_names(row: Row, filled: list[int]) -> bool:
    cells = [_cell(row, i) for i in filled]
    if 2 * sum(map(bool, cells)) < len(cells) or Kind.CLOCK in map(kind_of, cells):
        return False
    if len(cells) > 1 and not any(cells[1:]):
        return False  # a title
    if _names_an_axis(row[0]) and kind_of(_cell(row, 1)) is Kind.CLOCK:
        return False  # when the record was taken
    if any(map(_names_an_axis, row[1:])):
        return True
    assigns = "=" in cells[-1] if not cells[0] else len(cells) == 1 and re.search("[:=]", cells[0])
    is_setting = meaning_of(row[0]) or assigns
    key_beside_values = 0 not in filled and set(map(kind_of, cells)) == {Kind.NUMBER}
    return not is_setting and not key_beside_values


def _lacks_first_heading(names: Row, layout: Layout) -> bool:
    """R numbers its rows in a first column that has no heading."""
    width = len(layout.kinds)
    numbers = [row[0] for row in layout.sample]
    counted = numbers == [str(i) for i in range(1, len(numbers) + 1)]
    return counted and len(names) == width - 1 > 1 and not INDEX_NAME.fullmatch(names[0])
