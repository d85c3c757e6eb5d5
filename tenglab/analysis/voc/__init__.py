"""The open-circuit voltage, from where a rectifier's output saturates."""

from tenglab.analysis.voc.by_saturation import TooShortError, saturation

__all__ = ["TooShortError", "saturation"]
