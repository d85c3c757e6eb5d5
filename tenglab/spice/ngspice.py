"""Running a netlist in ngspice, which is a program of its own."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from tenglab.errors import InputError, MeasurementError

_PROGRAMS = ("ngspice_con", "ngspice")  # on Windows, only the first writes to a console
_MEASUREMENT = re.compile(r"(?im)^(\w+)\s*=\s*([-+]?[\d.]+(?:e[-+]?\d+)?)")
_COMPLAINT = re.compile(r"(?im)^.*(?:error|too small).*$")


def find_ngspice() -> str:
    if program := next(filter(None, map(shutil.which, _PROGRAMS)), None):
        return program
    raise InputError(
        "ngspice is not installed; get it from https://ngspice.sourceforge.io and put its bin "
        "folder on the PATH, or run `conda install -c conda-forge ngspice`, "
        "`sudo apt install ngspice` or `brew install ngspice`"
    )


def simulate(netlist: str, timeout: float = 300.0) -> dict[str, float]:
    """The results of its `.meas` lines, by name."""
    program = find_ngspice()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "bench.cir").write_text(netlist, encoding="utf-8")
        # Its threads only wait for each other on so small a circuit. This also hides a user's own
        # start-up file, which could change how the netlist is read.
        Path(folder, ".spiceinit").write_text("set num_threads=1\n", encoding="utf-8")
        try:
            done = subprocess.run(
                [program, "-b", "bench.cir"],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                timeout=timeout,
            )
        except subprocess.TimeoutExpired:
            raise MeasurementError(f"ngspice did not finish within {timeout:g} s") from None
    results = {name: float(value) for name, value in _MEASUREMENT.findall(done.stdout)}
    complaints = _COMPLAINT.findall(done.stderr + done.stdout)
    if done.returncode or complaints or not results:
        raise MeasurementError(f"ngspice failed ({next(iter(complaints), 'no result').strip()})")
    return results
