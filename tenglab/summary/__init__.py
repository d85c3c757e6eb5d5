"""What a run holds and what it found, as data and as text. It needs no file."""

from tenglab.summary.data import summarize

__all__ = ["summarize"]
