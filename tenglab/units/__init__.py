"""Units: as people type and read them, and as they multiply."""

from tenglab.units.text import MAX_LIST_LENGTH, format_value, parse_value, parse_values, si_prefix

__all__ = ["MAX_LIST_LENGTH", "format_value", "parse_value", "parse_values", "si_prefix"]
