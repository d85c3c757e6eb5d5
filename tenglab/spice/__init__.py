"""A measured TENG and its circuits as SPICE netlists."""

from tenglab.spice.behavioural import CircuitBench, build_netlist
from tenglab.spice.of_run import netlist

__all__ = ["CircuitBench", "build_netlist", "netlist"]
