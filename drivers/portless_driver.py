"""What every driver shares whose instrument is reached through its maker's library."""

from abc import ABC, abstractmethod
from typing import ClassVar

from tenglab.bench.config import InstrumentTable
from tenglab.record import Identity
from tenglab.roles import Role

__all__ = ["PortlessDriver"]


class PortlessDriver(ABC):
    """For an instrument with no byte stream, such as a DAQ card. tenglab opens nothing for it.

    Give `role` and the four methods below, and then the role's own. The bench file must name the
    driver, since there is no `*IDN?` to tell it by.

    Args:
        name: The driver's name, as in the bench file.
        table: The instrument's table. Its `address` and `options` are the driver's to read.
    """

    role: ClassVar[Role]

    def __init__(self, name: str, table: InstrumentTable) -> None:
        self.table = table
        self.identity = Identity(name, table.address, self.open())

    @abstractmethod
    def open(self) -> str:
        """Take hold of the instrument, and return its make, model and serial number."""

    @abstractmethod
    def make_safe(self) -> None:
        """Stop moving and sourcing, from any state."""

    @abstractmethod
    def recover(self) -> None:
        """After a `LinkError`: take hold of it again, and restore the driver's set-up."""

    @abstractmethod
    def close(self) -> None:
        """Let go of it."""
