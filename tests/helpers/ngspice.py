"""Running netlists in ngspice, the witness that shares no code with the model."""

import shutil

import pytest

from tenglab.spice.ngspice import simulate

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


def run_ngspice(netlist, timeout=300):
    """The `.meas` results by name. Skips the test where ngspice is not installed."""
    if not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")
    return simulate(netlist, timeout)
