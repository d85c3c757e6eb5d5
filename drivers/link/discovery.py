"""Listing what is plugged into this computer. Nothing is sent, and the network is left alone."""

from contextlib import suppress

import pyvisa
from pyvisa.constants import InterfaceType
from serial.tools import list_ports

_BUSES = {"USB": InterfaceType.usb, "GPIB": InterfaceType.gpib}


def backend_package(manager: pyvisa.ResourceManager) -> str:
    return type(manager.visalib).__module__.partition(".")[0]


def discover(manager: pyvisa.ResourceManager) -> list[tuple[str, str]]:
    package = backend_package(manager)
    if package in ("pyvisa_sim", "tenglab"):
        return [(name, "simulated") for name in _listed(manager, "?*")]
    if package == "pyvisa_py":
        resources = _listed_by_pyvisa_py()
    else:
        resources = [name for bus in _BUSES for name in _listed(manager, f"{bus}?*INSTR")]
    ports = [(port.device, f"serial port: {port.description}") for port in list_ports.comports()]
    return [*sorted(ports), *((name, "VISA resource") for name in resources)]


def _listed(manager: pyvisa.ResourceManager, query: str) -> list[str]:
    with suppress(pyvisa.Error):  # finding none is an error too
        return list(manager.list_resources(query))
    return []


def _listed_by_pyvisa_py() -> list[str]:
    """Bus by bus, since its own listing broadcasts on the network."""
    from pyvisa_py.sessions import Session  # type: ignore[import-untyped]

    found: list[str] = []
    for (bus, kind), session in Session.iter_valid_session_classes():
        if bus in _BUSES.values() and kind == "INSTR":
            with suppress(OSError, ValueError):  # a library without its hardware
                found += session.list_resources()
    return found
