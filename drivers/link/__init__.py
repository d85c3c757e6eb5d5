"""How drivers reach their instruments: ports, SCPI, discovery and recording."""

from .ports import Port
from .scpi import ERROR_QUEUE, EVENT_STATUS, ErrorDialect, ScpiLink

__all__ = ["ERROR_QUEUE", "EVENT_STATUS", "ErrorDialect", "Port", "ScpiLink"]
