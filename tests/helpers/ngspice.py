"""Running netlists in ngspice, the witness that shares no code with the model."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

_MEASUREMENT = re.compile(r"^(\w+)\s*=\s*([-+.\deE]+)", re.MULTILINE)


def run_ngspice(netlist, timeout=300):
    """The `.meas` results by name. Skips the test where ngspice is not installed."""
    program = shutil.which("ngspice")
    if program is None:
        pytest.skip("ngspice is not installed")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "bench.cir").write_text(netlist, encoding="utf-8")
        done = subprocess.run(
            [program, "-b", "bench.cir"],
            cwd=folder,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=timeout,
        )
    assert done.returncode == 0, done.stdout + done.stderr
    return {name: float(value) for name, value in _MEASUREMENT.findall(done.stdout)}
