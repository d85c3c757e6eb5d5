"""Units: as people type and read them, and as they multiply."""

from tenglab.units.algebra import alike, unit_of_product
from tenglab.units.text import MAX_LIST_LENGTH, format_value, parse_value, parse_values, si_prefix

__all__ = [
    "MAX_LIST_LENGTH",
    "alike",
    "format_value",
    "parse_value",
    "parse_values",
    "si_prefix",
    "unit_of_product",
]
