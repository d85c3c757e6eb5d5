"""Errors that users meet. Each message is one line that gives the cause and the remedy."""

__all__ = [
    "InputError",
    "InstrumentError",
    "LinkError",
    "MeasurementError",
    "NoTriggerError",
    "OverloadError",
    "StorageError",
    "TenglabError",
    "UnitError",
]


class TenglabError(Exception):
    """Base of every error that tenglab raises on purpose."""

    exit_status = 1


class InputError(TenglabError, ValueError):
    """A wrong argument, bench file or data file."""

    exit_status = 2


class UnitError(InputError, TypeError):
    """Quantities whose units do not fit each other, or the place where they are used."""


class MeasurementError(TenglabError):
    """The bench or the data cannot support a result."""


class InstrumentError(MeasurementError):
    """An instrument refused a command, or flagged its own reading as bad."""


class OverloadError(InstrumentError):
    """The signal is beyond the instrument's range."""


class LinkError(InstrumentError):
    """An exchange failed in a way that recovering the bench and trying again may cure."""


class NoTriggerError(LinkError):
    """The scope was armed and its trigger never came."""


class StorageError(TenglabError):
    """A run could not be written, as on a full disk."""
